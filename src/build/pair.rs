//! The record in which edges are sorted: two nodes, lesser first, and the arcs between them.

use bytemuck::{Pod, Zeroable};

use crate::spill::{MAX_NODES, Sortable};

/// The words of a [`Pair`] with no values, with weights, and with probabilities and a layer too.
pub const PLAIN: usize = 2;
pub const WEIGHTED: usize = 4;
pub const FULL: usize = 7;

/// What one arc carries. A graph without weights or probabilities has 1 for them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Values {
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
pub struct Pair<const N: usize>([u32; N]);

// SAFETY: it is an array of integers, so it has no padding and any bytes are valid.
unsafe impl<const N: usize> Zeroable for Pair<N> {}
// SAFETY: as above.
unsafe impl<const N: usize> Pod for Pair<N> {}

impl<const N: usize> Pair<N> {
    /// A pair with no arcs.
    #[inline]
    pub fn new(first: u32, second: u32, layer: u16) -> Self {
        let mut pair = Self([0; N]);
        pair.0[0] = first;
        pair.0[1] = second;
        pair.put(6, layer.into());
        pair
    }

    /// One row of the input.
    #[inline]
    pub fn row([source, target]: [u32; 2], layer: u16, values: Values) -> Self {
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
        self.0.get(6).map_or(0, |&layer| layer as u16)
    }

    #[inline]
    pub fn arc(&self, way: usize) -> Option<Values> {
        let value = |at: usize| self.0.get(at + way).map_or(1.0, |&bits| f32::from_bits(bits));
        (self.0[way] > MAX_NODES).then(|| Values { weight: value(2), probability: value(4) })
    }

    #[inline]
    pub fn set_arc(&mut self, way: usize, values: Option<Values>) {
        self.0[way] |= u32::from(values.is_some()) << 31;
        self.put_values(way, values.unwrap_or(Values { weight: 0.0, probability: 0.0 }));
    }

    #[inline]
    fn put_values(&mut self, way: usize, values: Values) {
        self.put(2 + way, values.weight.to_bits());
        self.put(4 + way, values.probability.to_bits());
    }

    #[inline]
    fn put(&mut self, at: usize, word: u32) {
        if let Some(place) = self.0.get_mut(at) {
            *place = word;
        }
    }
}

impl<const N: usize> Sortable for Pair<N> {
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
pub struct BySecond<const N: usize>(pub Pair<N>);

impl<const N: usize> Sortable for BySecond<N> {
    #[inline]
    fn key(&self) -> u64 {
        self.0.second().into()
    }
}
