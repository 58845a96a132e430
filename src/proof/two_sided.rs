//! The two-sided bound, which tightens one node's interval by a second push, from that node:
//! section 7 of `docs/certificate.md`.
//!
//! If ŷ estimates the solution of `Mᵀy = 1_j`, with residual t, then `x_j = x̂_j + ŷ·r + t·e`.

use super::boundary::Boundary;
use super::estimate::{Cell, Estimate, Role};
use super::rank::Ranker;
use super::rounding::share;
use super::system::Norm;
use crate::witness::Kind;

/// Bounds on the score of `target`, an expanded cell of the forward estimate. `backward` is a push
/// on the transposed system, from a residual of 1 at that node.
pub fn interval(
    forward: Ranker,
    boundary: &Boundary,
    backward: &Estimate,
    target: Cell,
) -> [f64; 2] {
    let Ranker { problem, estimate: forward, bound } = forward;
    let system = problem.system;
    // `ŷ·r + Σ t·r/m` at its least and its most, what multiplies Z, and what comes off that.
    let (mut low, mut high, mut unfinished, mut deducted) = (0.0, 0.0, 0.0, 0.0);
    for (cell, flow) in backward.cells.iter().zip(&backward.flows) {
        let known = forward.slots.get(cell.node);
        if flow.urgency == 0.0 || known.is_some_and(|slot| forward.flows[slot].urgency == 0.0) {
            continue;
        }
        let degree = known.map_or(cell.degree, |slot| cell.degree.and(forward.cells[slot].degree));
        // `t/m`, at its least and its most.
        let [least, most] = [degree.high, degree.low].map(|d| flow.residual / system.diagonal(d));
        match system.norm {
            Norm::Max => unfinished += least * system.damping * degree.high,
            Norm::Sum(passed) => unfinished = f64::max(unfinished, most * passed),
        }
        let Some(slot) = known else { continue };
        let residual = forward.flows[slot].residual;
        high += residual * (cell.value + most);
        deducted += least * boundary.deduction(slot);
        let is_live =
            cell.role == Role::Expanded || problem.is_sink(cell.node, degree) == Some(false);
        low += residual * (cell.value + if is_live { least } else { 0.0 });
    }
    let terms = backward.cells.len() as u64 + 2 * system.degree_roundings + 16;
    let margin = share(backward.roundings() + terms);
    let high = (high + unfinished * bound.z) * (1.0 + margin) - deducted * (1.0 - margin);
    let correction = [low * (1.0 - margin), high];
    let bounds = bound.score(system, target.degree.high, correction.map(|it| target.value + it));
    problem.report(Kind::TwoSided).node(target.node, bounds);
    bounds
}
