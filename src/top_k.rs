//! The k greatest of a stream of items, in memory for k items.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct TopK<T> {
    /// A min-heap, so that the item to evict is on top.
    kept: BinaryHeap<Reverse<T>>,
    k: usize,
}

impl<T: Ord> TopK<T> {
    pub fn new(k: usize) -> Self {
        Self {
            kept: BinaryHeap::new(),
            k,
        }
    }

    #[inline]
    pub fn offer(&mut self, item: T) {
        if self.kept.len() < self.k {
            self.kept.push(Reverse(item));
        } else if let Some(mut least) = self.kept.peek_mut().filter(|least| item > least.0) {
            *least = Reverse(item);
        }
    }

    pub fn descending(self) -> impl Iterator<Item = T> {
        self.kept
            .into_sorted_vec()
            .into_iter()
            .map(|Reverse(item)| item)
    }
}
