//! A table of values that does not fit the memory.
//!
//! The nodes are cut into *parts*, one of which is in memory. Every sweep asks for the values of
//! other parts' nodes in the same order. So each part has a stream on disk that holds its values in
//! that order, which it fills whenever it has been swept and the other parts then read through.
//!
//! Disk: the table, and 4 bytes and a value for each arc between parts.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::plan::Chunk;
use crate::disk::DiskFile;
use crate::error::Result;
use crate::solve::budget::Budget;

#[derive(Default)]
pub struct Part {
    pub chunks: Range<usize>,
    pub nodes: Range<u32>,
    /// Until then all its values are 0.
    is_written: bool,
    /// Where each segment of its stream lies in the file: the nodes, and then their values.
    segments: Vec<u64>,
    /// While the streams are made, the nodes of the segment that is filling.
    asked: Vec<u32>,
    /// How many values this pass has read, and the segment that holds the next if it is loaded.
    taken: usize,
    values: Vec<u64>,
}

pub struct Spilled {
    file: DiskFile,
    pub parts: Vec<Part>,
    words: usize,
    /// The entries in a segment.
    segment: usize,
    end: u64,
}

impl Spilled {
    /// Parts of about three quarters of `bytes`, with this many words a node.
    pub fn new(chunks: &[Chunk], words: usize, bytes: usize, budget: &Budget) -> Result<Self> {
        let (most, mut parts) = (bytes / 4 * 3 / (8 * words), Vec::<Part>::new());
        for (at, Chunk { nodes, is_continued, .. }) in chunks.iter().enumerate() {
            match parts.last_mut() {
                Some(part) if *is_continued || (nodes.end - part.nodes.start) as usize <= most => {
                    (part.chunks.end, part.nodes.end) = (at + 1, nodes.end);
                }
                _ => {
                    parts.push(Part { chunks: at..at + 1, nodes: nodes.clone(), ..Part::default() })
                }
            }
        }
        let end = parts.last().map_or(0, |part| u64::from(part.nodes.end)) * 8 * words as u64;
        let segment = (bytes / 5 / (parts.len() + 2) / (8 * words)).clamp(16, 1 << 15);
        Ok(Self { file: budget.disk.anonymous(&budget.tmp_dir)?, parts, words, segment, end })
    }

    pub fn largest_part(&self) -> usize {
        self.parts.iter().map(|part| part.nodes.len()).max().unwrap_or(0)
    }

    fn part_of(&self, node: u32) -> usize {
        self.parts.partition_point(|part| part.nodes.end <= node)
    }

    /// Notes the next nodes whose values a sweep asks of other parts.
    pub fn ask(&mut self, nodes: &[u32]) -> Result<()> {
        for &node in nodes {
            let at = self.part_of(node);
            self.parts[at].asked.push(node);
            if self.parts[at].asked.len() == self.segment {
                self.close_segment(at)?;
            }
        }
        Ok(())
    }

    /// Ends the streams, once a whole sweep has [`ask`](Self::ask)ed.
    pub fn close(&mut self) -> Result<()> {
        for at in 0..self.parts.len() {
            self.close_segment(at)?;
            self.parts[at].asked = Vec::new();
        }
        Ok(())
    }

    fn close_segment(&mut self, at: usize) -> Result<()> {
        let part = &mut self.parts[at];
        part.asked.resize(self.segment, part.nodes.start);
        self.file.write_at(cast_slice(&part.asked), self.end)?;
        part.segments.push(self.end);
        part.asked.clear();
        self.end += (self.segment * (4 + 8 * self.words)) as u64;
        Ok(())
    }

    /// Sets every value to 0.
    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|part| part.is_written = false);
    }

    /// Goes back to the start of every stream.
    pub fn rewind(&mut self) {
        for part in &mut self.parts {
            part.taken = 0;
            part.values.clear();
        }
    }

    /// Fills `copies` with the values of the nodes that were asked for next.
    pub fn take(&mut self, nodes: &[u32], copies: &mut [u64]) -> Result<()> {
        let (segment, words) = (self.segment, self.words);
        for (&node, copy) in nodes.iter().zip(copies.chunks_mut(words)) {
            let at = self.part_of(node);
            let part = &mut self.parts[at];
            if part.values.is_empty() || part.taken.is_multiple_of(segment) {
                part.values.resize(segment * words, 0);
                if part.is_written {
                    let offset = part.segments[part.taken / segment] + 4 * segment as u64;
                    self.file.read_at(cast_slice_mut(&mut part.values), offset)?;
                }
            }
            copy.copy_from_slice(&part.values[part.taken % segment * words..][..words]);
            part.taken += 1;
        }
        Ok(())
    }

    /// Brings a part's values to the start of `table`.
    pub fn load(&self, at: usize, table: &mut [u64]) -> Result<()> {
        let part = &self.parts[at];
        let values = &mut table[..part.nodes.len() * self.words];
        if !part.is_written {
            values.fill(0);
            return Ok(());
        }
        self.file
            .read_at(cast_slice_mut(values), u64::from(part.nodes.start) * 8 * self.words as u64)
    }

    /// Writes a part's values back, and fills its stream with them.
    pub fn store(&mut self, at: usize, table: &[u64]) -> Result<()> {
        let (part, words) = (&mut self.parts[at], self.words);
        let values = &table[..part.nodes.len() * words];
        self.file.write_at(cast_slice(values), u64::from(part.nodes.start) * 8 * words as u64)?;
        let mut nodes = vec![0_u32; self.segment];
        for &offset in &part.segments {
            self.file.read_at(cast_slice_mut(&mut nodes), offset)?;
            part.values.clear();
            for node in &nodes {
                part.values.extend(&values[(node - part.nodes.start) as usize * words..][..words]);
            }
            self.file.write_at(cast_slice(&part.values), offset + 4 * nodes.len() as u64)?;
        }
        part.values.clear();
        part.is_written = true;
        Ok(())
    }
}
