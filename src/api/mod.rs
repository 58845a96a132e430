//! The handles that users hold, and the calls on them.

mod ask;
mod batch;
mod handle;
mod map;
mod pool;
mod scores;
mod shared;
mod suggest;
#[cfg(test)]
mod sweep_tests;
#[cfg(test)]
mod tests;
mod timely;
mod within;

pub(crate) use handle::LEAST_SHARE;
pub use handle::{OpenOptions, Store};
pub use scores::Scores;
pub use shared::SharedStore;
pub(crate) use timely::Deadline;
