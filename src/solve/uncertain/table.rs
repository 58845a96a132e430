//! A few words for every node, zero until written, within a memory budget.
//!
//! Records are kept in chunks of consecutive nodes, which the layout has made neighbours. A chunk
//! costs nothing until it is touched. When the budget is full, the oldest goes to a scratch file.

use std::ops::Range;

use foldhash::HashMap;

use crate::error::{Error, Result};
use crate::solve::Budget;
use crate::store::NodeId;
use crate::sys::disk::DiskFile;

const CHUNK_BYTES: usize = 1024;
/// What a frame costs besides its words: its entries in the list and in the map.
const FRAME_OVERHEAD: usize = 128;

/// A set of a table's chunks.
#[derive(Clone)]
pub struct ChunkSet {
    words: Vec<u64>,
    /// A bit for each word that is not zero, so that a sparse set is quick to walk.
    summary: Vec<u64>,
    shift: u32,
}

impl ChunkSet {
    /// Adds the chunk of `node`, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        let chunk = node.index() >> self.shift;
        let before = self.words[chunk / 64];
        self.words[chunk / 64] |= 1 << (chunk % 64);
        self.summary[chunk / 4096] |= 1 << (chunk / 64 % 64);
        before != self.words[chunk / 64]
    }

    /// Removes the first chunk past the nodes `done`, and returns its nodes.
    pub fn take_after(&mut self, done: &Range<u64>) -> Option<Range<u64>> {
        let from = (done.end >> self.shift) as usize;
        let chunk = next_one_in_word(&self.words, from).or_else(|| {
            let word = self.next_nonzero_word(from / 64 + 1)?;
            next_one_in_word(&self.words, 64 * word)
        })?;
        self.words[chunk / 64] &= !(1 << (chunk % 64));
        if self.words[chunk / 64] == 0 {
            self.summary[chunk / 4096] &= !(1 << (chunk / 64 % 64));
        }
        Some((chunk as u64) << self.shift..(chunk as u64 + 1) << self.shift)
    }

    fn next_nonzero_word(&self, from: usize) -> Option<usize> {
        let mut starts = (from / 64..self.summary.len()).map(|word| from.max(64 * word));
        starts.find_map(|bit| next_one_in_word(&self.summary, bit))
    }
}

/// The first bit that is set from `bit` to the end of its word.
fn next_one_in_word(words: &[u64], bit: usize) -> Option<usize> {
    let rest = words.get(bit / 64)? & (u64::MAX << (bit % 64));
    (rest != 0).then(|| bit / 64 * 64 + rest.trailing_zeros() as usize)
}

/// Takes the chunks of a set in order, and with them those that are added ahead meanwhile.
#[derive(Default)]
pub struct ChunkCursor(Range<u64>);

impl ChunkCursor {
    /// The next node. The last chunk may hold numbers that no node has; their records stay zero.
    #[inline]
    pub fn next(&mut self, chunks: &mut ChunkSet) -> Option<NodeId> {
        if self.0.is_empty() {
            self.0 = chunks.take_after(&self.0)?;
        }
        self.0.next().map(|node| NodeId(node as u32))
    }
}

/// The records of one chunk, in memory.
struct ChunkFrame {
    chunk: u32,
    words: Box<[u64]>,
}

pub struct NodeTable {
    /// The words in a record.
    width: usize,
    /// A chunk has `1 << shift` records.
    shift: u32,
    frames: Vec<ChunkFrame>,
    most_frames: usize,
    frame_of: HashMap<u32, u32>,
    /// The frame used last.
    recent: usize,
    /// The frame that is to be evicted next.
    oldest: usize,
    touched: ChunkSet,
    records: u64,
    file: Option<DiskFile>,
    budget: Budget,
}

impl NodeTable {
    /// A table of `width` words a node that keeps within `bytes`, with a few sets of its chunks.
    pub fn new(nodes: u32, width: usize, bytes: usize, budget: &Budget) -> Result<Self> {
        // A set of chunks may take a thirty-second of the budget.
        let least_shift = (nodes as usize)
            .div_ceil((bytes / 4).max(1))
            .next_power_of_two()
            .ilog2();
        let shift = (CHUNK_BYTES / (8 * width)).max(1).ilog2().max(least_shift);
        let frame_bytes = ((8 * width) << shift) + FRAME_OVERHEAD;
        let most_frames = bytes / 8 * 7 / frame_bytes;
        if most_frames < 8 {
            let advice = "the search does not fit; raise --memory, or lower --worlds";
            return Err(Error::Limit(advice.into()));
        }
        let words = (nodes as usize >> shift) / 64 + 1;
        Ok(Self {
            width,
            shift,
            frames: Vec::new(),
            // Searches copy a few records.
            most_frames: most_frames - 4,
            frame_of: HashMap::default(),
            recent: 0,
            oldest: 0,
            touched: ChunkSet {
                words: vec![0; words],
                summary: vec![0; words / 64 + 1],
                shift,
            },
            records: 0,
            file: None,
            budget: budget.clone(),
        })
    }

    /// An empty set of this table's chunks.
    pub fn chunks(&self) -> ChunkSet {
        let ChunkSet {
            words,
            summary,
            shift,
        } = &self.touched;
        ChunkSet {
            words: vec![0; words.len()],
            summary: vec![0; summary.len()],
            shift: *shift,
        }
    }

    /// The chunks that have been asked for.
    pub fn touched(&self) -> ChunkSet {
        self.touched.clone()
    }

    /// How many records those chunks hold.
    pub fn records(&self) -> u64 {
        self.records
    }

    #[inline]
    pub fn record(&mut self, node: NodeId) -> Result<&mut [u64]> {
        let chunk = (node.index() >> self.shift) as u32;
        if self
            .frames
            .get(self.recent)
            .is_none_or(|frame| frame.chunk != chunk)
        {
            self.recent = match self.frame_of.get(&chunk) {
                Some(&frame) => frame as usize,
                None => self.load(chunk, node)?,
            };
        }
        let start = (node.index() & ((1 << self.shift) - 1)) * self.width;
        Ok(&mut self.frames[self.recent].words[start..start + self.width])
    }

    /// Brings the chunk of `node` into a frame, and returns that frame.
    #[cold]
    fn load(&mut self, chunk: u32, node: NodeId) -> Result<usize> {
        let words = self.width << self.shift;
        let is_new = self.touched.insert(node);
        self.records += u64::from(is_new) << self.shift;
        let mut frame = self.frames.len();
        if frame < self.most_frames {
            self.frames.push(ChunkFrame {
                chunk,
                words: vec![0; words].into(),
            });
        } else {
            frame = self.oldest;
            self.oldest = (frame + 1) % self.most_frames;
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(self.budget.disk.anonymous(&self.budget.tmp_dir)?),
            };
            let offset = |chunk: u32| u64::from(chunk) * 8 * words as u64;
            let evicted = &mut self.frames[frame];
            file.write_at(bytemuck::cast_slice(&evicted.words), offset(evicted.chunk))?;
            self.frame_of.remove(&evicted.chunk);
            evicted.chunk = chunk;
            if is_new {
                evicted.words.fill(0);
            } else {
                file.read_at(bytemuck::cast_slice_mut(&mut evicted.words), offset(chunk))?;
            }
        }
        self.frame_of.insert(chunk, frame as u32);
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_survive_the_scratch_file_and_are_swept_in_order() {
        let tmp_dir = std::env::temp_dir();
        let disk = <_>::default();
        let progress = <_>::default();
        let threads = None;
        let vectors = crate::sys::Vectors::widest();
        let tuning = Default::default();
        let budget = Budget {
            state: 0,
            filter: 0,
            threads,
            vectors,
            tuning,
            tmp_dir,
            disk,
            progress,
        };
        let mut table = NodeTable::new(1_000_003, 3, 1 << 16, &budget).unwrap();
        let mut nodes: Vec<u32> = (0..900).map(|step| step * step * 997 % 1_000_003).collect();
        for &node in nodes.iter().chain(&nodes) {
            table.record(NodeId(node)).unwrap()[2] += u64::from(node) + 1;
        }
        assert!(table.file.is_some());

        let mut chunks = table.touched();
        let mut cursor = ChunkCursor::default();
        let mut found = Vec::new();
        while let Some(node) = cursor.next(&mut chunks) {
            found.extend(Some(table.record(node).unwrap()[2]).filter(|&value| value > 0));
        }
        nodes.sort_unstable();
        assert!(
            found
                .into_iter()
                .eq(nodes.iter().map(|&node| 2 * u64::from(node) + 2))
        );
    }
}
