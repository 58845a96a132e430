//! Bounds on `uncertain-walk`, from a push whose every value carries a bound on its own error:
//! section 17 of `docs/certificate.md`.

use bytemuck::{Pod, Zeroable};

use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::{NEGLIGIBLE, share};

/// Sweeps need every edge that can be taken to have at least this chance.
pub const LEAST_CHANCE: f64 = 1e-45;

/// A sum of terms that are not negative, with a bound on its error.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Mass {
    pub value: f64,
    error: f64,
}

impl Mass {
    /// A seed's scaled weight.
    pub fn seed(weight: f64) -> Self {
        Self {
            value: weight,
            error: weight * share(8),
        }
    }

    /// Adds a multiple of `other`, whose error must allow for the product.
    #[inline]
    pub fn add(&mut self, other: Self, times: f64) {
        self.value += other.value * times;
        self.error += other.error * times + self.value * share(1);
    }

    /// All the visits that this residual pays its node before it moves or restarts. `moves` is the
    /// chance that the node has some edge, and `roundings` are the node's [`step_roundings`].
    pub fn visits(self, alpha: f64, moves: f64, roundings: f64) -> Self {
        let leaves = alpha + (1.0 - alpha) * moves;
        let error = self.error + share(roundings as u64) * (self.value + self.error);
        Self {
            value: self.value / leaves,
            error: error / leaves,
        }
    }

    /// The most that any node can still get from residuals of this sum, besides α times its own.
    pub fn to_come(self, alpha: f64) -> f64 {
        (1.0 - alpha) * (self.value + self.error) * (1.0 + share(4)) + NEGLIGIBLE
    }

    /// Bounds on the score of a node that has this estimate, and is no sink.
    pub fn bounds(mut self, residual: Self, alpha: f64, to_come: f64) -> Interval {
        self.add(residual, alpha);
        let lower = (self.value - self.error) * (1.0 - share(4)) - NEGLIGIBLE;
        let upper = (self.value + self.error + to_come) * (1.0 + share(4));
        Interval {
            lower: lower.max(0.0),
            upper: upper.min(1.0),
        }
    }
}

/// The roundings in a push from a node with this many arcs, whose integrals have this many points.
pub fn step_roundings(arcs: usize, points: usize) -> f64 {
    (8 * arcs + points / 3 + 48) as f64
}
