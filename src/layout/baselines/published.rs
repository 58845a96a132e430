//! Both sides of Sarkar and Moore's comparison, with nothing of ours added.
//!
//! RWDISK starts with an anchor for each page, and METIS cuts the bare graph into as many parts.
//! The clusters of either are stored as they come.

use super::parts::{self, Overflow};
use crate::error::Result;
use crate::layout::graph::typical_pages;
use crate::layout::options::Sweeps;
use crate::layout::rwdisk::{AnchorAssignment, AnchorPlan};
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::PageCost;

/// RWDISK's clusters, with sinks above `sink_degree` if there is one.
pub fn rwdisk(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    sink_degree: Option<u32>,
    seed: u64,
) -> Result<AnchorAssignment> {
    let sweeps = Sweeps {
        sink_degree: sink_degree.or(Some(u32::MAX)),
        ..Sweeps::default()
    };
    AnchorPlan::published(&sweeps, typical_pages(edges, cost)?).assign(scratch, edges, seed)
}

/// Each node's part, as `gpmetis` would give it. It works in memory, outside the budget.
#[cfg(feature = "metis")]
pub fn metis(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    seed: u64,
) -> Result<RecordFile<u32>> {
    scratch.stage("running METIS", None);
    scratch.file_of(&super::metis::plain(
        edges,
        typical_pages(edges, cost)? as usize,
        seed,
    )?)
}

/// The order that stores each of these clusters whole.
pub fn order(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    clusters: &RecordFile<u32>,
) -> Result<RecordFile<u32>> {
    scratch.stage("packing the parts", None);
    parts::arrange(scratch, edges, cost, clusters, Overflow::Kept)
}
