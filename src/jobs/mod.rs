//! What is built on an open store. Each job is started by a method of [`Store`](crate::Store).
//!
//! - [`apps`]: clusters, labels, thinner graphs, link prediction, and pictures of answers.
//! - [`compare`]: layouts measured side by side, and the paper's experiments.
//! - [`escape`]: escape probabilities, and the subgraphs that connect some nodes.
//! - [`inspect`]: a store's description, its check, and its contents as text.
//! - [`draw`] lays pictures out, and [`shares`] divides a job's memory among threads.

pub mod apps;
pub mod compare;
pub(crate) mod draw;
pub mod escape;
pub(crate) mod inspect;
mod shares;
