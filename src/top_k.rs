//! The greatest few of many items, in memory for only those.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub struct Greatest<T> {
    kept: BinaryHeap<Reverse<T>>,
    most: usize,
}

impl<T: Ord> Greatest<T> {
    pub fn new(most: usize) -> Self {
        Self { kept: BinaryHeap::new(), most }
    }

    #[inline]
    pub fn offer(&mut self, item: T) {
        if self.kept.len() < self.most {
            self.kept.push(Reverse(item));
        } else if let Some(mut least) = self.kept.peek_mut().filter(|least| item > least.0) {
            *least = Reverse(item);
        }
    }

    pub fn descending(self) -> impl Iterator<Item = T> {
        self.kept.into_sorted_vec().into_iter().map(|item| item.0)
    }
}
