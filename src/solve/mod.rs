//! The solvers, which find the values that [`proof`](crate::proof) turns into bounds. A poor choice
//! here costs time or gives wide intervals. It cannot give false ones.
//!
//! | Module | Job |
//! |---|---|
//! | `plan` | Which solver answers a request, and with what budget |
//! | `local` | The search that pushes outward from the seeds |
//! | [`global`] | Sweeps of the whole store |
//! | [`kernel`] | Numerical kernels: relaxation, Anderson acceleration and LU |
//! | [`measures`], [`escape`], `uncertain` | The measures that need more than one linear solve |
//! | `published` | The searches from the literature |
//! | `engine`, `workspace` | What one thread searches with, and the memory that it keeps between queries |
//! | `tuning` | The cost model, and the numbers that steer the solvers |
//! | `ties`, `reads` | When to try to prove a tie, and which pages a step may read |
//! | `outcome`, `explain` | From a ranking to an answer, and the walks that explain it |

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
mod reads;
mod ties;
mod tuning;
mod uncertain;
mod workspace;

pub use engine::{Engine, Solver};
pub use explain::explain;
pub use local::{ProvedPrefix, grow_ranking};
pub use outcome::{Found, Outcome};
pub use plan::attempt::{Attempt, attempt};
pub use plan::budget::Budget;
pub use plan::dispatch::search;
pub use plan::handover::Handover;
pub use tuning::Tuning;
