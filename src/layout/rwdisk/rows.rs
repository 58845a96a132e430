//! Reads the edges as rows of the transition matrix. Rows are visited in order, and the arcs of
//! rows that are skipped need not be read.

use std::ops::Range;

use bytemuck::Pod;

use crate::error::Result;
use crate::spill::{Edges, Lists, RecordFile, RecordReader};

/// The records that are read at a time.
const WINDOW_RECORDS: u64 = 8192;

/// Which way a walk may follow the arcs of a directed graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ArcsFollowed {
    Forward,
    BothWays,
}

/// A part of a file in memory, which moves only when asked for records beyond it.
struct FileWindow<T> {
    file: RecordFile<T>,
    start: u64,
    held: Vec<T>,
}

impl<T: Pod> FileWindow<T> {
    fn new(file: &RecordFile<T>) -> Self {
        Self {
            file: file.clone(),
            start: 0,
            held: Vec::new(),
        }
    }

    /// At most [`WINDOW_RECORDS`] records.
    #[inline]
    fn get(&mut self, range: Range<u64>) -> Result<&[T]> {
        if range.start < self.start || range.end > self.start + self.held.len() as u64 {
            self.start = range.start;
            self.held.resize(
                WINDOW_RECORDS.min(self.file.len() - self.start) as usize,
                T::zeroed(),
            );
            self.file.read_at(&mut self.held, self.start)?;
        }
        Ok(&self.held[(range.start - self.start) as usize..(range.end - self.start) as usize])
    }
}

/// Out-lists or in-lists, and the place of the current node's.
struct ListCursor {
    counts: RecordReader<u32>,
    targets: FileWindow<u32>,
    weights: Option<FileWindow<f32>>,
    arcs: Range<u64>,
}

impl ListCursor {
    fn new(lists: &Lists) -> Self {
        let targets = FileWindow::new(&lists.targets);
        let weights = lists.weights.as_ref().map(FileWindow::new);
        Self {
            counts: lists.counts.reader(),
            targets,
            weights,
            arcs: 0..0,
        }
    }

    fn pieces(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let end = self.arcs.end;
        self.arcs
            .clone()
            .step_by(WINDOW_RECORDS as usize)
            .map(move |start| start..end.min(start + WINDOW_RECORDS))
    }

    fn degree(&mut self) -> Result<f64> {
        let pieces = self.pieces();
        let Some(weights) = &mut self.weights else {
            return Ok((self.arcs.end - self.arcs.start) as f64);
        };
        pieces
            .map(|piece| {
                Ok(weights
                    .get(piece)?
                    .iter()
                    .copied()
                    .map(f64::from)
                    .sum::<f64>())
            })
            .sum()
    }
}

pub struct TransitionRows {
    sides: Vec<ListCursor>,
    next_node: u32,
}

impl TransitionRows {
    pub fn new(edges: &Edges, followed: ArcsFollowed) -> Self {
        let count = match followed {
            ArcsFollowed::Forward => 1,
            ArcsFollowed::BothWays => 2,
        };
        let sides = edges.lists().take(count).map(ListCursor::new).collect();
        Self {
            sides,
            next_node: 0,
        }
    }

    /// Stays at a node or goes forward to it, and returns its count of arcs.
    #[inline]
    pub fn seek(&mut self, node: u32) -> Result<u64> {
        for side in &mut self.sides {
            for _ in self.next_node..=node {
                side.arcs = side.arcs.end..side.arcs.end + u64::from(side.counts.pull()?);
            }
        }
        self.next_node = node + 1;
        Ok(self
            .sides
            .iter()
            .map(|side| side.arcs.end - side.arcs.start)
            .sum())
    }

    /// Shows `visit` each of the node's targets, with the probability of stepping there.
    #[inline]
    pub fn row(&mut self, mut visit: impl FnMut(u32, f64) -> Result<()>) -> Result<()> {
        let degree: f64 = self
            .sides
            .iter_mut()
            .map(ListCursor::degree)
            .sum::<Result<_>>()?;
        let unit = degree.recip();
        for side in &mut self.sides {
            for piece in side.pieces() {
                let weights = match &mut side.weights {
                    Some(weights) => weights.get(piece.clone())?,
                    None => &[],
                };
                for (index, &target) in side.targets.get(piece)?.iter().enumerate() {
                    let probability = weights
                        .get(index)
                        .map_or(unit, |&weight| f64::from(weight) / degree);
                    visit(target, probability)?;
                }
            }
        }
        Ok(())
    }
}
