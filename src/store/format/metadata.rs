//! What surrounds the pages' contents: the header, checksums and metadata.

use std::sync::Arc;

use bincode::{Decode, Encode};
use byteorder::{ByteOrder, LittleEndian};

pub use super::types::{CHECKSUM_BYTES, Extent, Section};
use crate::error::{Result, require};
use crate::store::codec::weights::WeightCode;
use crate::store::hubs::{Format2Table, HubTable};
use crate::store::{DegreeClasses, PageId, Shape};

/// The version that this release writes.
pub const FORMAT_VERSION: u32 = 3;
pub const MAGIC: [u8; 8] = crate::sys::disk::STORE_MAGIC;
/// Magic, version, page size and their checksum: the part that every version keeps.
pub const PREAMBLE_BYTES: usize = 20;
/// The commit slots, a page each, that follow the metadata from format 2 on.
pub const SLOTS: u32 = 2;
/// How many of the largest degrees the metadata lists.
pub const HUBS: usize = 256;
/// How many of its last updates' ids a store remembers.
const UPDATE_IDS: usize = 1000;
pub const METADATA_LIMIT: usize = 4 << 20;

pub fn check_page_size(size: u64) -> Result<()> {
    require(size.is_power_of_two() && (256..=65536).contains(&size), || {
        format!("--page-size must be a power of two from 256 to 64K, not {size}")
    })
}

/// What page 0 holds after the preamble.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Header {
    pub metadata_page: u32,
    pub metadata_bytes: u32,
    pub stamp: Stamp,
    /// A checksum of the checksums of the later pages, up to the end of the metadata.
    pub digest: u32,
}

impl Header {
    pub fn to_bytes(self, page_size: u32) -> Vec<u8> {
        let words = [self.metadata_page, self.metadata_bytes, self.stamp.0, self.digest];
        [&preamble(FORMAT_VERSION, page_size), words.map(u32::to_le_bytes).as_flattened()].concat()
    }

    pub fn from_bytes(payload: &[u8]) -> Self {
        let word = |index: usize| LittleEndian::read_u32(&payload[PREAMBLE_BYTES + 4 * index..]);
        Self {
            metadata_page: word(0),
            metadata_bytes: word(1),
            stamp: Stamp(word(2)),
            digest: word(3),
        }
    }
}

/// Tells one store from another. With a page's number it starts that page's checksum, so a page
/// fails in the wrong place and in the wrong store. Page 0, which holds it, goes without.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp(pub u32);

impl Stamp {
    fn checksum(self, page: PageId, payload: &[u8]) -> u32 {
        let start = if page.0 == 0 { 0 } else { self.0 ^ page.0 };
        let mut hasher = crc32fast::Hasher::new_with_initial(start);
        hasher.update(payload);
        hasher.finalize()
    }

    /// Fills in the checksum that ends a whole page, and returns it.
    pub fn seal(self, page: PageId, bytes: &mut [u8]) -> &[u8] {
        let (payload, sum) = bytes.split_at_mut(bytes.len() - CHECKSUM_BYTES);
        LittleEndian::write_u32(sum, self.checksum(page, payload));
        sum
    }

    /// The payload of a whole page, if its checksum holds.
    pub fn unseal(self, page: PageId, bytes: &[u8]) -> Option<&[u8]> {
        let (payload, sum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
        (LittleEndian::read_u32(sum) == self.checksum(page, payload)).then_some(payload)
    }
}

pub fn preamble(version: u32, page_size: u32) -> [u8; PREAMBLE_BYTES] {
    let mut bytes = [0; PREAMBLE_BYTES];
    bytes[..8].copy_from_slice(&MAGIC);
    LittleEndian::write_u32_into(&[version, page_size], &mut bytes[8..16]);
    let sum = crc32fast::hash(&bytes[..16]);
    LittleEndian::write_u32(&mut bytes[16..], sum);
    bytes
}

/// Everything that is known of a store without reading its graph.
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
    /// The nodes of largest weighted out-degree, largest first, with those degrees.
    pub hubs: Vec<(u32, f64)>,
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
    /// Whether updates are to leave the store without a hub table, though one would pay.
    pub declines_hub_table: bool,
    /// By rising α.
    pub hub_tables: Arc<[HubTable]>,
    /// The [hashes](id_hash) of the ids of the last updates that had one, oldest first.
    pub update_ids: Arc<[u128]>,
}

pub fn id_hash(id: &str) -> u128 {
    xxhash_rust::xxh3::xxh3_128(id.as_bytes())
}

fn coding() -> impl bincode::config::Config {
    bincode::config::standard().with_fixed_int_encoding().with_limit::<METADATA_LIMIT>()
}

impl Metadata {
    /// An undirected edge counts once; an edge in several layers counts in each.
    pub fn edges(&self) -> u64 {
        if self.shape.directed { self.arcs } else { self.arcs.midpoint(self.loops) }
    }

    /// The share of arcs that leave their page.
    pub fn escape(&self) -> f64 {
        self.escaping_arcs as f64 / self.arcs.max(1) as f64
    }

    /// The largest weighted out-degree.
    pub fn largest_degree(&self) -> f64 {
        self.hubs.first().map_or(0.0, |hub| hub.1)
    }

    /// Takes note of updates with these ids' hashes, and forgets the oldest.
    pub fn remember_updates(&mut self, ids: &[u128]) {
        if !ids.is_empty() {
            let all = [&self.update_ids, ids].concat();
            self.update_ids = all[all.len().saturating_sub(UPDATE_IDS)..].into();
        }
    }

    pub(crate) fn to_bytes(&self) -> Option<Vec<u8>> {
        let bytes = bincode::encode_to_vec(self, coding()).ok()?;
        Self::from_bytes(&bytes).map(|_| bytes)
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (mut metadata, _): (Self, _) = bincode::decode_from_slice(bytes, coding()).ok()?;
        if !metadata.format_2_tables.is_empty() {
            metadata.hub_tables = metadata.format_2_tables.drain(..).map(HubTable::from).collect();
        }
        Some(metadata)
    }

    /// The metadata of a store of this kind and with this history that has no node.
    pub fn emptied(&self) -> Self {
        Self {
            shape: Shape { nodes: 0, ..self.shape.clone() },
            layout: self.layout.clone(),
            integer_names: true,
            provenance: self.provenance.clone(),
            declines_hub_table: self.declines_hub_table,
            update_ids: self.update_ids.clone(),
            ..Self::default()
        }
    }

    /// Whether the sections follow the header without a gap, and every value is one that a writer
    /// could have put there. Between them and the metadata lie the hub tables, if any.
    pub(crate) fn is_sound(&self, metadata_page: u32) -> bool {
        if self.shape.nodes == 0 {
            return *self == self.emptied() && metadata_page == 1;
        }
        let sections = [&self.out_lists, &self.in_lists, &self.names, &self.index];
        let extents = sections.iter().flat_map(|s| std::iter::once(&s.pages).chain(&s.levels));
        let end = extents.filter(|extent| extent.count > 0).try_fold(1u32, |next, extent| {
            next.checked_add(extent.count).filter(|_| extent.first == next)
        });
        let is_hub =
            |&(node, degree): &(u32, f64)| node < self.shape.nodes && (0.0..1e60).contains(&degree);
        let wanted = [true, self.shape.directed, true, true];
        let nodes = self.shape.nodes;
        let page_size = self.shape.page_size;
        let fits = |end| {
            self.hub_tables.iter().all(|it| it.is_sound(nodes, page_size, end..metadata_page))
        };
        end.is_some_and(|end| end <= metadata_page && fits(end))
            && sections.iter().map(|section| section.pages.count > 0).eq(wanted)
            && self.index.levels.last().unwrap_or(&self.index.pages).count == 1
            && u64::from(self.shape.nodes)
                <= u64::from(self.names.pages.count) * u64::from(self.shape.page_size)
            && self.shape.layers.len() <= 1 << 16
            && self.loops.max(self.escaping_arcs).max(self.longest_list) <= self.arcs
            && self.arcs
                <= 16 * u64::from(self.out_lists.pages.count) * u64::from(self.shape.page_size)
            && self.classes.is_sound()
            && (0.0..f64::INFINITY).contains(&self.volume)
            && self.weights.is_sound()
            && !self.hubs.is_empty()
            && self.hubs.iter().all(is_hub)
            && self.hubs.is_sorted_by(|a, b| a.1 >= b.1)
    }
}
