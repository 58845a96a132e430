//! Fills the pages of a graph whose nodes are too many for a table in memory.
//!
//! 1. The clusters of the sweeps become the nodes of a smaller graph, which is swept in turn. That
//!    is repeated until a graph fits memory and can be put in an order of related nodes, or stops
//!    shrinking.
//! 2. That order is carried back down to the nodes, so that most arcs join nodes that are near in
//!    it.
//! 3. The order is cut into *regions* of as many nodes as fit, and each is [refined](refine) alone.
//!
//! Memory: sorters, and then one region's tables.

use std::ops::Range;

use super::graph::{Affinity, GraphWriter};
use super::joins::{CLUSTER_START, WeightMeaning, by_rank, compact, contract, invert, permute};
use super::options::Sweeps;
use super::order::{self, PAGE_START};
use super::refine::{self, Granularity};
use super::rwdisk::{AnchorPlan, UNREACHED};
use crate::error::Result;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;

/// Nodes without arcs are gathered this many at a time.
const LONE_NODES_PER_CLUSTER: u32 = 16;

/// The order of a graph whose nodes have these `anchors`.
pub fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    anchors: &RecordFile<u32>,
    granularity: Granularity,
    seed: u64,
) -> Result<RecordFile<u32>> {
    let ordered = related_order(scratch, edges, anchors, WeightMeaning::Ignored, seed)?;
    scratch.stage("cutting into regions", Some(2 * edges.listed()));
    let numbers = invert(scratch, &ordered)?;
    let permuted = |lists| permute(scratch, lists, &numbers);
    let edges = Edges {
        out: permuted(&edges.out)?,
        incoming: edges.incoming.as_ref().map(permuted).transpose()?,
    };
    drop(numbers);

    scratch.stage("filling pages", Some(refine::progress_steps(&edges)));
    let mut order = scratch.writer()?;
    let mut out_arcs_before = 0;
    let mut in_arcs_before = 0;
    for range in refine::region_ranges(scratch, &edges, cost)? {
        let out = excerpt(scratch, &edges.out, range.clone(), &mut out_arcs_before)?;
        let incoming = match &edges.incoming {
            Some(lists) => Some(excerpt(scratch, lists, range.clone(), &mut in_arcs_before)?),
            None => None,
        };
        let region = Edges { out, incoming };
        let anchors = Some(first_members(ordered.load(range.clone())?));
        let pages = refine::paginate(
            scratch,
            &region,
            cost,
            anchors,
            granularity,
            edges.listed(),
            seed,
        )?;
        let members = ordered.load(range)?;
        for &entry in order::of_pages(&pages)?.iter() {
            let node = members[(entry & !PAGE_START) as usize] & !CLUSTER_START;
            order.push(node | entry & PAGE_START)?;
        }
    }
    order.finish()
}

/// For each place in a part of an order, the place at which its cluster begins.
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

/// The lists of some nodes, numbered from the first. Targets outside the range wrap to beyond
/// its last node. `arcs_before` counts the arcs of all earlier nodes, and is moved past these.
fn excerpt(
    scratch: &Scratch,
    lists: &Lists,
    nodes: Range<u64>,
    arcs_before: &mut u64,
) -> Result<Lists> {
    let counts = lists.counts.load(nodes.clone())?;
    let arc_count: u64 = counts.iter().copied().map(u64::from).sum();
    let arcs = *arcs_before..*arcs_before + arc_count;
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
    Ok(Lists {
        counts,
        targets,
        weights: weights.transpose()?,
        probabilities: None,
        layers: None,
    })
}

/// The nodes cluster by cluster, with related clusters side by side and the first of each marked.
fn related_order(
    scratch: &Scratch,
    edges: &Edges,
    anchors: &RecordFile<u32>,
    weights: WeightMeaning,
    seed: u64,
) -> Result<RecordFile<u32>> {
    scratch.stage("merging clusters", Some(2 * edges.listed()));
    let (clusters, count) = compact(scratch, &adopt_unreached(scratch, edges, anchors)?)?;
    let coarse = Edges {
        out: contract(scratch, edges, weights, &clusters, count)?,
        incoming: None,
    };
    let has_stalled =
        weights == WeightMeaning::Counts && count >= edges.nodes() - edges.nodes() / 8;
    let ranks = if refine::NODE_BYTES * f64::from(count) <= scratch.work() as f64 {
        chain_ranks(scratch, &coarse.out)?
    } else if has_stalled {
        order::unchanged(scratch, count)?
    } else {
        let anchors = AnchorPlan::far(&Sweeps::default(), count)
            .assign(scratch, &coarse, seed)?
            .anchors;
        invert(
            scratch,
            &related_order(scratch, &coarse, &anchors, WeightMeaning::Counts, seed)?,
        )?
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
    let mut lone_label = 0;
    let mut lone_nodes = 0;
    edges.out.sweep(|piece| {
        if !piece.is_first {
            return Ok(());
        }
        labels.push(match (anchors.pull()?, piece.targets.first()) {
            (UNREACHED, Some(&lowest)) => lowest.min(piece.source),
            (UNREACHED, None) => {
                if lone_nodes % LONE_NODES_PER_CLUSTER == 0 {
                    lone_label = piece.source;
                }
                lone_nodes += 1;
                lone_label
            }
            (anchor, _) => anchor,
        })
    })?;
    labels.finish()
}

/// Each cluster's place in an order of related clusters. A cluster's size is one more than its
/// arcs.
fn chain_ranks(scratch: &Scratch, lists: &Lists) -> Result<RecordFile<u32>> {
    let mut graph = GraphWriter::new(scratch)?;
    let mut size = 1.0;
    lists.sweep(|piece| {
        for (&target, &pull) in piece.targets.iter().zip(piece.weights) {
            size += pull;
            graph.push(target, Affinity { pull, saved: 0.0 });
        }
        if piece.is_last {
            graph.end_node(std::mem::replace(&mut size, 1.0))
        } else {
            Ok(())
        }
    })?;
    scratch.file_of(&refine::ranks(scratch, graph.finish()?)?)
}
