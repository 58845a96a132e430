//! Adds and removes edges and nodes without laying the graph out again.
//!
//! The changes are read as the store's own input was. A few are appended to the store's log, at a cost that
//! follows their number. Any others, and those that find the log full, rewrite the store.

mod append;
mod changes;
mod create;
mod hosts;
mod merge;
mod names;
mod pages;
mod reading;
mod rewrite;
mod rules;
mod summary;
#[cfg(test)]
mod tests;
mod updater;
mod write;

pub use create::Creator;
pub use summary::UpdateSummary;
pub use updater::Updater;
