//! A small update, as records for the store's log. It reads only the names and lists that change.
//!
//! New nodes are numbered past the end. So that the numbers stay without gaps, the last nodes take
//! the numbers of those that are dropped, in a second record that moves their arcs.
//!
//! Memory: a few times the log's limit.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;

use super::changes::{Action, Change, Changes, NO_NODE};
use super::rules::{Counts, EdgeRules};
use super::summary::{Done, missing_nodes};
use crate::build::{edge_key, is_integer, name_hash};
use crate::error::Result;
use crate::proof::hubs::rows;
use crate::spill::{MAX_NODES, RecordFile, Scratch, Sortable};
use crate::store::{
    ARC_CHANGE_BYTES, Direction, DraftError, DraftResult, NodeId, Reader, RecordDraft, StoreFile,
};
use crate::store::{MOST_NEW_NODES, StoredArc, or_rewrite};

/// How many names are looked at, to see that a store still has one that is not an integer.
const SAMPLED_NAMES: u32 = 64;

pub struct Appendix {
    /// Empty if nothing changes.
    pub records: Vec<u8>,
    pub done: Done,
}

/// The store's nodes for the names of an update's parts.
#[derive(Default)]
struct Nodes {
    /// For each part, the node of each name, or [`NO_NODE`] if there is none to remove.
    of_parts: Vec<RecordFile<u32>>,
    /// The hash of each of those names.
    hashes: BTreeMap<Action, Vec<u64>>,
    removed: BTreeSet<u32>,
    /// The old nodes that the update adds, and that so stay even if they are left with no edge.
    added: BTreeSet<u32>,
}

/// Stops with [`DraftError::NeedsRewrite`] if the log would take more than `limit` bytes.
pub fn draft(
    scratch: &Scratch,
    store: &Arc<StoreFile>,
    changes: &Changes,
    limit: usize,
) -> DraftResult<Appendix> {
    let shape = &store.metadata.shape;
    let room = limit.saturating_sub(store.pending_bytes());
    let graphs = || changes.parts.iter().map(|part| &part.graph);
    let arcs: u64 = graphs().flat_map(|graph| graph.edges.lists()).map(|it| it.arcs()).sum();
    let names: u64 = graphs().map(|graph| u64::from(graph.names.count())).sum();
    or_rewrite(store.has_log() && changes.shape == *shape)?;
    or_rewrite(arcs.max(names) <= (room / ARC_CHANGE_BYTES) as u64)?;
    or_rewrite(u64::from(shape.nodes) + names <= MAX_NODES.into())?;
    or_rewrite(u64::from(store.new_nodes()) + names <= MOST_NEW_NODES.into())?;
    // Only a rewrite records how the first edges were read.
    or_rewrite(store.metadata.arcs > 0 || arcs == 0)?;

    scratch.progress().stage("finding the changes", None);
    let mut draft = RecordDraft::new(store, room);
    changes.id.iter().try_for_each(|id| draft.identify(id))?;
    let nodes = number(scratch, &mut draft, changes, room)?;
    let counts = edit(scratch, &mut draft, changes, &nodes)?;
    or_rewrite(!changes.counts_repeats || counts.merged == 0)?;
    let mut records = Vec::new();
    let mut emptied = draft.finish(&mut records, rows::wear)?;
    let mut after = Arc::new(store.with_records(&records)?.ok_or(DraftError::NeedsRewrite)?);

    emptied.retain(|_| !changes.keeps_nodes());
    let leaving = emptied.union(&nodes.removed).filter(|node| !nodes.added.contains(node));
    let mut draft = RecordDraft::new(&after, room.saturating_sub(records.len()));
    let dropped = without_arcs(&mut draft.reader, leaving.copied())?;
    if !dropped.is_empty() {
        let start = records.len();
        close_gaps(&mut draft, &dropped, room)?;
        draft.finish(&mut records, rows::wear)?;
        after = Arc::new(after.with_records(&records[start..])?.ok_or(DraftError::NeedsRewrite)?);
    }
    or_rewrite(records.len() <= room && after.knows_enough_hubs())?;
    let done = Done {
        after: after.metadata.clone(),
        counts,
        dropped: dropped.len() as u32,
        moved: 0,
        missing_nodes: missing_nodes(changes, &nodes.of_parts)?,
    };
    Ok(Appendix { records, done })
}

/// Looks up the names, and gives numbers to the new nodes. The arcs of the nodes to remove must
/// fit `room` bytes of the log.
fn number(
    scratch: &Scratch,
    draft: &mut RecordDraft,
    changes: &Changes,
    room: usize,
) -> DraftResult<Nodes> {
    let mut nodes = Nodes::default();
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
                    nodes.added.extend(part.action.creates_nodes().then_some(node.0));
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
    input: &Changes,
    nodes: &Nodes,
) -> DraftResult<Counts> {
    let key_of = |change: Change, direction| {
        let hashes = &nodes.hashes[&change.action()];
        let mut ends = [0, 1].map(|end| hashes[change.origin[end] as usize]);
        ends.rotate_left(direction as usize);
        let layer = input.shape.layers.get(change.layer as usize);
        let layer = layer.map_or(0, |name| name_hash(name.as_bytes()));
        edge_key(ends[0], ends[1], layer, input.shape.directed)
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
            match first.ends.contains(&NO_NODE) {
                true => apply(&mut Vec::new())?,
                false => draft.change(
                    crate::store::ArcPosition {
                        direction,
                        node: first.ends[0],
                        target: first.ends[1],
                    },
                    apply,
                )?,
            }
            scratch.progress().check()?;
        }
        counts.get_or_insert(rules.counts);
    }
    Ok(counts.unwrap_or_default())
}

fn without_arcs(reader: &mut Reader, nodes: impl Iterator<Item = u32>) -> Result<BTreeSet<u32>> {
    let mut found = BTreeSet::new();
    for node in nodes.map(NodeId) {
        let mut is_alone = true;
        for &direction in reader.metadata().shape.directions() {
            let page = reader.page_of(direction, node)?;
            is_alone &= reader.page_with(direction, page, node)?.list(node).targets().is_empty();
        }
        found.extend(is_alone.then_some(node.0));
    }
    Ok(found)
}

/// Gives the numbers of the `dropped` nodes to the last of the others.
fn close_gaps(draft: &mut RecordDraft, dropped: &BTreeSet<u32>, room: usize) -> DraftResult<()> {
    let reader = &mut draft.reader;
    let mut edges = BTreeMap::<_, Vec<StoredArc>>::new();
    let nodes = reader.metadata().shape.nodes;
    let is_directed = reader.metadata().shape.directed;
    let kept = nodes - dropped.len() as u32;
    or_rewrite(kept > 0 && keeps_its_kind_of_names(reader, dropped)?)?;
    let moves: BTreeMap<u32, u32> =
        (kept..nodes).filter(|node| !dropped.contains(node)).zip(dropped.iter().copied()).collect();
    let mut names = Vec::new();
    let mut room = room / ARC_CHANGE_BYTES / 2;
    for (&old, &new) in &moves {
        names.push((new, reader.name(NodeId(old))?));
        for &direction in reader.metadata().shape.directions() {
            let page = reader.page_of(direction, NodeId(old))?;
            let page = reader.page_with(direction, page, NodeId(old))?;
            let list = page.list(NodeId(old));
            or_rewrite(page.piece().is_none())?;
            room = room.checked_sub(list.targets().len()).ok_or(DraftError::NeedsRewrite)?;
            let incoming = direction == Direction::In;
            for arc in (0..list.targets().len()).map(|arc| list.stored(arc)) {
                let mut shift = |incoming, from: [u32; 2], to: [u32; 2]| {
                    edges.entry((incoming, from)).or_default();
                    edges
                        .entry((incoming, to))
                        .or_default()
                        .push(StoredArc { target: to[1], ..arc });
                };
                let other = moves.get(&arc.target).copied();
                shift(incoming, [old, arc.target], [new, other.unwrap_or(arc.target)]);
                // A node that moves too sees to its own list.
                if other.is_none() {
                    shift(is_directed && !incoming, [arc.target, old], [arc.target, new]);
                }
            }
        }
    }
    draft.keep_nodes(kept);
    names.iter().try_for_each(|(node, name)| draft.rename(*node, name))?;
    edges.into_iter().try_for_each(|((incoming, ends), arcs)| {
        draft.change(
            crate::store::ArcPosition {
                direction: if incoming { Direction::In } else { Direction::Out },
                node: ends[0],
                target: ends[1],
            },
            |edge| {
                *edge = arcs;
                Ok(())
            },
        )
    })
}

/// Whether it is sure that dropping these nodes does not leave only integers for names.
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
