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
            let cell = &estimate.cells[slot];
            let is_due = boundary.room(estimate, slot) > KEPT && cell.role == Role::Expanded;
            if !is_due || cell.degree.high == 0.0 || !reader.holds(cell.page) {
                continue;
            }
            let lists = reader.page_with(problem.system.direction, cell.page, cell.node)?;
            if lists.piece().is_none() {
                let list = lists.list(cell.node);
                boundary.push(estimate, problem, slot, list);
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
