//! The two classic link predictors. Each sums over the paths seed → z → node: 1 for common
//! neighbours, and `1 / ln neighbours(z)` for Adamic–Adar. Weights are ignored. The sums go through
//! a sorter, since z can be a hub of any size.

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::holdout::neighbours;
use crate::error::Result;
use crate::query::Query;
use crate::solve::Engine;
use crate::spill::Sortable;
use crate::store::{Direction, NodeId};

/// Votes are multiplied by this and kept as integers, so that equal sums tie in any order of adding.
const VOTE_SCALE: f64 = (1u64 << 30) as f64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Baseline {
    CommonNeighbors,
    AdamicAdar,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PathVote {
    node: u64,
    score: u64,
}

impl Sortable for PathVote {
    fn key(&self) -> u64 {
        self.node
    }

    fn absorb(&mut self, later: &Self) -> bool {
        self.score += later.score;
        true
    }
}

impl Baseline {
    pub fn name(self) -> &'static str {
        match self {
            Self::CommonNeighbors => "common-neighbors",
            Self::AdamicAdar => "adamic-adar",
        }
    }

    /// The best k non-neighbours, with ties broken at random. Sinks neither vote nor are named.
    pub fn predict(self, engine: &mut Engine, query: &Query, seed: NodeId) -> Result<Vec<NodeId>> {
        engine.release_workspace();
        let reader = &mut engine.reader;
        let budget = &engine.budget;
        let is_sink = |neighbours: u64| query.sink_degree.is_some_and(|most| neighbours > most);
        let known = neighbours(reader, seed)?;

        let mut sorter = budget.scratch(budget.state / 2).sorter(budget.state / 2)?;
        for &middle in &known {
            let count = reader.degree(middle)?.neighbours;
            if is_sink(count) {
                continue;
            }
            let vote = if self == Self::AdamicAdar {
                1.0 / (count.max(2) as f64).ln()
            } else {
                1.0
            };
            reader.try_visit(Direction::Out, middle, |list| {
                let mut ends = list
                    .targets()
                    .chunk_by(NodeId::eq)
                    .map(|arcs| arcs[0].0.into());
                ends.try_for_each(|node| {
                    sorter.push(PathVote {
                        node,
                        score: (vote * VOTE_SCALE) as u64,
                    })
                })
            })?;
        }

        let mut votes = sorter.finish()?;
        let mut ranked = budget.scratch(0).sorter(budget.state / 2)?;
        while let Some(PathVote { node, score }) = votes.next()? {
            let node = NodeId(node as u32);
            if node != seed && known.binary_search(&node).is_err() {
                let tie_break = xxh3_64_with_seed(&node.0.to_le_bytes(), seed.0.into()) as u32;
                ranked.push(Prediction {
                    score: (score as f32).to_bits(),
                    tie_break,
                    node: node.0,
                })?;
            }
        }
        let mut ranked = ranked.finish()?;
        let mut best = Vec::new();
        while best.len() < query.k
            && let Some(Prediction { node, .. }) = ranked.next()?
        {
            if query.sink_degree.is_none() || !is_sink(reader.degree(NodeId(node))?.neighbours) {
                best.push(NodeId(node));
            }
        }
        Ok(best)
    }
}

/// A node with the sum of its votes. It sorts best first.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Prediction {
    /// The bits of a positive float, which rise with it.
    score: u32,
    tie_break: u32,
    node: u32,
}

impl Sortable for Prediction {
    fn key(&self) -> u64 {
        u64::from(!self.score) << 32 | u64::from(self.tie_break)
    }
}
