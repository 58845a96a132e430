//! A few pushes before the first sweep. No bound rests on them.
//!
//! From 0, the residual is all at the seeds, and the first sweeps read the whole store only to thin
//! it out there. Pushing along under 1% of the arcs does that, and spares a third of the sweeps.

use crate::error::Result;
use crate::proof::Start;
use crate::proof::lanes::Float;
use crate::proof::problem::Problem;
use crate::solve::engine::Engine;
use crate::solve::local::Push;
use crate::store::{Direction, NodeId};

/// The pushes take one of this many parts of the memory for values.
pub const HEAD_START_PARTS: usize = 16;
/// They follow one in this many arcs for one of many lanes, and for a lone query.
const ARC_PARTS: [u64; 2] = [256, 128];
/// About the arcs that can be followed in the time of a fault, and what one takes in a frame.
const FAULT_WORK: u64 = 500;
const BYTES_AN_ARC: usize = 8;
/// Smaller stores are swept in no time. Tests use a head start even on those.
const LEAST_ARCS: u64 = if cfg!(test) { 64 } else { 1 << 16 };

/// Values near the solution, by rising node. They do not depend on what the buffer holds.
pub fn head_start(
    engine: &mut Engine,
    problem: Problem,
    lanes: usize,
) -> Result<Vec<(NodeId, f64)>> {
    let (system, is_widespread) = (problem.system, engine.is_widespread(problem.request));
    let Engine { reader, budget, .. } = engine;
    let (arcs, capacity) = (reader.metadata().arcs, reader.capacity());
    let is_limited = reader.has_fault_limit() || !reader.may_hold(Direction::Out);
    if is_widespread || is_limited || system.weight_roundings > 0 || arcs < LEAST_ARCS {
        return Ok(Vec::new());
    }
    let mut push = Push::new(reader, budget.state / HEAD_START_PARTS);
    push.clear(problem);
    if !push.start(reader, problem)? {
        return Ok(Vec::new());
    }
    let list_work = if BYTES_AN_ARC * arcs as usize <= capacity.bytes { 0 } else { FAULT_WORK };
    let most = arcs / ARC_PARTS[usize::from(lanes == 1)] + 16;
    push.run_ahead(reader, problem, |estimate| {
        estimate.work + list_work * estimate.interior.len() as u64 > most
    })?;
    // Under `Spread`, sweeps solve for the values plus the seeds' weights.
    let own = |node| system.weight_of(node).filter(|_| system.start == Start::Spread);
    let cells = push.estimate.interior.iter().map(|&slot| &push.estimate.cells[slot as usize]);
    let mut values: Vec<_> =
        cells.map(|cell| (cell.node, cell.value + own(cell.node).unwrap_or(0.0))).collect();
    values.retain(|value| (f32::LEAST.wide()..=f32::MAX.wide()).contains(&value.1));
    values.sort_unstable_by_key(|value| value.0);
    Ok(values)
}
