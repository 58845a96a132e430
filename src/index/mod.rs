//! The hub table: making it, trying it and checking it.
//!
//! Under `ppr` a node that a search has not seen is bounded by its degree, so one unseen hub keeps a
//! query open until the whole store has been read. The table says, for every node, where its walks
//! end among the hubs. Section 11 of `docs/certificate.md` has the bounds.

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
pub(crate) use verify::verify;
