//! Builds stores from edges, within a memory cap.
//!
//! A build reads its input into a graph of names and sorted lists, asks a layout for an order of
//! the nodes, and writes the lists in that order. No stage needs an array of all nodes or edges.

mod builder;
mod checkpoint;
mod graph;
mod induce;
mod keys;
mod lists;
mod load;
mod names;
mod pair;
mod partition;
mod provenance;
mod renumber;
mod repeats;
mod rules;
mod space;
mod summary;
#[cfg(test)]
mod tests;
mod write;

pub use builder::Builder;
pub(crate) use graph::{Graph, Rows};
pub(crate) use keys::{edge_key, name_hash};
pub(crate) use lists::{ArcWriter, explain};
pub(crate) use names::{NameList, NameListWriter, NameReader, is_integer};
pub(crate) use pair::Values;
pub(crate) use provenance::Provenance;
pub use repeats::Duplicates;
pub(crate) use repeats::{Conflict, Merging, Reversed};
pub(crate) use rules::Rules;
pub use summary::{BuildSummary, StageTime};
