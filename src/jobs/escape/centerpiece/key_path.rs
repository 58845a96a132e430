//! The key path between a query node and a centre.
//!
//! A key path leads away from the query node, whose proximity falls at each step. Of those paths the
//! one is wanted that collects the most score for each node that it adds to the subgraph.
//!
//! The search climbs from the centre, so it meets only the nodes that have a falling path to it. It
//! takes them by rising proximity, which is a topological order, and stops when none is left. For
//! each it keeps the most score that a path down to the centre collects with 0, 1, 2… added nodes.
//!
//! Memory: about 150 bytes for each node met. Nodes that do not fit are left out of the search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashSet;

use super::scores::NodeScores;
use crate::error::Result;
use crate::proof::core::slots::Slots;
use crate::solve::Engine;
use crate::store::{NodeId, Reader};

/// The most nodes that a key path adds on its way.
const MOST_ADDED: usize = 12;
/// With room for the tables to double as they grow.
const BYTES_A_NODE: usize = 512;
const MOST_SLOT_BYTES: usize = 2 << 20;

/// For each count of added nodes, the most score that a path collects.
type Gains = [f64; MOST_ADDED + 1];
const NO_PATH: Gains = [f64::NEG_INFINITY; MOST_ADDED + 1];

/// What a key path is to join, and within what limits.
pub struct PathRequest<'a> {
    pub scores: &'a NodeScores,
    /// The number of the query node.
    pub query: usize,
    pub centre: NodeId,
    /// The nodes that are in the subgraph already, and cost nothing.
    pub taken: &'a HashSet<NodeId>,
    /// How many others the path may add.
    pub room: usize,
}

/// The path from the centre to the query node, if there is one.
pub fn key_path(engine: &mut Engine, request: PathRequest) -> Result<Option<Vec<NodeId>>> {
    let nodes = engine.reader.metadata().shape.nodes;
    let mut search = PathSearch {
        request,
        slots: Slots::new(nodes, MOST_SLOT_BYTES.min(engine.budget.state / 8)),
        gains: Vec::new(),
        most_nodes: engine.budget.state / BYTES_A_NODE,
    };
    let at_query_node = search.climb(&mut engine.reader)?;

    let centre_score = search.request.scores.score(search.request.centre);
    let score_a_node = |&added: &usize| (at_query_node[added] + centre_score) / (added + 1) as f64;
    // Of equal paths, that which adds the fewest nodes comes last, and so wins.
    let possible = (0..=MOST_ADDED)
        .rev()
        .filter(|&added| at_query_node[added] >= 0.0);
    let best = possible.max_by(|a, b| score_a_node(a).total_cmp(&score_a_node(b)));
    best.map(|added| search.descend(&mut engine.reader, added))
        .transpose()
}

struct PathSearch<'a> {
    request: PathRequest<'a>,
    slots: Slots,
    /// By slot. A node's own score is counted once the climb has passed it.
    gains: Vec<Gains>,
    most_nodes: usize,
}

impl PathSearch<'_> {
    /// Fills the table, and gives the gains of the paths that reach the query node.
    fn climb(&mut self, reader: &mut Reader) -> Result<Gains> {
        let PathRequest {
            scores,
            query,
            centre,
            ..
        } = self.request;
        let view = &scores.views[query];
        let mut at_query_node = NO_PATH;
        let centre_slot = self.meet(centre);
        self.gains[centre_slot][0] = 0.0;

        // The bits of numbers that are not negative are in the numbers' order.
        let height = |node| scores.proximity(query, node).to_bits();
        let mut waiting = BinaryHeap::from([Reverse((height(centre), centre, centre_slot))]);
        while let Some(Reverse((own_height, node, slot))) = waiting.pop() {
            let gains = self.add_own_score(node, slot);
            if gains == NO_PATH {
                continue;
            }
            reader.visit(view.direction.opposite(), node, |list| {
                for &next in list.targets() {
                    if next == view.node {
                        keep_best(&mut at_query_node, &gains);
                        continue;
                    }
                    let next_height = height(next);
                    if next_height <= own_height {
                        continue;
                    }
                    let next_slot = match self.slots.get(next) {
                        Some(slot) => slot,
                        None if self.gains.len() >= self.most_nodes => continue,
                        None => {
                            let slot = self.meet(next);
                            waiting.push(Reverse((next_height, next, slot)));
                            slot
                        }
                    };
                    keep_best(&mut self.gains[next_slot], &gains);
                }
            })?;
        }
        Ok(at_query_node)
    }

    fn meet(&mut self, node: NodeId) -> usize {
        let slot = self.gains.len();
        self.slots.insert(node, slot);
        self.gains.push(NO_PATH);
        slot
    }

    /// Extends the paths below a node by the node itself.
    fn add_own_score(&mut self, node: NodeId, slot: usize) -> Gains {
        if !self.request.taken.contains(&node) {
            let score = self.request.scores.score(node);
            let below = std::mem::replace(&mut self.gains[slot], NO_PATH);
            for added in 1..=self.request.room.min(MOST_ADDED) {
                self.gains[slot][added] = below[added - 1] + score;
            }
        }
        self.gains[slot]
    }

    /// Follows the best path that adds this many nodes, and gives it from the centre on.
    fn descend(&self, reader: &mut Reader, mut added: usize) -> Result<Vec<NodeId>> {
        let PathRequest {
            scores,
            query,
            centre,
            taken,
            ..
        } = self.request;
        let view = &scores.views[query];
        let mut path = vec![view.node];
        let mut node = view.node;
        let mut height = f64::INFINITY;
        while node != centre {
            let mut best_gain = f64::NEG_INFINITY;
            let mut best = centre;
            reader.visit(view.direction, node, |list| {
                for &next in list.targets() {
                    let Some(slot) = self.slots.get(next) else {
                        continue;
                    };
                    let gain = self.gains[slot][added];
                    if gain > best_gain && scores.proximity(query, next) < height {
                        best_gain = gain;
                        best = next;
                    }
                }
            })?;
            node = best;
            height = scores.proximity(query, node);
            added -= usize::from(!taken.contains(&node));
            path.push(node);
        }
        path.reverse();
        Ok(path)
    }
}

#[inline]
fn keep_best(best: &mut Gains, other: &Gains) {
    for (best, &other) in best.iter_mut().zip(other) {
        *best = if other > *best { other } else { *best };
    }
}
