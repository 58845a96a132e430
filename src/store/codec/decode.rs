//! The payload of a list page to [`Lists`]: done once a fault, so that solvers loop over arrays.

use std::hint::select_unpredictable;

use super::bits::{BitReader, width};
use super::cost::PageCost;
use super::runs::{Runs, Unpacked};
use crate::store::NodeId;
use crate::store::list::{Lists, Piece, SAME_PAGE};

/// Decodes pages, reusing its scratch space.
#[derive(Default)]
pub struct Decoder {
    /// For each node, how many arcs it stores within the page, and how many others.
    counts: Vec<[u32; 2]>,
    /// For each node, a run of the arcs that it stores within the page, and one of the others.
    inside_runs: Runs,
    outside_runs: Runs,
    inside: Vec<Unpacked>,
    outside: Vec<Unpacked>,
    /// The running totals of the page's unary steps.
    sums: Vec<u32>,
    /// For each node, how many arcs later nodes store for it.
    mirrored: Vec<u32>,
    /// For each arc within the page, how many earlier ones are mirrored to the same node.
    ranks: Vec<u32>,
    /// For each node, what to add to an inside arc's index, a rank and an outside arc's index to
    /// get a place in its list.
    shifts: Vec<[u32; 3]>,
    /// For each decoded arc, the bit at which its values start, and its place among those stored.
    values: Vec<[u32; 2]>,
    /// The coded weights, as they are stored.
    weights: Vec<f32>,
    /// Room for a page's lists while pending changes are merged into them.
    pub(in crate::store) spare: Lists,
}

impl Decoder {
    /// The lists as the page stores them, without pending changes and not yet weighed.
    pub fn read_stored(
        &mut self,
        cost: &PageCost,
        payload: &[u8],
        lists: &mut Lists,
    ) -> Option<()> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
        {
            // SAFETY: the processor has just been found to have the features that this needs.
            return unsafe { self.read_with_bit_instructions(cost, payload, lists) };
        }
        self.read(cost, payload, lists)
    }

    /// The same code, compiled to count and cut bits in single instructions.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "bmi1,bmi2,lzcnt")]
    fn read_with_bit_instructions(
        &mut self,
        cost: &PageCost,
        payload: &[u8],
        lists: &mut Lists,
    ) -> Option<()> {
        self.read(cost, payload, lists)
    }

    #[inline(always)]
    fn read(&mut self, cost: &PageCost, payload: &[u8], lists: &mut Lists) -> Option<()> {
        let mut input = BitReader::new(payload);
        let (first, nodes) = (input.take(32), input.take(32));
        first.checked_add(nodes.max(1)).filter(|&end| end <= cost.nodes)?;
        (nodes as usize <= input.remaining()? / 2).then_some(())?;
        lists.clear(NodeId(first));
        self.counts.resize(nodes.max(1) as usize, [0; 2]);
        let (mut base, mut span) = (0, cost.nodes);
        if nodes == 0 {
            [self.counts[0][1], base, span] = read_piece(cost, &mut input, lists)?;
            self.counts[0][0] = 0;
        } else {
            for counts in &mut self.counts {
                *counts = input.counts()?;
            }
        }
        let inside = self.counts.iter().enumerate();
        let inside = inside.map(|(slot, counts)| (counts[0], cost.slots(slot as u32, nodes)));
        self.inside_runs.plan(cost.arc_bits(cost.classes_inside) as u32, inside);
        let outside = self.counts.iter().map(|counts| (counts[1], span));
        self.outside_runs.plan(cost.arc_bits(true) as u32, outside);

        let rest = self.unpack(input)?;
        if cost.weighted && !cost.has_plain_weights() {
            let stored = self.inside.len() + self.outside.len();
            cost.weights.code.read(rest, stored, &mut self.sums, &mut self.weights)?;
        }
        self.measure(cost, lists);
        if cost.layers > 0 || cost.weighted || cost.uncertain {
            self.place::<true>(cost, input, base, lists);
            read_values(cost, input, &self.values, &self.weights, lists)
        } else {
            self.place::<false>(cost, input, base, lists);
            Some(())
        }
    }

    /// Reads the fields and the steps, and returns what follows them.
    #[inline(always)]
    fn unpack<'a>(&mut self, mut input: BitReader<'a>) -> Option<BitReader<'a>> {
        let Self { inside_runs, outside_runs, inside, outside, sums, .. } = self;
        let (bits, steps) =
            (inside_runs.bits + outside_runs.bits, inside_runs.steps + outside_runs.steps);
        (bits + steps <= input.remaining()? as u64).then_some(())?;
        input.at(input.position() + bits as usize).unary_sums(steps as usize, sums)?;
        inside_runs.unpack(&mut input, sums, inside)?;
        outside_runs.unpack(&mut input, &sums[inside_runs.steps as usize..], outside)?;
        input.skip(steps as usize + sums[steps as usize] as usize);
        Some(input)
    }

    /// Settles where each list starts, giving each edge within the page its other end.
    #[inline(always)]
    fn measure(&mut self, cost: &PageCost, lists: &mut Lists) {
        self.mirrored.clear();
        self.mirrored.resize(self.counts.len(), 0);
        if cost.symmetric {
            self.ranks.resize(self.inside.len(), 0);
            let mirrored = &mut self.mirrored[..];
            for (&Unpacked { run, offset, .. }, rank) in self.inside.iter().zip(&mut self.ranks) {
                *rank = mirrored[offset as usize];
                mirrored[offset as usize] = *rank + u32::from(offset != run);
            }
        }
        self.shifts.resize(self.counts.len(), [0; 3]);
        lists.starts.reserve_exact(self.counts.len());
        let (mut insides, mut mirrors, mut outsides) = (0, 0, 0);
        let nodes = self.counts.iter().zip(&self.mirrored).zip(&mut self.shifts);
        lists.starts.extend(nodes.map(|((&[inside, outside], &mirrored), shifts)| {
            insides += inside;
            let before = mirrors + outsides;
            mirrors += mirrored;
            outsides += outside;
            *shifts = [before, insides + before, insides + mirrors];
            insides + mirrors + outsides
        }));
        let arcs = lists.starts[self.counts.len()] as usize;
        fill(&mut lists.targets, arcs, NodeId(0));
        fill(&mut lists.classes, arcs, SAME_PAGE);
    }

    /// Puts every arc in its list: first those within the page, then the others.
    #[inline(always)]
    fn place<const VALUES: bool>(
        &mut self,
        cost: &PageCost,
        input: BitReader,
        base: u32,
        lists: &mut Lists,
    ) {
        if VALUES {
            self.values.resize(lists.targets.len(), [0; 2]);
        }
        let (first, class_bits) = (lists.first.0, cost.class_bits);
        let (targets, classes) = (&mut lists.targets[..], &mut lists.classes[..]);
        let (shifts, values) = (&self.shifts[..], &mut self.values[..]);
        let mut put = |place: u32, target: u32, fields: [u32; 2]| {
            targets[place as usize] = NodeId(target);
            if VALUES {
                values[place as usize] = fields;
            }
        };
        if cost.symmetric {
            let arcs = self.inside.iter().zip(&self.ranks).zip(0..);
            for ((&Unpacked { run, offset, fields }, &rank), index) in arcs {
                let own = shifts[run as usize][0] + index;
                // A loop is written twice to one place.
                let back =
                    select_unpredictable(run == offset, own, shifts[offset as usize][1] + rank);
                put(own, first + offset, [fields, index]);
                put(back, first + run, [fields, index]);
            }
        } else if !cost.classes_inside {
            for (arc, index) in self.inside.iter().zip(0..) {
                put(shifts[arc.run as usize][0] + index, first + arc.offset, [arc.fields, index]);
            }
        }
        let inside = if cost.classes_inside { &self.inside[..] } else { &[] };
        let before = self.inside.len() as u32;
        for (arcs, base, part, before) in [(inside, first, 0, 0), (&self.outside, base, 2, before)]
        {
            for (&Unpacked { run, offset, fields }, index) in arcs.iter().zip(0..) {
                let place = shifts[run as usize][part] + index;
                classes[place as usize] = input.at(fields as usize).take(class_bits) as u8;
                put(place, base + offset, [fields + class_bits, before + index]);
            }
        }
    }
}

/// Reads a piece's header, and returns the count, base and span of its run.
fn read_piece(cost: &PageCost, input: &mut BitReader, lists: &mut Lists) -> Option<[u32; 3]> {
    let index = input.take(32);
    let mut long = || u64::from(input.take(32)) | u64::from(input.take(32)) << 32;
    let piece = Piece { index, arcs_before: long(), weight_before: f64::from_bits(long()) };
    let [count, base, span] = [input.take(32), input.take(32), input.take(32)];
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

fn read_values(
    cost: &PageCost,
    input: BitReader,
    starts: &[[u32; 2]],
    coded: &[f32],
    lists: &mut Lists,
) -> Option<()> {
    fn column<T>(to: &mut Vec<T>, fields: impl ExactSizeIterator<Item = T>) -> &[T] {
        to.reserve_exact(fields.len());
        to.extend(fields);
        to
    }
    let mut skipped = 0;
    let mut field = |bits: u32| {
        let skip = skipped;
        skipped += bits;
        starts.iter().map(move |[start, _]| input.at((start + skip) as usize).take(bits))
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
                column(&mut lists.weights, starts.iter().map(|at| coded[at[1] as usize].into()))
            }
        };
        is_sound &= weights.iter().all(|&weight| weight > 0.0 && weight.is_finite());
    }
    if cost.uncertain {
        let probabilities = column(&mut lists.probabilities, field(32).map(f32::from_bits));
        is_sound &= probabilities.iter().all(|probability| (0.0..=1.0).contains(probability));
        column(&mut lists.keys, field(32));
    }
    is_sound.then_some(())
}
