//! Key paths, and the greedy choice of a centre-piece's nodes.
//!
//! A key path leads away from a query node with that node's proximity falling at each step, so
//! taking nodes from the closest down is a topological order. A table then holds, for each node and
//! each count of nodes added, the most score that a path to it collects.

use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};

use super::scores::{Known, Scores};
use crate::error::Result;
use crate::solve::Engine;
use crate::store::NodeId;

/// The most nodes that a key path adds on its way.
const LONGEST: usize = 12;
/// The search ends after this many nodes in a row whose paths overrun the budget.
const MOST_MISFITS: usize = 64;

/// For each count of nodes added: the most score, and the node before. The query node is its own.
type Row = [Option<(f64, NodeId)>; LONGEST + 1];

pub struct Path {
    pub query: usize,
    /// From the chosen node to the query node.
    pub nodes: Vec<NodeId>,
}

/// The nodes in the order of their choosing, the query nodes first, and the paths that join them.
pub fn choose(
    engine: &mut Engine,
    scores: &mut Scores,
    budget: usize,
) -> Result<(Vec<NodeId>, Vec<Path>)> {
    let mut chosen: Vec<NodeId> = Vec::new();
    let mut is_chosen = HashSet::default();
    chosen.extend(scores.views.iter().map(|view| view.node).filter(|&node| is_chosen.insert(node)));
    for &node in &chosen {
        scores.learn(engine, node, Known::ToTolerance)?;
    }
    let mut paths = Vec::new();
    let mut misfits = HashSet::default();
    let mut in_a_row = 0;
    engine.budget.progress.stage("choosing", Some((budget - chosen.len()) as u64));
    while chosen.len() < budget && in_a_row < MOST_MISFITS {
        engine.budget.progress.check()?;
        let mut best = (0.0, None);
        for (node, &score) in (0..).map(NodeId).zip(&scores.combined) {
            if score > best.0 && !is_chosen.contains(&node) && !misfits.contains(&node) {
                best = (score, Some(node));
            }
        }
        let Some(best) = best.1 else { break };
        if scores.learn(engine, best, Known::FromNearby)? {
            continue;
        }

        let mut added = vec![best];
        let mut found = Vec::new();
        let mut taken = is_chosen.clone();
        taken.insert(best);
        for query in scores.active(best) {
            let room = budget.saturating_sub(taken.len());
            let nodes = key_path(engine, scores, query, best, &taken, room)?;
            let nodes = nodes.unwrap_or_else(|| scores.views[query].shortest_path(best).collect());
            added.extend(nodes.iter().filter(|&&node| taken.insert(node)));
            found.push(Path { query, nodes });
        }
        if taken.len() > budget {
            misfits.insert(best);
            in_a_row += 1;
        } else if !learn_all(engine, scores, &added)? {
            engine.budget.progress.advance(added.len() as u64)?;
            chosen.extend(added);
            paths.extend(found);
            is_chosen = taken;
            in_a_row = 0;
        }
    }
    Ok((chosen, paths))
}

/// Looks more closely at these nodes, the cheap way first. Returns whether that was news, in which
/// case the choice must be made again.
fn learn_all(engine: &mut Engine, scores: &mut Scores, nodes: &[NodeId]) -> Result<bool> {
    for wanted in [Known::FromNearby, Known::ToTolerance] {
        for &node in nodes {
            if scores.learn(engine, node, wanted)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// The downhill path between a query node and `end` with the most score for each node that it adds,
/// `end` included, if there is one that adds at most `room` others.
fn key_path(
    engine: &mut Engine,
    scores: &Scores,
    query: usize,
    end: NodeId,
    taken: &HashSet<NodeId>,
    room: usize,
) -> Result<Option<Vec<NodeId>>> {
    let view = &scores.views[query];
    let bottom = scores.proximity(query, end);
    let mut table = HashMap::<NodeId, Box<Row>>::default();
    let most = engine.budget.state / 512;
    table.entry(view.node).or_default()[0] = Some((0.0, view.node));
    // The bits of numbers that are not negative are in the numbers' order.
    let mut waiting = BinaryHeap::from([(f64::INFINITY.to_bits(), view.node)]);
    while let Some((height, node)) = waiting.pop() {
        let row = *table[&node];
        engine.reader.visit(view.direction, node, |list| {
            for &next in list.targets() {
                let own = scores.proximity(query, next);
                let is_on_the_way =
                    own > bottom && (table.len() < most || table.contains_key(&next));
                if own.to_bits() >= height || next == view.node || !(is_on_the_way || next == end) {
                    continue;
                }
                let adds = usize::from(!taken.contains(&next));
                let gain = if adds == 1 { scores.score(next) } else { 0.0 };
                for (count, cell) in row.iter().enumerate().take(room.min(LONGEST) + 1 - adds) {
                    let Some((score, _)) = cell else { continue };
                    let best = &mut table.entry(next).or_insert_with(|| {
                        waiting.extend((next != end).then_some((own.to_bits(), next)));
                        Box::default()
                    })[count + adds];
                    if best.is_none_or(|best| best.0 < score + gain) {
                        *best = Some((score + gain, node));
                    }
                }
            }
        })?;
    }

    let cells = table.get(&end).into_iter().flat_map(|row| row.iter().enumerate());
    let worth = |count: usize, score: f64| (score + scores.score(end)) / (count + 1) as f64;
    let worths = cells.filter_map(|(count, cell)| Some((worth(count, (*cell)?.0), count)));
    let Some((_, mut count)) = worths.rev().max_by(|a, b| a.0.total_cmp(&b.0)) else {
        return Ok(None);
    };
    let mut path = vec![end];
    let mut node = end;
    while let Some((_, before)) = table[&node][count].filter(|_| node != view.node) {
        count -= usize::from(!taken.contains(&node));
        path.push(before);
        node = before;
    }
    Ok(Some(path))
}
