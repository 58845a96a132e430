//! A small update, as records for the store's log. It reads only the names and lists that change.
//!
//! New nodes are numbered past the end. So that the numbers stay without gaps, the last nodes take
//! the numbers of those that are dropped, in a second record that moves their arcs.
//!
//! Memory: a few times the log's limit.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;

use super::changes::{Action, Change, ChangeSet, NO_NODE};
use super::rules::{EdgeCounts, EdgeRules};
use super::summary::{UpdateOutcome, missing_nodes};
use crate::build::{edge_key, is_integer, name_hash};
use crate::error::Result;
use crate::proof::hubs::rows;
use crate::spill::{MAX_NODES, RecordFile, Scratch, Sortable};
use crate::store::{
    ARC_CHANGE_BYTES, ArcPosition, Direction, DraftError, DraftResult, MOST_NEW_NODES, NodeId,
    Reader, RecordDraft, StoreFile, StoredArc, or_rewrite,
};

/// How many names are looked at, to see that a store still has one that is not an integer.
const SAMPLED_NAMES: u32 = 64;

/// What a small update appends to the log.
pub struct Appendix {
    /// Empty if nothing changes.
    pub records: Vec<u8>,
    pub outcome: UpdateOutcome,
}

/// The store's nodes for the names of an update's parts.
#[derive(Default)]
struct NumberedNodes {
    /// For each part, the node of each name, or [`NO_NODE`] if there is none to remove.
    of_parts: Vec<RecordFile<u32>>,
    /// The hash of each of those names.
    hashes: BTreeMap<Action, Vec<u64>>,
    /// The old nodes that the update removes.
    removed: BTreeSet<u32>,
    /// The old nodes that the update adds, and that so stay even if they are left with no edge.
    added: BTreeSet<u32>,
}

/// Stops with [`DraftError::NeedsRewrite`] if the log would take more than `limit` bytes.
pub fn draft(
    scratch: &Scratch,
    store: &Arc<StoreFile>,
    changes: &ChangeSet,
    limit: usize,
) -> DraftResult<Appendix> {
    let room = limit.saturating_sub(store.pending_bytes());
    check_appendable(store, changes, room)?;

    scratch.progress().stage("finding the changes", None);
    let mut draft = RecordDraft::new(store, room);
    changes.id.iter().try_for_each(|id| draft.identify(id))?;
    let nodes = number_nodes(scratch, &mut draft, changes, room)?;
    let counts = edit(scratch, &mut draft, changes, &nodes)?;
    // A repeated edge would give weights to a store that has none.
    or_rewrite(!changes.counts_repeats || counts.merged == 0)?;
    let mut records = Vec::new();
    let mut emptied = draft.finish(&mut records, rows::wear)?;
    let mut after = Arc::new(
        store
            .with_records(&records)?
            .ok_or(DraftError::NeedsRewrite)?,
    );

    if changes.keeps_nodes() {
        emptied.clear();
    }
    let leaving = emptied
        .union(&nodes.removed)
        .filter(|node| !nodes.added.contains(node));
    let mut draft = RecordDraft::new(&after, room.saturating_sub(records.len()));
    let dropped = without_arcs(&mut draft.reader, leaving.copied())?;
    if !dropped.is_empty() {
        let start = records.len();
        close_gaps(&mut draft, &dropped, room)?;
        draft.finish(&mut records, rows::wear)?;
        after = Arc::new(
            after
                .with_records(&records[start..])?
                .ok_or(DraftError::NeedsRewrite)?,
        );
    }
    or_rewrite(records.len() <= room && after.knows_enough_hubs())?;
    let outcome = UpdateOutcome {
        after: after.metadata.clone(),
        counts,
        dropped: dropped.len() as u32,
        moved: 0,
        missing_nodes: missing_nodes(changes, &nodes.of_parts)?,
    };
    Ok(Appendix { records, outcome })
}

/// Asks for a rewrite if it is clear from the start that `room` bytes of the log will not do.
fn check_appendable(store: &StoreFile, changes: &ChangeSet, room: usize) -> DraftResult<()> {
    let shape = &store.metadata.shape;
    let graphs = || changes.parts.iter().map(|part| &part.graph);
    let arcs: u64 = graphs()
        .flat_map(|graph| graph.edges.lists())
        .map(|it| it.arcs())
        .sum();
    let names: u64 = graphs().map(|graph| u64::from(graph.names.count())).sum();
    or_rewrite(store.has_log() && changes.shape == *shape)?;
    or_rewrite(arcs.max(names) <= (room / ARC_CHANGE_BYTES) as u64)?;
    or_rewrite(u64::from(shape.nodes) + names <= MAX_NODES.into())?;
    or_rewrite(u64::from(store.new_nodes()) + names <= MOST_NEW_NODES.into())?;
    // Only a rewrite records how the first edges were read.
    or_rewrite(store.metadata.arcs > 0 || arcs == 0)
}

/// Looks up the names, and gives numbers to the new nodes. The arcs of the nodes to remove must
/// fit `room` bytes of the log.
fn number_nodes(
    scratch: &Scratch,
    draft: &mut RecordDraft,
    changes: &ChangeSet,
    room: usize,
) -> DraftResult<NumberedNodes> {
    let mut nodes = NumberedNodes::default();
    let mut new_nodes = HashMap::<String, u32>::default();
    let mut removed_arcs = 0;
    for part in &changes.parts {
        let hashes = nodes.hashes.entry(part.action).or_default();
        let mut numbers = scratch.writer()?;
        let mut names = part.graph.names.reader();
        while let Some(bytes) = names.next()? {
            let name = String::from_utf8_lossy(bytes);
            let node = match draft.reader.find(&name)? {
                Some(node) if part.action == Action::RemoveNodes => {
                    for &direction in changes.shape.directions() {
                        removed_arcs += draft.reader.most_arcs(direction, node)?;
                    }
                    or_rewrite(removed_arcs <= (room / ARC_CHANGE_BYTES) as u64)?;
                    nodes.removed.insert(node.0);
                    node.0
                }
                Some(node) => {
                    if part.action.creates_nodes() {
                        nodes.added.insert(node.0);
                    }
                    node.0
                }
                None if !part.action.creates_nodes() => NO_NODE,
                None => match new_nodes.get(&*name) {
                    Some(&node) => node,
                    None => {
                        let node = draft.add_node(&name, is_integer(bytes))?;
                        new_nodes.insert(name.into_owned(), node);
                        node
                    }
                },
            };
            numbers.push(node)?;
            hashes.push(name_hash(bytes));
        }
        nodes.of_parts.push(numbers.finish()?);
    }
    Ok(nodes)
}

/// Makes the changes that were asked for.
fn edit(
    scratch: &Scratch,
    draft: &mut RecordDraft,
    input: &ChangeSet,
    nodes: &NumberedNodes,
) -> DraftResult<EdgeCounts> {
    let key_of = |change: Change, direction| {
        let hashes = &nodes.hashes[&change.action()];
        let own = hashes[change.origin.source as usize];
        let other = hashes[change.origin.target as usize];
        let (source, target) = match direction {
            Direction::Out => (own, other),
            Direction::In => (other, own),
        };
        let layer = input.shape.layers.get(change.layer as usize);
        let layer = layer.map_or(0, |name| name_hash(name.as_bytes()));
        edge_key(source, target, layer, input.shape.directed)
    };

    let mut counts = None;
    for &direction in input.shape.directions() {
        let mut rules = EdgeRules::new(input);
        let mut changes = input.sorted(scratch, &mut draft.reader, &nodes.of_parts, direction)?;
        while let Some(first) = changes.peek()? {
            let mut apply = |edge: &mut Vec<StoredArc>| -> Result<()> {
                while let Some(change) = changes.next_if(|change| change.key() == first.key())? {
                    rules.apply(change, edge)?;
                    if input.shape.uncertain && change.action().creates_nodes() {
                        let at = edge.partition_point(|arc| u32::from(arc.layer) < change.layer);
                        edge[at].key = key_of(change, direction);
                    }
                }
                Ok(())
            };
            if first.has_unknown_end() {
                // This only counts the removals as missing.
                apply(&mut Vec::new())?;
            } else {
                let position = ArcPosition {
                    direction,
                    node: first.node,
                    target: first.target,
                };
                draft.change(position, apply)?;
            }
            scratch.progress().check()?;
        }
        // The in-lists repeat the changes to the out-lists.
        counts.get_or_insert(rules.counts);
    }
    Ok(counts.unwrap_or_default())
}

/// Those of these nodes that have no arc in either direction.
fn without_arcs(reader: &mut Reader, nodes: impl Iterator<Item = u32>) -> Result<BTreeSet<u32>> {
    let mut found = BTreeSet::new();
    for node in nodes.map(NodeId) {
        let mut is_alone = true;
        for &direction in reader.metadata().shape.directions() {
            let page = reader.page_of(direction, node)?;
            is_alone &= reader
                .page_with(direction, page, node)?
                .list(node)
                .targets()
                .is_empty();
        }
        if is_alone {
            found.insert(node.0);
        }
    }
    Ok(found)
}

/// Gives the numbers of the `dropped` nodes to the last of the others.
fn close_gaps(draft: &mut RecordDraft, dropped: &BTreeSet<u32>, room: usize) -> DraftResult<()> {
    let reader = &mut draft.reader;
    let nodes = reader.metadata().shape.nodes;
    let kept = nodes - dropped.len() as u32;
    or_rewrite(kept > 0 && keeps_its_kind_of_names(reader, dropped)?)?;
    let movers = (kept..nodes).filter(|node| !dropped.contains(node));
    let new_numbers: BTreeMap<u32, u32> = movers.zip(dropped.iter().copied()).collect();

    let mut names = Vec::new();
    let mut moved = MovedArcs {
        new_numbers: &new_numbers,
        // Each arc is removed in one place and added in another.
        arcs_left: room / ARC_CHANGE_BYTES / 2,
        arcs: BTreeMap::new(),
    };
    for (&old, &new) in &new_numbers {
        names.push((new, reader.name(NodeId(old))?));
        for &direction in reader.metadata().shape.directions() {
            moved.add_list(reader, direction, NodeId(old))?;
        }
    }
    draft.keep_nodes(kept);
    names
        .iter()
        .try_for_each(|(node, name)| draft.rename(*node, name))?;
    for (position, arcs) in moved.arcs {
        draft.change(position, |edge| {
            *edge = arcs;
            Ok(())
        })?;
    }
    Ok(())
}

/// The changes to lists that follow from giving some nodes other numbers.
struct MovedArcs<'a> {
    /// The new number of each node that moves, by its old one.
    new_numbers: &'a BTreeMap<u32, u32>,
    /// How many more arcs of those nodes the log has room for.
    arcs_left: usize,
    /// What is to be at each position that changes.
    arcs: BTreeMap<ArcPosition, Vec<StoredArc>>,
}

impl MovedArcs<'_> {
    /// Moves one list of a node, and its mirror images in the neighbours' lists.
    fn add_list(
        &mut self,
        reader: &mut Reader,
        direction: Direction,
        old: NodeId,
    ) -> DraftResult<()> {
        let is_directed = reader.metadata().shape.directed;
        let mirror_direction = if is_directed {
            direction.opposite()
        } else {
            direction
        };
        let page = reader.page_of(direction, old)?;
        let page = reader.page_with(direction, page, old)?;
        let list = page.list(old);
        or_rewrite(page.piece().is_none())?;
        let length = list.targets().len();
        self.arcs_left = self
            .arcs_left
            .checked_sub(length)
            .ok_or(DraftError::NeedsRewrite)?;
        for arc in (0..length).map(|arc| list.stored(arc)) {
            self.add(
                ArcPosition {
                    direction,
                    node: old.0,
                    target: arc.target,
                },
                arc,
            );
            // A neighbour that moves too has its whole list moved by another call.
            if !self.new_numbers.contains_key(&arc.target) {
                let mirror = ArcPosition {
                    direction: mirror_direction,
                    node: arc.target,
                    target: old.0,
                };
                self.add(mirror, arc);
            }
        }
        Ok(())
    }

    /// Takes an arc from its position to that of its ends' new numbers.
    fn add(&mut self, from: ArcPosition, arc: StoredArc) {
        let renumbered = |node| self.new_numbers.get(&node).copied().unwrap_or(node);
        let to = ArcPosition {
            node: renumbered(from.node),
            target: renumbered(from.target),
            ..from
        };
        self.arcs.entry(from).or_default();
        self.arcs.entry(to).or_default().push(StoredArc {
            target: to.target,
            ..arc
        });
    }
}

/// Whether dropping these nodes surely leaves the metadata's `integer_names` right. That holds if
/// their names are all integers, or if a sample of the others has one that is not.
fn keeps_its_kind_of_names(reader: &mut Reader, dropped: &BTreeSet<u32>) -> Result<bool> {
    let others = (0..reader.metadata().shape.nodes).filter(|node| !dropped.contains(node));
    let mut has_text = |nodes: &mut dyn Iterator<Item = u32>| -> Result<bool> {
        for node in nodes {
            if !is_integer(reader.name(NodeId(node))?.as_bytes()) {
                return Ok(true);
            }
        }
        Ok(false)
    };
    Ok(!has_text(&mut dropped.iter().copied())?
        || has_text(&mut others.take(SAMPLED_NAMES as usize))?)
}
