//! What a store holds: a description of it, a check of it, and its contents as text.
//!
//! [`export`] writes that text, [`metis`] has the two exports for partitioning tools, and [`output`]
//! is the writer that they share.

mod export;
mod metis;
mod output;

pub use export::Export;
pub(crate) use export::spelling_of;
use serde::Serialize;

use crate::api::Store;
use crate::build::Provenance;
use crate::error::Result;
use crate::store::HubTableInfo;

/// A description of a store. It serializes to the JSON of `rwdisk info`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Info {
    /// The nodes, those without edges among them.
    pub nodes: u64,
    /// An undirected edge counts once, and an edge in several layers in each.
    pub edges: u64,
    /// Whether edges have a direction.
    pub directed: bool,
    /// Whether edges have weights.
    pub weighted: bool,
    /// Whether edges have probabilities.
    pub uncertain: bool,
    /// The names of the layers, if there are any.
    pub layers: Vec<String>,
    /// Whether a node stays when an update takes its last edge.
    pub keep_nodes: bool,
    /// Whether every name stands for an integer.
    pub integer_names: bool,
    /// The edges from a node to itself.
    pub loops: u64,
    /// The largest weighted out-degree.
    pub max_degree: f64,
    /// The graph pages: those that hold out-lists or in-lists.
    pub pages: u64,
    /// The bytes in a page.
    pub page_size: u32,
    /// The size of the whole file.
    pub bytes: u64,
    /// How much of that is small updates that are not yet folded in.
    pub pending_bytes: u64,
    /// The layout that placed the nodes in pages.
    pub layout: String,
    /// The share of arcs that leave their page.
    pub escape: f64,
    /// The version of the file format.
    pub format_version: u32,
    /// The tables that [`Indexer`](crate::Indexer) has made.
    pub hub_tables: Vec<HubTableInfo>,
}

impl Store {
    /// Describes the store. This reads nothing.
    pub fn info(&self) -> Info {
        let metadata = self.metadata();
        let file = self.engine.reader.file();
        let shape = &metadata.shape;
        let provenance = Provenance::of(file).ok().flatten();
        Info {
            nodes: shape.nodes.into(),
            edges: metadata.edges(),
            directed: shape.directed,
            weighted: shape.weighted,
            uncertain: shape.uncertain,
            layers: shape.layers.clone(),
            keep_nodes: provenance.is_some_and(|provenance| provenance.keeps_nodes),
            integer_names: metadata.integer_names,
            loops: metadata.loops,
            max_degree: metadata.largest_degree(),
            pages: (metadata.out_lists.pages.count + metadata.in_lists.pages.count).into(),
            page_size: shape.page_size,
            bytes: file.bytes(),
            pending_bytes: file.pending_bytes() as u64,
            layout: metadata.layout.clone(),
            escape: metadata.escape(),
            format_version: file.version(),
            hub_tables: file.hub_tables(),
        }
    }

    /// Reads the whole store, in a few pages of memory, and checks every checksum and everything
    /// that queries take on trust. It solves a sample of each hub table again, within the memory
    /// cap. The first fault found is an
    /// [`Error::Damaged`](crate::Error::Damaged).
    pub fn verify(&self) -> Result<()> {
        self.engine.reader.file().verify(self.progress())?;
        crate::index::verify(&mut self.clone().engine)
    }
}
