//! The boundary bound, a tighter Z for a search that is waiting on pages: section 6 of
//! `docs/certificate.md`. It holds under [`Norm::Max`](crate::proof::core::system::Norm::Max), for
//! residuals that are not negative.
//!
//! For any `v ≥ 0` with `τ = σ − M·v ≥ 0`, and any θ,
//!
//! ```text
//! e ≤ θ + Z′·(1 − v)        Z′ = max (r − θ·σ) / τ
//! ```

use super::degree::Capacities;
use super::sparse::Sparse;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::share;
use crate::store::{List, NodeId};

/// The two parts of `−M·v` at one node. Each is a sum of terms that are not negative.
#[derive(Clone, Copy, Default)]
struct Balance {
    /// `γ·Σ w·v` over its neighbours.
    received: f64,
    /// `m·v`.
    sent: f64,
}

/// v for the first slots of one [`Sparse`] estimate, kept up as that grows.
#[derive(Default)]
pub struct Boundary {
    balances: Vec<Balance>,
    roundings: u64,
    /// θ.
    threshold: f64,
    /// Z′, or 0 if v did not lower Z in this round.
    scale: f64,
}

impl Boundary {
    /// Forgets Z′, which any push makes stale.
    pub fn forget(&mut self) {
        self.scale = 0.0;
    }

    /// Extends v to this many slots.
    pub fn extend_to(&mut self, problem: Problem, slots: usize) {
        self.balances
            .resize(slots.max(self.balances.len()), Balance::default());
        // Those of σ, of an amount and of τ itself.
        let least = 16 + 2 * problem.system.degree_roundings + problem.layers;
        self.roundings = self.roundings.max(least);
    }

    /// A lower bound on `τ/σ` at a node whose σ is at least `capacity`.
    #[inline]
    pub fn surplus_left(&self, slot: usize, capacity: f64) -> f64 {
        let Balance { received, sent } = self.balances.get(slot).copied().unwrap_or_default();
        let margin = share(self.roundings);
        ((capacity + received) * (1.0 - margin) - sent * (1.0 + margin)) / capacity
    }

    /// Raises v at a pushed node as far as τ allows, given its whole list. Neighbours for which
    /// there is no entry are left out, which only understates τ.
    #[inline]
    pub fn push(&mut self, problem: Problem, estimate: &Sparse, slot: usize, list: List) {
        let system = problem.system;
        let degree = estimate.degrees[slot];
        let capacity = Capacities::new(problem).of(degree);
        let amount = self.surplus_left(slot, capacity).max(0.0) * capacity;
        let share = system.damping * (amount / system.diagonal(degree.range(system).high));
        self.balances[slot].sent += amount;
        for (target, weight) in list.arcs() {
            let target_slot = estimate.slots.get(target);
            if let Some(balance) = target_slot.and_then(|at| self.balances.get_mut(at)) {
                balance.received += share * weight;
            }
        }
        self.roundings += list.targets().len() as u64 + 1;
    }

    /// Z by this bound, at θ = `threshold`, or the greatest urgency if that is less.
    pub fn norm(&mut self, problem: Problem, estimate: &Sparse, threshold: f64) -> f64 {
        self.threshold = threshold;
        let capacities = Capacities::new(problem);
        let mut plain = threshold;
        let mut scale: f64 = 0.0;
        let nodes = estimate.residuals.iter().zip(&estimate.degrees);
        for (slot, (&residual, &degree)) in nodes.enumerate() {
            let capacity = capacities.of(degree);
            if residual > threshold * capacity {
                let urgency = residual / capacity;
                plain = plain.max(urgency);
                scale = scale.max(self.least_scale(slot, urgency, capacity));
            }
        }
        self.scale = if threshold + scale < plain {
            scale
        } else {
            0.0
        };
        plain.min(threshold + scale)
    }

    /// How much a node over the threshold stands in the way of a lower Z.
    pub fn obstruction(&self, problem: Problem, estimate: &Sparse, slot: usize) -> f64 {
        let capacity = Capacities::new(problem).of(estimate.degrees[slot]);
        let urgency = estimate.residuals[slot] / capacity;
        if self.scale > 0.0 {
            self.least_scale(slot, urgency, capacity).max(0.0)
        } else {
            urgency
        }
    }

    /// The least Z′ that a node over the threshold allows, rounded up.
    fn least_scale(&self, slot: usize, urgency: f64, capacity: f64) -> f64 {
        let excess = urgency * (1.0 + share(self.roundings)) - self.threshold;
        excess / self.surplus_left(slot, capacity).max(0.0)
    }

    /// `Z′·received`, rounded down. Over m, that much may be taken off a node's error.
    #[inline]
    pub fn deduction(&self, estimate: &Sparse, node: NodeId) -> f64 {
        if self.scale == 0.0 {
            return 0.0;
        }
        let balance = estimate
            .slots
            .get(node)
            .and_then(|slot| self.balances.get(slot));
        self.scale * balance.map_or(0.0, |it| it.received) * (1.0 - share(self.roundings))
    }
}
