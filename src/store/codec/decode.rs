//! Decodes the payload of a list page into [`PageLists`]. This happens once for each page fault, so
//! that solvers can loop over plain arrays.
//!
//! Each node stores two runs of arcs: the *inside* run to nodes of its own page, and the *outside*
//! run to all others. Decoding takes four passes:
//!
//! 1. Read every node's two counts, which give the size of all that follows.
//! 2. Sum up the unary steps, which give the high bits of the targets.
//! 3. Unpack the targets and their classes. An undirected page stores each inside edge only at its
//!    later end, so [`MirroredEdges`] writes it to both lists.
//! 4. Gather the layers, weights and probabilities, if the graph has any.
//!
//! The scratch space is a few words for each node and arc of one page.

use std::hint::select_unpredictable;

use bytemuck::cast_slice_mut;

use super::bits::{BitReader, width};
use super::cost::PageCost;
use super::runs::{GROUP, PADDING, PackedRun, RunReader, RunTotals};
use crate::store::NodeId;
use crate::store::format::degrees::is_degree;
use crate::store::read::list::{HubPiece, PageLists, SAME_PAGE};
use crate::sys::avx2::Avx2;

/// No sound piece has this many arcs before it.
const ARCS_BEFORE_LIMIT: u64 = 1 << 48;

/// Decodes pages, reusing its scratch space.
#[derive(Default)]
pub struct ListDecoder {
    runs: Vec<NodeRuns>,
    /// The running totals of the page's unary steps.
    sums: Vec<u32>,
    /// The payload, with room to read past its end.
    padded: Vec<u8>,
    mirror: MirroredEdges,
    /// For each decoded arc, its place among those stored.
    order: Vec<u32>,
    /// For each stored arc, the bit at which its layer, weight and probability start.
    value_starts: Vec<u32>,
    /// For each stored arc, its weight, if weights are coded.
    coded_weights: Vec<f32>,
    /// Room for a page's lists while pending changes are merged into them.
    pub(in crate::store) spare: PageLists,
}

/// The arcs that one node stores.
#[derive(Clone, Copy, Default)]
struct NodeRuns {
    inside: PackedRun,
    outside: PackedRun,
}

/// What a page's header and counts say of the rest of it.
struct PageOutline {
    first: u32,
    /// 0 for a piece of a hub's list.
    nodes: u32,
    inside: RunTotals,
    outside: RunTotals,
    /// The targets of outside runs lie in `outside_base..outside_base + outside_span`.
    outside_base: u32,
    outside_span: u32,
}

impl ListDecoder {
    /// The lists as the page stores them, without pending changes and not yet weighed.
    pub fn read_stored(
        &mut self,
        cost: &PageCost,
        payload: &[u8],
        lists: &mut PageLists,
    ) -> Option<()> {
        if let Some(avx2) = Avx2::detect() {
            return avx2.run(
                #[inline(always)]
                // SAFETY: the processor has just been found to have the features that this needs.
                || unsafe { self.read::<true>(cost, payload, lists) },
            );
        }
        // SAFETY: this asks for no vectors.
        unsafe { self.read::<false>(cost, payload, lists) }
    }

    /// # Safety
    ///
    /// With `AVX2`, the processor must have that.
    #[inline(always)]
    unsafe fn read<const AVX2: bool>(
        &mut self,
        cost: &PageCost,
        payload: &[u8],
        lists: &mut PageLists,
    ) -> Option<()> {
        let mut input = BitReader::new(payload);
        let page = self.read_counts(cost, &mut input, lists)?;
        let fields_start = input.position();
        let weights_start = self.read_steps(&page, input)?;
        self.padded.resize(payload.len() + PADDING, 0);
        self.padded[..payload.len()].copy_from_slice(payload);
        // SAFETY: the caller has promised the feature.
        unsafe { self.read_targets::<AVX2>(cost, &page, fields_start, lists)? };

        if cost.weighted && !cost.has_plain_weights() {
            self.read_coded_weights(cost, &page, weights_start)?;
        }
        if cost.layers > 0 || cost.weighted || cost.uncertain {
            self.find_order(cost, &page, &lists.starts);
            self.find_value_starts(cost, &page, fields_start as u32);
            self.read_values(cost, input, lists)?;
        }
        Some(())
    }

    /// Reads the header and the counts, fills `runs`, and empties `lists` for this page.
    #[inline(always)]
    fn read_counts(
        &mut self,
        cost: &PageCost,
        input: &mut BitReader,
        lists: &mut PageLists,
    ) -> Option<PageOutline> {
        let first = input.take(32);
        let nodes = input.take(32);
        // A node's two counts take at least a bit each.
        if first.checked_add(nodes.max(1))? > cost.nodes || nodes as usize > input.remaining()? / 2
        {
            return None;
        }
        lists.clear(NodeId(first));
        let mut page = PageOutline {
            first,
            nodes,
            inside: RunTotals::new(cost, cost.classes_inside.then_some(cost.class_bits)),
            outside: RunTotals::new(cost, Some(cost.class_bits)),
            outside_base: 0,
            outside_span: cost.nodes,
        };
        self.runs.resize(nodes.max(1) as usize, NodeRuns::default());
        if nodes == 0 {
            let header = PieceHeader::read(cost, input)?;
            lists.piece = Some(header.piece);
            page.outside_base = header.base;
            page.outside_span = header.span;
            self.runs[0] = NodeRuns {
                inside: page.inside.add(0, 1),
                outside: page.outside.add(header.count, header.span),
            };
        } else {
            for (runs, slot) in self.runs.iter_mut().zip(0..) {
                let counts = input.counts()?;
                *runs = NodeRuns {
                    inside: page.inside.add(counts.inside, cost.slots(slot, nodes)),
                    outside: page.outside.add(counts.outside, cost.nodes),
                };
            }
        }
        Some(page)
    }

    /// Checks that the page is long enough for its runs, and fills `sums`. `fields` is at the first
    /// arc's fields. Returns the bit after the last step.
    #[inline(always)]
    fn read_steps(&mut self, page: &PageOutline, fields: BitReader) -> Option<usize> {
        let field_bits = page.inside.bits() + page.outside.bits();
        let steps = page.inside.steps + page.outside.steps;
        if field_bits + steps > fields.remaining()? as u64 {
            return None;
        }
        let steps = steps as usize;
        let start = fields.position() + field_bits as usize;
        fields.at(start).unary_sums(steps, &mut self.sums)?;
        let zeros = self.sums[steps] as usize;
        Some(start + steps + zeros)
    }

    /// Fills the starts, the targets and the classes of `lists`.
    ///
    /// # Safety
    ///
    /// With `AVX2`, the processor must have that.
    #[inline(always)]
    unsafe fn read_targets<const AVX2: bool>(
        &mut self,
        cost: &PageCost,
        page: &PageOutline,
        fields_start: usize,
        lists: &mut PageLists,
    ) -> Option<()> {
        let inside_fields = BitReader::new(&self.padded).at(fields_start);
        let outside_fields = inside_fields.at(fields_start + page.inside.bits() as usize);
        let outside_sums = &self.sums[page.inside.steps as usize..];
        // SAFETY: the caller has promised the feature.
        let mut inside = unsafe { RunReader::<AVX2>::new(&page.inside, inside_fields, &self.sums) };
        // SAFETY: likewise.
        let mut outside =
            unsafe { RunReader::<AVX2>::new(&page.outside, outside_fields, outside_sums) };

        let mirrored = if cost.symmetric {
            page.inside.arcs as usize
        } else {
            0
        };
        self.mirror.reset(self.runs.len(), mirrored);
        if cost.symmetric {
            self.mirror.read(&mut inside, &self.runs)?;
        }
        let arcs = self.mirror.measure(&self.runs, &mut lists.starts);
        fill(&mut lists.targets, arcs + GROUP, NodeId(0));
        fill(&mut lists.classes, arcs + GROUP, SAME_PAGE);
        let targets = cast_slice_mut(&mut lists.targets);
        let classes = &mut lists.classes[..];
        // A list has its arcs within the page first. What a run writes past its end is overwritten.
        for (&runs, ends) in self.runs.iter().zip(lists.starts.windows(2)) {
            if !cost.symmetric {
                let run = runs.inside.within(page.nodes);
                inside.next(run, page.first, ends[0] as usize, targets, Some(classes));
            }
            let run = runs.outside.within(page.outside_span);
            let place = (ends[1] - runs.outside.count()) as usize;
            outside.next(run, page.outside_base, place, targets, Some(classes));
        }
        self.mirror.place(targets, |_, slot| page.first + slot);
        lists.targets.truncate(arcs);
        lists.classes.truncate(arcs);
        (inside.is_sound() && outside.is_sound()).then_some(())
    }

    /// Fills `coded_weights` from the codes that begin at the bit `start`.
    #[inline(always)]
    fn read_coded_weights(
        &mut self,
        cost: &PageCost,
        page: &PageOutline,
        start: usize,
    ) -> Option<()> {
        let stored = (page.inside.arcs + page.outside.arcs) as usize;
        // Many codes may lie in a page's last word, which is slow to read without the padding.
        let codes = BitReader::new(&self.padded).at(start);
        let code = &cost.weights.code;
        let bits_left = code.read(codes, stored, &mut self.sums, &mut self.coded_weights)?;
        (bits_left >= 8 * PADDING).then_some(())
    }

    /// Fills `order`. The page stores all inside runs, and then all outside runs.
    #[inline(always)]
    fn find_order(&mut self, cost: &PageCost, page: &PageOutline, starts: &[u32]) {
        self.order
            .resize(starts[self.runs.len()] as usize + GROUP, 0);
        let order = &mut self.order[..];
        let mut next_inside = 0;
        let mut next_outside = page.inside.arcs as u32;
        for (runs, ends) in self.runs.iter().zip(starts.windows(2)) {
            if !cost.symmetric {
                runs.inside
                    .fill(order, ends[0] as usize, |arc| next_inside + arc);
                next_inside += runs.inside.count();
            }
            let place = (ends[1] - runs.outside.count()) as usize;
            runs.outside.fill(order, place, |arc| next_outside + arc);
            next_outside += runs.outside.count();
        }
        self.mirror.place(order, |edge, _| edge);
    }

    /// Fills `value_starts`, or leaves it empty if the values take no bits among the fields.
    #[inline(always)]
    fn find_value_starts(&mut self, cost: &PageCost, page: &PageOutline, fields_start: u32) {
        self.value_starts.clear();
        let value_bits = cost.value_bits();
        if value_bits == 0 {
            return;
        }
        let mut bit = fields_start;
        let mut add = |run: PackedRun, totals: &RunTotals| {
            // The values are the last of an arc's fields.
            let stride = run.low_bits() + totals.field_bits;
            let starts = (1..=run.count()).map(|arcs| bit + arcs * stride - value_bits);
            self.value_starts.extend(starts);
            bit += run.count() * stride;
        };
        for runs in &self.runs {
            add(runs.inside, &page.inside);
        }
        for runs in &self.runs {
            add(runs.outside, &page.outside);
        }
    }

    /// Fills the layers, weights, probabilities and keys of `lists`, as far as the graph has them.
    #[inline(always)]
    fn read_values(&self, cost: &PageCost, input: BitReader, lists: &mut PageLists) -> Option<()> {
        let order = &self.order[..lists.targets.len()];
        let starts = &self.value_starts[..];
        let coded = &self.coded_weights[..];
        // Each call gives the next field of every arc.
        let mut earlier_bits = 0;
        let mut field = |bits: u32| {
            let offset = earlier_bits;
            earlier_bits += bits;
            // The number of a store's only layer takes no bits, and so has no start.
            let start = move |arc: u32| starts.get(arc as usize).map_or(0, |start| start + offset);
            order
                .iter()
                .map(move |&arc| input.at(start(arc) as usize).take(bits))
        };
        let mut is_sound = true;
        if cost.layers > 0 {
            let layers = field(width(cost.layers)).map(|bits| bits as u16);
            let layers = collect(&mut lists.layers, layers);
            is_sound &= layers.iter().all(|&layer| u32::from(layer) < cost.layers);
        }
        if cost.weighted {
            let weights = if cost.has_plain_weights() {
                collect(
                    &mut lists.weights,
                    field(32).map(|bits| f32::from_bits(bits).into()),
                )
            } else {
                collect(
                    &mut lists.weights,
                    order.iter().map(|&arc| coded[arc as usize].into()),
                )
            };
            // A fold has no early exit, so it is vectorized.
            is_sound &= weights
                .iter()
                .fold(true, |all, &it| all & (it > 0.0) & (it <= f64::MAX));
        }
        if cost.uncertain {
            let probabilities = collect(&mut lists.probabilities, field(32).map(f32::from_bits));
            is_sound &= probabilities
                .iter()
                .all(|probability| (0.0..=1.0).contains(probability));
            collect(&mut lists.keys, field(32));
        }
        is_sound.then_some(())
    }
}

/// The edges within an undirected page. Only their later ends store them, and each must go into the
/// lists of both ends.
#[derive(Default)]
struct MirroredEdges {
    /// For each edge, the slots of its two ends.
    later: Vec<u32>,
    earlier: Vec<u32>,
    /// For each edge, how many edges before it have the same earlier end.
    ranks: Vec<u32>,
    /// One for each node.
    offsets: Vec<ListOffsets>,
}

/// What to add to get the place of an arc in one node's list.
#[derive(Clone, Copy, Default)]
struct ListOffsets {
    /// To the number of an edge that this node stores.
    stored: u32,
    /// To the rank of an edge that a later node stores for it. Until the lists are measured, this
    /// counts those edges.
    mirrored: u32,
}

impl MirroredEdges {
    #[inline(always)]
    fn reset(&mut self, nodes: usize, edges: usize) {
        self.offsets.clear();
        self.offsets.resize(nodes, ListOffsets::default());
        self.ranks.resize(edges, 0);
    }

    /// Takes the edges from the inside runs, and ranks them.
    #[inline(always)]
    fn read<const AVX2: bool>(
        &mut self,
        inside: &mut RunReader<AVX2>,
        runs: &[NodeRuns],
    ) -> Option<()> {
        let edges = self.ranks.len();
        self.later.resize(edges + GROUP, 0);
        self.earlier.resize(edges + GROUP, 0);
        let later = &mut self.later[..];
        let earlier = &mut self.earlier[..];
        let mut place = 0;
        for (&NodeRuns { inside: run, .. }, slot) in runs.iter().zip(0..) {
            inside.next(run.within(slot + 1), 0, place, earlier, None);
            run.fill(later, place, |_| slot);
            place += run.count() as usize;
        }
        let offsets = &mut self.offsets[..];
        for ((rank, &earlier), &later) in self.ranks.iter_mut().zip(&*earlier).zip(&*later) {
            let count = &mut offsets.get_mut(earlier as usize)?.mirrored;
            *rank = *count;
            *count += u32::from(earlier != later);
        }
        Some(())
    }

    /// Appends where each list ends to `starts`, sets the offsets, and returns the count of arcs.
    #[inline(always)]
    fn measure(&mut self, runs: &[NodeRuns], starts: &mut Vec<u32>) -> usize {
        starts.reserve_exact(runs.len());
        let mut edges_before = 0;
        let mut end = 0;
        starts.extend(runs.iter().zip(&mut self.offsets).map(|(runs, offsets)| {
            let inside = runs.inside.count();
            let mirrored = offsets.mirrored;
            *offsets = ListOffsets {
                stored: end - edges_before,
                mirrored: end + inside,
            };
            edges_before += inside;
            end += inside + mirrored + runs.outside.count();
            end
        }));
        end as usize
    }

    /// Sets both arcs of each edge to what `value` makes of its number and of the target's slot.
    #[inline(always)]
    fn place(&self, column: &mut [u32], value: impl Fn(u32, u32) -> u32) {
        let offsets = &self.offsets[..];
        let edges = self.ranks.iter().zip(0..);
        for (((&rank, edge), &earlier), &later) in edges.zip(&self.earlier).zip(&self.later) {
            let own = offsets[later as usize].stored + edge;
            let mirrored = offsets[earlier as usize].mirrored + rank;
            // A loop is written twice to one place.
            let back = select_unpredictable(earlier == later, own, mirrored);
            column[own as usize] = value(edge, earlier);
            column[back as usize] = value(edge, later);
        }
    }
}

/// What a piece of a hub's list says of itself, and of its one run.
struct PieceHeader {
    piece: HubPiece,
    count: u32,
    base: u32,
    span: u32,
}

impl PieceHeader {
    fn read(cost: &PageCost, input: &mut BitReader) -> Option<Self> {
        let index = input.take(32);
        let arcs_before = input.take_long();
        let weight_before = f64::from_bits(input.take_long());
        let count = input.take(32);
        let base = input.take(32);
        let span = input.take(32);
        let is_sound = base.checked_add(span)? <= cost.nodes
            && arcs_before < ARCS_BEFORE_LIMIT
            && is_degree(weight_before);
        let piece = HubPiece {
            index,
            arcs_before,
            weight_before,
        };
        is_sound.then_some(Self {
            piece,
            count,
            base,
            span,
        })
    }
}

/// Fills an empty column without leaving it spare room, which would count against the buffer.
fn fill<T: Copy>(column: &mut Vec<T>, length: usize, value: T) {
    column.reserve_exact(length);
    column.resize(length, value);
}

/// As [`fill`], from an iterator.
#[inline(always)]
fn collect<T>(column: &mut Vec<T>, values: impl ExactSizeIterator<Item = T>) -> &[T] {
    column.reserve_exact(values.len());
    column.extend(values);
    column
}
