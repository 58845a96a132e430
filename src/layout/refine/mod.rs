//! Multilevel refinement: from the small clusters of the RWDISK sweeps to full pages.
//!
//! The scheme is that of multilevel graph partitioning. The graph is coarsened, its coarsest level
//! is packed into pages, and the pages are improved on each level on the way back. [`paginate`]
//! runs these steps:
//!
//! | Step | File | What moves |
//! |---|---|---|
//! | Clusters grow, a level at a time, to about a page | [`merge`] | clusters |
//! | The largest clusters start pages, and related pages are put side by side | [`settle`], [`chain`] | clusters |
//! | On each level, from the coarsest down, nodes change pages | [`settle`], [`schedule`] | clusters, then nodes |
//! | Pages are measured, and those that overflow are trimmed | [`measure`], [`fit`], [`peel`] | nodes |
//!
//! Merging and settling both make their passes with [`moves`]. Each step reads a file of links a
//! few times, and keeps only tables of the nodes in memory.

mod chain;
mod fit;
mod measure;
mod merge;
mod moves;
mod paginate;
mod peel;
mod schedule;
mod settle;

pub use chain::ranks;
pub use fit::fit;
pub use measure::measure;
pub use paginate::{Granularity, NODE_BYTES, paginate, progress_steps, region_ranges, split};
