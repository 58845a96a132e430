//! Which nodes are hubs, how they are grouped, and how many solves that may take. No bound rests on
//! these choices, but only on every other node's weighing no more than `other_weight`.

use std::cmp::Reverse;

use super::solves::weigh;
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{Direction, HubTable, Metadata};
use crate::top_k::Greatest;

/// More would make a store slow to open, and crowd the rows.
const MOST_HUBS: usize = 16_384;
/// The solves for each lane that take about as long as a build: if the rows are read for every
/// sweep, and if they are kept in memory.
const STREAMED_SOLVES_A_LANE: usize = 8;
const KEPT_SOLVES_A_LANE: usize = 16;

/// A smaller graph is searched whole in a millisecond or two.
const LEAST_ARCS: u64 = 200_000;
/// A graph has hubs if some list is this long, and this many times as long as the mean.
const LEAST_HUB_ARCS: u64 = 1000;
const LEAST_HUB_RATIO: u64 = 4;

/// Whether `ppr` on this graph gains enough from a table for it to get one unasked. On the directed
/// graphs that were measured, a table spared few faults and cost time.
pub fn pays(metadata: &Metadata) -> bool {
    let mean_arcs = metadata.arcs / u64::from(metadata.shape.nodes.max(1));
    let has_hubs = metadata.longest_list >= LEAST_HUB_ARCS.max(LEAST_HUB_RATIO * mean_arcs);
    let is_plain = !metadata.shape.directed && !metadata.shape.uncertain;
    metadata.arcs >= LEAST_ARCS && has_hubs && is_plain
}

/// The solves that a table gets unless it is told.
pub fn usual_solves(engine: &mut Engine, lanes: usize) -> usize {
    let appetite =
        engine.plan(Direction::Out).appetite(engine.reader.metadata(), lanes.div_ceil(2));
    lanes * if appetite > engine.sweep_room() { STREAMED_SOLVES_A_LANE } else { KEPT_SOLVES_A_LANE }
}

/// A table with its hubs in at most `solves` groups, and as yet no rows.
pub fn choose(engine: &mut Engine, request: &Request, solves: usize) -> Result<HubTable> {
    let nodes = engine.reader.metadata().shape.nodes as usize;
    let tuning = engine.budget.tuning.table;
    let most = MOST_HUBS.max(solves).min(nodes / tuning.nodes_a_hub).clamp(1, HubTable::MOST_HUBS);
    // Weights are not negative, so their bits have their order.
    let mut heaviest = Greatest::new(most + 1);
    let mut total = 0.0;
    weigh(engine, request, |node, [_, weight]| {
        total += weight;
        heaviest.offer((weight.to_bits(), Reverse(node.0)));
    })?;
    let hubs = heaviest.descending().map(|(bits, node)| (node.0, f64::from_bits(bits)));
    let mut hubs: Vec<_> = hubs.collect();
    let candidates = hubs.iter().take(most).filter(|hub| hub.1 > 0.0).count().max(1);

    let is_directed = engine.reader.metadata().shape.directed;
    let largest_share = if is_directed { tuning.directed_group_share } else { tuning.group_share };
    // Each group takes an even share of the weight that is left, so the heaviest hubs stand alone.
    let mut left: f64 = hubs[..candidates].iter().map(|hub| hub.1).sum();
    let mut ends = Vec::new();
    let mut end = 0;
    while ends.len() < solves && end < candidates {
        let share = (left / (solves - ends.len()) as f64).min(largest_share * total);
        let mut taken = hubs[end].1;
        end += 1;
        while end < candidates && taken + hubs[end].1 / 2.0 < share {
            taken += hubs[end].1;
            end += 1;
        }
        left -= taken;
        ends.push(end as u16);
    }
    let other_weight = hubs.get(end).map_or(0.0, |next| next.1);
    hubs.truncate(end);
    let mut table = HubTable {
        alpha: request.query.alpha,
        fresh_weight: hubs[end - 1].1,
        hubs,
        other_weight,
        ends,
        ..HubTable::default()
    };
    table.sort_by_node();
    Ok(table)
}
