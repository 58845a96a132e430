//! The two-sided bound, which tightens one node's interval by a second push, from that node:
//! section 7 of `docs/certificate.md`.
//!
//! If ŷ estimates the solution of `Mᵀy = 1_j`, with residual t, then `x_j = x̂_j + ŷᵀr + tᵀe`. The
//! last term is bounded by the greatest error, and on an undirected store by the 2-norms too.

use super::boundary::Boundary;
use super::degree::KnownDegree;
use super::entry::NodeEntry;
use super::estimate::Estimate;
use super::rank::Ranker;
use super::sparse::Sparse;
use crate::error::Result;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::proof::core::spectrum::{LOST_SQUARES, Probe};
use crate::proof::core::system::Norm;
use crate::store::{DegreeRange, Direction, NodeId, Reader};
use crate::witness::Kind;

/// The node whose interval is tightened.
#[derive(Clone, Copy)]
pub struct TargetNode {
    pub node: NodeId,
    /// Its value in the first estimate.
    pub value: f64,
    /// It is as exact as the store has it, unless it plays no part in the gain.
    pub degree: DegreeRange,
}

/// Sums over the nodes that the second push has met.
#[derive(Default)]
struct BackwardSums {
    /// `ŷᵀr`.
    known: f64,
    /// `ŷᵀ|r|`, which sets the margin for its rounding.
    known_size: f64,
    /// `⟨t, r⟩`.
    product: Interval,
    /// `⟨t, |r|⟩`, likewise.
    product_size: f64,
    /// `Σ t`.
    total: f64,
    /// `‖t‖²`.
    squares: f64,
    /// What Z is multiplied by: `Σ t·γ·d/m` under rows, and `ρ·max t/m` under columns.
    unfinished: f64,
    /// What the boundary bound takes off that product.
    deducted: f64,
}

/// One node of the second push.
#[derive(Clone, Copy)]
struct BackwardEntry {
    node: NodeId,
    /// ŷ.
    value: f64,
    /// t.
    residual: f64,
    degree: KnownDegree,
}

/// Bounds on the score of a node that is not fixed. `backward` is a push on the transposed system,
/// from a residual of 1 at that node.
pub fn interval(
    forward: Ranker,
    boundary: &Boundary,
    backward: &Sparse,
    target: TargetNode,
) -> Result<Interval> {
    let mut sums = BackwardSums::default();
    let run = backward.entries();
    for (slot, &node) in backward.nodes.iter().enumerate() {
        let NodeEntry {
            value,
            residual,
            degree,
            ..
        } = run.entry(slot);
        if !degree.is_fixed() {
            sums.add(
                forward,
                boundary,
                BackwardEntry {
                    node,
                    value,
                    residual,
                    degree,
                },
            )?;
        }
    }
    let roundings = backward.totals.roundings + backward.len() as u64;
    Ok(bounds(forward, &sums, roundings, target))
}

/// The same for a symmetric system and a second push that goes one step, for which it needs no
/// memory. The node must be no sink, and the reader must afford its list.
pub fn after_one_step(
    forward: Ranker,
    reader: &mut Reader,
    target: TargetNode,
) -> Result<Interval> {
    let problem = forward.problem;
    let system = problem.system;
    let boundary = Boundary::default();
    let value = 1.0 / system.diagonal(target.degree.low);
    let degree = KnownDegree::new(target.degree);
    let mut sums = BackwardSums::default();
    sums.add(
        forward,
        &boundary,
        BackwardEntry {
            node: target.node,
            value,
            residual: 0.0,
            degree,
        },
    )?;
    let mut terms = 1;
    let mut pieces = 0;
    reader.try_visit(Direction::Out, target.node, |list| {
        for (arc, (node, weight)) in list.arcs().enumerate() {
            let residual = system.damping * value * weight;
            let degree = KnownDegree::of_target(problem, list, arc, weight);
            if !degree.is_fixed() {
                sums.add(
                    forward,
                    &boundary,
                    BackwardEntry {
                        node,
                        value: 0.0,
                        residual,
                        degree,
                    },
                )?;
            }
        }
        terms += list.targets().len() as u64;
        pieces += 1;
        Ok(())
    })?;
    // The layers of an edge are arcs apart if it is uncertain, or if they lie in several pieces.
    // The square of their sum may be this many times the sum of their squares.
    let shape = &reader.metadata().shape;
    let parts = if shape.uncertain {
        shape.layers.len()
    } else {
        shape.layers.len().min(pieces)
    };
    sums.squares *= parts.max(1) as f64;
    let roundings = terms + problem.layers + system.degree_roundings + 4;
    Ok(bounds(forward, &sums, roundings, target))
}

/// `roundings` counts those of the second push, and the terms of the sums.
fn bounds(forward: Ranker, sums: &BackwardSums, roundings: u64, target: TargetNode) -> Interval {
    let Ranker { problem, bound, .. } = forward;
    let system = problem.system;
    let margin = share(roundings + 2 * system.degree_roundings + 16);
    let known = Interval::around(sums.known, margin * sums.known_size);
    let product = sums.product.widened(margin * sums.product_size);

    let degree = target.degree;
    let gain = system.gain(degree.high);
    let value = Interval::exact(system.scale * target.value);
    let unfinished = bound
        .z
        .times(Interval::around(sums.unfinished, margin * sums.unfinished));
    let deducted = Interval::up_to(-sums.deducted * (1.0 - margin));
    let by_z = [
        value,
        known * gain,
        product * gain,
        unfinished * gain,
        deducted * gain,
    ];
    let mut bounds = bound.score(bound.sum(system, degree, by_z));
    problem.report(Kind::TwoSided).node(target.node, bounds);

    if let Some(two_norm) = bound.two_norm.filter(|_| degree.low > 0.0) {
        let probe = Probe {
            total: Interval::around(sums.total, margin * sums.total),
            product: Some(product),
            norm: (sums.squares + LOST_SQUARES).sqrt() * (1.0 + 2.0 * margin),
        };
        let by_norms = [value, known * gain, two_norm.error(probe) * gain];
        let narrower = bound.score(bound.sum(system, degree, by_norms));
        problem
            .report(Kind::TwoSidedNorm)
            .node(target.node, narrower);
        bounds = bounds.and(narrower);
    }
    bounds
}

impl BackwardSums {
    #[inline(always)]
    fn add(&mut self, forward: Ranker, boundary: &Boundary, term: BackwardEntry) -> Result<()> {
        let Ranker {
            problem, estimate, ..
        } = forward;
        let system = problem.system;
        let (residual, forward_degree) = estimate.residual(term.node)?;
        if forward_degree.is_fixed() {
            return Ok(());
        }
        let known = term.degree.max(forward_degree);
        let degree = match known.is_exact() {
            true => DegreeRange::exact(known.low()),
            false => known.range(system),
        };
        // `t/m`, at its most and its least.
        let most = term.residual / system.diagonal(degree.low);
        let mut least = most;
        if !known.is_exact() {
            least = term.residual / system.diagonal(degree.high);
        }
        match system.norm {
            Norm::Max => self.unfinished += least * system.damping * degree.high,
            Norm::Sum(passed) => self.unfinished = self.unfinished.max(most * passed),
        }
        self.total += term.residual;
        self.squares += most * term.residual;
        if let Estimate::Sparse(sparse) = estimate {
            self.deducted += least * boundary.deduction(sparse, term.node);
        }
        // If the node proves to be a sink, its term is 0.
        if term.value == 0.0 && problem.is_sink(term.node, degree) != Some(false) {
            least = 0.0;
        }
        self.known += term.value * residual;
        self.known_size += term.value * residual.abs();
        let from_least = least * residual;
        let from_most = most * residual;
        self.product.lower += if from_least < from_most {
            from_least
        } else {
            from_most
        };
        self.product.upper += if from_least < from_most {
            from_most
        } else {
            from_least
        };
        self.product_size += from_most.abs();
        Ok(())
    }
}
