//! The boundary bound, a tighter Z for a search that is waiting on pages: section 6 of
//! `docs/certificate.md`. It holds under [`Norm::Max`](super::system::Norm::Max).
//!
//! For any `v ≥ 0` with `τ = σ − M·v ≥ 0`, and any θ,
//!
//! ```text
//! e ≤ θ + Z′·(1 − v)        Z′ = max (r − θ·σ) / τ
//! ```

use super::estimate::Estimate;
use super::problem::Problem;
use super::rounding::share;

/// The two parts of `−M·v` at one node. Each is a sum of terms that are not negative.
#[derive(Clone, Copy, Default)]
struct Account {
    /// `γ·Σ w·v` over its neighbours.
    received: f64,
    /// `m·v`.
    sent: f64,
}

/// v for the cells of one [`Estimate`], kept up as that grows.
#[derive(Default)]
pub struct Boundary {
    accounts: Vec<Account>,
    roundings: u64,
    /// θ, and Z′ or 0 if this round's Z owes nothing to v.
    threshold: f64,
    scale: f64,
}

impl Boundary {
    /// Forgets Z′, which any push makes stale, and makes room for new cells if `is_wanted`.
    pub fn begin_round(&mut self, estimate: &Estimate, problem: Problem, is_wanted: bool) {
        self.scale = 0.0;
        if is_wanted {
            self.accounts.resize(estimate.cells.len(), Account::default());
            // Those of σ, of an amount and of τ itself.
            let least = 16 + 2 * problem.system.degree_roundings + problem.layers;
            self.roundings = self.roundings.max(least);
        }
    }

    /// A lower bound on `τ/σ` at a node of the system.
    #[inline]
    pub fn room(&self, estimate: &Estimate, slot: usize) -> f64 {
        let Account { received, sent } = self.accounts.get(slot).copied().unwrap_or_default();
        let (urgency, margin) = (estimate.flows[slot].urgency, share(self.roundings));
        (1.0 + received * urgency) * (1.0 - margin) - sent * urgency * (1.0 + margin)
    }

    /// Raises v at an expanded node as far as τ allows. `arcs` are the slots and weights in its list.
    /// Those that are left out only understate τ.
    #[inline]
    pub fn push(
        &mut self,
        estimate: &Estimate,
        problem: Problem,
        slot: usize,
        arcs: impl Iterator<Item = (usize, f64)>,
    ) {
        let system = problem.system;
        let amount = self.room(estimate, slot).max(0.0) / estimate.flows[slot].urgency;
        let share = system.damping * (amount / system.diagonal(estimate.cells[slot].degree.high));
        let accounts = &mut self.accounts[..];
        accounts[slot].sent += amount;
        let mut count = 1;
        for (target, weight) in arcs {
            accounts[target].received += share * weight;
            count += 1;
        }
        self.roundings += count;
    }

    /// Z, by this bound at θ or by the largest residual, whichever is less.
    pub fn norm(&mut self, estimate: &Estimate, threshold: f64) -> f64 {
        self.threshold = threshold;
        let (mut plain, mut scale) = (threshold, 0.0_f64);
        for (flow, slot) in estimate.flows.iter().zip(0..) {
            let urgency = flow.residual * flow.urgency;
            if urgency > threshold {
                (plain, scale) = (plain.max(urgency), scale.max(self.asks(estimate, slot)));
            }
        }
        self.scale = if threshold + scale < plain { scale } else { 0.0 };
        plain.min(threshold + scale)
    }

    /// How much a node over the threshold stands in the way of a lower Z.
    pub fn urgency(&self, estimate: &Estimate, slot: u32) -> f64 {
        if self.scale > 0.0 { self.asks(estimate, slot) } else { estimate.urgency(slot) }
    }

    /// What a node over the threshold asks of Z′, rounded up.
    fn asks(&self, estimate: &Estimate, slot: u32) -> f64 {
        let excess = estimate.urgency(slot) * (1.0 + share(self.roundings)) - self.threshold;
        excess / self.room(estimate, slot as usize).max(0.0)
    }

    /// `Z′·received`, rounded down. Over m, that much may be taken off a node's error.
    #[inline]
    pub fn deduction(&self, slot: usize) -> f64 {
        let received = self.accounts.get(slot).map_or(0.0, |account| account.received);
        self.scale * received * (1.0 - share(self.roundings))
    }
}
