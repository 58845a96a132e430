//! Writes adjacency lists as the payload of a page.
//!
//! A page holds either the whole lists of consecutive nodes, or one piece of a list that is too
//! long for a page. After its header come the nodes' counts, the fixed-width fields of all arcs,
//! the unary steps of their targets, and last any coded weights. "List pages" in `docs/format.md`
//! has the bits.

use std::ops::Range;

use super::bits::{Ascending, BitWriter, width};
use super::cost::{PIECE_HEADER_BYTES, PageCost};
use crate::store::StoredArc;
use crate::store::read::list::HubPiece;

/// The whole lists of consecutive nodes: list `i` is `arcs[starts[i]..starts[i + 1]]`.
#[derive(Clone, Copy)]
pub struct ListGroup<'a> {
    pub first: u32,
    pub starts: &'a [usize],
    pub arcs: &'a [StoredArc],
}

/// One list, cut where its targets enter and leave the page.
struct SplitList<'a> {
    below: &'a [StoredArc],
    /// The arcs within the page that this node stores.
    inside: &'a [StoredArc],
    above: &'a [StoredArc],
    /// How many nodes of the page those arcs could lead to.
    slots: u32,
}

impl SplitList<'_> {
    fn outside_count(&self) -> u32 {
        (self.below.len() + self.above.len()) as u32
    }

    /// Its size in a page whose first node is `first`.
    fn bits(&self, cost: &PageCost, first: u32) -> u64 {
        let last_inside = self.inside.last().map_or(0, |arc| arc.target - first);
        let last_outside = self
            .above
            .last()
            .or(self.below.last())
            .map_or(0, |arc| arc.target);
        cost.inside_bits(self.inside.len() as u32, self.slots, last_inside)
            + cost.outside_bits(self.outside_count(), last_outside)
            + weight_bits(cost, self.below)
            + weight_bits(cost, self.inside)
            + weight_bits(cost, self.above)
    }
}

impl<'a> ListGroup<'a> {
    fn nodes(self) -> Range<u32> {
        self.first..self.first + (self.starts.len() - 1) as u32
    }

    fn splits(self, cost: &PageCost) -> impl Iterator<Item = SplitList<'a>> {
        let nodes = self.nodes();
        self.starts.windows(2).zip(0..).map(move |(ends, slot)| {
            let list = &self.arcs[ends[0]..ends[1]];
            let before = |node: u32| list.partition_point(|arc| arc.target < node);
            let slots = cost.slots(slot, nodes.end - nodes.start);
            let enters = before(nodes.start);
            SplitList {
                below: &list[..enters],
                inside: &list[enters..before(nodes.start + slots)],
                above: &list[before(nodes.end)..],
                slots,
            }
        })
    }

    /// Whether one page holds these lists.
    pub fn fits(self, cost: &PageCost) -> bool {
        let mut sizes = self.splits(cost).map(|split| split.bits(cost, self.first));
        sizes.try_fold(cost.capacity(), u64::checked_sub).is_some()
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
            out.count(split.outside_count());
            inside.push(ArcRun {
                parts: [split.inside, &[]],
                base: self.first,
                span: split.slots,
                with_class: cost.classes_inside,
            });
            outside.push(ArcRun {
                parts: [split.below, split.above],
                base: 0,
                span: cost.nodes,
                with_class: true,
            });
        }
        write_runs(&mut out, cost, inside.iter().chain(&outside));
        out.finish();
        outside.iter().map(|run| u64::from(run.count())).sum()
    }
}

/// Arcs whose targets ascend within `base..base + span`.
struct ArcRun<'a> {
    /// The arcs, in two slices that follow each other.
    parts: [&'a [StoredArc]; 2],
    base: u32,
    span: u32,
    with_class: bool,
}

impl<'a> ArcRun<'a> {
    /// The run of a piece, which spans just its own targets.
    fn of_piece(arcs: &'a [StoredArc]) -> Self {
        let base = arcs.first().map_or(0, |arc| arc.target);
        let span = arcs.last().map_or(1, |arc| arc.target - base + 1);
        Self {
            parts: [arcs, &[]],
            base,
            span,
            with_class: true,
        }
    }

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
        let offsets = self
            .parts
            .into_iter()
            .flatten()
            .map(|arc| arc.target - self.base);
        Ascending::new(self.count(), self.span).write_steps(out, offsets);
    }
}

/// Writes the fields of all these runs, then their steps, and then their coded weights.
fn write_runs<'a>(
    out: &mut BitWriter,
    cost: &PageCost,
    runs: impl Iterator<Item = &'a ArcRun<'a>> + Clone,
) {
    runs.clone().for_each(|run| run.write_fields(out, cost));
    runs.clone().for_each(|run| run.write_steps(out));
    let arcs = runs.flat_map(|run| run.parts).flatten();
    cost.weights.write(out, arcs.map(|arc| arc.weight));
}

/// The size of some arcs' coded weights.
#[inline]
fn weight_bits(cost: &PageCost, arcs: &[StoredArc]) -> u64 {
    if cost.weights.code.is_plain() {
        return 0;
    }
    arcs.iter().map(|arc| u64::from(arc.weight_bits)).sum()
}

/// Whether one page holds these arcs as a piece of a hub's list.
pub fn piece_fits(cost: &PageCost, arcs: &[StoredArc]) -> bool {
    let span = ArcRun::of_piece(arcs).span;
    cost.classed_bits(arcs.len() as u32, span, span - 1)
        + weight_bits(cost, arcs)
        + 8 * PIECE_HEADER_BYTES as u64
        <= cost.capacity()
}

/// Appends the payload of one piece of a hub's list.
pub fn encode_piece(
    cost: &PageCost,
    node: u32,
    piece: HubPiece,
    arcs: &[StoredArc],
    payload: &mut Vec<u8>,
) {
    let mut out = BitWriter::new(payload);
    let run = ArcRun::of_piece(arcs);
    out.put(node, 32);
    // A count of 0 nodes marks the page as a piece.
    out.put(0, 32);
    out.put(piece.index, 32);
    out.put_long(piece.arcs_before);
    out.put_long(piece.weight_before.to_bits());
    out.put(run.count(), 32);
    out.put(run.base, 32);
    out.put(run.span, 32);
    write_runs(&mut out, cost, std::iter::once(&run));
    out.finish();
}

/// Writes the fields that follow an arc's target.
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
