//! The net effect of all the records in a log. Records are not trusted.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::record::{ARC_CHANGE_BYTES, ArcChange, HubChange, NodeChange, Record};
use super::wear::TableWear;
use crate::store::format::{HUBS, Metadata};
use crate::store::{Direction, NodeId, shortlex};

/// The most bits in the filter of changed nodes. It should stay in the processor's cache.
const MOST_MARKS: u32 = 1 << 19;

#[derive(Default)]
pub struct Pending {
    /// The nodes that have a list in the pages, and the nodes now. Either may be more.
    pub stored_nodes: u32,
    pub nodes: u32,
    /// To out-lists and to in-lists, in the order of their places. `before` is as in the pages.
    changes: [Vec<ArcChange>; 2],
    hubs: HashMap<(bool, u32), HubChange>,
    classes: HashMap<u32, u8>,
    /// A bit for each node in `classes`, by the low bits of its number.
    marks: Vec<u64>,
    /// By node, and their positions there in the order of the names.
    names: Vec<(u32, String)>,
    by_name: Vec<u32>,
    pub wear: TableWear,
}

impl Pending {
    pub fn none(nodes: u32) -> Self {
        Self { stored_nodes: nodes, nodes, ..Self::default() }
    }

    /// The changes in `log`, and the metadata of the changed graph but for its extents. Unless
    /// the log `has_wear`, any change leaves the graph with no hub table.
    pub fn read(stored: &Metadata, mut log: &[u8], has_wear: bool) -> Option<(Self, Metadata)> {
        let (mut pending, mut metadata) = (Self::none(stored.shape.nodes), stored.clone());
        let is_changed = !log.is_empty();
        if is_changed && !has_wear {
            metadata.hub_tables = Default::default();
        }
        pending.wear = TableWear::none(metadata.hub_tables.len());
        let (mut degrees, mut names) = (Vec::new(), Vec::new());
        let lists = 1 + usize::from(stored.shape.directed);
        for changes in &mut pending.changes[..lists] {
            changes.reserve(log.len() / ARC_CHANGE_BYTES / lists);
        }
        while !log.is_empty() {
            let record = Record::take(&mut log)?;
            pending.wear.take(&mut log)?;
            (metadata.shape.nodes, metadata.integer_names) = (record.nodes, record.integer_names);
            (metadata.arcs, metadata.loops) = (record.arcs, record.loops);
            metadata.escaping_arcs = record.escaping_arcs;
            metadata.longest_list = record.longest_list;
            for (class, range) in record.classes {
                metadata.classes.set(class, range)?;
            }
            names.extend(record.names);
            degrees.extend(record.degrees);
            pending.hubs.extend(record.hubs.iter().map(|hub| ((hub.incoming, hub.node), *hub)));
            for change in record.changes {
                pending.changes[..lists].get_mut(usize::from(change.incoming))?.push(change);
            }
        }
        pending.nodes = metadata.shape.nodes;
        pending.changes.iter_mut().for_each(keep_net_changes);
        keep_latest(&mut degrees, |change| change.node);
        keep_latest(&mut names, |name| name.0);
        degrees.retain(|change| change.node < pending.nodes);
        names.retain(|name| name.0 < pending.nodes);
        pending.index(&degrees, names);
        metadata.hubs = pending.largest_degrees(stored, &degrees);

        if stored.volume > 0.0 {
            metadata.volume += pending.added_weight();
        }
        if is_changed {
            let weights = if stored.shape.directed { &[][..] } else { &degrees };
            for (number, table) in Arc::make_mut(&mut metadata.hub_tables).iter_mut().enumerate() {
                pending.wear.apply(number, table, pending.nodes, weights);
            }
        }

        let classes = metadata.classes.ranges().len();
        let is_true = |it: &NodeChange| usize::from(it.class) < classes && is_degree(it.degree);
        let is_sound = degrees.iter().all(is_true) && pending.is_sound(stored, &metadata);
        is_sound.then_some((pending, metadata))
    }

    /// The weight that out-lists have gained, whatever they have lost.
    fn added_weight(&self) -> f64 {
        let gain = |change: &ArcChange| f64::from(change.weight) - f64::from(change.before);
        self.changes[0].iter().map(|change| gain(change).max(0.0)).sum()
    }

    fn index(&mut self, degrees: &[NodeChange], names: Vec<(u32, String)>) {
        self.classes = degrees.iter().map(|change| (change.node, change.class)).collect();
        let words = self.nodes.clamp(64, MOST_MARKS).next_power_of_two() as usize / 64;
        self.marks = vec![0; if degrees.is_empty() { 0 } else { words }];
        for &NodeChange { node, .. } in degrees {
            self.marks[node as usize / 64 % words] |= 1 << (node % 64);
        }
        self.by_name = (0..names.len() as u32).collect();
        let name = |at: &u32| names[*at as usize].1.as_bytes();
        self.by_name.sort_unstable_by(|a, b| shortlex(name(a), name(b)));
        self.names = names;
    }

    /// A node that is unchanged and was not listed has at most the least degree that was. So a
    /// changed node is listed only from that degree on, and the list may get shorter.
    fn largest_degrees(&self, stored: &Metadata, degrees: &[NodeChange]) -> Vec<(u32, f64)> {
        let unlisted =
            stored.hubs.last().filter(|_| stored.hubs.len() < self.stored_nodes as usize);
        let least = unlisted.map_or(0.0, |hub| hub.1);
        let is_unchanged = |hub: &(u32, f64)| hub.0 < self.nodes && self.class(hub.0).is_none();
        let changed = degrees.iter().map(|it| (it.node, it.degree)).filter(|hub| hub.1 >= least);
        let mut hubs: Vec<_> =
            stored.hubs.iter().copied().filter(is_unchanged).chain(changed).collect();
        hubs.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(b.0.cmp(&a.0)));
        hubs.truncate(HUBS);
        hubs.shrink_to_fit();
        hubs
    }

    fn is_sound(&self, stored: &Metadata, now: &Metadata) -> bool {
        let layers = now.shape.layers.len().max(1);
        let is_arc = |change: &ArcChange| {
            change.node < self.nodes
                && self.class(change.target).is_some()
                && usize::from(change.layer) < layers
                && (now.shape.weighted || change.weight == 1.0)
                && (0.0..=1.0).contains(&change.probability)
        };
        let is_change = |change: &ArcChange| {
            [change.before, change.weight].iter().all(|weight| (0.0..=f32::MAX).contains(weight))
                && (change.weight == 0.0 || is_arc(change))
        };
        let new_names = self.names.iter().filter(|name| name.0 >= self.stored_nodes).count();
        let changes = self.changes[0].len() as u64;
        self.changes.iter().flatten().all(is_change)
            && self.hubs.values().all(|hub| is_degree(hub.weight_before))
            && self.names.iter().all(|name| self.class(name.0).is_some())
            && new_names == self.nodes.saturating_sub(self.stored_nodes) as usize
            && now.loops.max(now.escaping_arcs) <= now.arcs
            && now.arcs.max(now.longest_list) <= stored.arcs + changes.max(1 << 20)
            && now.classes.is_sound()
            && !now.hubs.is_empty()
    }

    /// About the bytes held.
    pub fn bytes(&self) -> usize {
        let names = self.names.iter().map(|name| name.1.len() + 64).sum::<usize>();
        let changes = self.changes.iter().map(|changes| size_of_val(&changes[..])).sum::<usize>();
        names + changes + 12 * self.classes.capacity() + 8 * self.marks.len() + self.wear.bytes()
    }

    /// The changes to the lists of some nodes.
    pub fn changes(&self, direction: Direction, nodes: Range<u32>) -> &[ArcChange] {
        let all = &self.changes[direction as usize];
        let rest = &all[all.partition_point(|change| change.node < nodes.start)..];
        &rest[..rest.partition_point(|change| change.node < nodes.end)]
    }

    pub(super) fn hub(&self, direction: Direction, node: u32) -> Option<&HubChange> {
        self.hubs.get(&(direction == Direction::In, node))
    }

    pub(super) fn has_classes(&self) -> bool {
        !self.marks.is_empty()
    }

    /// The class of a node whose stored class may be out of date.
    #[inline]
    pub fn class(&self, node: u32) -> Option<u8> {
        let word = self.marks.get((node as usize / 64) & self.marks.len().wrapping_sub(1))?;
        if word >> (node % 64) & 1 == 0 { None } else { self.classes.get(&node).copied() }
    }

    /// Whether it overrides every class that `earlier` did, as it does if its log is longer.
    pub fn follows(&self, earlier: &Self) -> bool {
        earlier.classes.keys().all(|&node| node >= self.nodes || self.class(node).is_some())
    }

    /// The name of a node that the pages of names lack, or have wrong.
    #[inline]
    pub fn name(&self, node: NodeId) -> Option<&str> {
        self.class(node.0)?;
        let at = self.names.binary_search_by_key(&node.0, |name| name.0).ok()?;
        Some(&self.names[at].1)
    }

    /// Whether the name that the pages have for this number still stands.
    #[inline]
    pub fn keeps_name(&self, node: NodeId) -> bool {
        node.0 < self.nodes && self.name(node).is_none()
    }

    pub fn find(&self, name: &str) -> Option<NodeId> {
        let entry = |at: u32| &self.names[at as usize];
        let found =
            self.by_name.binary_search_by(|&at| shortlex(entry(at).1.as_bytes(), name.as_bytes()));
        found.ok().map(|at| NodeId(entry(self.by_name[at]).0))
    }

    /// The nodes that have a [`name`](Self::name) here, ascending.
    pub fn names(&self) -> impl Iterator<Item = (NodeId, &str)> {
        self.names.iter().map(|(node, name)| (NodeId(*node), name.as_str()))
    }

    /// The same in [`shortlex`] order of names.
    pub fn sorted_names(&self) -> impl Iterator<Item = (NodeId, &str)> {
        let entries = self.by_name.iter().map(|&at| &self.names[at as usize]);
        entries.map(|(node, name)| (NodeId(*node), name.as_str()))
    }
}

fn is_degree(degree: f64) -> bool {
    (0.0..1e60).contains(&degree)
}

/// Sorts by node, and keeps the last that was said of each.
fn keep_latest<T>(items: &mut Vec<T>, node: impl Fn(&T) -> u32) {
    items.reverse();
    items.sort_by_key(&node);
    items.dedup_by_key(|item| node(item));
}

fn keep_net_changes(changes: &mut Vec<ArcChange>) {
    changes.sort_by_key(ArcChange::place);
    changes.dedup_by(|later, kept| {
        let is_same = later.place() == kept.place();
        if is_same {
            *kept = ArcChange { before: kept.before, ..*later };
        }
        is_same
    });
    changes.retain(|change| change.before != 0.0 || change.weight != 0.0);
    changes.shrink_to_fit();
}
