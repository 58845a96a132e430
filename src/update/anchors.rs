//! Finds each new node a page: the one that holds most of its neighbours.
//!
//! A page is named by one of its old nodes, the new node's *anchor*. In each round, a node without
//! an anchor takes one from the page in which most of its neighbours lie or are anchored. So a node
//! whose neighbours are all new gets its anchor in a later round. The rounds stop when one anchors
//! no node, or after [`ROUNDS`]. Each is a sweep of the added edges alone, within the work memory.
//!
//! Small updates number their nodes wherever there is a gap. Those nodes are anchored in the same
//! way, but in memory, and are *misplaced* if their anchors lie in other pages.

use bytemuck::{Pod, Zeroable};

use super::changes::{NO_NODE, UpdatePart};
use super::names::UpdateNames;
use crate::error::Result;
use crate::spill::{Edges, Lists, Lookup, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Direction, NodeId, PageCost, Reader};

/// Nodes farther than this from the old graph gain nothing by lying beside it.
const ROUNDS: usize = 6;
/// How many of a misplaced node's neighbours have a say in its page.
const VOTERS: usize = 32;

/// A node that is to join a page: a new one, or a misplaced one.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Newcomer {
    /// [`NO_NODE`] if no old node is near.
    pub anchor: u32,
    pub node: u32,
    /// The length of its out-list.
    pub arcs: u32,
    /// The sum of the [surpluses](PageCost::surplus) of its weights.
    pub surplus: i32,
}

impl Sortable for Newcomer {
    fn key(&self) -> u64 {
        self.anchor.into()
    }
}

/// The misplaced nodes, ascending. `edges` are the changed lists, as the store numbers them. The
/// log's limit bounds the memory.
pub fn misplaced(store: &mut Reader, edges: &Edges, cost: &PageCost) -> Result<Vec<Newcomer>> {
    let unplaced = store.file().unplaced_nodes();
    let mut misplaced: Vec<_> = unplaced
        .map(|node| Newcomer {
            anchor: NO_NODE,
            node: node.0,
            arcs: 0,
            surplus: 0,
        })
        .collect();
    if misplaced.is_empty() {
        return Ok(misplaced);
    }
    let voters = read_lists(&mut misplaced, edges, store.metadata().shape.nodes, cost)?;
    for _ in 0..ROUNDS {
        for (at, voters) in voters.iter().enumerate() {
            if misplaced[at].anchor == NO_NODE {
                let anchors = voters.iter().map(|&node| anchor_of(&misplaced, node));
                misplaced[at].anchor = commonest(store, anchors)?;
            }
        }
    }
    let mut leaving = Vec::new();
    for candidate in misplaced
        .into_iter()
        .filter(|candidate| candidate.anchor != NO_NODE)
    {
        let to = store.page_of(Direction::Out, NodeId(candidate.anchor))?;
        let from = store.page_of(Direction::Out, NodeId(candidate.node))?;
        if to != from {
            leaving.push(candidate);
        }
    }
    Ok(leaving)
}

/// Fills in the sizes of these nodes' out-lists. Returns for each node up to [`VOTERS`] of its
/// neighbours among the first `old_nodes`.
fn read_lists(
    nodes: &mut [Newcomer],
    edges: &Edges,
    old_nodes: u32,
    cost: &PageCost,
) -> Result<Vec<Vec<u32>>> {
    let mut voters = vec![Vec::new(); nodes.len()];
    for (lists, direction) in edges.lists().zip([Direction::Out, Direction::In]) {
        let mut at = 0;
        lists.sweep(|piece| {
            let Some(own) = nodes.get_mut(at).filter(|it| it.node == piece.source) else {
                return Ok(());
            };
            if direction == Direction::Out {
                own.arcs = piece.count;
                own.surplus = own.surplus.saturating_add(surplus_of(piece.weights, cost));
            }
            let wanted = VOTERS - voters[at].len();
            let old = piece
                .targets
                .iter()
                .copied()
                .filter(|&node| node < old_nodes);
            voters[at].extend(old.take(wanted));
            at += usize::from(piece.is_last);
            Ok(())
        })?;
    }
    Ok(voters)
}

/// The sum of the [surpluses](PageCost::surplus) of some weights.
pub fn surplus_of(weights: &[f32], cost: &PageCost) -> i32 {
    weights.iter().map(|&weight| cost.surplus(weight)).sum()
}

/// The anchor of an old node, which is the node itself unless it is among `misplaced`.
pub fn anchor_of(misplaced: &[Newcomer], node: u32) -> u32 {
    misplaced
        .binary_search_by_key(&node, |candidate| candidate.node)
        .map_or(node, |at| misplaced[at].anchor)
}

/// One of `anchors` from the page that has most of them, or [`NO_NODE`].
fn commonest(store: &mut Reader, anchors: impl Iterator<Item = u32>) -> Result<u32> {
    let with_page = |anchor| Ok((store.page_of(Direction::Out, NodeId(anchor))?, anchor));
    let mut pages = anchors
        .filter(|&anchor| anchor != NO_NODE)
        .map(with_page)
        .collect::<Result<Vec<_>>>()?;
    pages.sort_unstable();
    let most = pages
        .chunk_by(|(a, _), (b, _)| a == b)
        .max_by_key(|page| page.len());
    Ok(most
        .and_then(|most| most.first())
        .map_or(NO_NODE, |&(_, anchor)| anchor))
}

/// The new nodes and the `misplaced`, sorted by anchor in half of the work memory.
pub fn newcomers(
    scratch: &Scratch,
    store: &mut Reader,
    parts: &[UpdatePart],
    names: &UpdateNames,
    misplaced: &[Newcomer],
    cost: &PageCost,
) -> Result<Sorted<Newcomer>> {
    let mut newcomers = scratch.sorter(scratch.work() / 2)?;
    newcomers.extend(misplaced)?;
    for (at, part) in parts
        .iter()
        .enumerate()
        .filter(|(_, part)| part.action.creates_nodes())
    {
        let edges = &part.graph.edges;
        let mut anchors =
            anchors_of(scratch, store, edges, &names.of_parts[at], misplaced)?.reader();
        let mut nodes = names.of_parts[at].reader();
        let mut are_introduced = names.are_introduced[at].reader();
        let mut surplus = 0i32;
        edges.out.sweep(|piece| {
            surplus = surplus.saturating_add(surplus_of(piece.weights, cost));
            if !piece.is_last {
                return Ok(());
            }
            let newcomer = Newcomer {
                anchor: anchors.pull()?,
                node: nodes.pull()?,
                arcs: piece.count,
                surplus: std::mem::take(&mut surplus),
            };
            if are_introduced.pull()? == 1 {
                newcomers.push(newcomer)
            } else {
                Ok(())
            }
        })?;
    }
    newcomers.finish()
}

/// The anchor of each node of some added `edges`, which the store numbers as `nodes` says.
fn anchors_of(
    scratch: &Scratch,
    store: &mut Reader,
    edges: &Edges,
    nodes: &RecordFile<u32>,
    misplaced: &[Newcomer],
) -> Result<RecordFile<u32>> {
    let old = store.metadata().shape.nodes;
    let mut anchors = scratch.writer()?;
    let mut nodes = nodes.reader();
    while let Some(node) = nodes.next()? {
        anchors.push(if node < old {
            anchor_of(misplaced, node)
        } else {
            NO_NODE
        })?;
    }
    let mut anchors = anchors.finish()?;
    for _ in 0..ROUNDS {
        let mut placed = 0;
        for lists in edges.lists() {
            anchors = spread(scratch, store, lists, &anchors, &mut placed)?;
        }
        if placed == 0 {
            break;
        }
    }
    Ok(anchors)
}

/// Gives an anchor to each node that lacks one and has a neighbour with one, and counts those in
/// `placed`.
fn spread(
    scratch: &Scratch,
    store: &mut Reader,
    lists: &Lists,
    anchors: &RecordFile<u32>,
    placed: &mut u64,
) -> Result<RecordFile<u32>> {
    let mut lookup = Lookup::new(scratch, anchors, &lists.targets, scratch.work() / 2)?;
    let mut before = anchors.reader();
    let mut after = scratch.writer()?;
    let mut anchor = NO_NODE;
    lists.sweep(|piece| {
        if piece.is_first {
            anchor = before.pull()?;
        }
        let nearby = lookup.take(piece.targets.len())?;
        if anchor == NO_NODE {
            anchor = commonest(store, nearby.iter().copied())?;
            *placed += u64::from(anchor != NO_NODE);
        }
        if piece.is_last {
            after.push(anchor)
        } else {
            Ok(())
        }
    })?;
    scratch.progress().check()?;
    after.finish()
}
