//! Filling the pages of a graph whose nodes are too many for a table in memory.
//!
//! The sweeps' clusters become the nodes of a smaller graph, which is swept in turn, until one is
//! small enough to put in a chain of related nodes. That orders the whole graph, so that most arcs
//! are short. It is then cut into regions of as many nodes as fit, and each is filled alone.
//!
//! Memory: sorters, and then one region's tables.

use std::ops::Range;

use super::graph::{GraphWriter, Tie};
use super::joins::{CLUSTER_START, Weights, by_rank, compact, contract, invert, permute};
use super::options::Sweeps;
use super::order::{self, PAGE_START};
use super::refine::{self, Grain};
use super::rwdisk::{Plan, UNREACHED};
use crate::error::Result;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;

/// Nodes without arcs are gathered this many at a time.
const BUNDLE: u32 = 16;

/// The order of a graph whose nodes have these `anchors`.
pub fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    anchors: &RecordFile<u32>,
    grain: Grain,
    seed: u64,
) -> Result<RecordFile<u32>> {
    let ordered = related_order(scratch, edges, anchors, Weights::Ignored, seed)?;
    scratch.stage("cutting into regions", Some(2 * edges.listed()));
    let numbers = invert(scratch, &ordered)?;
    let edges = each_side(edges, |lists, _| permute(scratch, lists, &numbers))?;
    drop(numbers);

    scratch.stage("filling pages", Some(refine::steps(&edges)));
    let mut order = scratch.writer()?;
    let mut arcs_before = [0; 2];
    for range in refine::runs(scratch, &edges, cost)? {
        let region = each_side(&edges, |lists, side| {
            excerpt(scratch, lists, range.clone(), &mut arcs_before[side])
        })?;
        let anchors = Some(first_members(ordered.load(range.clone())?));
        let pages = refine::paginate(scratch, &region, cost, anchors, grain, edges.listed(), seed)?;
        let members = ordered.load(range)?;
        for &entry in order::of_pages(&pages)?.iter() {
            let node = members[(entry & !PAGE_START) as usize] & !CLUSTER_START;
            order.push(node | entry & PAGE_START)?;
        }
    }
    order.finish()
}

/// For each place in some of an order, the place at which its cluster begins.
fn first_members(mut order: Buffer<u32>) -> Buffer<u32> {
    let mut first = 0;
    for (place, entry) in (0..).zip(order.iter_mut()) {
        if *entry & CLUSTER_START != 0 {
            first = place;
        }
        *entry = first;
    }
    order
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

/// The nodes cluster by cluster, with related clusters side by side and the first of each marked.
fn related_order(
    scratch: &Scratch,
    edges: &Edges,
    anchors: &RecordFile<u32>,
    weights: Weights,
    seed: u64,
) -> Result<RecordFile<u32>> {
    scratch.stage("merging clusters", Some(2 * edges.listed()));
    let (clusters, count) = compact(scratch, &adopt_unreached(scratch, edges, anchors)?)?;
    let coarse =
        Edges { out: contract(scratch, edges, weights, &clusters, count)?, incoming: None };
    let has_stalled = weights == Weights::Counts && count >= edges.nodes() - edges.nodes() / 8;
    let ranks = if refine::NODE_BYTES * f64::from(count) <= scratch.work() as f64 {
        chain_ranks(scratch, &coarse.out)?
    } else if has_stalled {
        order::unchanged(scratch, count)?
    } else {
        let anchors = Plan::far(&Sweeps::default(), count).assign(scratch, &coarse, seed)?.anchors;
        invert(scratch, &related_order(scratch, &coarse, &anchors, Weights::Counts, seed)?)?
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
    scratch.file_of(&refine::ranks(scratch, graph.finish()?)?)
}
