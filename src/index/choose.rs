//! Which nodes are hubs, how they are grouped, and how many solves that may take. No bound rests on
//! these choices, but only on every other node's weighing no more than `other_weight`.

use std::cmp::Reverse;

use super::solves::weigh;
use crate::error::Result;
use crate::greatest::Greatest;
use crate::proof::System;
use crate::query::{Measure, Request};
use crate::solve::Engine;
use crate::solve::global::sweeper::Sweeper;
use crate::store::{Direction, HubTable};

/// More would make a store slow to open, and crowd the rows.
const MOST_HUBS: usize = 16_384;
/// With fewer, the list of hubs would take the table past 64 bytes a node. Tests, whose graphs are
/// small, need more hubs than a row can name.
const NODES_A_HUB: usize = if cfg!(test) { 2 } else { 8 };
/// A group's share of all the weight. A walk that has gone far ends in each group about this often,
/// which must be well under the scores near rank 10. A directed store gets the second, since its
/// bound on the nodes that are no hubs is looser, so that it pays to have more hubs. On the tests'
/// small graphs, these would leave every hub alone in its group.
const GROUP_SHARES: [f64; 2] = if cfg!(test) { [0.05; 2] } else { [3e-4, 2e-3] };
/// The solves for each lane that take about ten times as long as a build: if the rows are read for
/// every sweep, if they are kept in memory, and if sweeps also take two colours in turn.
const SOLVES_A_LANE: [usize; 3] = [32, 64, 128];

/// The solves that a table gets unless it is told.
pub fn usual_solves(engine: &mut Engine, request: &Request, lanes: usize) -> Result<usize> {
    let (metadata, words) = (engine.reader.metadata(), lanes.div_ceil(2));
    if engine.plan(Direction::Out).appetite(metadata, words) > engine.sweep_room() {
        return Ok(lanes * SOLVES_A_LANE[0]);
    }
    let system = System::new(&engine.reader, request, Measure::Ppr, true)?;
    let alternates = system.is_symmetric()
        && engine.sweeper(&system, request, words)?.is_some_and(Sweeper::alternates);
    Ok(lanes * SOLVES_A_LANE[1 + usize::from(alternates)])
}

/// A table with its hubs in at most `solves` groups, and as yet no rows.
pub fn choose(engine: &mut Engine, request: &Request, solves: usize) -> Result<HubTable> {
    let nodes = engine.reader.metadata().shape.nodes as usize;
    let most = MOST_HUBS.max(solves).min(nodes / NODES_A_HUB).clamp(1, HubTable::MOST_HUBS);
    // Weights are not negative, so their bits have their order.
    let (mut heaviest, mut total) = (Greatest::new(most + 1), 0.0);
    weigh(engine, request, |node, [_, weight]| {
        total += weight;
        heaviest.offer((weight.to_bits(), Reverse(node.0)));
    })?;
    let hubs = heaviest.descending().map(|(bits, node)| (node.0, f64::from_bits(bits)));
    let mut hubs: Vec<_> = hubs.collect();
    let candidates = hubs.iter().take(most).filter(|hub| hub.1 > 0.0).count().max(1);

    let largest_share = GROUP_SHARES[usize::from(engine.reader.metadata().shape.directed)];
    // Each group takes an even share of the weight that is left, so the heaviest hubs stand alone.
    let mut left: f64 = hubs[..candidates].iter().map(|hub| hub.1).sum();
    let (mut ends, mut end) = (Vec::new(), 0);
    while ends.len() < solves && end < candidates {
        let share = (left / (solves - ends.len()) as f64).min(largest_share * total);
        let mut taken = hubs[end].1;
        end += 1;
        while end < candidates && taken + hubs[end].1 / 2.0 < share {
            (taken, end) = (taken + hubs[end].1, end + 1);
        }
        left -= taken;
        ends.push(end as u16);
    }
    let other_weight = hubs.get(end).map_or(0.0, |next| next.1);
    hubs.truncate(end);
    let mut by_node: Vec<u16> = (0..end as u16).collect();
    by_node.sort_unstable_by_key(|&place| hubs[usize::from(place)].0);
    Ok(HubTable {
        alpha: request.query.alpha,
        hubs,
        other_weight,
        ends,
        by_node,
        ..HubTable::default()
    })
}
