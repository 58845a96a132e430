//! Finds each new node a page: the one that holds most of its neighbours.
//!
//! A page is named by one of its old nodes, the host. A new node whose neighbours are all new takes
//! the host of theirs in a later round. Each round is a sweep of the added edges alone.

use bytemuck::{Pod, Zeroable};

use super::names::NO_NODE;
use crate::build::Graph;
use crate::error::Result;
use crate::spill::{Lists, Lookup, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Direction, NodeId, PageCost, Reader};

/// Nodes farther than this from the old graph gain nothing by lying beside it.
const ROUNDS: usize = 6;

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

/// The new nodes by host, in half of the work share. `nodes` has the node of each in `added`.
pub fn guests(
    scratch: &Scratch,
    store: &mut Reader,
    added: Option<&Graph>,
    nodes: &RecordFile<u32>,
    cost: &PageCost,
) -> Result<Sorted<Guest>> {
    let (old, mut guests) = (store.metadata().shape.nodes, scratch.sorter(scratch.work() / 2)?);
    let Some(added) = added else { return guests.finish() };
    let (mut hosts, mut reader) = (scratch.writer()?, nodes.reader());
    while let Some(node) = reader.next()? {
        hosts.push(if node < old { node } else { NO_NODE })?;
    }
    let mut hosts = hosts.finish()?;
    for _ in 0..ROUNDS {
        let mut placed = 0;
        for lists in added.edges.lists() {
            hosts = spread(scratch, store, lists, &hosts, &mut placed)?;
        }
        if placed == 0 {
            break;
        }
    }

    let (mut hosts, mut nodes, mut surplus) = (hosts.reader(), nodes.reader(), 0i32);
    added.edges.out.sweep(|piece| {
        surplus = surplus.saturating_add(piece.weights.iter().map(|&it| cost.surplus(it)).sum());
        if !piece.is_last {
            return Ok(());
        }
        let (host, node, surplus) = (hosts.pull()?, nodes.pull()?, std::mem::take(&mut surplus));
        if node < old {
            Ok(())
        } else {
            guests.push(Guest { host, node, arcs: piece.count, surplus })
        }
    })?;
    guests.finish()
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
    let (mut before, mut after, mut host) = (hosts.reader(), scratch.writer()?, NO_NODE);
    let mut pages = Vec::new();
    lists.sweep(|piece| {
        if piece.is_first {
            host = before.pull()?;
        }
        let nearby = lookup.take(piece.targets.len())?;
        if host == NO_NODE {
            pages.clear();
            for &other in nearby.iter().filter(|&&other| other != NO_NODE) {
                pages.push((store.page_of(Direction::Out, NodeId(other))?, other));
            }
            pages.sort_unstable();
            if let Some(most) = pages.chunk_by(|a, b| a.0 == b.0).max_by_key(|page| page.len()) {
                (host, *placed) = (most[0].1, *placed + 1);
            }
        }
        if piece.is_last { after.push(host) } else { Ok(()) }
    })?;
    scratch.progress().check()?;
    after.finish()
}
