//! The handles that users hold, and the calls on them.
//!
//! A [`Store`] is one thread's handle: a page buffer, the solvers' workspace and a memory budget. A
//! [`SharedStore`] lends such handles to many threads, within one budget.
//!
//! The public methods of [`Store`] are in these files.
//!
//! | File | Methods |
//! |---|---|
//! | `store.rs` | `open`, `path`, `refresh`, `set_monitor`, `has_integer_names` |
//! | `ask.rs` | `query` |
//! | `batch.rs` | `query_many` |
//! | `nodes.rs` | `contains`, `names`, `page_of`, `neighbors`, `degree`, `node_set`, `node_list`, `all_nodes`, `surviving` |
//! | `scores.rs` | `scores`, `scan_scores` |
//! | `within.rs` | `nodes_within`, `neighbors_within` |
//! | `suggest.rs` | `names_starting` |
//! | `shared.rs` | `into_shared` |
//! | `jobs/inspect/` | `info`, `verify`, `export`, `export_to` |
//! | `jobs/apps/` | `classify`, `cluster`, `cluster_many`, `draw`, `evaluate`, `sparsify`, `sparsify_to` |
//! | `jobs/escape/` | `escape`, `escape_many`, `escape_all`, `escape_groups`, `centerpiece` |
//! | `jobs/compare/` | `compare`, `reproduce` |
//!
//! Of the other files, `map.rs` runs independent work on all cores, `pool.rs` is the queue for the
//! workers of a shared handle, and `deadline.rs` says when a call must end.

mod ask;
mod batch;
mod deadline;
mod map;
mod nodes;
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
