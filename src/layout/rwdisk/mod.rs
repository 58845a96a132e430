//! RWDISK, from Sarkar and Moore's "Fast Nearest-neighbor Search in Disk-resident Graphs".
//!
//! It clusters a graph around random nodes, the *anchors*. In a round, the anchors spread their
//! personalized PageRank by [sweeps] over sorted files. The next round draws its anchors from the
//! nodes that none has reached. The rounds stop when every node is reached, or after one under a
//! lean [`AnchorPlan`]. Each node then joins the anchor that gives it the highest score. Memory:
//! one sorter.
//!
//! The files Edges, Last, Newt and Ans have the paper's names. [`rows`] reads the first as a
//! transition matrix, and [`keep`] saves all four as text.

mod keep;
mod rows;
mod sweeps;

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use self::rows::TransitionRows;
use self::sweeps::{AnchorMass, AnchorWalk, LastSweep, add};
use super::options::Sweeps;
use crate::error::Result;
use crate::spill::{Edges, RecordFile, Scratch};

/// The anchor of a node that none has reached.
pub const UNREACHED: u32 = u32::MAX;

/// Our layouts start from one node in this many, which gives clusters far smaller than a page.
const NODES_PER_ANCHOR: u32 = 16;
/// A [far](AnchorPlan::far) plan starts from more.
const NODES_PER_FAR_ANCHOR: u32 = 8;

/// What the sweeps found.
pub struct AnchorAssignment {
    /// Each node's best anchor, or [`UNREACHED`].
    pub anchors: RecordFile<u32>,
    /// The lines of Newt in all sweeps, before they were summed.
    pub lines: u64,
}

/// How anchors are found for a graph's nodes.
pub struct AnchorPlan<'a> {
    walk: AnchorWalk,
    /// How many anchors the first round has.
    anchors: u32,
    most_rounds: u32,
    keep_files: Option<&'a Path>,
}

impl<'a> AnchorPlan<'a> {
    /// The paper's settings, with so many first anchors, and rounds until every node is reached.
    pub fn published(sweeps: &'a Sweeps, anchors: u32) -> Self {
        let walk = AnchorWalk {
            alpha: sweeps.alpha.unwrap_or(0.1),
            epsilon: sweeps.epsilon.unwrap_or(0.001),
            iterations: sweeps.iterations.unwrap_or(30),
            sink_degree: sweeps.sink_degree.unwrap_or(1000),
            is_lean: false,
            keeps_last_sweep: sweeps.keep_files.is_some(),
        };
        let keep_files = sweeps.keep_files.as_deref();
        Self {
            walk,
            anchors: sweeps.anchors.unwrap_or(anchors),
            most_rounds: u32::MAX,
            keep_files,
        }
    }

    /// The same with an anchor for each of the `pages`, or more if those hold many nodes. Clusters
    /// as large as a compressed page would be too ragged to fill pages well.
    pub fn dense(sweeps: &'a Sweeps, nodes: u32, pages: u32) -> Self {
        Self::published(sweeps, nodes.div_ceil(NODES_PER_ANCHOR).max(pages))
    }

    /// One lean sweep, which reads only the anchors' lists. A node joins the neighbouring anchor
    /// that is likeliest to step to it, so it shuns hubs.
    pub fn lean(sweeps: &'a Sweeps, nodes: u32) -> Self {
        let plan = Self::published(sweeps, nodes.div_ceil(NODES_PER_ANCHOR));
        let walk = AnchorWalk {
            iterations: sweeps.iterations.unwrap_or(1),
            is_lean: true,
            ..plan.walk
        };
        Self {
            walk,
            most_rounds: 1,
            ..plan
        }
    }

    /// Lean sweeps that reach most nodes, for when no later stage can see the whole graph.
    pub fn far(sweeps: &'a Sweeps, nodes: u32) -> Self {
        let plan = Self::lean(sweeps, nodes);
        let walk = AnchorWalk {
            epsilon: sweeps.epsilon.unwrap_or(0.0),
            iterations: sweeps.iterations.unwrap_or(2),
            sink_degree: sweeps.sink_degree.unwrap_or(u32::MAX),
            ..plan.walk
        };
        let anchors = sweeps
            .anchors
            .unwrap_or(nodes.div_ceil(NODES_PER_FAR_ANCHOR));
        Self {
            walk,
            anchors,
            ..plan
        }
    }

    /// Runs the rounds of sweeps.
    pub fn assign(&self, scratch: &Scratch, edges: &Edges, seed: u64) -> Result<AnchorAssignment> {
        let mut lines = 0;
        let nodes = edges.nodes();
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let empty = scratch.file_of(&[])?;
        let mut ans = empty.clone();
        let mut last_sweep = LastSweep {
            last: empty.clone(),
            newt: empty,
        };
        let mut best = best_anchors(scratch, &ans, nodes)?;
        let mut share = f64::from(self.anchors) / f64::from(nodes);
        for _ in 0..self.most_rounds {
            let count = ((share * f64::from(best.unreached)).round() as u32).max(1);
            let last = draw_anchors(scratch, &best, count, &mut random)?;
            let round = self.walk.round(scratch, edges, last)?;
            ans = if ans.len() == 0 {
                round.ans
            } else {
                add(scratch, &ans, &round.ans, 1.0)?
            };
            lines += round.lines;
            last_sweep = round.last_sweep.unwrap_or(last_sweep);
            best = best_anchors(scratch, &ans, nodes)?;
            if best.unreached == 0 {
                break;
            }
            // What is left is ever harder to reach. Doubling bounds the rounds by log₂(nodes) + 1.
            share *= 2.0;
        }
        if let Some(folder) = self.keep_files {
            let rows = TransitionRows::new(edges, self.walk.arcs_followed());
            keep::keep(scratch, folder, rows, nodes, &last_sweep, &ans)?;
        }
        Ok(AnchorAssignment {
            anchors: best.anchors,
            lines,
        })
    }
}

struct BestAnchors {
    /// Each node's, or [`UNREACHED`].
    anchors: RecordFile<u32>,
    /// How many nodes have none.
    unreached: u32,
}

/// Last₀ for `count` anchors, drawn evenly from the nodes that are still unreached.
fn draw_anchors(
    scratch: &Scratch,
    best: &BestAnchors,
    mut count: u32,
    random: &mut Pcg64Mcg,
) -> Result<RecordFile<AnchorMass>> {
    let mut last = scratch.writer()?;
    let mut anchors = best.anchors.reader();
    let mut unreached = best.unreached;
    for node in 0..best.anchors.len() as u32 {
        if anchors.pull()? == UNREACHED {
            if random.random_range(0..unreached) < count {
                last.push(AnchorMass {
                    anchor: node,
                    node,
                    value: 1.0,
                })?;
                count -= 1;
            }
            unreached -= 1;
        }
    }
    last.finish()
}

/// Each node's best anchor in Ans.
fn best_anchors(
    scratch: &Scratch,
    ans: &RecordFile<AnchorMass>,
    nodes: u32,
) -> Result<BestAnchors> {
    let mut anchors = scratch.writer()?;
    let mut ans = ans.reader();
    let mut unreached = 0;
    for node in 0..nodes {
        let mut best = AnchorMass {
            anchor: UNREACHED,
            node,
            value: -1.0,
        };
        while let Some(mass) = ans.peek()?.filter(|mass| mass.node == node) {
            ans.next()?;
            if mass.beats(best) {
                best = mass;
            }
        }
        unreached += u32::from(best.anchor == UNREACHED);
        anchors.push(best.anchor)?;
    }
    Ok(BestAnchors {
        anchors: anchors.finish()?,
        unreached,
    })
}
