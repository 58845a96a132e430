//! Builds stores from edges, within a memory cap.
//!
//! A build reads its input into a graph of names and sorted lists, asks a layout for an order of
//! the nodes, and writes the lists in that order. No stage needs an array of all nodes or edges.

// The files, in the order that a build reaches them:
//
// | File | Purpose |
// |---|---|
// | `builder`, `rules` | The options, and the stages in order |
// | `read`, `names` | Reads the input, and numbers the nodes by their names |
// | `lists`, `pair`, `arcs` | Sorts the rows into adjacency lists |
// | `repeats`, `merger` | The rules for repeated edges, and applying them |
// | `graph`, `provenance` | The graph that results, and the record of how it was read |
// | `partition` | Reads another tool's partition, in place of a layout |
// | `write`, `renumber`, `keys` | Writes the store, in the layout's order |
// | `checkpoint`, `space`, `summary` | `--resume`, the warning of a full disk, and the report |
// | `load`, `induce` | The way back: from a store, or some of its nodes, to a graph |

mod arcs;
mod builder;
mod checkpoint;
mod graph;
mod induce;
mod keys;
mod lists;
mod load;
mod merger;
mod names;
mod pair;
mod partition;
mod provenance;
mod read;
mod renumber;
mod repeats;
mod rules;
mod space;
mod summary;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use arcs::ArcWriter;
pub use builder::Builder;
pub(crate) use graph::Graph;
pub(crate) use keys::{edge_key, name_hash};
pub(crate) use lists::explain;
pub(crate) use merger::Conflict;
pub(crate) use names::{NameList, NameListWriter, NameReader, is_integer};
pub(crate) use pair::ArcValues;
pub(crate) use provenance::Provenance;
pub(crate) use read::InputRows;
pub use repeats::Duplicates;
pub(crate) use repeats::{Merging, Reversed};
pub(crate) use rules::Rules;
pub use summary::{BuildSummary, StageTime};
