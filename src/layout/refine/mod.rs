//! From the sweeps' clusters to full pages.
//!
//! | Step | File | Moves |
//! |---|---|---|
//! | Clusters grow, a level at a time, to about a page | [`merge`] | clusters |
//! | The largest start pages, and related pages are put side by side | [`settle`], [`chain`] | clusters |
//! | On each level, from the coarsest down, nodes change pages | [`settle`], [`schedule`] | clusters, then nodes |
//! | Pages are measured, and those that overflow are trimmed | [`fit`], [`peel`] | nodes |
//!
//! Each step is a few sweeps over a file of links, beside tables of the nodes.

mod chain;
mod fit;
mod merge;
mod moves;
mod paginate;
mod peel;
mod schedule;
mod settle;

pub use chain::ranks;
pub use fit::{fit, measure};
pub use paginate::{Grain, NODE_BYTES, paginate, runs, split, steps};
