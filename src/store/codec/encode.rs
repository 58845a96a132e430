//! Adjacency lists to the payload of a page.

use std::ops::Range;

use super::bits::{Ascending, BitWriter, width};
use super::cost::{PIECE_HEADER_BYTES, PageCost};
use crate::store::StoredArc;
use crate::store::read::list::Piece;

/// The whole lists of consecutive nodes: list `i` is `arcs[starts[i]..starts[i + 1]]`.
#[derive(Clone, Copy)]
pub struct Group<'a> {
    pub first: u32,
    pub starts: &'a [usize],
    pub arcs: &'a [StoredArc],
}

/// One list, cut where its targets enter and leave the page.
struct Split<'a> {
    below: &'a [StoredArc],
    /// The arcs within the page that this node stores.
    inside: &'a [StoredArc],
    above: &'a [StoredArc],
    slots: u32,
}

impl Split<'_> {
    fn outside(&self) -> u32 {
        (self.below.len() + self.above.len()) as u32
    }
}

impl<'a> Group<'a> {
    fn nodes(self) -> Range<u32> {
        self.first..self.first + (self.starts.len() - 1) as u32
    }

    fn splits(self, cost: &PageCost) -> impl Iterator<Item = Split<'a>> {
        let nodes = self.nodes();
        self.starts.windows(2).zip(0..).map(move |(ends, slot)| {
            let list = &self.arcs[ends[0]..ends[1]];
            let before = |node: u32| list.partition_point(|arc| arc.target < node);
            let slots = cost.slots(slot, nodes.end - nodes.start);
            let enters = before(nodes.start);
            let inside = &list[enters..before(nodes.start + slots)];
            Split { below: &list[..enters], inside, above: &list[before(nodes.end)..], slots }
        })
    }

    pub fn fits(self, cost: &PageCost) -> bool {
        let size = |split: Split| {
            let last_inside = split.inside.last().map_or(0, |arc| arc.target - self.first);
            let last = split.above.last().or(split.below.last()).map_or(0, |arc| arc.target);
            cost.inside_bits(split.inside.len() as u32, split.slots, last_inside)
                + cost.outside_bits(split.outside(), last)
                + [split.below, split.inside, split.above]
                    .map(|arcs| weight_bits(cost, arcs))
                    .iter()
                    .sum::<u64>()
        };
        self.splits(cost).map(size).try_fold(cost.capacity(), u64::checked_sub).is_some()
    }

    /// Appends the payload, and returns how many arcs leave the page.
    pub fn encode(self, cost: &PageCost, payload: &mut Vec<u8>) -> u64 {
        let mut out = BitWriter::new(payload);
        out.put(self.first, 32);
        out.put(self.nodes().len() as u32, 32);
        let mut inside = Vec::new();
        let mut outside = Vec::new();
        for split in self.splits(cost) {
            out.count(split.inside.len() as u32);
            out.count(split.outside());
            let base = self.first;
            let with_class = cost.classes_inside;
            inside.push(Run { parts: [split.inside, &[]], base, span: split.slots, with_class });
            let parts = [split.below, split.above];
            outside.push(Run { parts, base: 0, span: cost.nodes, with_class: true });
        }
        inside.iter().chain(&outside).for_each(|run| run.write_fields(&mut out, cost));
        inside.iter().chain(&outside).for_each(|run| run.write_steps(&mut out));
        let arcs = inside.iter().chain(&outside).flat_map(|run| run.parts).flatten();
        cost.weights.write(&mut out, arcs.map(|arc| arc.weight));
        out.finish();
        outside.iter().map(|run| u64::from(run.count())).sum()
    }
}

/// Arcs whose targets ascend within `base..base + span`.
struct Run<'a> {
    parts: [&'a [StoredArc]; 2],
    base: u32,
    span: u32,
    with_class: bool,
}

impl Run<'_> {
    fn count(&self) -> u32 {
        (self.parts[0].len() + self.parts[1].len()) as u32
    }

    fn write_fields(&self, out: &mut BitWriter, cost: &PageCost) {
        let code = Ascending::new(self.count(), self.span);
        for arc in self.parts.into_iter().flatten() {
            out.put(arc.target - self.base, code.low_bits);
            put_values(out, cost, arc, self.with_class);
        }
    }

    fn write_steps(&self, out: &mut BitWriter) {
        let offsets = self.parts.into_iter().flatten().map(|arc| arc.target - self.base);
        Ascending::new(self.count(), self.span).write_steps(out, offsets);
    }
}

/// The first target of some arcs, and how many numbers their targets span.
fn span(arcs: &[StoredArc]) -> (u32, u32) {
    let ends = arcs.first().zip(arcs.last());
    ends.map_or((0, 1), |(first, last)| (first.target, last.target - first.target + 1))
}

/// The size of some arcs' coded weights.
#[inline]
fn weight_bits(cost: &PageCost, arcs: &[StoredArc]) -> u64 {
    if cost.weights.code.is_plain() {
        return 0;
    }
    arcs.iter().map(|arc| u64::from(arc.weight_bits)).sum()
}

pub fn piece_fits(cost: &PageCost, arcs: &[StoredArc]) -> bool {
    let (_, span) = span(arcs);
    cost.classed_bits(arcs.len() as u32, span, span - 1)
        + weight_bits(cost, arcs)
        + 8 * PIECE_HEADER_BYTES as u64
        <= cost.capacity()
}

/// Appends the payload of one piece of a hub's list.
pub fn piece(cost: &PageCost, node: u32, piece: Piece, arcs: &[StoredArc], payload: &mut Vec<u8>) {
    let mut out = BitWriter::new(payload);
    let (base, span) = span(arcs);
    let halves = |value: u64| [value as u32, (value >> 32) as u32];
    let before = [halves(piece.arcs_before), halves(piece.weight_before.to_bits())];
    let header = [&[node, 0, piece.index], before.as_flattened(), &[arcs.len() as u32, base, span]];
    header.concat().into_iter().for_each(|word| out.put(word, 32));
    let run = Run { parts: [arcs, &[]], base, span, with_class: true };
    run.write_fields(&mut out, cost);
    run.write_steps(&mut out);
    cost.weights.write(&mut out, arcs.iter().map(|arc| arc.weight));
    out.finish();
}

fn put_values(out: &mut BitWriter, cost: &PageCost, arc: &StoredArc, with_class: bool) {
    if with_class {
        out.put(arc.class.into(), cost.class_bits);
    }
    out.put(arc.layer.into(), width(cost.layers));
    if cost.has_plain_weights() {
        out.put(arc.weight.to_bits(), 32);
    }
    if cost.uncertain {
        out.put(arc.probability.to_bits(), 32);
        out.put(arc.key, 32);
    }
}
