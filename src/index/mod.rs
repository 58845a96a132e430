//! The hub table: making it, trying it and checking it.
//!
//! Under `ppr` a node that a search has not seen is bounded by its degree, so one unseen hub keeps
//! a query open until the whole store has been read. The table says, for every node, where its
//! walks end among the hubs. Section 11 of `docs/certificate.md` has the bounds.
//!
//! | File | Purpose |
//! |---|---|
//! | `indexer` | The public [`Indexer`], which replaces a store's tables |
//! | `choose` | Whether a graph gets a table, which nodes are its hubs, and their groups |
//! | `solves` | The sweeps that give the weights and the entries |
//! | `table` | Gathers the entries into a row for each node, and writes them |
//! | `carry` | Keeps the tables when an update rewrites the store |
//! | `summary` | Measures what a table gains, and reports it |
//! | `verify` | Checks a table against its graph |

mod carry;
mod choose;
mod indexer;
mod solves;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod verify;

pub(crate) use carry::{Rewrite, after_rewrite};
pub(crate) use choose::pays;
pub use indexer::Indexer;
pub use summary::{IndexGain, IndexSummary};
pub(crate) use table::DEFAULT_ALPHA;
pub(crate) use verify::verify;
