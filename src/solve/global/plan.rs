//! How large the pieces of a sweep may be, and what that takes in memory. A
//! [`SweepSchedule`](super::schedule::SweepSchedule) cuts the store to these limits. Nothing here
//! depends on the number of threads, so no result does.

use crate::proof::sweep::lanes::LaneFormat;
use crate::solve::kernel::anderson::{Anderson, LEAST_DEPTH};
use crate::store::{Direction, Extent, MOST_ARCS_A_BYTE, Metadata, Reader};

/// A store has at least this many tracks, if it has the pages for them.
const FEW_TRACKS: usize = 8;
const MOST_TRACKS: usize = 64;
/// The chunks of one wave do not see each other's new values, so a wave is kept to a small part of
/// the store: a track has at least this many chunks.
pub const LEAST_WAVES: usize = 16;
/// It has this many if that still leaves a chunk `SOME_PAGES`.
const AMPLE_WAVES: usize = 32;
const SOME_PAGES: usize = 8;
/// A chunk's values and sums should stay in the processor's second cache.
const MOST_CHUNK_BYTES: usize = 128 << 10;
const MOST_CHUNK_NODES: usize = 4096;
/// Where memory is short, there are fewer tracks rather than chunks smaller than this.
const SMALL_CHUNK_NODES: usize = 512;
/// A chunk may always have this many nodes, however little memory there is.
const LEAST_CHUNK_NODES: usize = 32;
/// What is noted of each chunk.
pub const BYTES_A_CHUNK: usize = 128;
/// What a chunk's blocks take besides their rows and arcs.
const BYTES_A_BLOCK: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SweepPlan {
    pub direction: Direction,
    pub pages: Extent,
    pub tracks: usize,
    /// The most that a chunk has.
    pub chunk_pages: usize,
    pub chunk_nodes: usize,
    /// About the most nodes in a band. Their values fit the memory whatever else it must hold.
    pub band_nodes: usize,
    /// The bytes that are set aside for threads to work in.
    pub worker_room: usize,
    /// The words a node of the widest table that is likely to fit.
    words: usize,
}

impl SweepPlan {
    /// For sweeps that have `bytes` in all. An eighth of that is working memory, or as little as a
    /// twenty-fourth if a table with more lanes then fits. Half of the working memory is for a
    /// wave's new values, and half for the threads' buffers.
    pub fn new(reader: &Reader, direction: Direction, bytes: usize) -> Self {
        let metadata = reader.metadata();
        let extent = reader.pages(direction);
        let pages = extent.count as usize;
        let page_size = metadata.shape.page_size as usize;
        let nodes = metadata.shape.nodes as usize;

        // The working memory that could be had beside a table of this width, and the colours.
        let beside = |words: usize| bytes.saturating_sub(8 * words * nodes + nodes / 8) / 8 * 7;
        let widest = [8, 4, 2, 1]
            .into_iter()
            .find(|&words| beside(words) >= bytes / 24);
        let half_work = widest.map_or(bytes, beside).min(bytes / 8) / 2;
        let words = widest.unwrap_or(1);

        let densest_page = page_size * dense_bytes_a_byte(metadata);
        let most_pages = (half_work / 2 / densest_page)
            .min(MOST_CHUNK_BYTES / page_size)
            .max(1);
        let tracks = (pages / (AMPLE_WAVES * most_pages))
            .clamp(FEW_TRACKS, MOST_TRACKS)
            .min(pages / LEAST_WAVES)
            .min(half_work / (8 * words * SMALL_CHUNK_NODES))
            .max(1);
        let with_waves = |waves: usize| pages / (tracks * waves);
        let wanted_pages = match tracks {
            1 => pages,
            _ => with_waves(AMPLE_WAVES)
                .max(SOME_PAGES)
                .min(with_waves(LEAST_WAVES)),
        };
        let chunk_pages = wanted_pages.clamp(1, most_pages);
        let chunk_nodes = (2 * nodes * chunk_pages / pages.max(1))
            .min(half_work / (8 * words * tracks))
            .min(half_work / 2 / work_bytes_a_node(words))
            .clamp(LEAST_CHUNK_NODES, MOST_CHUNK_NODES);
        let mut plan = Self {
            direction,
            pages: extent,
            tracks,
            chunk_pages,
            chunk_nodes,
            band_nodes: (bytes / 48).max(chunk_nodes),
            worker_room: 0,
            words,
        };
        plan.worker_room = half_work.min(tracks * plan.chunk_bytes(metadata));
        plan
    }

    /// The most that a thread takes for one chunk, however densely its pages are packed.
    pub fn chunk_bytes(&self, metadata: &Metadata) -> usize {
        let stored = self.chunk_pages * metadata.shape.page_size as usize;
        let all_arcs = metadata.arcs as usize * 2 * (4 + weight_bytes(metadata));
        (stored * dense_bytes_a_byte(metadata)).min(all_arcs)
            + self.chunk_nodes * work_bytes_a_node(self.words)
    }

    fn most_chunks(&self, metadata: &Metadata) -> usize {
        let by_nodes = 2 * metadata.shape.nodes as usize / self.chunk_nodes;
        (self.pages.count as usize).div_ceil(self.chunk_pages) + by_nodes
    }

    /// What the threads work in, a wave's new values, the list of chunks, and the colours.
    pub fn overhead(&self, metadata: &Metadata) -> usize {
        self.worker_room
            + 8 * self.words * self.tracks * self.chunk_nodes
            + self.most_chunks(metadata) * BYTES_A_CHUNK
            + metadata.shape.nodes as usize / 8
    }

    /// The most that all the rows take, decoded or laid out.
    fn row_bytes(&self, metadata: &Metadata) -> usize {
        self.most_chunks(metadata) * BYTES_A_BLOCK
            + metadata.shape.nodes as usize * 9
            + metadata.arcs as usize * (4 + weight_bytes(metadata))
    }

    /// What sweeps would take if they kept every row in memory, with this many words a node.
    pub fn bytes_with_all_rows(&self, metadata: &Metadata, words: usize) -> usize {
        let table_and_degrees = 8 * (words + 1) * metadata.shape.nodes as usize;
        let rows = self.row_bytes(metadata);
        self.overhead(metadata) + table_and_degrees + mixing_bytes(metadata, words) + rows
    }

    /// The most lanes, of use to `queries` queries, whose values fit `bytes`. With
    /// [`LaneFormat::Double`] they may have to be spilled.
    pub fn format(&self, metadata: &Metadata, queries: usize, bytes: usize) -> LaneFormat {
        let fits = |format: &LaneFormat| {
            let table = 8 * format.words() * metadata.shape.nodes as usize;
            queries >= (format.lanes() / 2).max(2) && table + self.overhead(metadata) <= bytes
        };
        let wide = [
            LaneFormat::Single16,
            LaneFormat::Single8,
            LaneFormat::Single4,
            LaneFormat::Single2,
        ];
        wide.into_iter().find(fits).unwrap_or(LaneFormat::Double)
    }
}

/// What a thread takes for each node of a chunk: its row, its degree, and its sums and seeds in
/// each lane.
pub fn work_bytes_a_node(words: usize) -> usize {
    64 + 32 * words
}

/// What it takes to [mix](super::mixing) sweeps, which is for one lane on a directed store.
pub fn mixing_bytes(metadata: &Metadata, words: usize) -> usize {
    let nodes = metadata.shape.nodes;
    let bytes = 8 * nodes as usize + LEAST_DEPTH * Anderson::bytes_a_sweep(nodes);
    if metadata.shape.directed && words == 1 {
        bytes
    } else {
        0
    }
}

fn weight_bytes(metadata: &Metadata) -> usize {
    let shape = &metadata.shape;
    let is_double = !shape.layers.is_empty() || shape.uncertain;
    if is_double {
        8
    } else {
        4 * usize::from(shape.weighted)
    }
}

/// The most that the arcs in a stored byte take, once decoded and again laid out.
fn dense_bytes_a_byte(metadata: &Metadata) -> usize {
    MOST_ARCS_A_BYTE * 2 * (2 + weight_bytes(metadata))
}
