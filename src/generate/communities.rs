//! Planted groups with power-law degrees, and no repeated edge.
//!
//! The nodes stand on a circle, which is cut into groups. Each edge is owned by one of its ends. The
//! node of rank r owns about s·(n/r)^⅔ edges, with s set so that they add up to the number asked
//! for. Degrees then have a tail of exponent 2.5. Most of a node's edges go to its own group, and
//! the rest anywhere.
//!
//! No edge repeats, for two reasons. An edge goes less than half way round its group or the circle,
//! so only one end of a pair can own it. And the distances that an owner may go are cut into one
//! range for each of its edges, so it reaches no node twice.
//!
//! Three permutations hide the structure: from an index to an edge, from a rank to a place on the
//! circle, and from a place to a node's number. Memory is a table of about four entries for each
//! doubling of n.

use std::ops::Range;

use super::shuffle::{Shuffle, below, hash};

/// A block of the circle is cut into groups of one size: the smallest, doubled this many times.
const DOUBLINGS: [u32; 8] = [0, 0, 0, 1, 1, 1, 2, 3];

/// Consecutive ranks that own the same number of edges.
#[derive(Clone, Copy)]
struct DegreeClass {
    first_edge: u64,
    first_rank: u64,
    /// The edges of each.
    owned: u64,
}

/// An edge as one of its owner's.
struct OwnedEdge {
    /// The owner's rank at first, and then its place on the circle.
    owner: u64,
    /// Which of the owner's edges it is.
    index: u64,
    /// How many edges the owner has.
    owned: u64,
}

pub(super) struct Communities {
    nodes: u64,
    /// The size of the smallest groups.
    smallest: u64,
    /// The most times that a group's size is doubled.
    doublings: u32,
    mixing: f64,
    seed: u64,
    classes: Vec<DegreeClass>,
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

    /// The places of the group that `place` is in.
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
        (
            self.names.at(place),
            self.group(place).start / self.smallest,
        )
    }

    /// The edges with these indexes. Each step is taken for all of them before the next, so that the
    /// processor overlaps their work.
    pub fn edges(&self, indexes: Range<u64>) -> Vec<(u64, u64)> {
        let edges: Vec<u64> = indexes.map(|index| self.order.at(index)).collect();
        let mut owned: Vec<_> = edges.iter().map(|&edge| self.owner(edge)).collect();
        for edge in &mut owned {
            edge.owner = self.places.at(edge.owner);
        }
        let ends = edges
            .into_iter()
            .zip(owned)
            .map(|(edge, owned)| self.ends(edge, owned));
        let mut ends: Vec<_> = ends.collect();
        for (source, target) in &mut ends {
            *source = self.names.at(*source);
            *target = self.names.at(*target);
        }
        ends
    }

    /// Finds the rank that owns the edge.
    #[inline]
    fn owner(&self, edge: u64) -> OwnedEdge {
        let after = self
            .classes
            .partition_point(|class| class.first_edge <= edge);
        let class = self.classes[after - 1];
        let offset = edge - class.first_edge;
        OwnedEdge {
            owner: class.first_rank + offset / class.owned,
            index: offset % class.owned,
            owned: class.owned,
        }
    }

    /// The places of the edge's ends.
    #[inline]
    fn ends(
        &self,
        edge: u64,
        OwnedEdge {
            owner: place,
            index,
            owned,
        }: OwnedEdge,
    ) -> (u64, u64) {
        let group = self.group(place);
        let size = group.end - group.start;
        // The number of the owner's edges that stay in its group is rounded up or down at random.
        let dither = (hash(self.seed, !place) >> 11) as f64 / (1u64 << 53) as f64;
        let inner = ((1.0 - self.mixing) * owned as f64 + dither) as u64;
        let inner = inner.min(owned).min((size - 1) / 2);
        // A random distance in part number `part`, when `distances` are cut into `parts`.
        let draw = |distances: Range<u64>, part: u64, parts: u64| {
            let length = distances.end - distances.start;
            let from = part * length / parts;
            let to = (part + 1) * length / parts;
            distances.start + from + below(hash(self.seed, edge), to - from)
        };
        let wrap = |other: u64, end: u64, length: u64| other - length * u64::from(other >= end);
        let other = if index < inner {
            let distance = draw(1..size.div_ceil(2), index, inner);
            wrap(place + distance, group.end, size)
        } else {
            let beyond_group = group.end - place..self.nodes.div_ceil(2);
            let distance = draw(beyond_group, index - inner, owned - inner);
            wrap(place + distance, self.nodes, self.nodes)
        };
        (place, other)
    }
}

/// Shares `edges` among the ranks, at most `most` each, and at least one if there are enough.
///
/// The ranks are cut into bands that each grow by a fifth. The scale s is the largest that gives no
/// more than `edges`, and the edges left over go to the bands that the next scale would raise.
fn classes(nodes: u64, edges: u64, most: u64) -> Vec<DegreeClass> {
    let next = |&rank: &u64| (rank < nodes).then(|| nodes.min(rank + 1 + rank / 5));
    let bounds: Vec<u64> = std::iter::successors(Some(0), next).collect();
    let bands = || bounds.windows(2).map(|pair| pair[0]..pair[1]);
    // Whole numbers alone, so that every machine draws the same graph. `scale` is in 1/65536s.
    let owned_at = |band: &Range<u64>, scale: u64| {
        // n/r at the middle of the band, and that to the power ⅔, both in 1/1024s.
        let ratio = u128::from((nodes << 11) / (band.start + band.end));
        let power = largest(1 << 40, |root| {
            u128::from(root).pow(3) <= (ratio * ratio) << 10
        });
        let owned = ((u128::from(power) * u128::from(scale)) >> 26) as u64;
        owned.clamp((edges >= nodes).into(), most)
    };
    let total = |scale| {
        bands()
            .map(|band| (band.end - band.start) * owned_at(&band, scale))
            .sum::<u64>()
    };
    let scale = largest(1 << 48, |scale| total(scale) <= edges);
    let mut classes = Vec::new();
    let mut first_edge = 0;
    let mut push = |first_rank: u64, ranks: u64, owned: u64| {
        if ranks * owned > 0 {
            classes.push(DegreeClass {
                first_edge,
                first_rank,
                owned,
            });
            first_edge += ranks * owned;
        }
    };
    let mut spare = edges - total(scale);
    for band in bands() {
        let ranks = band.end - band.start;
        let least = owned_at(&band, scale);
        let extra = spare.min(ranks * (owned_at(&band, scale + 1) - least));
        spare -= extra;
        let owned = least + extra / ranks;
        let raised = extra % ranks;
        push(band.start, raised, owned + 1);
        push(band.start + raised, ranks - raised, owned);
    }
    classes
}

/// The largest number under `bound`, a power of two, for which `holds`. It must hold for every
/// smaller number too.
fn largest(bound: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let bits = (0..bound.ilog2()).rev();
    bits.fold(0, |found, bit| {
        if holds(found | 1 << bit) {
            found | 1 << bit
        } else {
            found
        }
    })
}
