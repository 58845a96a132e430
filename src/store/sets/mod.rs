//! Sets of nodes, and where the nodes of one version of a graph are in another.

pub mod gatherer;
pub mod members;
pub mod renumbering;
