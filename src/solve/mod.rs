//! Ways to get values. They may be slow, or wrong, without harm to the promise: every bound in an
//! answer comes from [`proof`](crate::proof).

mod anderson;
mod attempt;
mod auto;
mod budget;
mod composite;
mod engine;
pub mod escape;
mod explain;
pub mod global;
mod handover;
mod local;
pub(crate) mod lu;
mod outcome;
mod published;
pub mod scores;
mod search;
mod ties;
mod truncated;
mod tuning;
mod uncertain;
mod workspace;

pub use attempt::{Attempt, attempt};
pub use budget::Budget;
pub use engine::{Engine, Solver};
pub use explain::explain;
pub use handover::Handover;
pub use outcome::{Found, Outcome};
pub use search::search;
pub use tuning::Tuning;
