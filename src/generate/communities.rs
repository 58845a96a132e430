//! Planted groups with power-law degrees, and no repeated edge.
//!
//! Nodes stand on a circle, which is cut into groups. The node of rank r makes about s·(n/r)^⅔
//! edges, with s set so that they add up; degrees then have a tail of exponent 2.5. Most go to its
//! own group and the rest anywhere. Each goes less than half way round, so that only one end of a
//! pair can make it, and into a stretch of its own, so that this end makes it once.
//!
//! Memory is a table of about four entries for each doubling of n.

use std::ops::Range;

use super::shuffle::{Shuffle, below, hash};

/// A block of the circle is cut into groups of one size: the smallest, doubled this many times.
const DOUBLINGS: [u32; 8] = [0, 0, 0, 1, 1, 1, 2, 3];

/// Consecutive ranks that make the same number of edges.
#[derive(Clone, Copy)]
struct Class {
    first_edge: u64,
    first_rank: u64,
    makes: u64,
}

pub(super) struct Communities {
    nodes: u64,
    smallest: u64,
    /// The most times that a group's size is doubled.
    doublings: u32,
    mixing: f64,
    seed: u64,
    classes: Vec<Class>,
    order: Shuffle,
    places: Shuffle,
    names: Shuffle,
}

impl Communities {
    /// `None` if the graph is too dense.
    pub fn new(nodes: u64, edges: u64, mixing: f64, seed: u64) -> Option<Self> {
        let largest = (nodes / 4).max(1);
        let smallest = (3 * edges / nodes).max(12).min(largest);
        let doublings = (largest / smallest).ilog2().min(3);
        let room = ((nodes - 1) / 2 + 1).checked_sub(smallest << doublings)?;
        let most = room.min(4 * edges.isqrt());
        (edges <= nodes * most).then(|| Self {
            nodes,
            smallest,
            doublings,
            mixing,
            seed: hash(seed, 0),
            classes: classes(nodes, edges, most),
            order: Shuffle::new(edges, hash(seed, 1)),
            places: Shuffle::new(nodes, hash(seed, 2)),
            names: Shuffle::new(nodes, hash(seed, 3)),
        })
    }

    #[inline]
    fn group(&self, place: u64) -> Range<u64> {
        // Places fit 32 bits, whose division is the faster.
        let unit = u64::from(place as u32 / self.smallest as u32);
        let block = hash(!self.seed, unit >> self.doublings);
        let doublings = DOUBLINGS[block as usize % DOUBLINGS.len()].min(self.doublings);
        let start = (unit >> doublings << doublings) * self.smallest;
        start..self.nodes.min(start + (self.smallest << doublings))
    }

    /// The node at a place on the circle, and its group.
    pub fn member(&self, place: u64) -> (u64, u64) {
        (self.names.at(place), self.group(place).start / self.smallest)
    }

    /// Each step is taken for all the edges before the next, so that the processor overlaps them.
    pub fn edges(&self, indexes: Range<u64>) -> Vec<(u64, u64)> {
        let edges: Vec<u64> = indexes.map(|index| self.order.at(index)).collect();
        let mut slots: Vec<_> = edges.iter().map(|&edge| self.slot(edge)).collect();
        slots.iter_mut().for_each(|(maker, ..)| *maker = self.places.at(*maker));
        let ends = edges.into_iter().zip(slots).map(|(edge, slot)| self.ends(edge, slot));
        let mut ends: Vec<_> = ends.collect();
        ends.iter_mut().for_each(|ends| *ends = (self.names.at(ends.0), self.names.at(ends.1)));
        ends
    }

    /// The rank that makes the edge, which of its edges this is, and how many it makes.
    #[inline]
    fn slot(&self, edge: u64) -> (u64, u64, u64) {
        let after = self.classes.partition_point(|class| class.first_edge <= edge);
        let Class { first_edge, first_rank, makes } = self.classes[after - 1];
        (first_rank + (edge - first_edge) / makes, (edge - first_edge) % makes, makes)
    }

    /// The places of the edge's ends.
    #[inline]
    fn ends(&self, edge: u64, (place, turn, makes): (u64, u64, u64)) -> (u64, u64) {
        let group = self.group(place);
        let size = group.end - group.start;
        let dither = (hash(self.seed, !place) >> 11) as f64 / (1u64 << 53) as f64;
        let inner =
            (((1.0 - self.mixing) * makes as f64 + dither) as u64).min(makes).min((size - 1) / 2);
        let step = |steps: Range<u64>, turn: u64, turns: u64| {
            let [from, to] = [turn, turn + 1].map(|turn| turn * (steps.end - steps.start) / turns);
            steps.start + from + below(hash(self.seed, edge), to - from)
        };
        let (other, end, length) = match turn < inner {
            true => (place + step(1..size.div_ceil(2), turn, inner), group.end, size),
            false => {
                let steps = group.end - place..self.nodes.div_ceil(2);
                (place + step(steps, turn - inner, makes - inner), self.nodes, self.nodes)
            }
        };
        (place, other - length * u64::from(other >= end))
    }
}

/// Shares `edges` among the ranks, at most `most` each, and at least one if there are enough.
fn classes(nodes: u64, edges: u64, most: u64) -> Vec<Class> {
    let next = |&rank: &u64| (rank < nodes).then(|| nodes.min(rank + 1 + rank / 5));
    let bounds: Vec<u64> = std::iter::successors(Some(0), next).collect();
    // Whole numbers alone, so that every machine draws the same graph. `scale` is in 1/65536s.
    let makes = |ranks: &[u64], scale: u64| {
        let ratio = u128::from((nodes << 11) / (ranks[0] + ranks[1]));
        let power = largest(1 << 40, |root| u128::from(root).pow(3) <= (ratio * ratio) << 10);
        (((u128::from(power) * u128::from(scale)) >> 26) as u64)
            .clamp((edges >= nodes).into(), most)
    };
    let total = |scale| {
        bounds.windows(2).map(|ranks| (ranks[1] - ranks[0]) * makes(ranks, scale)).sum::<u64>()
    };
    let scale = largest(1 << 48, |scale| total(scale) <= edges);
    let mut classes = Vec::new();
    let mut first_edge = 0;
    let mut spare = edges - total(scale);
    for ranks in bounds.windows(2) {
        let count = ranks[1] - ranks[0];
        let next = makes(ranks, scale + 1);
        let makes = makes(ranks, scale);
        let extra = spare.min(count * (next - makes));
        spare -= extra;
        let makes = makes + extra / count;
        let raised = extra % count;
        for (first_rank, count, makes) in
            [(ranks[0], raised, makes + 1), (ranks[0] + raised, count - raised, makes)]
        {
            if count * makes > 0 {
                classes.push(Class { first_edge, first_rank, makes });
                first_edge += count * makes;
            }
        }
    }
    classes
}

/// The largest number under the power of two `bound` for which `holds`, as it does for all less.
fn largest(bound: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let bits = (0..bound.ilog2()).rev();
    bits.fold(0, |found, bit| if holds(found | 1 << bit) { found | 1 << bit } else { found })
}
