//! The handles that users hold, and the calls on them.

mod ask;
mod batch;
mod handle;
mod map;
mod queue;
mod scores;
mod shared;
#[cfg(test)]
mod sweep_tests;
#[cfg(test)]
mod tests;
mod timely;
mod turns;
mod workers;

pub(crate) use handle::LEAST_SHARE;
pub use handle::{OpenOptions, Store};
pub use scores::Scores;
pub use shared::SharedStore;
pub(crate) use timely::Deadline;
