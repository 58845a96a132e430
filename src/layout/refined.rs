//! The default layout: sweeps, merging, packing, settling and fitting, in that order.

use std::ops::Range;

use super::chain;
use super::clusters::Clusters;
use super::contract::contract;
use super::fit::{fit, measure};
use super::graph::{Graph, HUB};
use super::merge::{MOST_LEVELS, merge};
use super::moves::Passes;
use super::settle::{HUB_PAGE, Pass, Settler};
use super::weigh::{Sizer, typical_pages, weigh};
use crate::error::Result;
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::PageCost;

/// Passes on a level as large as the graph. Smaller levels are cheap, and get up to four times as many.
const COARSE_PASSES: f32 = 4.0;
const COARSE_SOFTNESS: f32 = 0.06;
const FINE_PASSES: u32 = 6;
/// The wall's softness in the first and the last pass on the graph itself.
const FINE_SOFTNESS: [f32; 2] = [0.04, 0.005];
/// The share of a page at which the wall stands, which leaves little for fitting to do.
const AIM: f32 = 0.995;

/// What the tables take for each node, with a third of the work memory left for sorting.
pub const NODE_BYTES: f64 = 25.0;
const PAGE_BYTES: f64 = 36.0;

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
pub fn steps() -> u64 {
    u64::from(MOST_LEVELS) + u64::from(FINE_PASSES)
}

/// Each node's page.
pub fn paginate(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    anchors: Option<&RecordFile<u32>>,
    seed: u64,
) -> Result<Clusters> {
    let capacity = cost.capacity() as f32;
    let finest = weigh(scratch, edges, cost)?;
    let links = finest.links() as f32;
    let mut settler = Settler::new(&finest, AIM * capacity, seed);
    let anchors = anchors.map(|file| file.load(0..file.len())).transpose()?;
    let (mut levels, mut graph) = merge(scratch, finest, anchors, capacity)?;
    let mut pages = settler.pack(&graph)?;
    line_up(scratch, &graph, &mut pages)?;

    while let Some(level) = levels.pop() {
        let mut moves = Passes::new(&graph)?;
        let cheapness = (links / graph.links().max(1) as f32).sqrt().clamp(1.0, 4.0);
        let passes = (COARSE_PASSES * cheapness) as u32;
        for left in (0..passes).rev() {
            let noise = left as f32 / passes as f32;
            let pass = Pass { softness: COARSE_SOFTNESS, noise, is_coarse: true };
            settler.pass(&mut moves, &mut pages, pass)?;
        }
        pages.labels = level.inherit(&pages.labels)?;
        graph = level.graph;
    }

    let mut moves = Passes::new(&graph)?;
    let [soft, hard] = FINE_SOFTNESS;
    for left in (0..FINE_PASSES).rev() {
        if left == FINE_PASSES - 1 || left == 1 {
            let inside = measure(edges, cost, &mut pages)?;
            // Where most arcs leave their page anyway, fewer pages spare more faults than tighter ones.
            if left == 1 && 2 * inside < edges.out.arcs() {
                settler.close_surplus(&mut pages)?;
            }
        }
        let heat = left as f32 / (FINE_PASSES - 1) as f32;
        let pass =
            Pass { softness: hard + (soft - hard) * heat * heat, noise: heat, is_coarse: false };
        settler.pass(&mut moves, &mut pages, pass)?;
        scratch.progress().advance(1)?;
    }
    drop(moves);
    fit(scratch, edges, &graph, cost, pages, HUB)
}

/// Numbers the pages so that related ones lie side by side.
fn line_up(scratch: &Scratch, graph: &Graph, pages: &mut Clusters) -> Result<()> {
    let mut ranks = chain::ranks(scratch, contract(scratch, graph, pages)?)?;
    let of_hubs = ranks[HUB_PAGE as usize];
    ranks.iter_mut().for_each(|rank| *rank += u32::from(*rank < of_hubs));
    ranks[HUB_PAGE as usize] = HUB_PAGE;
    pages.renumber(&ranks)
}
