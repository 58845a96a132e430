//! Sets of nodes, and where the nodes of one version of a graph are in another.
//!
//! - [`members`]: a set, as a sorted list or as a bitmap.
//! - [`builder`]: builds one within a memory budget.
//! - [`renumbering`]: follows nodes through updates, by their names.

pub(super) mod builder;
pub(super) mod members;
pub(super) mod renumbering;
