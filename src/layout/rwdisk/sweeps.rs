//! The RWDISK sweeps: personalized PageRank from many anchors at once, through sorted files.
//!
//! With c = 1 − α, for each anchor, Last₀ is 1 at the anchor, and
//!
//! Newt = Pᵀ · Last_{t−1},  Last_t = Newt without its values under ε / (√c)ᵗ,  Ans = α · Σ cᵗ ·
//! Last_t.
//!
//! A sink's row of P is zero. Ans never exceeds the true scores. A sweep merge-joins Edges with
//! Last, and sorts and sums the result. The sweeps stop after a set number, or when Newt is empty.
//! Memory: one sorter, whatever the graph.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use super::rows::{ArcsFollowed, TransitionRows};
use crate::error::Result;
use crate::spill::{Edges, RecordFile, RecordWriter, Scratch, Sortable, Sorted};

/// The most lines of Last that are joined with a node's list at once.
const JOIN_LINES: usize = 1024;
/// Progress is reported once the join has passed this many nodes.
const REPORTED_NODES: u32 = 4096;

/// A line of Last, Newt or Ans, which are sorted by node and then by anchor.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct AnchorMass {
    pub anchor: u32,
    pub node: u32,
    pub value: f64,
}

impl Sortable for AnchorMass {
    #[inline]
    fn key(&self) -> u64 {
        u64::from(self.node) << 32 | u64::from(self.anchor)
    }

    #[inline]
    fn absorb(&mut self, later: &Self) -> bool {
        self.value += later.value;
        true
    }
}

/// The walk that the sweeps follow.
#[derive(Clone, Copy, Debug)]
pub struct AnchorWalk {
    pub alpha: f64,
    pub epsilon: f64,
    pub iterations: u32,
    pub sink_degree: u32,
    /// Departs from the paper to keep Newt no longer than Edges: Last holds only each node's best
    /// anchor, and rounding comes before summing too. Arcs are followed both ways.
    pub is_lean: bool,
    /// Whether a round gives back its [`LastSweep`].
    pub keeps_last_sweep: bool,
}

/// What a round of sweeps leaves.
pub struct AnchorRound {
    pub ans: RecordFile<AnchorMass>,
    /// The lines that the joins made, before they were summed.
    pub lines: u64,
    /// `None` unless it was asked for and some sweep moved anything.
    pub last_sweep: Option<LastSweep>,
}

/// The input and the unrounded output of the last sweep that moved anything.
pub struct LastSweep {
    pub last: RecordFile<AnchorMass>,
    pub newt: RecordFile<AnchorMass>,
}

impl AnchorWalk {
    pub fn arcs_followed(&self) -> ArcsFollowed {
        if self.is_lean {
            ArcsFollowed::BothWays
        } else {
            ArcsFollowed::Forward
        }
    }

    /// Runs the sweeps from Last₀.
    pub fn round(
        &self,
        scratch: &Scratch,
        edges: &Edges,
        mut last: RecordFile<AnchorMass>,
    ) -> Result<AnchorRound> {
        let mut share = self.alpha;
        let mut least = self.epsilon;
        let mut ans = add(scratch, &scratch.file_of(&[])?, &last, share)?;
        let mut last_sweep = None;
        let mut lines = 0;
        let nodes = u64::from(edges.nodes());
        scratch.stage(
            "sweeping from anchors",
            Some(nodes * u64::from(self.iterations)),
        );
        for _ in 0..self.iterations {
            scratch.begin_substage(nodes);
            share *= 1.0 - self.alpha;
            least /= (1.0 - self.alpha).sqrt();
            let mut newt = self.spread(scratch, edges, &last, least, &mut lines)?;
            if newt.peek()?.is_none() {
                break;
            }
            let mut unrounded = scratch.writer()?;
            let rounded = self.round_off(scratch, &mut newt, least, &mut unrounded)?;
            let before = std::mem::replace(&mut last, rounded);
            if self.keeps_last_sweep {
                last_sweep = Some(LastSweep {
                    last: before,
                    newt: unrounded.finish()?,
                });
            }
            ans = add(scratch, &ans, &last, share)?;
        }
        Ok(AnchorRound {
            ans,
            lines,
            last_sweep,
        })
    }

    /// The next Last: Newt without its values under `least` and, if the walk is lean, with only
    /// each node's best anchor. All of Newt is copied to `unrounded` if the sweep is to be kept.
    fn round_off(
        &self,
        scratch: &Scratch,
        newt: &mut Sorted<AnchorMass>,
        least: f64,
        unrounded: &mut RecordWriter<AnchorMass>,
    ) -> Result<RecordFile<AnchorMass>> {
        let mut rounded = scratch.writer()?;
        while let Some(mut mass) = newt.next()? {
            if self.keeps_last_sweep {
                unrounded.push(mass)?;
            }
            while self.is_lean
                && let Some(rival) = newt.next_if(|rival| rival.node == mass.node)?
            {
                if self.keeps_last_sweep {
                    unrounded.push(rival)?;
                }
                if rival.beats(mass) {
                    mass = rival;
                }
            }
            if mass.value >= least {
                rounded.push(mass)?;
            }
        }
        rounded.finish()
    }

    /// Newt: the merge-join of Edges with Last, sorted and summed. The lines that the join
    /// makes are added to `made`.
    fn spread(
        &self,
        scratch: &Scratch,
        edges: &Edges,
        last: &RecordFile<AnchorMass>,
        least: f64,
        made: &mut u64,
    ) -> Result<Sorted<AnchorMass>> {
        let mut newt = scratch.sorter(scratch.work())?;
        let mut rows = TransitionRows::new(edges, self.arcs_followed());
        let mut last = last.reader();
        let least = if self.is_lean { least } else { 0.0 };
        let mut lines = Vec::new();
        let mut reported = 0;
        while let Some(AnchorMass { node, .. }) = last.peek()? {
            if node - reported >= REPORTED_NODES {
                scratch.report((node - reported).into())?;
                reported = node;
            }
            lines.clear();
            while lines.len() < JOIN_LINES && last.peek()?.is_some_and(|mass| mass.node == node) {
                lines.push(last.pull()?);
            }
            if rows.seek(node)? > self.sink_degree.into() {
                continue;
            }
            rows.row(|node, probability| {
                for line in &lines {
                    let value = line.value * probability;
                    if value >= least {
                        newt.push(AnchorMass {
                            anchor: line.anchor,
                            node,
                            value,
                        })?;
                        *made += 1;
                    }
                }
                Ok(())
            })?;
        }
        newt.finish()
    }
}

impl AnchorMass {
    /// Whether this line of a node is better than that. A hash decides between equal values, so
    /// that low-numbered anchors do not always win.
    #[inline]
    pub fn beats(self, other: Self) -> bool {
        let rank = |mass: Self| {
            (
                mass.value as f32,
                (mass.anchor ^ mass.node).wrapping_mul(0x9e37_79b1),
            )
        };
        rank(self) > rank(other)
    }
}

/// `sum` + `factor` · `more`, by merging.
pub fn add(
    scratch: &Scratch,
    sum: &RecordFile<AnchorMass>,
    more: &RecordFile<AnchorMass>,
    factor: f64,
) -> Result<RecordFile<AnchorMass>> {
    let mut sum = sum.reader();
    let mut more = more.reader();
    let mut merged = scratch.writer()?;
    while let Some(mut mass) = more.next()? {
        mass.value *= factor;
        while let Some(earlier) = sum.peek()? {
            match earlier.key().cmp(&mass.key()) {
                Ordering::Less => merged.push(sum.pull()?)?,
                Ordering::Equal => mass.value += sum.pull()?.value,
                Ordering::Greater => break,
            }
        }
        merged.push(mass)?;
    }
    while let Some(block) = sum.next_block()? {
        merged.extend(block)?;
    }
    merged.finish()
}
