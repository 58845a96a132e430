//! Cuts the edges into spans of consecutive nodes, which threads can read independently.

use std::ops::Range;

use super::lists::BLOCK_LINKS;
use crate::error::Result;
use crate::spill::{Lists, RecordReader};

/// A span ends once it has this many arcs, with each node counted as two.
const SPAN_ARCS: u64 = 4 * BLOCK_LINKS as u64;

/// The most arcs that a [`SpanCursor`] shows at once.
const PIECE_ARCS: usize = 4096;

pub struct EdgeSpan {
    pub first: u32,
    /// For each node from `first` on.
    pub lengths: Vec<ListLengths>,
    /// Where the span's out-lists lie among all arcs.
    pub out_arcs: Range<u64>,
    pub in_arcs: Range<u64>,
}

/// The arcs in a node's two lists.
#[derive(Clone, Copy)]
pub struct ListLengths {
    pub out: u32,
    pub incoming: u32,
}

impl EdgeSpan {
    /// The arcs in all its lists.
    pub fn listed(&self) -> u64 {
        (self.out_arcs.end - self.out_arcs.start) + (self.in_arcs.end - self.in_arcs.start)
    }
}

/// All nodes, in order. Without `incoming`, their in-lists are empty.
pub fn spans(
    out: &Lists,
    incoming: Option<&Lists>,
) -> impl Iterator<Item = Result<EdgeSpan>> + Send {
    let mut out_counts = out.counts.reader();
    let mut in_counts = incoming.map(|lists| lists.counts.reader());
    let mut first = 0;
    let mut out_end = 0;
    let mut in_end = 0;
    let mut next = move || {
        let mut lengths = Vec::new();
        let out_start = out_end;
        let in_start = in_end;
        let mut work = 0;
        while work < SPAN_ARCS
            && let Some(out) = out_counts.next()?
        {
            let incoming = in_counts.as_mut().map_or(Ok(0), RecordReader::pull)?;
            out_end += u64::from(out);
            in_end += u64::from(incoming);
            work += 2 + u64::from(out) + u64::from(incoming);
            lengths.push(ListLengths { out, incoming });
        }
        let span = EdgeSpan {
            first,
            lengths,
            out_arcs: out_start..out_end,
            in_arcs: in_start..in_end,
        };
        first += span.lengths.len() as u32;
        Ok((work > 0).then_some(span))
    };
    std::iter::from_fn(move || next().transpose())
}

/// Reads a span's lists one at a time, so that out-lists and in-lists can be read side by side.
pub struct SpanCursor {
    targets: RecordReader<u32>,
    weights: Option<RecordReader<f32>>,
}

impl SpanCursor {
    pub fn new(lists: &Lists, arcs: Range<u64>) -> Self {
        let weights = lists
            .weights
            .as_ref()
            .map(|weights| weights.range(arcs.clone()));
        Self {
            targets: lists.targets.range(arcs),
            weights,
        }
    }

    /// Shows `visit` the next `count` targets and any weights, in pieces.
    #[inline]
    pub fn list(&mut self, count: u32, mut visit: impl FnMut(&[u32], &[f32])) -> Result<()> {
        let mut left = count as usize;
        while left > 0 {
            let length = left.min(PIECE_ARCS);
            let weights = self
                .weights
                .as_mut()
                .map_or(Ok(&[][..]), |column| column.take(length))?;
            visit(self.targets.take(length)?, weights);
            left -= length;
        }
        Ok(())
    }

    /// For prefetching: the `count` targets after the next `skipped`, as far as they have been
    /// read.
    #[inline]
    pub fn coming(&self, skipped: usize, count: u32) -> &[u32] {
        let held = self.targets.buffered().get(skipped..).unwrap_or_default();
        &held[..held.len().min(count as usize)]
    }
}
