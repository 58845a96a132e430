//! How much work goes into the [`Boundary`] bound.
//!
//! The bound needs a vector v that uses up the surplus σ of the nodes inside the search. A few
//! passes over the pushed nodes build it, each of which moves what is left of a node's surplus to
//! its neighbours. They use only pages that the buffer holds, and stop when no node has much left.

use super::push::SparsePush;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::degree::Capacities;
use crate::store::Reader;

/// A node is pushed while it holds more than this share of its surplus.
const KEPT: f64 = 0.15;
const MOST_PASSES: usize = 8;
/// The bound is kept for at most the first `room / ROOM_PARTS` nodes of a search.
const ROOM_PARTS: usize = 4;

/// Extends the bound to the nodes pushed since the last call, as far as the pages held allow.
/// Gives the work that it took.
pub fn extend(
    boundary: &mut Boundary,
    reader: &mut Reader,
    problem: Problem,
    push: &SparsePush,
) -> Result<u64> {
    let estimate = &push.estimate;
    let capacities = Capacities::new(problem);
    let slots = estimate.len().min(push.room() / ROOM_PARTS);
    boundary.extend_to(problem, slots);
    let is_inside =
        |&slot: &usize| estimate.values[slot] != 0.0 && !estimate.degrees[slot].is_fixed();
    let inside: Vec<u32> = (0..slots)
        .filter(is_inside)
        .map(|slot| slot as u32)
        .collect();
    let mut work = slots as u64 / 4;
    for _ in 0..MOST_PASSES {
        let mut arcs = 0;
        for slot in inside.iter().map(|&slot| slot as usize) {
            if boundary.surplus_left(slot, capacities.of(estimate.degrees[slot])) <= KEPT {
                continue;
            }
            let node = estimate.nodes[slot];
            let page = reader.page_of(problem.system.direction, node)?;
            if let Some(page) = reader.peek_page(page)
                && page.whole_nodes().contains(&node.0)
            {
                let list = page.list(node);
                boundary.push(problem, estimate, slot, list);
                arcs += list.targets().len() as u64;
            }
        }
        reader.counts().edges_visited += arcs;
        work += arcs + inside.len() as u64;
        if arcs == 0 {
            break;
        }
    }
    Ok(work)
}
