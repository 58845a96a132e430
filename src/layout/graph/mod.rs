//! The graph that layouts work on: undirected, streamed, and measured in bits of page.
//!
//! A node's *size* is its bits when alone in a page. A link has a *pull*, the worth of having its
//! two ends in one page, and the bits that this *saves*, since an arc within a page is short:
//!
//! size(S) = Σ size(v) − Σ saved(u, v), over the nodes and the links within S.
//!
//! Merging nodes keeps that equation, so the graph of any clusters is the same kind of graph.
//! [`weigh`] makes the first from Edges, and [`contract`] each from the one before.

mod clusters;
mod contract;
mod link;
mod lists;
mod spans;
mod tally;
mod weigh;
mod writer;

pub use clusters::{Choice, Clusters, HUB_PAGE};
pub use contract::{Sizes, contract};
pub use link::{HUB, Lead, Link, Tie};
pub use lists::{Graph, LINKS_A_NODE, Stretch};
pub use spans::{Cursor, Span, spans};
pub use tally::Tally;
pub use weigh::{ARC_PULL, Sizer, typical_pages, weigh};
pub use writer::GraphWriter;
