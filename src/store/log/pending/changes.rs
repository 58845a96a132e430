//! The net effect of all the records in a log, and what can be asked of it.

use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::largest::LargestDegrees;
use super::record::{ArcChange, HubChange};
use super::shards::{NodeShard, Shards, blocks, changes_among, key_of};
use crate::store::{Direction, NodeId, Wear, shortlex};

/// The bits in the filter of changed nodes. It should stay in the processor's cache.
const FILTER_BITS: std::ops::RangeInclusive<u32> = 1 << 12..=1 << 19;

/// An entry of the index from names to nodes.
#[derive(Clone, Copy)]
struct NamedNode {
    /// Tells the name from most others in its shard.
    fingerprint: u32,
    node: u32,
}

/// The two halves of a name's hash.
struct NameHash {
    shard_key: usize,
    fingerprint: u32,
}

impl NameHash {
    fn of(name: &str) -> Self {
        let hash = xxh3_64(name.as_bytes());
        Self {
            shard_key: (hash >> 32) as usize,
            fingerprint: hash as u32,
        }
    }
}

/// All the changes in a log. Cloning it is cheap, since clones share their shards.
#[derive(Clone, Default)]
pub struct PendingChanges {
    /// The nodes that have a list in the pages, and the nodes now. Either may be more.
    pub stored_nodes: u32,
    pub nodes: u32,
    pub(super) shards: Shards<NodeShard>,
    /// Every node that has been given a name here, sharded by the hash of that name. The node may
    /// have lost the name since.
    by_name: Shards<Vec<NamedNode>>,
    /// A bit for each node that has a class or a name here, by the low bits of its number.
    marks: Vec<u64>,
    /// `None` until there is a record.
    pub(super) largest: Option<LargestDegrees>,
    /// About the bytes that the shards hold.
    pub(super) shard_bytes: usize,
}

impl PendingChanges {
    /// No change to a graph of this many nodes.
    pub fn none(nodes: u32) -> Self {
        Self {
            stored_nodes: nodes,
            nodes,
            ..Self::default()
        }
    }

    /// For a graph that has no pages, and nodes of these names.
    pub fn of_names(names: impl ExactSizeIterator<Item = Arc<str>>) -> Self {
        let mut pending = Self {
            nodes: names.len() as u32,
            ..Self::default()
        };
        (0..)
            .zip(names)
            .for_each(|(node, name)| pending.push_name(node, name));
        pending
    }

    /// Gives a node a name. Its shard must then be normalized, unless the nodes come in order.
    pub(super) fn push_name(&mut self, node: u32, name: Arc<str>) {
        let NameHash {
            shard_key,
            fingerprint,
        } = NameHash::of(&name);
        self.by_name
            .edit(shard_key)
            .push(NamedNode { fingerprint, node });
        self.shards.edit(key_of(node)).names.push((node, name));
        self.mark(node);
    }

    /// Sets a node's bit in the filter.
    pub(super) fn mark(&mut self, node: u32) {
        if self.marks.is_empty() {
            let bits = self
                .stored_nodes
                .clamp(*FILTER_BITS.start(), *FILTER_BITS.end())
                .next_power_of_two();
            self.marks = vec![0; bits as usize / 64];
        }
        let words = self.marks.len();
        self.marks[node as usize / 64 % words] |= 1 << (node % 64);
    }

    /// A node's shard, unless the filter shows that it has no class or name there, or the node is
    /// gone.
    #[inline]
    fn marked(&self, node: u32) -> Option<&NodeShard> {
        let word = self
            .marks
            .get((node as usize / 64) & self.marks.len().wrapping_sub(1))?;
        let is_marked = word >> (node % 64) & 1 == 1 && node < self.nodes;
        if is_marked {
            self.shards.get(key_of(node))
        } else {
            None
        }
    }

    /// Whether it leaves every page as it is stored.
    pub(super) fn is_none(&self) -> bool {
        self.marks.is_empty() && self.nodes == self.stored_nodes
    }

    /// About the bytes held.
    pub fn bytes(&self) -> usize {
        self.shard_bytes + size_of_val(&self.marks[..])
    }

    /// The changes to the lists of some nodes, in the order of their places.
    pub fn changes(&self, direction: Direction, nodes: Range<u32>) -> Vec<ArcChange> {
        let mut changes = Vec::new();
        for block in blocks(nodes) {
            if let Some(shard) = self.shards.get(key_of(block.start)) {
                changes.extend(changes_among(&shard.changes[direction as usize], block));
            }
        }
        changes
    }

    /// The weight before a hub's last piece, if its list has changed.
    pub(super) fn hub(&self, direction: Direction, node: u32) -> Option<&HubChange> {
        let incoming = direction == Direction::In;
        let hubs = &self.shards.get(key_of(node))?.hubs;
        hubs.iter()
            .find(|hub| hub.node == node && hub.incoming == incoming)
    }

    /// The class of a node whose stored class may be out of date.
    #[inline]
    pub fn class(&self, node: u32) -> Option<u8> {
        Some(self.marked(node)?.degree(node)?.class)
    }

    /// What a node's changes have left in the hub table that has this number.
    pub fn wear(&self, table: usize, node: NodeId) -> Option<&Wear> {
        self.shards
            .get(key_of(node.0))?
            .wear(table, node.0)
            .map(|wear| &**wear)
    }

    /// The name of a node that the pages of names lack, or have wrong.
    #[inline]
    pub fn name(&self, node: NodeId) -> Option<&str> {
        self.marked(node.0)?.name(node.0)
    }

    /// Whether the name that the pages have for this number still stands.
    #[inline]
    pub fn keeps_name(&self, node: NodeId) -> bool {
        node.0 < self.nodes && self.name(node).is_none()
    }

    /// The node that has been given this name here.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        let NameHash {
            shard_key,
            fingerprint,
        } = NameHash::of(name);
        let shard = self.by_name.get(shard_key)?;
        let candidates = shard
            .iter()
            .filter(|entry| entry.fingerprint == fingerprint);
        candidates
            .map(|entry| NodeId(entry.node))
            .find(|&node| self.name(node) == Some(name))
    }

    /// The nodes that have a [`name`](Self::name) here, in no order.
    pub fn names(&self) -> impl Iterator<Item = (NodeId, &str)> {
        let all = self.shards.iter().flat_map(|shard| &shard.names);
        all.filter(|&&(node, _)| node < self.nodes)
            .map(|(node, name)| (NodeId(*node), &**name))
    }

    pub fn names_by_node(&self) -> Vec<(NodeId, &str)> {
        let mut names: Vec<_> = self.names().collect();
        names.sort_by_key(|&(node, _)| node);
        names
    }

    /// The same in [`shortlex`] order of names.
    pub fn sorted_names(&self) -> Vec<(NodeId, &str)> {
        let mut names: Vec<_> = self.names().collect();
        names.sort_unstable_by(|(_, a), (_, b)| shortlex(a.as_bytes(), b.as_bytes()));
        names
    }
}
