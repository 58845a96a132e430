//! Chooses a table's hubs and their groups, and how many solves it may take.
//!
//! The hubs are the heaviest nodes. They are taken in falling order of weight, and each group gets
//! about an even share of the weight that is left. No bound rests on these choices. The bounds need
//! only that no other node weighs more than `other_weight`.

use std::cmp::Reverse;

use super::solves::weigh;
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{Direction, Hub, HubTable, Metadata};
use crate::top_k::TopK;

/// More would make a store slow to open, and crowd the rows.
const MOST_HUBS: usize = 16_384;
/// The solves for each lane that take about as long as a build, if every sweep reads the store.
const STREAMED_SOLVES_PER_LANE: usize = 8;
/// The same if the sweeps keep the store's rows in memory.
const KEPT_SOLVES_PER_LANE: usize = 16;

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

/// The solves that a table gets by default.
pub fn usual_solves(engine: &mut Engine, lanes: usize) -> usize {
    let wanted_bytes = engine
        .plan(Direction::Out)
        .bytes_with_all_rows(engine.reader.metadata(), lanes.div_ceil(2));
    lanes
        * if wanted_bytes > engine.sweep_room() {
            STREAMED_SOLVES_PER_LANE
        } else {
            KEPT_SOLVES_PER_LANE
        }
}

/// A table with its hubs in at most `solves` groups, and as yet no rows.
pub fn choose(engine: &mut Engine, request: &Request, solves: usize) -> Result<HubTable> {
    let nodes = engine.reader.metadata().shape.nodes as usize;
    let tuning = engine.budget.tuning.table;
    let most = MOST_HUBS
        .max(solves)
        .min(nodes / tuning.nodes_a_hub)
        .clamp(1, HubTable::MOST_HUBS);
    // Weights are not negative, so their bits have their order.
    let mut heaviest = TopK::new(most + 1);
    let mut total = 0.0;
    weigh(engine, request, |node, bounds| {
        let weight = bounds.upper;
        total += weight;
        heaviest.offer((weight.to_bits(), Reverse(node.0)));
    })?;
    let (nodes, weights): (Vec<u32>, Vec<f64>) = heaviest
        .descending()
        .map(|(bits, Reverse(node))| (node, f64::from_bits(bits)))
        .unzip();
    let candidates = weights
        .iter()
        .take(most)
        .filter(|&&weight| weight > 0.0)
        .count()
        .max(1);

    let is_directed = engine.reader.metadata().shape.directed;
    let largest_share = if is_directed {
        tuning.directed_group_share
    } else {
        tuning.group_share
    };
    let ends = group_ends(&weights[..candidates], solves, largest_share * total);
    let count = ends.last().map_or(0, |&end| usize::from(end));
    let mut table = HubTable {
        alpha: request.query.alpha,
        fresh_weight: weights[count - 1],
        other_weight: weights.get(count).copied().unwrap_or(0.0),
        hubs: nodes
            .into_iter()
            .zip(weights)
            .take(count)
            .map(|(node, weight)| Hub { node, weight })
            .collect(),
        ends,
        ..HubTable::default()
    };
    table.sort_by_node();
    Ok(table)
}

/// Divides a prefix of the falling `weights` into at most `groups` groups, and returns where each
/// ends. Each aims at an even share of the weight that is left, but at no more than
/// `largest_share`, so the heaviest hubs stand alone.
fn group_ends(weights: &[f64], groups: usize, largest_share: f64) -> Vec<u16> {
    let mut left: f64 = weights.iter().sum();
    let mut ends = Vec::new();
    let mut end = 0;
    while ends.len() < groups && end < weights.len() {
        let share = (left / (groups - ends.len()) as f64).min(largest_share);
        let mut taken = weights[end];
        end += 1;
        while end < weights.len() && taken + weights[end] / 2.0 < share {
            taken += weights[end];
            end += 1;
        }
        left -= taken;
        ends.push(end as u16);
    }
    ends
}
