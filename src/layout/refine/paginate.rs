//! Runs the steps from clusters to pages in order, and says how many nodes they can take at once.

use std::ops::Range;

use super::chain;
use super::fit::fit;
use super::measure::measure;
use super::merge::{InitialClusters, merge};
use super::schedule::AnnealingSchedule;
use super::settle::Settler;
use crate::error::Result;
use crate::layout::graph::{
    Clusters, HUB_PAGE, HUB_SIZE, LinkGraph, SizeSource, Sizer, contract, typical_pages, weigh,
};
use crate::spill::{Edges, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;

/// Settling takes a page to hold this share of its capacity, which leaves little for fitting to do.
const TARGET_FILL: f32 = 0.995;

/// What the tables take for each node, with a third of the work memory left for sorting.
pub const NODE_BYTES: f64 = 25.0;
/// What they take for each page.
const PAGE_BYTES: f64 = 36.0;

/// About how many times each step reads the graph's links, for the progress bar.
const WEIGHING_READS: u64 = 1;
const MERGING_READS: u64 = 5;
const SETTLING_READS: u64 = 4;
const FITTING_READS: u64 = 4;

/// The smallest thing that may change its page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Granularity {
    /// A cluster of the sweeps. Only fitting takes nodes out of one.
    Cluster,
    Node,
}

/// Cuts the nodes into the fewest even ranges whose tables each fit the work memory.
pub fn region_ranges(scratch: &Scratch, edges: &Edges, cost: &PageCost) -> Result<Vec<Range<u64>>> {
    let nodes = u64::from(edges.nodes());
    let sizer = Sizer::new(edges, cost);
    let total = NODE_BYTES * nodes as f64 + PAGE_BYTES * f64::from(typical_pages(edges, cost)?);
    let share = total / (total / scratch.work() as f64).ceil();
    let mut ranges = Vec::new();
    let mut start = 0;
    let mut bytes = 0.0;
    let mut counts = edges.out.counts.reader();
    for end in 1..=nodes {
        let pages = f64::from(sizer.typical_size(counts.pull()?)) / cost.capacity() as f64;
        bytes += NODE_BYTES + PAGE_BYTES * pages;
        if bytes >= share || end == nodes {
            ranges.push(start..end);
            start = end;
            bytes = 0.0;
        }
    }
    Ok(ranges)
}

/// How many steps of progress [`paginate`] reports.
pub fn progress_steps(edges: &Edges) -> u64 {
    edges.listed() * (WEIGHING_READS + MERGING_READS + SETTLING_READS + FITTING_READS)
}

/// Each node's page. `anchors` holds each node's anchor from the sweeps. Without them each node
/// starts alone. `edges` may be one region of a graph that lists `all_arcs`.
pub fn paginate(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    anchors: Option<Buffer<u32>>,
    granularity: Granularity,
    all_arcs: u64,
    seed: u64,
) -> Result<Clusters> {
    let capacity = cost.capacity() as f32;
    scratch.begin_substage(WEIGHING_READS * edges.listed());
    let finest = weigh(scratch, edges, cost)?;
    let schedule = AnnealingSchedule::new(&finest, all_arcs);
    let mut settler = Settler::new(&finest, TARGET_FILL * capacity, seed);

    scratch.begin_substage(MERGING_READS * edges.listed());
    let start = match (anchors, granularity) {
        (Some(anchors), Granularity::Cluster) => InitialClusters::Whole(anchors),
        (Some(anchors), Granularity::Node) => InitialClusters::Loose(anchors),
        (None, _) => InitialClusters::Singles,
    };
    let (mut levels, mut graph) = merge(scratch, finest, start, capacity, &schedule)?;

    scratch.begin_substage(SETTLING_READS * edges.listed());
    let mut pages = settler.pack(&graph)?;
    order_pages(scratch, &graph, &mut pages)?;
    while let Some(level) = levels.pop() {
        // `graph` is the level above `level`. If single nodes will get no hot passes, the smallest
        // clusters are the last that can make the pages fit.
        let must_fit_now = levels.is_empty()
            && (granularity == Granularity::Cluster || !schedule.cools(&level.graph));
        if must_fit_now {
            // Measuring needs each node's page, so those stand in for the clusters' meanwhile.
            let nodes = level.inherit(&pages.labels)?;
            let clusters = std::mem::replace(&mut pages.labels, nodes);
            measure(scratch, edges, cost, &mut pages)?;
            pages.labels = clusters;
            schedule.harden(&mut settler, &graph, &mut pages)?;
        } else {
            schedule.settle_clusters(&mut settler, &graph, &mut pages)?;
        }
        pages.labels = level.inherit(&pages.labels)?;
        graph = level.graph;
    }
    if granularity == Granularity::Node {
        let measure = |pages: &mut Clusters| measure(scratch, edges, cost, pages);
        schedule.settle_nodes(&mut settler, &graph, &mut pages, measure)?;
    }

    scratch.begin_substage(FITTING_READS * edges.listed());
    fit(scratch, edges, &graph, cost, pages, HUB_SIZE)
}

/// Each node's part, from 1, among parts of about `capacity` that share little pull.
pub fn split(scratch: &Scratch, graph: LinkGraph, capacity: f32, seed: u64) -> Result<Clusters> {
    let schedule = AnnealingSchedule::new(&graph, graph.links());
    let mut settler = Settler::new(&graph, capacity, seed);
    let (mut levels, coarsest) = merge(
        scratch,
        graph,
        InitialClusters::Singles,
        capacity,
        &schedule,
    )?;
    let mut parts = settler.pack(&coarsest)?;
    while let Some(level) = levels.pop() {
        parts.labels = level.inherit(&parts.labels)?;
        schedule.settle_clusters(&mut settler, &level.graph, &mut parts)?;
    }
    Ok(parts)
}

/// Numbers the pages so that related ones lie side by side.
fn order_pages(scratch: &Scratch, graph: &LinkGraph, pages: &mut Clusters) -> Result<()> {
    let page_graph = contract(scratch, graph, pages, SizeSource::Known)?;
    let mut ranks = chain::ranks(scratch, page_graph)?;
    // The hubs' page keeps its number, and the pages that ranked before it move up by one.
    let hub_rank = ranks[HUB_PAGE as usize];
    ranks
        .iter_mut()
        .for_each(|rank| *rank += u32::from(*rank < hub_rank));
    ranks[HUB_PAGE as usize] = HUB_PAGE;
    pages.renumber(&ranks)
}
