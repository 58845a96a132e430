//! Orders a graph's nodes so that related ones lie side by side.
//!
//! The nodes are merged into ever larger clusters, until no links are left or a cluster may hold
//! the whole graph. The order lists the members of each cluster together, on every level. Memory:
//! that of [merging](super::merge).

use super::merge::{GraphLevel, JoinTerms, join};
use crate::error::Result;
use crate::layout::graph::LinkGraph;
use crate::layout::order::by_label;
use crate::spill::Scratch;
use crate::sys::buffer::Buffer;

/// How much larger the clusters of each level may be than those of the last.
const WIDENING: f64 = 6.0;
/// A level ends after a pass that gains less than this share of its pull.
const LEAST_GAIN: f64 = 0.02;

/// Each node's place in the order.
pub fn ranks(scratch: &Scratch, mut graph: LinkGraph) -> Result<Buffer<u32>> {
    let total = graph.size;
    let density = graph.pull / graph.size.max(1.0);
    let mut limit = WIDENING * total / graph.nodes() as f64;
    let mut levels = Vec::new();
    while limit < total && graph.links() > 0 {
        // No node joins a cluster that pulls it less than a random one of that size would.
        let gamma = (density / total) as f32;
        let terms = JoinTerms {
            gamma,
            limit: limit as f32,
            stray_limit: limit as f32,
        };
        let clusters = join(&graph, None, terms, |gain| gain > LEAST_GAIN * graph.pull)?;
        graph = GraphLevel::push(&mut levels, scratch, graph, clusters)?;
        limit *= WIDENING;
    }
    let mut ranks = Buffer::with_capacity(graph.nodes())?;
    (0..graph.nodes() as u32).for_each(|rank| ranks.push(rank));
    while let Some(level) = levels.pop() {
        // Each node takes its cluster's rank, and the nodes are then ranked by that.
        let count = ranks.len();
        ranks = level.inherit(&ranks)?;
        let order = by_label(&ranks, count)?;
        (0..)
            .zip(order.iter())
            .for_each(|(rank, &node)| ranks[node as usize] = rank);
    }
    Ok(ranks)
}
