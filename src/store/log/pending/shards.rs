//! The pending changes of each node, in shards that the versions of a graph share.
//!
//! An update copies only the shards that it changes, so its cost does not grow with what is
//! pending. Two versions can differ only in the shards that they do not share.

use std::ops::Range;
use std::sync::Arc;

use super::record::{ArcChange, HubChange, NodeChange};
use crate::store::{Direction, Wear};

const SHARDS: usize = 512;
/// This many consecutive nodes have the same shard, so that a page's nodes lie in a few.
const BLOCK: u32 = 64;

/// A fixed number of parts, each of which is copied when it is first changed.
#[derive(Clone)]
pub struct Shards<T>(Vec<Option<Arc<T>>>);

impl<T> Default for Shards<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone + Default> Shards<T> {
    /// The shard of a key, unless nothing has been put there.
    #[inline]
    pub fn get(&self, key: usize) -> Option<&T> {
        self.0.get(key % SHARDS)?.as_deref()
    }

    /// The shard of a key, copied first if another version shares it.
    pub fn edit(&mut self, key: usize) -> &mut T {
        self.0.resize(SHARDS, None);
        Arc::make_mut(self.0[key % SHARDS].get_or_insert_default())
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten().map(|shard| &**shard)
    }

    /// The keys of the shards that it does not share with `other`.
    pub fn unshared(&self, other: &Self) -> Vec<usize> {
        let address = |shards: &Self, key| shards.get(key).map(std::ptr::from_ref);
        (0..SHARDS)
            .filter(|&key| address(self, key) != address(other, key))
            .collect()
    }
}

/// The key of a node's shard.
#[inline]
pub fn key_of(node: u32) -> usize {
    (node / BLOCK) as usize
}

/// Cuts some nodes into runs that each lie in one shard.
pub fn blocks(nodes: Range<u32>) -> impl Iterator<Item = Range<u32>> {
    let firsts = (nodes.start / BLOCK * BLOCK..nodes.end).step_by(BLOCK as usize);
    firsts.map(move |first| first.max(nodes.start)..first.saturating_add(BLOCK).min(nodes.end))
}

/// What the changes to one node have left in one hub table.
#[derive(Clone)]
pub struct TableWear {
    /// The number of the table.
    pub table: usize,
    pub wear: Arc<Wear>,
}

impl TableWear {
    /// These sort by node, and then by table.
    fn key(&self) -> (u32, usize) {
        (self.wear.node, self.table)
    }
}

/// What is pending for some nodes. Once it is [normalized](Self::normalize), each list ascends by
/// node.
#[derive(Clone, Default)]
pub struct NodeShard {
    /// To out-lists and to in-lists, in the order of their places. `before` is as in the pages.
    pub changes: [Vec<ArcChange>; 2],
    pub hubs: Vec<HubChange>,
    pub degrees: Vec<NodeChange>,
    pub names: Vec<(u32, Arc<str>)>,
    pub wear: Vec<TableWear>,
    /// The weight that out-lists have gained, whatever they have lost.
    pub gained_weight: f64,
    /// About the bytes held.
    pub bytes: usize,
}

impl NodeShard {
    /// Sorts in what has been pushed to the ends of the lists. Of two entries for the same thing,
    /// the later stays.
    pub fn normalize(&mut self) {
        const BYTES_A_NAME: usize = 64;
        self.changes.iter_mut().for_each(keep_net_changes);
        keep_latest(&mut self.hubs, |hub| (hub.node, hub.incoming));
        keep_latest(&mut self.degrees, |change| change.node);
        keep_latest(&mut self.names, |&(node, _)| node);
        keep_latest(&mut self.wear, TableWear::key);

        let outgoing = &self.changes[Direction::Out as usize];
        self.gained_weight = outgoing.iter().map(|change| change.gain().max(0.0)).sum();
        let changes: usize = self
            .changes
            .iter()
            .map(|changes| size_of_val(&changes[..]))
            .sum();
        let names: usize = self
            .names
            .iter()
            .map(|(_, name)| name.len() + BYTES_A_NAME)
            .sum();
        self.bytes =
            changes + names + size_of_val(&self.degrees[..]) + self.wear.len() * Wear::BYTES;
    }

    #[inline]
    pub fn degree(&self, node: u32) -> Option<&NodeChange> {
        let at = self
            .degrees
            .binary_search_by_key(&node, |change| change.node)
            .ok()?;
        Some(&self.degrees[at])
    }

    #[inline]
    pub fn name(&self, node: u32) -> Option<&str> {
        let at = self
            .names
            .binary_search_by_key(&node, |&(node, _)| node)
            .ok()?;
        let (_, name) = &self.names[at];
        Some(name)
    }

    pub fn wear(&self, table: usize, node: u32) -> Option<&Arc<Wear>> {
        let found = self
            .wear
            .binary_search_by_key(&(node, table), TableWear::key);
        Some(&self.wear[found.ok()?].wear)
    }
}

/// Those of some sorted changes that are to the lists of these nodes.
pub fn changes_among(all: &[ArcChange], nodes: Range<u32>) -> &[ArcChange] {
    let rest = &all[all.partition_point(|change| change.node < nodes.start)..];
    &rest[..rest.partition_point(|change| change.node < nodes.end)]
}

/// Sorts by key, and keeps the last item of each.
fn keep_latest<T, K: Ord>(items: &mut Vec<T>, key: impl Fn(&T) -> K) {
    items.sort_by_key(&key);
    items.dedup_by(|later, kept| {
        let is_same = key(later) == key(kept);
        if is_same {
            std::mem::swap(later, kept);
        }
        is_same
    });
    items.shrink_to_fit();
}

/// Sorts changes, joins those to the same entry, and drops those that add an arc and remove it
/// again.
fn keep_net_changes(changes: &mut Vec<ArcChange>) {
    changes.sort_by_key(ArcChange::place);
    changes.dedup_by(|later, kept| {
        let is_same = later.place() == kept.place();
        if is_same {
            *kept = ArcChange {
                before: kept.before,
                ..*later
            };
        }
        is_same
    });
    changes.retain(|change| change.before != 0.0 || change.weight != 0.0);
    changes.shrink_to_fit();
}
