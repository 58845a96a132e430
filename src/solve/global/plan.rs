//! How a sweep cuts up the store, and what that takes in memory. Nothing here depends on the number
//! of threads, so no result does.
//!
//! Consecutive pages make a *chunk*, which is read and decoded at once. The chunks are dealt into a
//! few *tracks*, each a contiguous part of the store. A *wave* is the next chunk of every track, and
//! threads share out its chunks.

use std::ops::Range;

use crate::proof::block::Row;
use crate::proof::lanes::Format;
use crate::store::{Direction, Extent, Metadata, Reader};

const MOST_TRACKS: u32 = 8;
/// The chunks of one wave do not see each other's new values, so a wave is kept to a small part.
/// There are more waves than the least while that leaves a chunk some pages.
const LEAST_WAVES: u32 = 16;
const AMPLE_WAVES: u32 = 64;
const SOME_PAGES: u32 = 6;
const LARGEST_READ: u32 = 128 << 10;
/// About what a stored byte takes once it is decoded and has room for its values.
const BYTES_A_BYTE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub direction: Direction,
    pub pages: Extent,
    pub tracks: usize,
    chunk_pages: u32,
}

/// What a first pass has learnt of a chunk.
#[derive(Clone, Debug)]
pub struct Chunk {
    /// A hub whose list spans chunks is among the nodes of each.
    pub nodes: Range<u32>,
    /// Its arcs, counted through all chunks.
    pub arcs: Range<u64>,
    /// Whether its first node's list began in the chunk before.
    pub is_continued: bool,
}

impl Chunk {
    pub fn arc_count(&self) -> usize {
        (self.arcs.end - self.arcs.start) as usize
    }
}

impl Plan {
    /// For sweeps that have `bytes` in all. They decode in an eighth, or in as little as a third of
    /// that if a wider table then fits.
    pub fn new(reader: &Reader, direction: Direction, bytes: usize) -> Self {
        let (pages, page_size) = (reader.pages(direction), reader.metadata().shape.page_size);
        let nodes = reader.metadata().shape.nodes as usize;
        let beside = |words: usize| bytes.saturating_sub(8 * words * nodes + nodes / 8) / 8 * 7;
        let spare = [8, 4, 2, 1].map(beside).into_iter().find(|&spare| spare >= bytes / 24);
        let decoded = spare.unwrap_or(bytes).min(bytes / 8);
        let at_once = (decoded / BYTES_A_BYTE / page_size as usize).min(1 << 20) as u32;
        let tracks = (pages.count / LEAST_WAVES).min(at_once / 8).clamp(1, MOST_TRACKS);
        let [small, large] = [AMPLE_WAVES, LEAST_WAVES].map(|waves| pages.count / (tracks * waves));
        let even = if tracks == 1 { pages.count } else { small.max(SOME_PAGES).min(large) };
        let chunk_pages = even.min(at_once / tracks).min(LARGEST_READ / page_size).max(1);
        Self { direction, pages, tracks: tracks as usize, chunk_pages }
    }

    pub fn chunks(&self) -> usize {
        self.pages.count.div_ceil(self.chunk_pages) as usize
    }

    /// The pages of a chunk, or none past the last.
    pub fn pages_of(&self, chunk: usize) -> Range<u32> {
        let page = |chunk| self.pages.first + self.pages.count.min(chunk as u32 * self.chunk_pages);
        page(chunk)..page(chunk + 1)
    }

    /// The chunks of each track. No hub's list is cut between two tracks.
    pub fn deal(&self, chunks: &[Chunk]) -> Vec<Range<usize>> {
        let start = |track: usize| {
            let from = chunks.len() * track / self.tracks;
            (from..chunks.len()).find(|&at| !chunks[at].is_continued).unwrap_or(chunks.len())
        };
        (0..self.tracks).map(|track| start(track)..start(track + 1)).collect()
    }

    /// What the tracks decode in, the list of chunks, and the colours.
    pub fn overhead(&self, metadata: &Metadata) -> usize {
        let stored = self.tracks * (self.chunk_pages * metadata.shape.page_size) as usize;
        stored * BYTES_A_BYTE
            + self.chunks() * size_of::<Chunk>()
            + metadata.shape.nodes as usize / 8
    }

    /// What sweeps would take if they kept every row, with this many words a node.
    pub fn appetite(&self, metadata: &Metadata, words: usize) -> usize {
        let (nodes, arcs) = (metadata.shape.nodes as usize, metadata.arcs as usize);
        self.overhead(metadata) + 8 * (words + 1) * nodes + kept_bytes(metadata, nodes, arcs)
    }

    /// The most lanes, of use to `queries` queries, whose values fit `bytes`. With [`Format::Double`]
    /// they may have to be spilled.
    pub fn format(&self, metadata: &Metadata, queries: usize, bytes: usize) -> Format {
        let fits = |format: &Format| {
            let table = 8 * format.words() * metadata.shape.nodes as usize;
            queries >= format.lanes() / 2 && table + self.overhead(metadata) <= bytes
        };
        let wide = [Format::Single16, Format::Single8, Format::Single4];
        wide.into_iter().find(fits).unwrap_or(Format::Double)
    }
}

/// What rows take while they are kept decoded, with a byte an arc for the list of copies.
pub fn kept_bytes(metadata: &Metadata, rows: usize, arcs: usize) -> usize {
    let shape = &metadata.shape;
    let is_double = !shape.layers.is_empty() || shape.uncertain;
    let weight = if is_double { 8 } else { 4 * usize::from(shape.weighted) };
    256 + rows * size_of::<Row>() + arcs * (5 + weight)
}
