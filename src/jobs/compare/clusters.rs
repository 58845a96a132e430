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
struct MemberArcs {
    cluster: u32,
    inside: u32,
    outside: u32,
}

impl Sortable for MemberArcs {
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
        let mut member = MemberArcs::zeroed();
        let mut cut = 0.0;
        let mut volume = 0.0;
        edges.out.sweep(|piece| {
            if piece.is_first {
                member = MemberArcs {
                    cluster: of_sources.pull()?,
                    inside: 0,
                    outside: 0,
                };
            }
            for (index, &cluster) in of_targets.take(piece.targets.len())?.iter().enumerate() {
                let weight = piece
                    .weights
                    .get(index)
                    .map_or(1.0, |&weight| f64::from(weight));
                volume += weight;
                if cluster == member.cluster {
                    member.inside += 1;
                } else {
                    member.outside += 1;
                    cut += weight;
                }
            }
            if piece.is_last {
                members.push(member)
            } else {
                Ok(())
            }
        })?;

        let members = members.finish()?.into_file()?;
        let conductance = if volume > 0.0 { cut / volume } else { 0.0 };
        Self::of_members(&members, cost, conductance)
    }

    /// `members` holds every node, sorted by cluster.
    fn of_members(
        members: &RecordFile<MemberArcs>,
        cost: &PageCost,
        conductance: f64,
    ) -> Result<Self> {
        // A member's bits depend on the size of its cluster, so one reader counts ahead of the other.
        let mut ahead = members.reader();
        let mut behind = members.reader();
        let mut clusters = 0;
        let mut pages = 0;
        while let Some(MemberArcs { cluster, .. }) = ahead.next()? {
            let mut nodes = 1;
            while ahead.peek()?.is_some_and(|next| next.cluster == cluster) {
                ahead.next()?;
                nodes += 1;
            }
            let mut bits = 0;
            for _ in 0..nodes {
                let member = behind.pull()?;
                bits += cost.estimate(nodes, member.inside, member.outside);
            }
            clusters += 1;
            pages += u64::from(nodes) * bits.div_ceil(cost.capacity()).max(1);
        }
        Ok(Self {
            clusters,
            conductance,
            pages: pages as f64 / members.len() as f64,
        })
    }

    pub fn faults_per_step(&self) -> f64 {
        self.conductance * self.pages
    }
}
