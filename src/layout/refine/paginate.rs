//! The steps from clusters to pages, in order, and how many nodes they can take at once.

use std::ops::Range;

use super::chain;
use super::fit::{fit, measure};
use super::merge::{Start, merge};
use super::schedule::Schedule;
use super::settle::Settler;
use crate::error::Result;
use crate::layout::graph::{
    Clusters, Graph, HUB, HUB_PAGE, Sizer, Sizes, contract, typical_pages, weigh,
};
use crate::spill::{Edges, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;

/// The share of a page at which the wall stands, which leaves little for fitting to do.
const AIM: f32 = 0.995;

/// What the tables take for each node, with a third of the work memory left for sorting.
pub const NODE_BYTES: f64 = 25.0;
const PAGE_BYTES: f64 = 36.0;

/// About how many times each step reads the graph's links, for the progress bar.
const WEIGHING_READS: u64 = 1;
const MERGING_READS: u64 = 5;
const SETTLING_READS: u64 = 4;
const FITTING_READS: u64 = 4;

/// The smallest thing that may change its page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grain {
    /// A cluster of the sweeps. Only fitting takes nodes out of one.
    Cluster,
    Node,
}

/// Cuts the nodes into the fewest even runs whose tables each fit the work memory.
pub fn runs(scratch: &Scratch, edges: &Edges, cost: &PageCost) -> Result<Vec<Range<u64>>> {
    let nodes = u64::from(edges.nodes());
    let sizer = Sizer::new(edges, cost);
    let total = NODE_BYTES * nodes as f64 + PAGE_BYTES * f64::from(typical_pages(edges, cost)?);
    let share = total / (total / scratch.work() as f64).ceil();
    let mut runs = Vec::new();
    let mut start = 0;
    let mut bytes = 0.0;
    let mut counts = edges.out.counts.reader();
    for end in 1..=nodes {
        let pages = f64::from(sizer.typical_size(counts.pull()?)) / cost.capacity() as f64;
        bytes += NODE_BYTES + PAGE_BYTES * pages;
        if bytes >= share || end == nodes {
            runs.push(start..end);
            start = end;
            bytes = 0.0;
        }
    }
    Ok(runs)
}

/// How many steps of progress [`paginate`] reports.
pub fn steps(edges: &Edges) -> u64 {
    edges.listed() * (WEIGHING_READS + MERGING_READS + SETTLING_READS + FITTING_READS)
}

/// Each node's page. `anchors` holds each node's, and without them each node starts alone. `edges`
/// may be one region of a graph that lists `all_arcs`.
pub fn paginate(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    anchors: Option<Buffer<u32>>,
    grain: Grain,
    all_arcs: u64,
    seed: u64,
) -> Result<Clusters> {
    let capacity = cost.capacity() as f32;
    scratch.begin_substage(WEIGHING_READS * edges.listed());
    let finest = weigh(scratch, edges, cost)?;
    let schedule = Schedule::new(&finest, all_arcs);
    let mut settler = Settler::new(&finest, AIM * capacity, seed);

    scratch.begin_substage(MERGING_READS * edges.listed());
    let start = match (anchors, grain) {
        (Some(anchors), Grain::Cluster) => Start::Whole(anchors),
        (Some(anchors), Grain::Node) => Start::Loose(anchors),
        (None, _) => Start::Singles,
    };
    let (mut levels, mut graph) = merge(scratch, finest, start, capacity, &schedule)?;

    scratch.begin_substage(SETTLING_READS * edges.listed());
    let mut pages = settler.pack(&graph)?;
    line_up(scratch, &graph, &mut pages)?;
    while let Some(level) = levels.pop() {
        // Unless the nodes are to be cooled, the smallest clusters make the pages fit.
        if levels.is_empty() && (grain == Grain::Cluster || !schedule.cools(&level.graph)) {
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
    if grain == Grain::Node {
        let measure = |pages: &mut Clusters| measure(scratch, edges, cost, pages);
        schedule.settle_nodes(&mut settler, &graph, &mut pages, measure)?;
    }

    scratch.begin_substage(FITTING_READS * edges.listed());
    fit(scratch, edges, &graph, cost, pages, HUB)
}

/// Each node's part, from 1, among parts of about `capacity` that share little pull.
pub fn split(scratch: &Scratch, graph: Graph, capacity: f32, seed: u64) -> Result<Clusters> {
    let schedule = Schedule::new(&graph, graph.links());
    let mut settler = Settler::new(&graph, capacity, seed);
    let (mut levels, coarsest) = merge(scratch, graph, Start::Singles, capacity, &schedule)?;
    let mut parts = settler.pack(&coarsest)?;
    while let Some(level) = levels.pop() {
        parts.labels = level.inherit(&parts.labels)?;
        schedule.settle_clusters(&mut settler, &level.graph, &mut parts)?;
    }
    Ok(parts)
}

/// Numbers the pages so that related ones lie side by side.
fn line_up(scratch: &Scratch, graph: &Graph, pages: &mut Clusters) -> Result<()> {
    let mut ranks = chain::ranks(scratch, contract(scratch, graph, pages, Sizes::Known)?)?;
    let of_hubs = ranks[HUB_PAGE as usize];
    ranks.iter_mut().for_each(|rank| *rank += u32::from(*rank < of_hubs));
    ranks[HUB_PAGE as usize] = HUB_PAGE;
    pages.renumber(&ranks)
}
