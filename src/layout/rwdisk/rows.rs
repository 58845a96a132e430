//! Edges as the sweeps see it: the rows of the transition matrix, read in order with gaps.

use std::ops::Range;

use bytemuck::Pod;

use crate::error::Result;
use crate::spill::{Edges, Lists, RecordFile, RecordReader};

const WINDOW: u64 = 8192;

/// A stretch of a file, which moves only when asked for records beyond it.
struct Window<T> {
    file: RecordFile<T>,
    start: u64,
    held: Vec<T>,
}

impl<T: Pod> Window<T> {
    fn new(file: &RecordFile<T>) -> Self {
        Self { file: file.clone(), start: 0, held: Vec::new() }
    }

    /// At most [`WINDOW`] records.
    #[inline]
    fn get(&mut self, range: Range<u64>) -> Result<&[T]> {
        if range.start < self.start || range.end > self.start + self.held.len() as u64 {
            self.start = range.start;
            self.held.resize(WINDOW.min(self.file.len() - self.start) as usize, T::zeroed());
            self.file.read_at(&mut self.held, self.start)?;
        }
        Ok(&self.held[(range.start - self.start) as usize..(range.end - self.start) as usize])
    }
}

/// Out-lists or in-lists, and the place of the current node's.
struct Side {
    counts: RecordReader<u32>,
    targets: Window<u32>,
    weights: Option<Window<f32>>,
    arcs: Range<u64>,
}

impl Side {
    fn new(lists: &Lists) -> Self {
        let targets = Window::new(&lists.targets);
        let weights = lists.weights.as_ref().map(Window::new);
        Self { counts: lists.counts.reader(), targets, weights, arcs: 0..0 }
    }

    fn pieces(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let end = self.arcs.end;
        self.arcs.clone().step_by(WINDOW as usize).map(move |start| start..end.min(start + WINDOW))
    }

    fn degree(&mut self) -> Result<f64> {
        let pieces = self.pieces();
        let Some(weights) = &mut self.weights else {
            return Ok((self.arcs.end - self.arcs.start) as f64);
        };
        pieces
            .map(|piece| Ok(weights.get(piece)?.iter().copied().map(f64::from).sum::<f64>()))
            .sum()
    }
}

pub struct Rows {
    sides: Vec<Side>,
    next_node: u32,
}

impl Rows {
    /// With `both_ways`, a directed graph's arcs also lead backwards.
    pub fn new(edges: &Edges, both_ways: bool) -> Self {
        let sides = edges.lists().take(1 + usize::from(both_ways)).map(Side::new).collect();
        Self { sides, next_node: 0 }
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
        Ok(self.sides.iter().map(|side| side.arcs.end - side.arcs.start).sum())
    }

    /// Shows `visit` each of the node's targets, with the probability of stepping there.
    #[inline]
    pub fn row(&mut self, mut visit: impl FnMut(u32, f64) -> Result<()>) -> Result<()> {
        let degree: f64 = self.sides.iter_mut().map(Side::degree).sum::<Result<_>>()?;
        let unit = degree.recip();
        for side in &mut self.sides {
            for piece in side.pieces() {
                let weights = side
                    .weights
                    .as_mut()
                    .map_or(Ok(&[][..]), |weights| weights.get(piece.clone()))?;
                for (index, &target) in side.targets.get(piece)?.iter().enumerate() {
                    visit(
                        target,
                        weights.get(index).map_or(unit, |&weight| f64::from(weight) / degree),
                    )?;
                }
            }
        }
        Ok(())
    }
}
