//! How much work goes into the [`Boundary`] bound.

use crate::error::Result;
use crate::proof::boundary::Boundary;
use crate::proof::estimate::{Estimate, Role};
use crate::proof::problem::Problem;
use crate::store::Reader;

/// A node is pushed while it holds more than this share of its surplus.
const KEPT: f64 = 0.15;
const MOST_PASSES: usize = 8;

/// Extends the bound to the nodes expanded since the last call, as far as the pages held allow.
pub fn extend(
    boundary: &mut Boundary,
    reader: &mut Reader,
    problem: Problem,
    estimate: &Estimate,
) -> Result<()> {
    for _ in 0..MOST_PASSES {
        let mut arcs = 0;
        for slot in estimate.interior.iter().map(|&slot| slot as usize) {
            if boundary.room(estimate, slot) <= KEPT {
                continue;
            } else if let Some(links) = estimate.links_of(slot) {
                arcs += links.len() as u64;
                let (slots, weights) = estimate.links.get(links);
                let slots = slots.iter().map(|&slot| slot as usize);
                match weights {
                    [] => boundary.push(estimate, problem, slot, slots.map(|slot| (slot, 1.0))),
                    _ => boundary.push(estimate, problem, slot, slots.zip(weights.iter().copied())),
                }
                continue;
            }
            let cell = &estimate.cells[slot];
            if cell.role != Role::Expanded || cell.degree.high == 0.0 || !reader.holds(cell.page) {
                continue;
            }
            let lists = reader.page_with(problem.system.direction, cell.page, cell.node)?;
            if lists.piece().is_none() {
                let list = lists.list(cell.node);
                let met = |(target, weight)| Some((estimate.slots.get(target)?, weight));
                boundary.push(estimate, problem, slot, list.arcs().filter_map(met));
                arcs += list.targets().len() as u64;
            }
        }
        reader.counts().edges_visited += arcs;
        if arcs == 0 {
            break;
        }
    }
    Ok(())
}
