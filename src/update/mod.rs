//! Adds and removes edges and nodes without laying the graph out again.
//!
//! [`updater`] runs the stages. [`reading`] reads the new rows as the store's own input was read,
//! and [`changes`] checks them against the store and sorts them. They then take one of two ways,
//! and on either [`rules`] says what a change does to an edge.
//!
//! - A few changes are [appended](append) to the store's log, at a cost that follows their number.
//! - Any others, and those that find the log full, [rewrite] the store. That joins the [`names`],
//!   [merges](merge) the changes into the lists, finds the new nodes their [`anchors`], fits the
//!   [`pages`], and [writes](mod@write) the result.
//!
//! [`summary`] reports what was done, and [`create`] makes an empty store for updates to fill.

mod anchors;
mod append;
mod changes;
mod create;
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
