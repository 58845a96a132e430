//! The handles that users hold, and the calls on them.

mod ask;
mod batch;
mod handle;
mod map;
mod shared;
#[cfg(test)]
mod tests;
mod workers;

pub(crate) use handle::LEAST_SHARE;
pub use handle::{OpenOptions, Store};
pub use shared::SharedStore;
