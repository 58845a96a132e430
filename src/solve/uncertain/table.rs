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
pub struct Chunks {
    words: Vec<u64>,
    /// A bit for each word that is not zero, so that a sparse set is quick to walk.
    summary: Vec<u64>,
    shift: u32,
}

impl Chunks {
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
        let first_from = |words: &[u64], bit: usize| {
            let rest = words.get(bit / 64)? & u64::MAX << (bit % 64);
            (rest != 0).then(|| bit / 64 * 64 + rest.trailing_zeros() as usize)
        };
        let chunk = first_from(&self.words, from).or_else(|| {
            let from = from / 64 + 1;
            let mut starts = (from / 64..self.summary.len()).map(|word| from.max(64 * word));
            first_from(&self.words, 64 * starts.find_map(|bit| first_from(&self.summary, bit))?)
        })?;
        self.words[chunk / 64] &= !(1 << (chunk % 64));
        if self.words[chunk / 64] == 0 {
            self.summary[chunk / 4096] &= !(1 << (chunk / 64 % 64));
        }
        Some((chunk as u64) << self.shift..(chunk as u64 + 1) << self.shift)
    }
}

/// Takes the chunks of a set in order, and with them those that are added ahead meanwhile.
#[derive(Default)]
pub struct Sweep(Range<u64>);

impl Sweep {
    /// The next node. The last chunk may hold numbers that no node has; their records stay zero.
    #[inline]
    pub fn next(&mut self, chunks: &mut Chunks) -> Option<NodeId> {
        if self.0.is_empty() {
            self.0 = chunks.take_after(&self.0)?;
        }
        self.0.next().map(|node| NodeId(node as u32))
    }
}

pub struct Table {
    /// The words in a record.
    width: usize,
    shift: u32,
    frames: Vec<(u32, Box<[u64]>)>,
    most_frames: usize,
    frame_of: HashMap<u32, u32>,
    /// The frame used last.
    recent: usize,
    oldest: usize,
    touched: Chunks,
    records: u64,
    file: Option<DiskFile>,
    budget: Budget,
}

impl Table {
    /// A table of `width` words a node that keeps within `bytes`, with a few sets of its chunks.
    pub fn new(nodes: u32, width: usize, bytes: usize, budget: &Budget) -> Result<Self> {
        // A set of chunks may take a thirty-second of the budget.
        let least = (nodes as usize).div_ceil((bytes / 4).max(1)).next_power_of_two().ilog2();
        let shift = (CHUNK_BYTES / (8 * width)).max(1).ilog2().max(least);
        let most_frames = bytes / 8 * 7 / (((8 * width) << shift) + FRAME_OVERHEAD);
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
            touched: Chunks { words: vec![0; words], summary: vec![0; words / 64 + 1], shift },
            records: 0,
            file: None,
            budget: budget.clone(),
        })
    }

    /// An empty set of this table's chunks.
    pub fn chunks(&self) -> Chunks {
        let Chunks { words, summary, shift } = &self.touched;
        Chunks { words: vec![0; words.len()], summary: vec![0; summary.len()], shift: *shift }
    }

    /// The chunks that have been asked for.
    pub fn touched(&self) -> Chunks {
        self.touched.clone()
    }

    /// How many records those chunks hold.
    pub fn records(&self) -> u64 {
        self.records
    }

    #[inline]
    pub fn record(&mut self, node: NodeId) -> Result<&mut [u64]> {
        let chunk = (node.index() >> self.shift) as u32;
        if self.frames.get(self.recent).is_none_or(|frame| frame.0 != chunk) {
            self.recent = match self.frame_of.get(&chunk) {
                Some(&frame) => frame as usize,
                None => self.load(chunk, node)?,
            };
        }
        let start = (node.index() & ((1 << self.shift) - 1)) * self.width;
        Ok(&mut self.frames[self.recent].1[start..start + self.width])
    }

    #[cold]
    fn load(&mut self, chunk: u32, node: NodeId) -> Result<usize> {
        let words = self.width << self.shift;
        let is_new = self.touched.insert(node);
        self.records += u64::from(is_new) << self.shift;
        let mut frame = self.frames.len();
        if frame < self.most_frames {
            self.frames.push((chunk, vec![0; words].into()));
        } else {
            frame = self.oldest;
            self.oldest = (frame + 1) % self.most_frames;
            let file = match &mut self.file {
                Some(file) => file,
                none => none.insert(self.budget.disk.anonymous(&self.budget.tmp_dir)?),
            };
            let offset = |chunk: u32| u64::from(chunk) * 8 * words as u64;
            let (held, values) = &mut self.frames[frame];
            file.write_at(bytemuck::cast_slice(values), offset(*held))?;
            self.frame_of.remove(&std::mem::replace(held, chunk));
            match is_new {
                true => values.fill(0),
                false => file.read_at(bytemuck::cast_slice_mut(values), offset(chunk))?,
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
        let budget =
            Budget { state: 0, filter: 0, threads, vectors, tuning, tmp_dir, disk, progress };
        let mut table = Table::new(1_000_003, 3, 1 << 16, &budget).unwrap();
        let mut nodes: Vec<u32> = (0..900).map(|step| step * step * 997 % 1_000_003).collect();
        for &node in nodes.iter().chain(&nodes) {
            table.record(NodeId(node)).unwrap()[2] += u64::from(node) + 1;
        }
        assert!(table.file.is_some());

        let mut chunks = table.touched();
        let mut sweep = Sweep::default();
        let mut found = Vec::new();
        while let Some(node) = sweep.next(&mut chunks) {
            found.extend(Some(table.record(node).unwrap()[2]).filter(|&value| value > 0));
        }
        nodes.sort_unstable();
        assert!(found.into_iter().eq(nodes.iter().map(|&node| 2 * u64::from(node) + 2)));
    }
}
