//! The map from a node to its *slot*, which is its index in the arrays of a search.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use crate::store::NodeId;
use crate::sys::prefetch;

/// A table with an entry for every node where memory allows, and a hash map where not.
#[derive(Default)]
pub struct Slots {
    /// Each slot plus one, so that a fresh table is zeros, which the system maps only when used.
    table: Vec<u32>,
    hashed: HashMap<u32, u32, FixedState>,
}

impl Slots {
    /// The most bytes that an entry of the hash map takes, while the map doubles.
    pub const ENTRY_BYTES: usize = 32;

    /// The table takes no more than `bytes`.
    pub fn new(nodes: u32, bytes: usize) -> Self {
        let entries = if 4 * nodes as usize <= bytes {
            nodes as usize
        } else {
            0
        };
        Self {
            table: vec![0; entries],
            hashed: HashMap::default(),
        }
    }

    /// What the table takes, which is nothing if the hash map is used.
    pub fn table_bytes(&self) -> usize {
        4 * self.table.len()
    }

    /// How many nodes fit in `bytes`, if each takes `bytes_each` besides its entry in this map.
    pub fn room(&self, bytes: usize, bytes_each: usize) -> usize {
        if !self.table.is_empty() {
            return (bytes - self.table_bytes()) / bytes_each;
        }
        // The hash map fills at most seven eighths of its buckets. A bucket takes 9 bytes, and half
        // as much again while the map doubles.
        let nodes_with = |buckets: usize| {
            let fitting_beside = bytes.saturating_sub(14 * buckets) / bytes_each;
            (buckets / 8 * 7).min(fitting_beside)
        };
        (3..32)
            .map(|power| nodes_with(1 << power))
            .max()
            .unwrap_or(0)
    }

    /// Prefetches a node's entry.
    #[inline(always)]
    pub fn expect(&self, node: NodeId) {
        if !self.table.is_empty() {
            prefetch(&self.table, node.index());
        }
    }

    #[inline(always)]
    pub fn get(&self, node: NodeId) -> Option<usize> {
        match self.table.get(node.index()) {
            Some(entry) => (*entry as usize).checked_sub(1),
            None => self.hashed.get(&node.0).map(|&slot| slot as usize),
        }
    }

    #[inline]
    pub fn insert(&mut self, node: NodeId, slot: usize) {
        match self.table.get_mut(node.index()) {
            Some(entry) => *entry = slot as u32 + 1,
            None => drop(self.hashed.insert(node.0, slot as u32)),
        }
    }

    /// Forgets everything, given the nodes that were inserted.
    pub fn clear(&mut self, nodes: impl ExactSizeIterator<Item = NodeId>) {
        if !self.table.is_empty() {
            nodes.for_each(|node| self.table[node.index()] = 0);
        } else if self.hashed.capacity() > 16 * nodes.len().max(1024) {
            // Clearing takes time in proportion to the capacity, so a map that one large search has
            // grown would slow every later search.
            self.hashed = HashMap::default();
        } else {
            self.hashed.clear();
        }
    }
}
