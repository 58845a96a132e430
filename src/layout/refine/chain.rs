//! Puts related nodes side by side, by merging them into ever larger clusters and listing each
//! cluster's members together.

use super::merge::{Level, Terms, join};
use crate::error::Result;
use crate::layout::graph::Graph;
use crate::layout::order::by_label;
use crate::spill::Scratch;
use crate::sys::buffer::Buffer;

/// How much larger the clusters of each level may be than those of the last.
const WIDENING: f64 = 6.0;
/// A level ends after a pass that gains less than this share of its pull.
const LEAST_GAIN: f64 = 0.02;

/// Each node's place in the chain.
pub fn ranks(scratch: &Scratch, mut graph: Graph) -> Result<Buffer<u32>> {
    let total = graph.size;
    let density = graph.pull / graph.size.max(1.0);
    let mut limit = WIDENING * total / graph.nodes() as f64;
    let mut levels = Vec::new();
    while limit < total && graph.links() > 0 {
        // No node joins a cluster that pulls it less than a random one of that size would.
        let gamma = (density / total) as f32;
        let terms = Terms { gamma, limit: limit as f32, strays: limit as f32 };
        let clusters = join(&graph, None, terms, |gain| gain > LEAST_GAIN * graph.pull)?;
        graph = Level::push(&mut levels, scratch, graph, clusters)?;
        limit *= WIDENING;
    }
    let mut ranks = Buffer::with_capacity(graph.nodes())?;
    (0..graph.nodes() as u32).for_each(|rank| ranks.push(rank));
    while let Some(level) = levels.pop() {
        let count = ranks.len();
        ranks = level.inherit(&ranks)?;
        let order = by_label(&ranks, count)?;
        (0..).zip(order.iter()).for_each(|(rank, &node)| ranks[node as usize] = rank);
    }
    Ok(ranks)
}
