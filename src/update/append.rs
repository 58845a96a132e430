//! A small update, as records for the store's log. It reads only the names and lists that change.
//!
//! New nodes are numbered past the end. So that the numbers stay without gaps, the last nodes take
//! the numbers of those that are dropped, in a second record that moves their arcs.
//!
//! Memory: a few times the log's limit.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::changes::{Change, Changes};
use super::names::NO_NODE;
use super::rules::{Counts, EdgeRules};
use crate::build::{Graph, edge_key, is_integer, name_hash};
use crate::error::Result;
use crate::proof::hubs::rows;
use crate::spill::{MAX_NODES, RecordFile, Scratch, Sortable};
use crate::store::{ARC_CHANGE_BYTES, Direction, Draft, Drafted, NodeId, Reader, Stop, StoreFile};
use crate::store::{StoredArc, or_rewrite};

/// How many names are looked at, to see that a store still has one that is not an integer.
const SAMPLED_NAMES: u32 = 64;

pub struct Appendix {
    /// Empty if nothing changes.
    pub records: Vec<u8>,
    /// The store as it will be.
    pub after: Arc<StoreFile>,
    pub counts: Counts,
    pub dropped: u32,
}

/// Stops with [`Stop::Rewrite`] if the log would take more than `limit` bytes.
pub fn draft(
    scratch: &Scratch,
    store: &Arc<StoreFile>,
    changes: &Changes,
    limit: usize,
) -> Drafted<Appendix> {
    let (shape, room) = (&store.metadata.shape, limit.saturating_sub(store.pending_bytes()));
    let graphs = || changes.added.iter().chain(&changes.removed);
    let arcs: u64 = graphs().flat_map(|graph| graph.edges.lists()).map(|it| it.arcs()).sum();
    let names: u64 = graphs().map(|graph| u64::from(graph.names.count())).sum();
    or_rewrite(arcs.max(names) <= (room / ARC_CHANGE_BYTES) as u64)?;
    or_rewrite(changes.shape == *shape && u64::from(shape.nodes) + names <= MAX_NODES.into())?;
    let mut log = store.records()?.ok_or(Stop::Rewrite)?;
    let with = |log: &[u8]| {
        or_rewrite(log.len() <= limit.max(store.pending_bytes()))?;
        store.with_records(log)?.map(Arc::new).ok_or(Stop::Rewrite)
    };

    scratch.stage("finding the changes", None);
    let mut draft = Draft::new(store, room);
    let counts = edit(scratch, &mut draft, changes)?;
    or_rewrite(!changes.counts_repeats || counts.merged == 0)?;
    let emptied = draft.finish(&mut log, rows::wear)?;
    let mut after = with(&log)?;
    // The rewrite refuses to leave no edges.
    or_rewrite(after.metadata.arcs > 0 || store.metadata.arcs == 0)?;

    let mut draft = Draft::new(&after, limit.saturating_sub(log.len()));
    let dropped = without_arcs(&mut draft.reader, emptied)?;
    if !dropped.is_empty() {
        close_gaps(&mut draft, &dropped, room)?;
        draft.finish(&mut log, rows::wear)?;
        after = with(&log)?;
    }
    or_rewrite(after.knows_enough_hubs())?;
    let records = log.split_off(store.pending_bytes());
    Ok(Appendix { records, after, counts, dropped: dropped.len() as u32 })
}

fn directions(reader: &Reader) -> &'static [Direction] {
    &[Direction::Out, Direction::In][..=usize::from(reader.metadata().shape.directed)]
}

/// Makes the changes that were asked for.
fn edit(scratch: &Scratch, draft: &mut Draft, input: &Changes) -> Drafted<Counts> {
    let mut hashes = Vec::new();
    let removed = nodes_of(scratch, &input.removed, |name| {
        Ok(draft.reader.find(name)?.map_or(NO_NODE, |node| node.0))
    })?;
    let added = nodes_of(scratch, &input.added, |name| {
        hashes.push(name_hash(name.as_bytes()));
        match draft.reader.find(name)? {
            Some(node) => Ok(node.0),
            None => draft.add_node(name, is_integer(name.as_bytes())),
        }
    })?;
    let key_of = |change: Change, direction| {
        let mut ends = [0, 1].map(|end| hashes[change.origin[end] as usize]);
        ends.rotate_left(direction as usize);
        let layer = input.shape.layers.get(change.layer as usize);
        edge_key(
            ends[0],
            ends[1],
            layer.map_or(0, |it| name_hash(it.as_bytes())),
            input.shape.directed,
        )
    };

    let mut counts = None;
    for &direction in directions(&draft.reader) {
        let mut rules = EdgeRules::new(input);
        let mut changes = input.sorted(scratch, [&removed, &added], direction)?;
        while let Some(first) = changes.peek()? {
            let mut apply = |edge: &mut Vec<StoredArc>| -> Result<()> {
                while let Some(change) = changes.next_if(|change| change.key() == first.key())? {
                    rules.apply(change, edge)?;
                    if input.shape.uncertain && !change.is_removal() {
                        let at = edge.partition_point(|arc| u32::from(arc.layer) < change.layer);
                        edge[at].key = key_of(change, direction);
                    }
                }
                Ok(())
            };
            match first.ends.contains(&NO_NODE) {
                true => apply(&mut Vec::new())?,
                false => draft.change(direction, first.ends, apply)?,
            }
            scratch.progress().check()?;
        }
        counts.get_or_insert(rules.counts);
    }
    Ok(counts.unwrap_or_default())
}

/// The node for each of an input's names.
fn nodes_of(
    scratch: &Scratch,
    graph: &Option<Graph>,
    mut node_of: impl FnMut(&str) -> Drafted<u32>,
) -> Drafted<RecordFile<u32>> {
    let mut nodes = scratch.writer()?;
    if let Some(mut names) = graph.as_ref().map(|graph| graph.names.reader()) {
        while let Some(name) = names.next()? {
            nodes.push(node_of(&String::from_utf8_lossy(name))?)?;
        }
    }
    Ok(nodes.finish()?)
}

fn without_arcs(reader: &mut Reader, nodes: BTreeSet<u32>) -> Result<BTreeSet<u32>> {
    let mut found = BTreeSet::new();
    for node in nodes.into_iter().map(NodeId) {
        let mut is_alone = true;
        for &direction in directions(reader) {
            let page = reader.page_of(direction, node)?;
            is_alone &= reader.page_with(direction, page, node)?.list(node).targets().is_empty();
        }
        found.extend(is_alone.then_some(node.0));
    }
    Ok(found)
}

/// Gives the numbers of the `dropped` nodes to the last of the others.
fn close_gaps(draft: &mut Draft, dropped: &BTreeSet<u32>, room: usize) -> Drafted<()> {
    let (reader, mut edges) = (&mut draft.reader, BTreeMap::<_, Vec<StoredArc>>::new());
    let (nodes, is_directed) = (reader.metadata().shape.nodes, reader.metadata().shape.directed);
    let kept = nodes - dropped.len() as u32;
    or_rewrite(keeps_its_kind_of_names(reader, dropped)?)?;
    let moves: BTreeMap<u32, u32> =
        (kept..nodes).filter(|node| !dropped.contains(node)).zip(dropped.iter().copied()).collect();
    let (mut names, mut room) = (Vec::new(), room / ARC_CHANGE_BYTES / 2);
    for (&old, &new) in &moves {
        names.push((new, reader.name(NodeId(old))?));
        for &direction in directions(reader) {
            let page = reader.page_of(direction, NodeId(old))?;
            let page = reader.page_with(direction, page, NodeId(old))?;
            let list = page.list(NodeId(old));
            or_rewrite(page.piece().is_none())?;
            room = room.checked_sub(list.targets().len()).ok_or(Stop::Rewrite)?;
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
        draft.change(if incoming { Direction::In } else { Direction::Out }, ends, |edge| {
            *edge = arcs;
            Ok(())
        })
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
