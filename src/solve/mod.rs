//! Ways to get values. They may be slow, or wrong, without harm to the promise: every bound in an
//! answer comes from [`proof`](crate::proof).

mod engine;
pub mod escape;
mod explain;
pub mod global;
pub mod kernel;
mod local;
pub mod measures;
mod outcome;
mod plan;
mod published;
mod ties;
mod tuning;
mod uncertain;
mod workspace;

pub use engine::{Engine, Solver};
pub use explain::explain;
pub use outcome::{Found, Outcome};
pub use plan::attempt::{Attempt, attempt};
pub use plan::budget::Budget;
pub use plan::dispatch::search;
pub use plan::handover::Handover;
pub use tuning::Tuning;
