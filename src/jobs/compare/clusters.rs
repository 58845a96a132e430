//! Sarkar and Moore's measure of a clustering: conductance times the pages of a cluster.
//!
//! A walk that leaves its cluster loads the whole of the next, so a step costs φ·m faults. φ is the
//! share of all arc weight that leaves its cluster, and m the pages that the cluster of a random
//! node would take on its own. It takes one sweep over Edges, and one sort of the nodes.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::spill::{Edges, Lookup, RecordFile, Scratch, Sortable};
use crate::store::PageCost;

pub struct ClusterCost {
    pub clusters: u64,
    /// φ.
    pub conductance: f64,
    /// m.
    pub pages: f64,
}

/// A node's arcs, by whether they stay in its cluster.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    cluster: u32,
    inside: u32,
    outside: u32,
}

impl Sortable for Member {
    fn key(&self) -> u64 {
        self.cluster.into()
    }
}

impl ClusterCost {
    /// `labels` holds each node's cluster, under any numbers.
    pub fn of(
        scratch: &Scratch,
        edges: &Edges,
        cost: &PageCost,
        labels: &RecordFile<u32>,
    ) -> Result<Self> {
        scratch.stage("measuring clusters", None);
        let mut members = scratch.sorter(scratch.work() / 2)?;
        let mut of_targets = Lookup::new(scratch, labels, &edges.out.targets, scratch.work() / 2)?;
        let mut of_sources = labels.reader();
        let mut member = Member::zeroed();
        let mut cut = 0.0;
        let mut volume = 0.0;
        edges.out.sweep(|piece| {
            if piece.is_first {
                member = Member { cluster: of_sources.pull()?, inside: 0, outside: 0 };
            }
            for (index, &cluster) in of_targets.take(piece.targets.len())?.iter().enumerate() {
                let weight = piece.weights.get(index).map_or(1.0, |&weight| f64::from(weight));
                volume += weight;
                if cluster == member.cluster {
                    member.inside += 1;
                } else {
                    member.outside += 1;
                    cut += weight;
                }
            }
            if piece.is_last { members.push(member) } else { Ok(()) }
        })?;

        let members = members.finish()?.into_file()?;
        let mut counted = members.reader();
        let mut sized = members.reader();
        let mut clusters = 0;
        let mut pages = 0;
        while let Some(Member { cluster, .. }) = counted.next()? {
            let mut nodes = 1;
            while counted.peek()?.is_some_and(|next| next.cluster == cluster) {
                counted.next()?;
                nodes += 1;
            }
            let mut bits = 0;
            for _ in 0..nodes {
                let Member { inside, outside, .. } = sized.pull()?;
                bits += cost.estimate(nodes, inside, outside);
            }
            clusters += 1;
            pages += u64::from(nodes) * bits.div_ceil(cost.capacity()).max(1);
        }
        let conductance = if volume > 0.0 { cut / volume } else { 0.0 };
        Ok(Self { clusters, conductance, pages: pages as f64 / f64::from(edges.nodes()) })
    }

    pub fn faults_per_step(&self) -> f64 {
        self.conductance * self.pages
    }
}
