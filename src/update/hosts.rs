//! Finds each new node a page: the one that holds most of its neighbours.
//!
//! A page is named by one of its old nodes, the host. A new node whose neighbours are all new takes
//! the host of theirs in a later round. Each round is a sweep of the added edges alone.
//!
//! Nodes that small updates numbered, wherever there was a gap, are placed in the same way.

use bytemuck::{Pod, Zeroable};

use super::changes::{NO_NODE, Part};
use super::names::Names;
use crate::error::Result;
use crate::spill::{Edges, Lists, Lookup, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Direction, NodeId, PageCost, Reader};

/// Nodes farther than this from the old graph gain nothing by lying beside it.
const ROUNDS: usize = 6;
/// How many of a stray's neighbours have a say in its page.
const VOTERS: usize = 32;

/// A new node.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Guest {
    /// [`NO_NODE`] if no old node is near.
    pub host: u32,
    pub node: u32,
    /// The length of its out-list.
    pub arcs: u32,
    /// The sum of the [surpluses](PageCost::surplus) of its weights.
    pub surplus: i32,
}

impl Sortable for Guest {
    fn key(&self) -> u64 {
        self.host.into()
    }
}

/// The nodes that small updates put in a page which is not that of their neighbours, ascending.
/// `edges` are the changed lists, as the store numbers them. The log's limit bounds the memory.
pub fn strays(store: &mut Reader, edges: &Edges, cost: &PageCost) -> Result<Vec<Guest>> {
    let unplaced = store.file().unplaced_nodes();
    let mut strays: Vec<_> =
        unplaced.map(|node| Guest { host: NO_NODE, node: node.0, arcs: 0, surplus: 0 }).collect();
    if strays.is_empty() {
        return Ok(strays);
    }
    let old = store.metadata().shape.nodes;
    let mut voters = vec![Vec::new(); strays.len()];
    for (lists, is_out) in edges.lists().zip([true, false]) {
        let mut at = 0;
        lists.sweep(|piece| {
            let Some(stray) = strays.get_mut(at).filter(|it| it.node == piece.source) else {
                return Ok(());
            };
            if is_out {
                let surplus = piece.weights.iter().map(|&weight| cost.surplus(weight)).sum();
                stray.arcs = piece.count;
                stray.surplus = stray.surplus.saturating_add(surplus);
            }
            let wanted = VOTERS - voters[at].len();
            voters[at]
                .extend(piece.targets.iter().copied().filter(|&node| node < old).take(wanted));
            at += usize::from(piece.is_last);
            Ok(())
        })?;
    }
    for at in (0..ROUNDS).flat_map(|_| 0..voters.len()) {
        if strays[at].host == NO_NODE {
            strays[at].host =
                commonest(store, voters[at].iter().map(|&node| host_of(&strays, node)))?;
        }
    }
    let mut leaving = Vec::new();
    for stray in strays.into_iter().filter(|stray| stray.host != NO_NODE) {
        let [to, from] =
            [stray.host, stray.node].map(|it| store.page_of(Direction::Out, NodeId(it)));
        leaving.extend((to? != from?).then_some(stray));
    }
    Ok(leaving)
}

/// The host of an old node, which is the node itself unless it is among `strays`.
pub fn host_of(strays: &[Guest], node: u32) -> u32 {
    strays.binary_search_by_key(&node, |stray| stray.node).map_or(node, |at| strays[at].host)
}

/// One of `hosts` from the page that has most of them, or [`NO_NODE`].
fn commonest(store: &mut Reader, hosts: impl Iterator<Item = u32>) -> Result<u32> {
    let with_page = |host| Ok((store.page_of(Direction::Out, NodeId(host))?, host));
    let mut pages =
        hosts.filter(|&host| host != NO_NODE).map(with_page).collect::<Result<Vec<_>>>()?;
    pages.sort_unstable();
    let most = pages.chunk_by(|a, b| a.0 == b.0).max_by_key(|page| page.len());
    Ok(most.map_or(NO_NODE, |most| most[0].1))
}

/// The new nodes and the `strays` by host, in half of the work share.
pub fn guests(
    scratch: &Scratch,
    store: &mut Reader,
    parts: &[Part],
    names: &Names,
    strays: &[Guest],
    cost: &PageCost,
) -> Result<Sorted<Guest>> {
    let mut guests = scratch.sorter(scratch.work() / 2)?;
    guests.extend(strays)?;
    for (at, part) in parts.iter().enumerate().filter(|it| it.1.action.creates_nodes()) {
        let edges = &part.graph.edges;
        let mut hosts = hosts_of(scratch, store, edges, &names.of_parts[at], strays)?.reader();
        let mut nodes = names.of_parts[at].reader();
        let mut are_introduced = names.are_introduced[at].reader();
        let mut surplus = 0i32;
        edges.out.sweep(|piece| {
            let more = piece.weights.iter().map(|&weight| cost.surplus(weight)).sum();
            surplus = surplus.saturating_add(more);
            if !piece.is_last {
                return Ok(());
            }
            let guest = Guest {
                host: hosts.pull()?,
                node: nodes.pull()?,
                arcs: piece.count,
                surplus: std::mem::take(&mut surplus),
            };
            if are_introduced.pull()? == 1 { guests.push(guest) } else { Ok(()) }
        })?;
    }
    guests.finish()
}

/// The host of each node of some added `edges`, which the store numbers as `nodes` says.
fn hosts_of(
    scratch: &Scratch,
    store: &mut Reader,
    edges: &Edges,
    nodes: &RecordFile<u32>,
    strays: &[Guest],
) -> Result<RecordFile<u32>> {
    let old = store.metadata().shape.nodes;
    let mut hosts = scratch.writer()?;
    let mut nodes = nodes.reader();
    while let Some(node) = nodes.next()? {
        hosts.push(if node < old { host_of(strays, node) } else { NO_NODE })?;
    }
    let mut hosts = hosts.finish()?;
    for _ in 0..ROUNDS {
        let mut placed = 0;
        for lists in edges.lists() {
            hosts = spread(scratch, store, lists, &hosts, &mut placed)?;
        }
        if placed == 0 {
            break;
        }
    }
    Ok(hosts)
}

/// Gives a host to each node that lacks one and has a neighbour with one.
fn spread(
    scratch: &Scratch,
    store: &mut Reader,
    lists: &Lists,
    hosts: &RecordFile<u32>,
    placed: &mut u64,
) -> Result<RecordFile<u32>> {
    let mut lookup = Lookup::new(scratch, hosts, &lists.targets, scratch.work() / 2)?;
    let mut before = hosts.reader();
    let mut after = scratch.writer()?;
    let mut host = NO_NODE;
    lists.sweep(|piece| {
        if piece.is_first {
            host = before.pull()?;
        }
        let nearby = lookup.take(piece.targets.len())?;
        if host == NO_NODE {
            host = commonest(store, nearby.iter().copied())?;
            *placed += u64::from(host != NO_NODE);
        }
        if piece.is_last { after.push(host) } else { Ok(()) }
    })?;
    scratch.progress().check()?;
    after.finish()
}
