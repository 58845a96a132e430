//! Lists that a search has read, with each target as its slot. A node is pushed many times, and so
//! finds its page and looks up its neighbours only once.

use std::ops::Range;

use super::problem::Problem;

#[derive(Default)]
pub struct Links {
    slots: Vec<u32>,
    /// Empty if every arc weighs 1.
    weights: Vec<f64>,
    /// The most that are kept. One more list may be here while it is spread.
    room: usize,
}

impl Links {
    /// Reserves addresses for as many as fit these bytes.
    pub fn new(bytes: usize, has_unit_weights: bool) -> Self {
        let room = (bytes / if has_unit_weights { 4 } else { 12 }).min(u32::MAX as usize);
        let weights = Vec::with_capacity(if has_unit_weights { 0 } else { room });
        Self { slots: Vec::with_capacity(room), weights, room }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether there is room to keep all that are here, and for a page's arcs besides.
    pub(super) fn fits(&self) -> bool {
        self.len() <= self.room - self.room / 16
    }

    #[inline]
    pub(super) fn push(&mut self, problem: Problem, slot: usize, weight: f64) {
        self.slots.push(slot as u32);
        if !problem.unit_weights {
            self.weights.push(weight);
        }
    }

    pub(super) fn truncate(&mut self, links: usize) {
        self.slots.truncate(links);
        self.weights.truncate(links);
    }

    /// Some links' slots and weights.
    #[inline]
    pub fn get(&self, links: Range<usize>) -> (&[u32], &[f64]) {
        (&self.slots[links.clone()], self.weights.get(links).unwrap_or_default())
    }
}
