//! Edges cut into spans of consecutive nodes, which threads read on their own.

use std::ops::Range;

use super::lists::STRETCH;
use crate::error::Result;
use crate::spill::{Lists, RecordReader};

/// A span ends once it has this many arcs, with each node counted as two.
const SPAN: u64 = 4 * STRETCH as u64;

pub struct Span {
    pub first: u32,
    /// The lengths of each node's out-list and in-list.
    pub counts: Vec<[u32; 2]>,
    /// The places of those lists' arcs.
    pub arcs: [Range<u64>; 2],
}

impl Span {
    /// The arcs in all its lists.
    pub fn listed(&self) -> u64 {
        self.arcs.iter().map(|arcs| arcs.end - arcs.start).sum()
    }
}

/// All nodes, in order. Without `incoming`, their in-lists are empty.
pub fn spans(out: &Lists, incoming: Option<&Lists>) -> impl Iterator<Item = Result<Span>> + Send {
    let mut out = out.counts.reader();
    let mut incoming = incoming.map(|it| it.counts.reader());
    let mut first = 0;
    let mut ends = [0; 2];
    let mut next = move || {
        let mut counts = Vec::new();
        let starts = ends;
        let mut work = 0;
        while work < SPAN
            && let Some(count) = out.next()?
        {
            let both = [count, incoming.as_mut().map_or(Ok(0), RecordReader::pull)?];
            ends = [0, 1].map(|side| ends[side] + u64::from(both[side]));
            work += 2 + u64::from(both[0]) + u64::from(both[1]);
            counts.push(both);
        }
        let span = Span { first, counts, arcs: [0, 1].map(|side| starts[side]..ends[side]) };
        first += span.counts.len() as u32;
        Ok((work > 0).then_some(span))
    };
    std::iter::from_fn(move || next().transpose())
}

/// Reads a span's lists one at a time, so that out-lists and in-lists can be read side by side.
pub struct Cursor {
    targets: RecordReader<u32>,
    weights: Option<RecordReader<f32>>,
}

impl Cursor {
    pub fn new(lists: &Lists, arcs: Range<u64>) -> Self {
        let weights = lists.weights.as_ref().map(|weights| weights.range(arcs.clone()));
        Self { targets: lists.targets.range(arcs), weights }
    }

    /// Shows `visit` the next `count` targets and any weights, in pieces.
    #[inline]
    pub fn list(&mut self, count: u32, mut visit: impl FnMut(&[u32], &[f32])) -> Result<()> {
        let mut left = count as usize;
        while left > 0 {
            let length = left.min(4096);
            let weights =
                self.weights.as_mut().map_or(Ok(&[][..]), |column| column.take(length))?;
            visit(self.targets.take(length)?, weights);
            left -= length;
        }
        Ok(())
    }

    /// The targets that are at hand among the `count` after the next `skipped`.
    #[inline]
    pub fn coming(&self, skipped: usize, count: u32) -> &[u32] {
        let held = self.targets.buffered().get(skipped..).unwrap_or_default();
        &held[..held.len().min(count as usize)]
    }
}
