//! The local search: push, its schedule, and the choice of pages.

mod boundary;
mod push;
mod search;
mod two_sided;

pub use push::Push;
pub use search::{Allowance, Ending, Local, tolerated};
