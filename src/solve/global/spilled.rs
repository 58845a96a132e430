//! A table of values that does not fit the memory.
//!
//! The bands are gathered into *parts*, one of which is in memory. Every sweep asks for the values
//! of other parts' nodes in the same order. So each part has a *stream* on disk that holds its
//! values in that order, which is filled whenever the part has been swept. A thread that takes a
//! block reads that block's span of each stream. The arithmetic is that of a table in memory, bit
//! for bit.
//!
//! Disk: the table, and 4 bytes and a value for each arc between parts.

use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::schedule::SweepSchedule;
use crate::error::Result;
use crate::solve::plan::budget::Budget;
use crate::sys::disk::DiskFile;
use crate::sys::fetching;
use crate::sys::steps::{Task, in_steps};

/// Limits on the entries in one segment of a stream.
const SEGMENTS: Range<usize> = 16..1 << 14;

/// Consecutive bands whose values are in memory together.
#[derive(Clone)]
pub struct TablePart {
    pub bands: Range<usize>,
    pub nodes: Range<u32>,
}

/// The values that the blocks of one colour ask of one part.
#[derive(Clone, Default)]
struct ValueStream {
    /// Where each segment lies in the file: its nodes, and then their values.
    segments: Vec<u64>,
    /// Whether its values have been written. Until then they are all 0.
    is_filled: bool,
    /// While the streams are made, the nodes of the segment that is filling.
    asked: Vec<u32>,
}

/// The entries of a stream that one block asks for.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct StreamSpan {
    start: u64,
    count: u64,
}

pub struct Spilled {
    file: DiskFile,
    /// The bytes of the file that are in use.
    end: u64,
    /// The words that a node takes.
    words: usize,
    pub parts: Vec<TablePart>,
    /// Where each part's nodes end.
    ends: Vec<u32>,
    /// Whether each part's values have been written. Until then they are all 0.
    is_written: Vec<bool>,
    /// For each colour, a stream for each part.
    streams: Vec<Vec<ValueStream>>,
    /// The entries in one segment of a stream.
    segment: usize,
    /// For each chunk and colour, where the file has the block's spans.
    spans: Vec<[u64; 2]>,
}

impl Spilled {
    /// With parts of at most `bytes`, unless a band is larger, and no streams yet.
    pub fn new(
        schedule: &SweepSchedule,
        colours: usize,
        words: usize,
        bytes: usize,
        budget: &Budget,
    ) -> Result<Self> {
        let most_nodes = bytes / (8 * words);
        let mut parts = Vec::<TablePart>::new();
        for (at, band) in schedule.bands.iter().enumerate() {
            match parts.last_mut() {
                Some(part) if (band.nodes.end - part.nodes.start) as usize <= most_nodes => {
                    part.bands.end = at + 1;
                    part.nodes.end = band.nodes.end;
                }
                _ => parts.push(TablePart {
                    bands: at..at + 1,
                    nodes: band.nodes.clone(),
                }),
            }
        }
        // The streams are made before the table is, so their buffers can use its memory.
        let segment = (bytes / (8 * colours * parts.len())).min(bytes / (1024 * words));
        Ok(Self {
            file: budget.disk.anonymous(&budget.tmp_dir)?,
            end: 8 * (words * schedule.nodes().len()) as u64,
            words,
            ends: parts.iter().map(|part| part.nodes.end).collect(),
            is_written: vec![false; parts.len()],
            streams: vec![vec![ValueStream::default(); parts.len()]; colours],
            segment: segment.clamp(SEGMENTS.start, SEGMENTS.end),
            spans: vec![[0; 2]; schedule.chunks.len()],
            parts,
        })
    }

    pub fn largest_part(&self) -> usize {
        self.parts
            .iter()
            .map(|part| part.nodes.len())
            .max()
            .unwrap_or(0)
    }

    #[inline]
    fn part_of(&self, node: u32) -> usize {
        self.ends.partition_point(|&end| end <= node)
    }

    /// Notes the far targets of the next block, whose chunk is in part `own`.
    pub fn ask(&mut self, own: usize, chunk: usize, colour: usize, targets: &[u32]) -> Result<()> {
        let next = |stream: &ValueStream| StreamSpan {
            start: (stream.segments.len() * self.segment + stream.asked.len()) as u64,
            count: 0,
        };
        let mut spans: Vec<_> = self.streams[colour].iter().map(next).collect();
        for &node in targets {
            let part = self.part_of(node);
            if part == own {
                continue;
            }
            spans[part].count += 1;
            let asked = &mut self.streams[colour][part].asked;
            asked.push(node);
            if asked.len() == self.segment {
                self.close_segment(colour, part)?;
            }
        }
        self.file.write_at(cast_slice(&spans), self.end)?;
        self.spans[chunk][colour] = self.end;
        self.end += size_of_val(&spans[..]) as u64;
        Ok(())
    }

    /// Ends the streams, once every block has [`ask`](Self::ask)ed.
    pub fn close(&mut self) -> Result<()> {
        for colour in 0..self.streams.len() {
            for part in 0..self.parts.len() {
                if !self.streams[colour][part].asked.is_empty() {
                    self.close_segment(colour, part)?;
                }
                self.streams[colour][part].asked = Vec::new();
            }
        }
        Ok(())
    }

    fn close_segment(&mut self, colour: usize, part: usize) -> Result<()> {
        let stream = &mut self.streams[colour][part];
        stream
            .asked
            .resize(self.segment, self.parts[part].nodes.start);
        self.file.write_at(cast_slice(&stream.asked), self.end)?;
        stream.segments.push(self.end);
        stream.asked.clear();
        self.end += (self.segment * (4 + 8 * self.words)) as u64;
        Ok(())
    }

    /// Sets every value to 0.
    pub fn clear(&mut self) {
        self.is_written.fill(false);
        self.streams
            .iter_mut()
            .flatten()
            .for_each(|stream| stream.is_filled = false);
    }

    /// Reads the values that a block asks of other parts into `copies`. Returns where those of each
    /// part begin among them.
    pub fn fetch(&self, chunk: usize, colour: usize, copies: &mut [u64]) -> Result<Vec<u32>> {
        let mut spans = vec![StreamSpan::zeroed(); self.parts.len()];
        self.file
            .read_at(cast_slice_mut(&mut spans), self.spans[chunk][colour])?;
        let mut starts = Vec::with_capacity(spans.len());
        let mut done = 0;
        for (span, stream) in spans.iter().zip(&self.streams[colour]) {
            starts.push(done as u32);
            let mut entry = span.start as usize;
            let end = entry + span.count as usize;
            while entry < end {
                let within = entry % self.segment;
                let count = (self.segment - within).min(end - entry);
                let values = &mut copies[done * self.words..][..count * self.words];
                if stream.is_filled {
                    let segment = stream.segments[entry / self.segment];
                    let offset = segment + (4 * self.segment + 8 * self.words * within) as u64;
                    self.file.read_at(cast_slice_mut(values), offset)?;
                } else {
                    values.fill(0);
                }
                entry += count;
                done += count;
            }
        }
        Ok(starts)
    }

    /// Finds the place in the table of each far target of a block in part `own`. A target in that
    /// part is among its values. Any other is the next of the copies that were fetched from its
    /// part, whose place `next` holds.
    pub fn locate(&self, own: usize, targets: &[u32], next: &mut [u32], places: &mut Vec<u32>) {
        let first = self.parts[own].nodes.start;
        places.clear();
        places.extend(targets.iter().map(|&node| {
            let part = self.part_of(node);
            let copy = next[part];
            next[part] += 1;
            std::hint::select_unpredictable(part == own, node.wrapping_sub(first), copy)
        }));
    }

    /// Brings a part's values to the start of `table`.
    pub fn load(&self, part: usize, table: &mut [u64]) -> Result<()> {
        let nodes = &self.parts[part].nodes;
        let values = &mut table[..nodes.len() * self.words];
        if !self.is_written[part] {
            values.fill(0);
            return Ok(());
        }
        self.file.read_at(
            cast_slice_mut(values),
            u64::from(nodes.start) * 8 * self.words as u64,
        )
    }

    /// Writes a part's values back, and fills with them its streams for the blocks of these
    /// colours.
    pub fn store(
        &mut self,
        part: usize,
        readers: Range<usize>,
        table: &[u64],
        threads: usize,
    ) -> Result<()> {
        let nodes = &self.parts[part].nodes;
        let values = &table[..nodes.len() * self.words];
        let streams = self.streams[readers.clone()]
            .iter()
            .map(|streams| &streams[part]);
        let segments: Vec<u64> = streams.flat_map(|it| it.segments.iter().copied()).collect();
        let work = |Task { item, .. }| match segments.get(item) {
            Some(&offset) => self.fill_segment(offset, nodes.start, values),
            None => {
                let offset = u64::from(nodes.start) * 8 * self.words as u64;
                self.file.write_at(cast_slice(values), offset)
            }
        };
        in_steps(threads, 1, segments.len() + 1, &|| Ok(true), &work)?;
        self.is_written[part] = true;
        self.streams[readers]
            .iter_mut()
            .for_each(|streams| streams[part].is_filled = true);
        Ok(())
    }

    fn fill_segment(&self, offset: u64, first: u32, values: &[u64]) -> Result<()> {
        let mut nodes = vec![0_u32; self.segment];
        self.file.read_at(cast_slice_mut(&mut nodes), offset)?;
        let start = |node: &u32| (node - first) as usize * self.words;
        let mut copies = Vec::with_capacity(self.segment * self.words);
        match self.words {
            1 => copies.extend(fetching(values, &nodes, start).map(|node| values[start(node)])),
            words => nodes
                .iter()
                .for_each(|node| copies.extend(&values[start(node)..][..words])),
        }
        self.file
            .write_at(cast_slice(&copies), offset + 4 * self.segment as u64)
    }
}
