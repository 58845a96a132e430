//! The handles that users hold, and the calls on them.

mod ask;
mod batch;
mod deadline;
mod map;
mod pool;
mod scores;
mod shared;
mod store;
mod suggest;
#[cfg(test)]
mod sweep_tests;
#[cfg(test)]
mod tests;
mod within;

pub(crate) use deadline::Deadline;
pub use scores::Scores;
pub use shared::SharedStore;
pub(crate) use store::LEAST_SHARE;
pub use store::{OpenOptions, Store};
