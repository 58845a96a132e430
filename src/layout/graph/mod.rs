//! The graph that layouts work on: undirected, streamed from files, and measured in bits of page.
//!
//! A node's *size* is the bits that it takes when alone in a page. A link carries an [`Affinity`]
//! of two numbers. Its *pull* is what the layout gains by having both ends in one page. Its *saved*
//! bits are the room that this spares, since an arc within a page has a shorter code. So for a set
//! S,
//!
//! size(S) = Σ size(v) − Σ saved(u, v), over the nodes and the links within S.
//!
//! Merging nodes keeps that equation, so the graph of any clusters is the same kind of graph.
//! [`weigh`] makes the finest graph from the [`Edges`](crate::spill::Edges), and [`contract`] makes
//! each coarser one from the one before.
//!
//! | File | Purpose |
//! |---|---|
//! | `link` | Links and affinities, and how they are packed |
//! | `lists`, `writer` | Reading and writing a graph's lists of links |
//! | `spans` | Reading the edges on several threads |
//! | `weigh` | Sizes and affinities for the finest graph |
//! | `clusters` | Each node's cluster, each cluster's size, and the effect of a move |
//! | `sums` | Summing a node's affinities by cluster |
//! | `contract` | The graph of the clusters |

mod clusters;
mod contract;
mod link;
mod lists;
mod spans;
mod sums;
mod weigh;
mod writer;

pub use clusters::{ClusterChoice, Clusters, HUB_PAGE};
pub use contract::{SizeSource, contract};
pub use link::{Affinity, HUB_SIZE, Link, Lookahead};
pub use lists::{LINKS_PER_NODE, LinkGraph, ListedNode, NodeBlock};
pub use spans::{EdgeSpan, SpanCursor, spans};
pub use sums::AffinitySums;
pub use weigh::{ARC_PULL, Sizer, typical_pages, weigh};
pub use writer::GraphWriter;
