//! The handles that users hold, and the calls on them.

mod ask;
mod batch;
mod handle;
#[cfg(test)]
mod tests;

pub use handle::{OpenOptions, Store};
