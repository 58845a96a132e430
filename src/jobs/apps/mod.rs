//! Jobs built on proximity: local clusters, labels, thinner graphs and a trial of the measures.
//!
//! Each is a method of [`Store`](crate::Store), and this module holds their options and results.
//! They see a layered store as the sum of its layers.

mod classify;
mod cluster;
pub(super) mod evaluate;
mod picture;
mod searches;
mod sparsify;

pub use classify::{ClassifyOptions, ClassifySummary, Labelled};
pub use cluster::{Cluster, ClusterOptions};
pub use evaluate::{EvaluateOptions, Evaluation};
pub use sparsify::{KeptEdge, SparsifyOptions, SparsifySummary};
