//! The greedy choice of a centre-piece's nodes.
//!
//! Each step takes the best node left as a *centre*, with a key path to each of its closest query
//! nodes, until the budget is spent. Most scores are only upper bounds, since the true one takes a
//! solve. So steps are first taken on trial. The nodes that they add are solved for, several at once,
//! and the steps are taken again. A step stands once all its nodes have their true scores: no other
//! node's can rise, so its centre is truly the best.

use foldhash::HashSet;

use super::key_path::{PathRequest, key_path};
use super::scores::{Accuracy, NodeScores};
use crate::api::Store;
use crate::error::Result;
use crate::solve::Engine;
use crate::store::NodeId;

/// The search ends after this many centres in a row whose paths overrun the budget.
const MOST_MISFITS: usize = 64;
/// Trial steps go on until this many nodes wait for a solve, or the second if they share sweeps.
/// Neither depends on the number of threads, since which scores are known sways the paths.
const SOLVES_AT_ONCE: usize = 6;
const SHARED_SOLVES_AT_ONCE: usize = 48;

#[derive(Clone)]
pub struct JoiningPath {
    /// The number of the query node.
    pub query: usize,
    /// From the centre to the query node.
    pub nodes: Vec<NodeId>,
}

#[derive(Clone, Default)]
pub struct Selection {
    /// In the order of their choosing, the query nodes first.
    pub nodes: Vec<NodeId>,
    pub paths: Vec<JoiningPath>,
    members: HashSet<NodeId>,
    /// The centres that have been passed over, and how many since the last that fitted.
    misfits: HashSet<NodeId>,
    misfits_in_a_row: usize,
}

/// Chooses at most `budget` nodes.
pub fn select(store: &mut Store, scores: &mut NodeScores, budget: usize) -> Result<Selection> {
    let mut settled = Selection::default();
    for view in &scores.views {
        if settled.members.insert(view.node) {
            settled.nodes.push(view.node);
        }
    }
    let progress = store.progress().clone();
    progress.stage("choosing", Some((budget - settled.nodes.len()) as u64));
    let at_once = if scores.shares_sweeps(store) {
        SHARED_SOLVES_AT_ONCE
    } else {
        SOLVES_AT_ONCE
    };
    loop {
        let mut trial = settled.clone();
        let mut unsolved = Vec::new();
        while unsolved.len() < at_once
            && let Some(added) = trial.step(&mut store.engine, scores, budget)?
        {
            unsolved.extend(
                added
                    .iter()
                    .filter(|&&node| !scores.is_known(node, Accuracy::Solved)),
            );
            if unsolved.is_empty() {
                progress.advance(added.len() as u64)?;
                settled = trial.clone();
            }
        }
        if unsolved.is_empty() {
            return Ok(settled);
        }
        scores.solve(store, &unsolved)?;
    }
}

impl Selection {
    /// Adds the next centre that fits, with its paths, and gives the nodes added.
    fn step(
        &mut self,
        engine: &mut Engine,
        scores: &mut NodeScores,
        budget: usize,
    ) -> Result<Option<Vec<NodeId>>> {
        while self.nodes.len() < budget && self.misfits_in_a_row < MOST_MISFITS {
            engine.budget.progress.check()?;
            let Some(centre) = self.best_left(scores) else {
                break;
            };
            if scores.bound_locally(engine, &[centre])? {
                continue;
            }
            let (paths, added) = self.join(engine, scores, centre, budget)?;
            if self.nodes.len() + added.len() > budget {
                self.misfits.insert(centre);
                self.misfits_in_a_row += 1;
            } else if !scores.bound_locally(engine, &added)? {
                self.nodes.extend(&added);
                self.members.extend(&added);
                self.paths.extend(paths);
                self.misfits_in_a_row = 0;
                return Ok(Some(added));
            }
        }
        Ok(None)
    }

    fn best_left(&self, scores: &NodeScores) -> Option<NodeId> {
        let mut best = None;
        let mut best_score = 0.0;
        for (node, &score) in (0..).map(NodeId).zip(&scores.as_centres) {
            if score > best_score && !self.members.contains(&node) && !self.misfits.contains(&node)
            {
                best = Some(node);
                best_score = score;
            }
        }
        best
    }

    /// The paths that join a centre to its closest query nodes, and the nodes that they would add.
    fn join(
        &self,
        engine: &mut Engine,
        scores: &NodeScores,
        centre: NodeId,
        budget: usize,
    ) -> Result<(Vec<JoiningPath>, Vec<NodeId>)> {
        let mut taken = self.members.clone();
        taken.insert(centre);
        let mut added = vec![centre];
        let mut paths = Vec::new();
        for query in scores.closest_queries(centre) {
            let room = budget.saturating_sub(taken.len());
            let request = PathRequest {
                scores,
                query,
                centre,
                taken: &taken,
                room,
            };
            let shortest = || scores.views[query].shortest_path(centre).collect();
            let nodes = key_path(engine, request)?.unwrap_or_else(shortest);
            added.extend(nodes.iter().filter(|&&node| taken.insert(node)));
            paths.push(JoiningPath { query, nodes });
        }
        Ok((paths, added))
    }
}
