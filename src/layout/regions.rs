//! Refining a graph whose nodes are too many for a table in memory.
//!
//! The sweeps' clusters become the nodes of a smaller graph, which is swept in turn, until one is
//! small enough to put in a chain of related nodes. That orders the whole graph, so that most arcs
//! are short. It is then cut into regions of as many nodes as fit, and each is refined alone.
//!
//! Memory: sorters, and then one region's tables.

use std::ops::Range;

use super::graph::{GraphWriter, Tie};
use super::renumber::{by_rank, compact, contract, invert, permute};
use super::rwdisk::{Plan, UNREACHED};
use super::{PAGE_START, Sweeps, chain, order, refined};
use crate::error::Result;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::PageCost;

/// Nodes without arcs are gathered this many at a time.
const BUNDLE: u32 = 16;

/// The order of a graph, refined a region at a time.
pub fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    sweeps: &Sweeps,
    seed: u64,
) -> Result<RecordFile<u32>> {
    let order = related_order(scratch, edges, Some(sweeps), seed)?;
    scratch.stage("cutting into regions", None);
    let numbers = invert(scratch, &order)?;
    let edges = each_side(edges, |lists, _| permute(scratch, lists, &numbers))?;
    drop(numbers);

    let regions = refined::runs(scratch, &edges, cost)?;
    scratch.stage("refining pages", Some(regions.len() as u64 * refined::steps()));
    let mut refined_order = scratch.writer()?;
    let mut arcs_before = [0; 2];
    for range in regions {
        let region = each_side(&edges, |lists, side| {
            excerpt(scratch, lists, range.clone(), &mut arcs_before[side])
        })?;
        let pages = refined::paginate(scratch, &region, cost, None, seed)?;
        let members = order.load(range)?;
        for &entry in order::of_pages(&pages)?.iter() {
            refined_order.push(members[(entry & !PAGE_START) as usize] | entry & PAGE_START)?;
        }
    }
    refined_order.finish()
}

/// Maps the out-lists, as side 0, and any in-lists.
fn each_side(edges: &Edges, mut map: impl FnMut(&Lists, usize) -> Result<Lists>) -> Result<Edges> {
    let out = map(&edges.out, 0)?;
    Ok(Edges { out, incoming: edges.incoming.as_ref().map(|lists| map(lists, 1)).transpose()? })
}

/// The lists of some nodes, numbered from the first. Other targets wrap to beyond the last.
fn excerpt(
    scratch: &Scratch,
    lists: &Lists,
    nodes: Range<u64>,
    arcs_before: &mut u64,
) -> Result<Lists> {
    let counts = lists.counts.load(nodes.clone())?;
    let arcs = *arcs_before..*arcs_before + counts.iter().copied().map(u64::from).sum::<u64>();
    *arcs_before = arcs.end;
    let mut targets = scratch.writer()?;
    let mut reader = lists.targets.range(arcs.clone());
    while let Some(target) = reader.next()? {
        targets.push(target.wrapping_sub(nodes.start as u32))?;
    }
    let weights = lists.weights.as_ref().map(|weights| {
        let mut copy = scratch.writer()?;
        let mut reader = weights.range(arcs);
        while let Some(block) = reader.next_block()? {
            copy.extend(block)?;
        }
        copy.finish()
    });
    let counts = scratch.file_of(&counts)?;
    let targets = targets.finish()?;
    Ok(Lists { counts, targets, weights: weights.transpose()?, probabilities: None, layers: None })
}

/// The nodes, with related ones side by side. The user's `sweeps` apply to the first level alone.
fn related_order(
    scratch: &Scratch,
    edges: &Edges,
    sweeps: Option<&Sweeps>,
    seed: u64,
) -> Result<RecordFile<u32>> {
    scratch.stage("sweeping from anchors", None);
    let nodes = edges.nodes();
    let defaults = Sweeps::default();
    let anchors = Plan::far(sweeps.unwrap_or(&defaults), nodes).assign(scratch, edges, seed)?;
    let (clusters, count) = compact(scratch, &adopt_unreached(scratch, edges, &anchors)?)?;
    drop(anchors);
    scratch.stage("merging clusters", None);
    let out = contract(scratch, edges.lists(), sweeps.is_none(), (&clusters, count))?;
    let ranks = if refined::NODE_BYTES * f64::from(count) <= scratch.work() as f64 {
        chain_ranks(scratch, &out)?
    } else if sweeps.is_some() || count < nodes - nodes / 8 {
        let coarse = Edges { out, incoming: None };
        invert(scratch, &related_order(scratch, &coarse, None, seed)?)?
    } else {
        order::unchanged(scratch, count)?
    };
    by_rank(scratch, &clusters, &ranks)
}

/// Labels each unreached node by the lowest number among itself and its neighbours, which keeps
/// together a small component, and the leaves of a hub.
fn adopt_unreached(
    scratch: &Scratch,
    edges: &Edges,
    anchors: &RecordFile<u32>,
) -> Result<RecordFile<u32>> {
    let mut labels = scratch.writer()?;
    let mut anchors = anchors.reader();
    let mut bundle = 0;
    let mut bundled = 0;
    edges.out.sweep(|piece| {
        if !piece.is_first {
            return Ok(());
        }
        labels.push(match (anchors.pull()?, piece.targets.first()) {
            (UNREACHED, Some(&lowest)) => lowest.min(piece.source),
            (UNREACHED, None) => {
                if bundled % BUNDLE == 0 {
                    bundle = piece.source;
                }
                bundled += 1;
                bundle
            }
            (anchor, _) => anchor,
        })
    })?;
    labels.finish()
}

fn chain_ranks(scratch: &Scratch, lists: &Lists) -> Result<RecordFile<u32>> {
    let mut graph = GraphWriter::new(scratch)?;
    let mut size = 1.0;
    lists.sweep(|piece| {
        for (&target, &pull) in piece.targets.iter().zip(piece.weights) {
            size += pull;
            graph.push(target, Tie { pull, saved: 0.0 });
        }
        if piece.is_last { graph.end_node(std::mem::replace(&mut size, 1.0)) } else { Ok(()) }
    })?;
    scratch.file_of(&chain::ranks(scratch, graph.finish()?)?)
}
