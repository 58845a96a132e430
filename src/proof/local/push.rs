//! One push, and the count of its rounding: "Rounding in a push" in section 4 of
//! `docs/certificate.md`.
//!
//! To push node i is to [`take`](PushTotals::take) an amount from its residual, which adds
//! `δ = amount / m_i` to its estimate, and to *spread* `γ·w·δ` to each node in its list. Any
//! amounts, in any order, keep `r = b − M·x̂` true.

use crate::proof::core::problem::Problem;
use crate::proof::core::system::System;
use crate::store::{DegreeRange, List};
use crate::sum::Sum;

/// The roundings in a push besides those of its degree and its weights: γ, the reciprocal, δ, the
/// power (two), the value (two), the share, its product with a weight, and the sum that it joins.
const PUSH_ROUNDINGS: u64 = 10;
/// A share under this may underflow to 0 once it is multiplied by a weight.
const LEAST_SHARE: f64 = 1e-250;

/// What a push needs to know of the list that it follows.
#[derive(Clone, Copy)]
pub struct ListSummary {
    /// The node's degree. It is as exact as the store has it, unless it plays no part in m.
    pub degree: DegreeRange,
    /// At least the number of arcs in the list.
    pub arcs: u64,
}

impl ListSummary {
    pub const DEAD_END: Self = Self {
        degree: DegreeRange {
            low: 0.0,
            high: 0.0,
        },
        arcs: 0,
    };
}

/// The two numbers that a push changes at its own node.
pub struct PushedNode<'a> {
    pub residual: &'a mut f64,
    /// `m^p·x̂`, so that its score is known without its exact degree. It is 0 until the first push.
    pub value: &'a mut f64,
}

/// What is to be spread along a list.
#[derive(Clone, Copy)]
pub struct PushStep {
    /// `γ·δ`.
    pub share: f64,
    /// What each unit of weight adds to the churn.
    churn: f64,
}

/// What a search's pushes have done, as far as a proof needs to know.
#[derive(Clone, Debug, Default)]
pub struct PushTotals {
    pub pushes: u64,
    /// The arcs that they have followed.
    pub arcs: u64,
    /// The most roundings that any number has been through.
    pub roundings: u64,
    /// The sum of the sizes of all numbers that have been rounded. One rounding of it bounds the
    /// drift `Σ |f|`, where f is the true residual less the stored one.
    pub churn: f64,
    /// Whether some push has taken other than a whole residual, so that numbers may be negative.
    pub is_signed: bool,
    /// Whether some node may have been sent nothing by a push that reaches it.
    pub has_underflowed: bool,
    /// `Σ m·x̂`, kept only where walks restart.
    pub flow: Sum,
}

impl PushTotals {
    /// Moves `amount` of a node's residual into its value. The caller must spread the step along
    /// the whole of its list.
    #[inline(always)]
    pub fn take(
        &mut self,
        problem: Problem,
        node: PushedNode,
        amount: f64,
        summary: ListSummary,
    ) -> PushStep {
        let system = problem.system;
        let diagonal = system.diagonal(summary.degree.low);
        let reciprocal = 1.0 / diagonal;
        let step = amount * reciprocal;
        let gain = System::raise(diagonal, system.exponent);
        self.is_signed |= amount != *node.residual;
        *node.residual -= amount;

        // A value of 0 would say that the node has never been pushed.
        let value = *node.value + gain * step;
        *node.value = if value == 0.0 {
            f64::MIN_POSITIVE
        } else {
            value
        };
        if system.restarts {
            self.flow.add(amount);
        }

        let roundings = Self::roundings(problem, summary);
        let estimate = if system.exponent == 1.0 {
            value * reciprocal
        } else {
            value / gain
        };
        let rounded_size = estimate.abs() + roundings as f64 * step.abs();
        self.pushes += 1;
        self.roundings += roundings;
        self.churn += node.residual.abs() + diagonal * rounded_size;
        PushStep {
            share: system.damping * step,
            churn: system.damping * rounded_size,
        }
    }

    /// The step by which a seed passes on a value that was given, not pushed.
    pub fn give(&mut self, problem: Problem, value: f64) -> PushStep {
        let roundings = Self::roundings(problem, ListSummary::DEAD_END);
        let share = problem.system.damping * value;
        self.roundings += roundings;
        PushStep {
            share,
            churn: roundings as f64 * share,
        }
    }

    #[inline(always)]
    fn roundings(problem: Problem, summary: ListSummary) -> u64 {
        PUSH_ROUNDINGS + 2 * (problem.degree_roundings(summary.arcs) + problem.layers)
    }

    /// Accounts for a step that has been spread along a list, or along one piece of it. `sums` adds
    /// up the size of every residual that this made.
    #[inline(always)]
    pub fn spread(&mut self, step: PushStep, list: List, sums: f64) {
        self.arcs += list.targets().len() as u64;
        self.churn += sums + step.churn * list.total();
        self.has_underflowed |= step.share.abs() < LEAST_SHARE;
    }

    /// Arcs followed and nodes pushed.
    #[inline]
    pub fn work(&self) -> u64 {
        self.arcs + self.pushes
    }
}
