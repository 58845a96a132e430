//! The payload of a list page to [`Lists`]: done once a fault, so that solvers loop over arrays.

use std::hint::select_unpredictable;

use bytemuck::cast_slice_mut;

use super::bits::{BitReader, width};
use super::cost::PageCost;
use super::runs::{GROUP, PADDING, PackedRun, Stream, Tally};
use crate::store::NodeId;
use crate::store::read::list::{Lists, Piece, SAME_PAGE};
use crate::sys::avx2::Avx2;

/// Decodes pages, reusing its scratch space.
#[derive(Default)]
pub struct Decoder {
    /// For each node, a run of the arcs that it stores within the page, and one of the others.
    runs: Vec<[PackedRun; 2]>,
    /// The running totals of the page's unary steps.
    sums: Vec<u32>,
    /// The payload, with room to read past its end.
    padded: Vec<u8>,
    mirror: Mirror,
    /// For each decoded arc, its place among those stored.
    order: Vec<u32>,
    /// For each stored arc, the bit at which its values start, and its coded weight.
    values: Vec<u32>,
    weights: Vec<f32>,
    /// Room for a page's lists while pending changes are merged into them.
    pub(in crate::store) spare: Lists,
}

/// The edges within an undirected page, which only their later ends store.
#[derive(Default)]
struct Mirror {
    /// The slots of each edge's ends, and how many earlier edges have the same earlier end.
    later: Vec<u32>,
    earlier: Vec<u32>,
    ranks: Vec<u32>,
    /// For each node, what to add to an edge's number, and to a rank, to get a place in its list.
    /// Until the lists are measured, the second counts the edges that later nodes store for it.
    shifts: Vec<[u32; 2]>,
}

impl Decoder {
    /// The lists as the page stores them, without pending changes and not yet weighed.
    pub fn read_stored(
        &mut self,
        cost: &PageCost,
        payload: &[u8],
        lists: &mut Lists,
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
        lists: &mut Lists,
    ) -> Option<()> {
        let mut input = BitReader::new(payload);
        let first = input.take(32);
        let nodes = input.take(32);
        first.checked_add(nodes.max(1)).filter(|&end| end <= cost.nodes)?;
        (nodes as usize <= input.remaining()? / 2).then_some(())?;
        lists.clear(NodeId(first));
        let mut tallies = [Tally::new(cost, cost.classes_inside), Tally::new(cost, true)];
        let [inside, outside] = &mut tallies;
        let mut base = 0;
        let mut far_span = cost.nodes;
        self.runs.resize(nodes.max(1) as usize, Default::default());
        if nodes == 0 {
            let [count, least, span] = read_piece(cost, &mut input, lists)?;
            self.runs[0] = [inside.add(0, 1), outside.add(count, span)];
            base = least;
            far_span = span;
        } else {
            for (runs, slot) in self.runs.iter_mut().zip(0..) {
                let counts = input.counts()?;
                let slots = cost.slots(slot, nodes);
                *runs = [inside.add(counts[0], slots), outside.add(counts[1], cost.nodes)];
            }
        }

        let bits = inside.bits() + outside.bits();
        let steps = inside.steps + outside.steps;
        (bits + steps <= input.remaining()? as u64).then_some(())?;
        let mut rest = input.at(input.position() + bits as usize);
        rest.unary_sums(steps as usize, &mut self.sums)?;
        rest.skip(steps as usize + self.sums[steps as usize] as usize);
        self.padded.resize(payload.len() + PADDING, 0);
        self.padded[..payload.len()].copy_from_slice(payload);
        let fields = BitReader::new(&self.padded).at(input.position());
        let later = fields.at(input.position() + inside.bits() as usize);
        // SAFETY: the caller has promised it.
        let [mut near, mut far] = unsafe {
            let far_sums = &self.sums[inside.steps as usize..];
            [Stream::<AVX2>::new(inside, fields, &self.sums), Stream::new(outside, later, far_sums)]
        };

        let mirrored = if cost.symmetric { inside.arcs as usize } else { 0 };
        self.mirror.read(cost.symmetric.then_some(&mut near), &self.runs, mirrored)?;
        let arcs = self.mirror.measure(&self.runs, &mut lists.starts);
        fill(&mut lists.targets, arcs + GROUP, NodeId(0));
        fill(&mut lists.classes, arcs + GROUP, SAME_PAGE);
        let targets = cast_slice_mut(&mut lists.targets);
        let classes = &mut lists.classes[..];
        // A list has its arcs within the page first. What a run writes past its end is overwritten.
        for (&[inside, outside], ends) in self.runs.iter().zip(lists.starts.windows(2)) {
            if !cost.symmetric {
                near.next(inside.within(nodes), first, ends[0] as usize, targets, Some(classes));
            }
            let place = (ends[1] - outside.count()) as usize;
            far.next(outside.within(far_span), base, place, targets, Some(classes));
        }
        self.mirror.place(targets, |_, slot| first + slot);
        lists.targets.truncate(arcs);
        lists.classes.truncate(arcs);
        (near.is_sound() && far.is_sound()).then_some(())?;

        if cost.weighted && !cost.has_plain_weights() {
            let stored = (inside.arcs + outside.arcs) as usize;
            // Many codes may lie in a page's last word, which is slow to read without the padding.
            let codes = fields.at(rest.position());
            let left = cost.weights.code.read(codes, stored, &mut self.sums, &mut self.weights)?;
            (left >= 8 * PADDING).then_some(())?;
        }
        if cost.layers > 0 || cost.weighted || cost.uncertain {
            self.find_values(cost, &tallies, input.position() as u32, &lists.starts);
            read_values(cost, input, (&self.order[..arcs], &self.values), &self.weights, lists)?;
        }
        Some(())
    }

    /// Fills `order`, and `values` if there are any among the fields, which start at this bit.
    #[inline(always)]
    fn find_values(&mut self, cost: &PageCost, tallies: &[Tally; 2], mut bit: u32, starts: &[u32]) {
        self.order.resize(starts[self.runs.len()] as usize + GROUP, 0);
        let order = &mut self.order[..];
        let mut stored = [0, tallies[0].arcs as u32];
        for (runs, ends) in self.runs.iter().zip(starts.windows(2)) {
            let places = [ends[0], ends[1] - runs[1].count()];
            for part in usize::from(cost.symmetric)..2 {
                runs[part].fill(order, places[part] as usize, |arc| stored[part] + arc);
                stored[part] += runs[part].count();
            }
        }
        self.mirror.place(order, |edge, _| edge);

        self.values.clear();
        let value_bits = cost.arc_bits(false) as u32;
        for (part, tally) in tallies.iter().enumerate().filter(|_| value_bits > 0) {
            for run in self.runs.iter().map(|runs| runs[part]) {
                let stride = run.low_bits() + tally.field_bits;
                self.values.extend((1..=run.count()).map(|arcs| bit + arcs * stride - value_bits));
                bit += run.count() * stride;
            }
        }
    }
}

impl Mirror {
    /// Takes this many edges from the stream, if there is one.
    #[inline(always)]
    fn read<const AVX2: bool>(
        &mut self,
        stream: Option<&mut Stream<AVX2>>,
        runs: &[[PackedRun; 2]],
        edges: usize,
    ) -> Option<()> {
        self.shifts.clear();
        self.shifts.resize(runs.len(), [0; 2]);
        self.ranks.resize(edges, 0);
        let Some(stream) = stream else { return Some(()) };
        self.later.resize(edges + GROUP, 0);
        self.earlier.resize(edges + GROUP, 0);
        let later = &mut self.later[..];
        let earlier = &mut self.earlier[..];
        let mut place = 0;
        for (&[run, _], slot) in runs.iter().zip(0..) {
            stream.next(run.within(slot + 1), 0, place, earlier, None);
            run.fill(later, place, |_| slot);
            place += run.count() as usize;
        }
        let shifts = &mut self.shifts[..];
        for ((rank, &earlier), &later) in self.ranks.iter_mut().zip(&*earlier).zip(&*later) {
            let [_, count] = shifts.get_mut(earlier as usize)?;
            *rank = *count;
            *count += u32::from(earlier != later);
        }
        Some(())
    }

    /// Appends where each list ends, and returns the last.
    #[inline(always)]
    fn measure(&mut self, runs: &[[PackedRun; 2]], starts: &mut Vec<u32>) -> usize {
        starts.reserve_exact(runs.len());
        let mut stored = 0;
        let mut end = 0;
        starts.extend(runs.iter().zip(&mut self.shifts).map(|([inside, outside], shifts)| {
            let mirrored = shifts[1];
            *shifts = [end - stored, end + inside.count()];
            stored += inside.count();
            end += inside.count() + mirrored + outside.count();
            end
        }));
        end as usize
    }

    /// Sets both arcs of each edge to what `value` makes of its number and of the target's slot.
    #[inline(always)]
    fn place(&self, column: &mut [u32], value: impl Fn(u32, u32) -> u32) {
        let shifts = &self.shifts[..];
        let edges = self.ranks.iter().zip(0..);
        for (((&rank, edge), &earlier), &later) in edges.zip(&self.earlier).zip(&self.later) {
            let own = shifts[later as usize][0] + edge;
            // A loop is written twice to one place.
            let back =
                select_unpredictable(earlier == later, own, shifts[earlier as usize][1] + rank);
            column[own as usize] = value(edge, earlier);
            column[back as usize] = value(edge, later);
        }
    }
}

/// Reads a piece's header, and returns the count, base and span of its run.
fn read_piece(cost: &PageCost, input: &mut BitReader, lists: &mut Lists) -> Option<[u32; 3]> {
    let index = input.take(32);
    let mut long = || u64::from(input.take(32)) | u64::from(input.take(32)) << 32;
    let piece = Piece { index, arcs_before: long(), weight_before: f64::from_bits(long()) };
    let count = input.take(32);
    let base = input.take(32);
    let span = input.take(32);
    lists.piece = Some(piece);
    let is_sound = base.checked_add(span)? <= cost.nodes
        && piece.arcs_before < 1 << 48
        && (0.0..1e60).contains(&piece.weight_before);
    is_sound.then_some([count, base, span])
}

/// Fills an empty column without leaving it spare room, which would count against the buffer.
fn fill<T: Copy>(column: &mut Vec<T>, length: usize, value: T) {
    column.reserve_exact(length);
    column.resize(length, value);
}

#[inline(always)]
fn read_values(
    cost: &PageCost,
    input: BitReader,
    (order, starts): (&[u32], &[u32]),
    coded: &[f32],
    lists: &mut Lists,
) -> Option<()> {
    #[inline(always)]
    fn column<T>(to: &mut Vec<T>, fields: impl ExactSizeIterator<Item = T>) -> &[T] {
        to.reserve_exact(fields.len());
        to.extend(fields);
        to
    }
    let mut skipped = 0;
    let mut field = |bits: u32| {
        let skip = skipped;
        skipped += bits;
        // The number of a store's only layer takes no bits, and so has no start.
        let start = move |arc: u32| starts.get(arc as usize).map_or(0, |start| start + skip);
        order.iter().map(move |&arc| input.at(start(arc) as usize).take(bits))
    };
    let mut is_sound = true;
    if cost.layers > 0 {
        let layers = column(&mut lists.layers, field(width(cost.layers)).map(|bits| bits as u16));
        is_sound &= layers.iter().all(|&layer| u32::from(layer) < cost.layers);
    }
    if cost.weighted {
        let weights = match cost.has_plain_weights() {
            true => column(&mut lists.weights, field(32).map(|bits| f32::from_bits(bits).into())),
            false => {
                column(&mut lists.weights, order.iter().map(|&arc| coded[arc as usize].into()))
            }
        };
        is_sound &= weights.iter().fold(true, |all, &it| all & (it > 0.0) & (it <= f64::MAX));
    }
    if cost.uncertain {
        let probabilities = column(&mut lists.probabilities, field(32).map(f32::from_bits));
        is_sound &= probabilities.iter().all(|probability| (0.0..=1.0).contains(probability));
        column(&mut lists.keys, field(32));
    }
    is_sound.then_some(())
}
