//! Adds the records of a log to the pending changes before them, and brings the metadata up to
//! date.
//!
//! Each record's entries are pushed onto their nodes' shards. The shards that changed are then
//! sorted and checked, since records are not trusted. The other shards stay shared with the earlier
//! version.

use std::sync::Arc;

use super::changes::PendingChanges;
use super::largest::LargestDegrees;
use super::record::{ArcChange, LogRecord, NodeChange, UPDATE_ITSELF, take_wear};
use super::shards::{NodeShard, TableWear, key_of};
use crate::store::format::degrees::is_degree;
use crate::store::{Metadata, NodeId, id_hash};

/// The most nodes beyond the stored ones. They count as one page, and sweeps number a page's nodes
/// in 16 bits.
pub const MOST_NEW_NODES: u32 = 1 << 16;
/// A log cannot add more arcs than this.
const MOST_NEW_ARCS: u64 = 1 << 20;

/// A graph whose changes are being read.
pub struct Replay<'a> {
    stored: &'a Metadata,
    earlier: &'a PendingChanges,
    pub pending: PendingChanges,
    /// Of the changed graph, but for its extents.
    pub metadata: Metadata,
    update_ids: Vec<u128>,
}

impl<'a> Replay<'a> {
    /// `metadata` is that of the graph with the `earlier` changes.
    pub fn new(stored: &'a Metadata, earlier: &'a PendingChanges, metadata: Metadata) -> Self {
        Self {
            stored,
            earlier,
            pending: earlier.clone(),
            metadata,
            update_ids: Vec::new(),
        }
    }

    /// Reads more records. It takes time for those alone, and gives `None` if they are unsound.
    pub fn read(mut self, mut records: &[u8]) -> Option<Self> {
        while !records.is_empty() {
            self.take_record(LogRecord::take(&mut records)?)?;
            for table in 0..self.metadata.hub_tables.len() {
                for wear in take_wear(&mut records)? {
                    let shard = self.pending.shards.edit(key_of(wear.node));
                    shard.wear.push(TableWear {
                        table,
                        wear: Arc::new(wear),
                    });
                }
            }
        }
        self.pending.nodes = self.metadata.shape.nodes;
        let changed = self.pending.shards.unshared(&self.earlier.shards);
        changed
            .iter()
            .for_each(|&key| self.pending.shards.edit(key).normalize());
        self.pending.shard_bytes = self.pending.shards.iter().map(|shard| shard.bytes).sum();

        let degrees = self.new_degrees(&changed);
        self.rank_degrees(&degrees);
        self.wear_tables(&changed, &degrees);
        if self.stored.volume > 0.0 {
            let gains = self.pending.shards.iter().map(|shard| shard.gained_weight);
            self.metadata.volume = self.stored.volume + gains.sum::<f64>();
        }
        self.metadata.remember_updates(&self.update_ids);

        let mut shards = changed
            .iter()
            .filter_map(|&key| self.pending.shards.get(key));
        let is_sound = shards.all(|shard| self.is_sound(shard)) && self.has_sound_counts();
        is_sound.then_some(self)
    }

    fn take_record(&mut self, record: LogRecord) -> Option<()> {
        let pending = &mut self.pending;
        let metadata = &mut self.metadata;
        metadata.shape.nodes = record.nodes;
        metadata.integer_names = record.integer_names;
        metadata.arcs = record.arcs;
        metadata.loops = record.loops;
        metadata.escaping_arcs = record.escaping_arcs;
        metadata.longest_list = record.longest_list;
        for (class, range) in record.classes {
            metadata.classes.set(class, range)?;
        }
        for (node, name) in record.names {
            match node {
                UPDATE_ITSELF => self.update_ids.push(id_hash(&name)),
                _ => pending.push_name(node, name.into()),
            }
        }
        for change in record.degrees {
            pending
                .shards
                .edit(key_of(change.node))
                .degrees
                .push(change);
            pending.mark(change.node);
        }
        for hub in record.hubs {
            pending.shards.edit(key_of(hub.node)).hubs.push(hub);
        }
        for change in record.changes {
            if change.incoming && !metadata.shape.directed {
                return None;
            }
            let shard = pending.shards.edit(key_of(change.node));
            shard.changes[usize::from(change.incoming)].push(change);
        }
        Some(())
    }

    /// The degrees that the earlier changes did not have, by rising node.
    fn new_degrees(&self, changed: &[usize]) -> Vec<NodeChange> {
        let is_new = |change: &&NodeChange| {
            let earlier = self.earlier.shards.get(key_of(change.node));
            let known = earlier.and_then(|shard| shard.degree(change.node));
            change.node >= self.earlier.nodes || known != Some(*change)
        };
        let shards = changed
            .iter()
            .filter_map(|&key| self.pending.shards.get(key));
        self.by_node(shards.flat_map(|shard| &shard.degrees).filter(is_new))
    }

    /// Those of `degrees` whose nodes the graph still has, by rising node.
    fn by_node<'c>(&self, degrees: impl Iterator<Item = &'c NodeChange>) -> Vec<NodeChange> {
        let mut degrees: Vec<_> = degrees
            .filter(|change| change.node < self.pending.nodes)
            .copied()
            .collect();
        degrees.sort_unstable_by_key(|change| change.node);
        degrees
    }

    /// Brings the metadata's list of the largest degrees up to date.
    fn rank_degrees(&mut self, degrees: &[NodeChange]) {
        let nodes = self.pending.nodes;
        let stored = || LargestDegrees::of(self.stored);
        let mut largest = self.pending.largest.take().unwrap_or_else(stored);
        largest.change(degrees, nodes);
        if largest.is_short() {
            largest = stored();
            let all = self.pending.shards.iter().flat_map(|shard| &shard.degrees);
            largest.change(&self.by_node(all), nodes);
        }
        self.metadata.hubs = largest.hubs();
        self.pending.largest = Some(largest);
    }

    /// Brings each hub table's sums of defects, and its weights, up to date.
    fn wear_tables(&mut self, changed: &[usize], degrees: &[NodeChange]) {
        let is_directed = self.metadata.shape.directed;
        for (number, table) in Arc::make_mut(&mut self.metadata.hub_tables)
            .iter_mut()
            .enumerate()
        {
            let mut old = Vec::new();
            let mut new = Vec::new();
            for &key in changed {
                let earlier = self.earlier.shards.get(key);
                let all = self
                    .pending
                    .shards
                    .get(key)
                    .into_iter()
                    .flat_map(|shard| &shard.wear);
                for TableWear { wear, .. } in all.filter(|entry| entry.table == number) {
                    let known = earlier.and_then(|shard| shard.wear(number, wear.node));
                    if !known.is_some_and(|known| Arc::ptr_eq(known, wear)) {
                        old.extend(known.map(|known| &known.defect));
                        new.push(&wear.defect);
                    }
                }
            }
            table.replace_defects(old, new);
            // On a directed store the weights are not degrees.
            if !is_directed {
                for change in degrees {
                    table.set_degree(NodeId(change.node), change.degree);
                }
            }
            for hub in table
                .hubs
                .iter_mut()
                .filter(|hub| hub.node >= self.pending.nodes)
            {
                hub.weight = 0.0;
            }
        }
    }

    fn is_sound(&self, shard: &NodeShard) -> bool {
        let pending = &self.pending;
        let metadata = &self.metadata;
        let layers = metadata.shape.layers.len().max(1);
        let is_arc = |change: &ArcChange| {
            change.node < pending.nodes
                && pending.class(change.target).is_some()
                && usize::from(change.layer) < layers
                && (metadata.shape.weighted || change.weight == 1.0)
                && (0.0..=1.0).contains(&change.probability)
        };
        let is_change = |change: &ArcChange| {
            [change.before, change.weight]
                .iter()
                .all(|weight| (0.0..=f32::MAX).contains(weight))
                && (change.weight == 0.0 || is_arc(change))
        };
        let classes = metadata.classes.ranges().len();
        let is_classed = |it: &NodeChange| usize::from(it.class) < classes && is_degree(it.degree);
        let has_class = |node: u32| node >= pending.nodes || shard.degree(node).is_some();
        shard.changes.iter().flatten().all(is_change)
            && shard.degrees.iter().all(is_classed)
            && shard.hubs.iter().all(|hub| is_degree(hub.weight_before))
            && shard.names.iter().all(|&(node, _)| has_class(node))
    }

    fn has_sound_counts(&self) -> bool {
        let pending = &self.pending;
        let metadata = &self.metadata;
        let mut new_nodes = self.earlier.nodes.max(pending.stored_nodes)..pending.nodes;
        pending.nodes.saturating_sub(pending.stored_nodes) <= MOST_NEW_NODES
            && new_nodes.all(|node| pending.name(NodeId(node)).is_some())
            && metadata.loops.max(metadata.escaping_arcs) <= metadata.arcs
            && metadata.arcs.max(metadata.longest_list) <= self.stored.arcs + MOST_NEW_ARCS
            && metadata.classes.is_sound()
            && !metadata.hubs.is_empty()
            && pending.stored_nodes > 0
    }
}
