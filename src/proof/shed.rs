//! Residuals that a search does not keep, but only bounds: "Shedding" in section 4 of
//! `docs/certificate.md`.
//!
//! Nodes share counters. A counter is at least the sum of `amount/σ` that has been shed at each of
//! its nodes, in parts of the cap, and takes nothing that would pass the cap.

use super::problem::Problem;
use super::system::Norm;
use crate::store::{DegreeRange, NodeId};

pub struct Shed {
    /// No node has had more shed than this times its σ, but for rounding.
    pub cap: f64,
    counters: Vec<u16>,
}

impl Shed {
    /// Gives `None` unless the system is bounded by rows, and the cap is a normal number.
    pub fn new(problem: Problem, cap: f64, counters: usize) -> Option<Self> {
        let is_sound = problem.system.norm == Norm::Max && cap > 0.0 && cap.is_normal();
        is_sound.then(|| Self { cap, counters: vec![0; counters.max(1)] })
    }

    /// Takes an amount that arrives at a node, unless that would pass the cap.
    #[inline]
    pub fn take(
        &mut self,
        problem: Problem,
        node: NodeId,
        degree: DegreeRange,
        amount: f64,
    ) -> bool {
        // A search meets runs of consecutive nodes, and these share no counter.
        let place = node.index() % self.counters.len();
        let parts = amount * problem.urgency(degree) / self.cap * f64::from(u16::MAX);
        let is_taken = parts < f64::from(u16::MAX - self.counters[place]);
        if is_taken {
            self.counters[place] += parts as u16 + 1;
        }
        is_taken
    }
}
