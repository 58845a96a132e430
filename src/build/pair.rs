//! The record in which edges are sorted: two nodes, lesser first, and the arcs between them.

use bytemuck::{Pod, Zeroable};

use crate::spill::{MAX_NODES, Sortable};

/// The words of a [`NodePair`] that has no values.
pub const PLAIN: usize = 2;
/// The words of one with weights.
pub const WEIGHTED: usize = 4;
/// The words of one with probabilities and a layer too.
pub const FULL: usize = 7;

/// Where a pair's values lie among its words. The backward arc's follows the forward arc's.
const WEIGHTS: usize = 2;
const PROBABILITIES: usize = 4;
const LAYER: usize = 6;

/// What one arc carries. A graph without weights or probabilities has 1 for them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ArcValues {
    pub weight: f32,
    pub probability: f32,
}

/// Which way an arc runs: from the pair's first node to its second, or back. A loop runs forward.
pub const FORWARD: usize = 0;
pub const BACKWARD: usize = 1;

/// Two nodes, whose top bits say which of the two arcs are present; then, as far as `N` goes, two
/// weights, two probabilities and a layer.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct NodePair<const N: usize>([u32; N]);

// SAFETY: it is an array of integers, so it has no padding and any bytes are valid.
unsafe impl<const N: usize> Zeroable for NodePair<N> {}
// SAFETY: as above.
unsafe impl<const N: usize> Pod for NodePair<N> {}

impl<const N: usize> NodePair<N> {
    /// A pair with no arcs.
    #[inline]
    pub fn new(first: u32, second: u32, layer: u16) -> Self {
        let mut pair = Self([0; N]);
        pair.0[0] = first;
        pair.0[1] = second;
        pair.put(LAYER, layer.into());
        pair
    }

    /// One row of the input.
    #[inline]
    pub fn row([source, target]: [u32; 2], layer: u16, values: ArcValues) -> Self {
        let mut pair = Self::new(source.min(target), source.max(target), layer);
        let is_backward = source > target;
        pair.0[0] |= u32::from(!is_backward) << 31;
        pair.0[1] |= u32::from(is_backward) << 31;
        pair.put_values(is_backward.into(), values);
        pair
    }

    #[inline]
    pub fn first(&self) -> u32 {
        self.0[0] & MAX_NODES
    }

    #[inline]
    pub fn second(&self) -> u32 {
        self.0[1] & MAX_NODES
    }

    #[inline]
    pub fn layer(&self) -> u16 {
        self.0.get(LAYER).map_or(0, |&layer| layer as u16)
    }

    /// The arc that runs this way, if the pair has it.
    #[inline]
    pub fn arc(&self, way: usize) -> Option<ArcValues> {
        let value = |at: usize| {
            self.0
                .get(at + way)
                .map_or(1.0, |&bits| f32::from_bits(bits))
        };
        (self.0[way] > MAX_NODES).then(|| ArcValues {
            weight: value(WEIGHTS),
            probability: value(PROBABILITIES),
        })
    }

    #[inline]
    pub fn set_arc(&mut self, way: usize, values: Option<ArcValues>) {
        self.0[way] |= u32::from(values.is_some()) << 31;
        self.put_values(
            way,
            values.unwrap_or(ArcValues {
                weight: 0.0,
                probability: 0.0,
            }),
        );
    }

    #[inline]
    fn put_values(&mut self, way: usize, values: ArcValues) {
        self.put(WEIGHTS + way, values.weight.to_bits());
        self.put(PROBABILITIES + way, values.probability.to_bits());
    }

    /// Sets a word, unless the pair is too short to have it.
    #[inline]
    fn put(&mut self, at: usize, word: u32) {
        if let Some(place) = self.0.get_mut(at) {
            *place = word;
        }
    }
}

impl<const N: usize> Sortable for NodePair<N> {
    #[inline]
    fn key(&self) -> u64 {
        u64::from(self.first()) << 32 | u64::from(self.second())
    }

    /// Repeats without values merge at once. The others wait, so that sums are taken in the
    /// input's order whatever the memory.
    #[inline]
    fn absorb(&mut self, later: &Self) -> bool {
        if N == PLAIN {
            self.0[0] |= later.0[0];
            self.0[1] |= later.0[1];
        }
        N == PLAIN
    }
}

/// A pair that sorts by its second node alone. Sorting is stable, so the first stays in order.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct BySecond<const N: usize>(pub NodePair<N>);

impl<const N: usize> Sortable for BySecond<N> {
    #[inline]
    fn key(&self) -> u64 {
        self.0.second().into()
    }
}
