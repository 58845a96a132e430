//! The metadata: all that is known of a store without reading its graph.

use std::sync::Arc;

use bincode::{Decode, Encode};

use super::degrees::{DegreeClasses, is_degree};
use super::types::{Section, Shape};
use crate::store::hubs::Format2Table;
use crate::store::{HubTable, WeightCode};

/// How many of the largest degrees the metadata lists.
pub const HUBS: usize = 256;
/// How many of its last updates' ids a store remembers.
const UPDATE_IDS: usize = 1000;
/// The most bytes that the metadata may take.
pub const METADATA_LIMIT: usize = 4 << 20;
/// An arc names its layer in 16 bits.
const MOST_LAYERS: usize = 1 << 16;

/// A node and its weighted out-degree.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct NodeDegree {
    pub node: u32,
    pub degree: f64,
}

/// Everything that is known of a store without reading its graph.
///
/// The fields are written in this order, so new ones go at the end.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct Metadata {
    pub shape: Shape,
    /// The name of the layout that placed the nodes.
    pub layout: String,
    /// Whether every name stands for an integer.
    pub integer_names: bool,
    /// Entries in all out-lists, where an undirected edge has two and a loop one.
    pub arcs: u64,
    pub loops: u64,
    /// Those entries whose two ends lie on different pages.
    pub escaping_arcs: u64,
    /// The most entries in one list.
    pub longest_list: u64,
    pub classes: DegreeClasses,
    /// The nodes of largest weighted out-degree, largest first.
    pub hubs: Vec<NodeDegree>,
    pub out_lists: Section,
    /// Empty unless the graph is directed.
    pub in_lists: Section,
    pub names: Section,
    pub index: Section,
    /// This field and any after it are absent from format 1, and then read as zeros.
    pub weights: WeightCode,
    /// Where format 2 has its tables. Reading moves them to `hub_tables`.
    pub format_2_tables: Vec<Format2Table>,
    /// How the input was read, in JSON. It is empty if the store was built in format 1 or 2.
    pub provenance: Arc<str>,
    /// At least the sum of all weighted out-degrees, or 0 if the store does not record it.
    pub volume: f64,
    /// Whether updates must not make a hub table, even where one would speed queries up.
    pub declines_hub_table: bool,
    /// By rising α.
    pub hub_tables: Arc<[HubTable]>,
    /// The [hashes](id_hash) of the ids of the last updates that had one, oldest first.
    pub update_ids: Arc<[u128]>,
}

/// What a store remembers of an update's id.
pub fn id_hash(id: &str) -> u128 {
    xxhash_rust::xxh3::xxh3_128(id.as_bytes())
}

fn bincode_config() -> impl bincode::config::Config {
    bincode::config::standard()
        .with_fixed_int_encoding()
        .with_limit::<METADATA_LIMIT>()
}

impl Metadata {
    /// An undirected edge counts once; an edge in several layers counts in each.
    pub fn edges(&self) -> u64 {
        if self.shape.directed {
            self.arcs
        } else {
            self.arcs.midpoint(self.loops)
        }
    }

    /// The share of arcs that leave their page.
    pub fn escape(&self) -> f64 {
        self.escaping_arcs as f64 / self.arcs.max(1) as f64
    }

    /// The largest weighted out-degree.
    pub fn largest_degree(&self) -> f64 {
        self.hubs.first().map_or(0.0, |hub| hub.degree)
    }

    /// Takes note of updates with these ids' hashes, and forgets the oldest.
    pub fn remember_updates(&mut self, ids: &[u128]) {
        if !ids.is_empty() {
            let all = [&self.update_ids, ids].concat();
            self.update_ids = all[all.len().saturating_sub(UPDATE_IDS)..].into();
        }
    }

    /// `None` if it is too large to be read back.
    pub(in crate::store) fn to_bytes(&self) -> Option<Vec<u8>> {
        let bytes = bincode::encode_to_vec(self, bincode_config()).ok()?;
        Self::from_bytes(&bytes).map(|_| bytes)
    }

    pub(in crate::store) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (mut metadata, _): (Self, _) =
            bincode::decode_from_slice(bytes, bincode_config()).ok()?;
        if !metadata.format_2_tables.is_empty() {
            metadata.hub_tables = metadata
                .format_2_tables
                .drain(..)
                .map(HubTable::from)
                .collect();
        }
        Some(metadata)
    }

    /// The metadata of a store that has no node, but the same kind of graph and the same history.
    pub fn emptied(&self) -> Self {
        Self {
            shape: Shape {
                nodes: 0,
                ..self.shape.clone()
            },
            layout: self.layout.clone(),
            integer_names: true,
            provenance: self.provenance.clone(),
            declines_hub_table: self.declines_hub_table,
            update_ids: self.update_ids.clone(),
            ..Self::default()
        }
    }

    /// Whether every value is one that a writer could have put there.
    pub(in crate::store) fn is_sound(&self, metadata_page: u32) -> bool {
        if self.shape.nodes == 0 {
            return *self == self.emptied() && metadata_page == 1;
        }
        self.has_sound_sections(metadata_page)
            && self.has_sound_counts()
            && self.has_sound_degrees()
            && self.weights.is_sound()
    }

    /// Whether the right sections are there and follow the header without a gap, and the hub tables
    /// lie between them and the metadata.
    fn has_sound_sections(&self, metadata_page: u32) -> bool {
        let sections = [&self.out_lists, &self.in_lists, &self.names, &self.index];
        let mut end = 1u32;
        let extents = sections.into_iter().flat_map(Section::extents);
        for extent in extents.filter(|extent| extent.count > 0) {
            match end.checked_add(extent.count) {
                Some(next) if extent.first == end => end = next,
                _ => return false,
            }
        }
        let has_pages = |section: &Section| section.pages.count > 0;
        let is_sound_table = |table: &HubTable| {
            table.is_sound(self.shape.nodes, self.shape.page_size, end..metadata_page)
        };
        end <= metadata_page
            && self.hub_tables.iter().all(is_sound_table)
            && [&self.out_lists, &self.names, &self.index]
                .into_iter()
                .all(has_pages)
            && has_pages(&self.in_lists) == self.shape.directed
            && self.index.top().count == 1
    }

    /// Whether the counts agree with each other, and the pages could hold that much.
    fn has_sound_counts(&self) -> bool {
        let page_size = u64::from(self.shape.page_size);
        let most_nodes = u64::from(self.names.pages.count) * page_size;
        let most_arcs = 16 * u64::from(self.out_lists.pages.count) * page_size;
        u64::from(self.shape.nodes) <= most_nodes
            && self.shape.layers.len() <= MOST_LAYERS
            && self.loops.max(self.escaping_arcs).max(self.longest_list) <= self.arcs
            && self.arcs <= most_arcs
    }

    fn has_sound_degrees(&self) -> bool {
        let is_hub = |hub: &NodeDegree| hub.node < self.shape.nodes && is_degree(hub.degree);
        self.classes.is_sound()
            && (0.0..f64::INFINITY).contains(&self.volume)
            && !self.hubs.is_empty()
            && self.hubs.iter().all(is_hub)
            && self.hubs.is_sorted_by(|a, b| a.degree >= b.degree)
    }
}
