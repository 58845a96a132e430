//! From estimates and residuals to bounds on scores, rounding included.
//!
//! Rounding is bounded in two ways, and each score takes the tighter:
//!
//! - While no value is negative, each operation adds at most one unit of rounding to the relative
//!   error of any value. This serves scores of any size, but grows with all the work done.
//! - The error of a residual is at most a few units of rounding times its *churn*, a sum of what it
//!   has received and held. That error is one more residual, with a Z of its own: the *drift*.

use crate::proof::Ranking;
use crate::proof::system::{Norm, System};
use crate::solve::global::blocks::Account;
use crate::store::DegreeRange;
use crate::sum::Sum;

/// Z is taken to be at least this, which covers all that can be lost to underflow.
const NEGLIGIBLE: f64 = 1e-200;

/// What is known of all errors at one moment.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBound {
    /// Z for the residuals above 0, and for those below.
    pub above: f64,
    pub below: f64,
    /// The first bound on rounding, or infinity if a value has been negative.
    relative: f64,
    /// The second: a share for the estimates' own sums, and the drift.
    summed: f64,
    drift: f64,
    /// The range of the factor that [`System::restarts`] asks for.
    factor: [f64; 2],
}

impl ErrorBound {
    /// `operations` counts the arcs followed, unless a value has been negative. No estimate is a
    /// sum of more than `terms` steps.
    pub fn new(above: f64, below: f64, operations: Option<u64>, terms: u64) -> Self {
        // The margin covers the rounding of slacks, and of Z's own sum.
        let [above, below] = [above, below].map(|z| z * (1.0 + 1e-6) + NEGLIGIBLE);
        let relative = operations.map_or(f64::INFINITY, |count| (3 * count + 64) as f64);
        let (relative, summed) = (relative * f64::EPSILON, (terms + 32) as f64 * f64::EPSILON);
        Self { above, below, relative, summed, drift: f64::INFINITY, factor: [1.0; 2] }
    }

    /// `churn` is Z with each node's churn in place of its residual.
    pub fn set_drift(&mut self, churn: f64) {
        self.drift = Account::ROUNDING * churn;
    }

    /// Applies [`System::restarts`]. `mass` is `Σ m·x̂ + Σ r`, plus all that sinks have stopped
    /// over α. Each residual still to be pushed adds at most ρ/(1−ρ) times itself.
    pub fn normalise(&mut self, system: &System, mass: Sum) {
        let (Norm::Sum(passed), mass) = (system.norm, mass.total()) else { return };
        let rounding = self.rounding(mass, 1.0);
        let most = (mass + passed * self.above + rounding).min(1.0);
        let least = (mass - passed * self.below - rounding).max(system.leak * (1.0 - self.summed));
        self.factor = [1.0 / most, 1.0 / least];
    }

    /// Whether Z is now so small that lowering it can change no bound that matters.
    pub fn is_exhausted(&self, system: &System, ranking: &Ranking) -> bool {
        let z = self.above.max(self.below);
        let weakest = ranking.results.last().map_or(0.0, |result| result.lower);
        let is_settled = ranking.results.len() == ranking.goal.k || ranking.rest() == 0.0;
        z <= 4.0 * NEGLIGIBLE
            || is_settled && z * system.ceiling(system.largest_degree) < f64::EPSILON * weakest
    }

    #[inline]
    fn rounding(&self, size: f64, ceiling: f64) -> f64 {
        // `min` ignores the NaN that 0 times infinity makes.
        (self.relative * size).min(self.summed * size + ceiling * self.drift)
    }

    /// Bounds on the score of a node with this estimate and residual. The estimate is 0 unless the
    /// degree is exact or plays no part.
    #[inline]
    pub fn node(
        &self,
        system: &System,
        degree: DegreeRange,
        estimate: f64,
        residual: f64,
    ) -> [f64; 2] {
        let DegreeRange { low, high } = degree;
        let (value, reach) = (system.gain(high) * estimate, system.reach(high));
        let own = [residual * system.own_gain(high), residual * system.own_gain(low)];
        let lower = value + own[0].min(own[1]) - reach * self.below;
        self.widen(lower, value + own[0].max(own[1]) + reach * self.above, system.ceiling(high))
    }

    /// The most that a node of at most this degree can score, whatever its own residual.
    #[inline]
    pub fn at_most(&self, system: &System, degree: f64, estimate: f64) -> f64 {
        let ceiling = system.ceiling(degree);
        self.widen(0.0, system.gain(degree) * estimate + ceiling * self.above, ceiling)[1]
    }

    /// Whether rounding is by now a greater part of the error than the residuals are.
    pub fn is_drowned(&self) -> bool {
        self.relative.is_infinite() && self.above.max(self.below) < self.drift / 16.0
    }

    /// Bounds on the score of a node whose x is fixed.
    pub fn pinned(&self, system: &System, value: f64) -> [f64; 2] {
        self.widen(system.scale * value, system.scale * value, 0.0)
    }

    #[inline]
    fn widen(&self, lower: f64, upper: f64, ceiling: f64) -> [f64; 2] {
        let lower = (lower - self.rounding(lower.abs(), ceiling) - ceiling * NEGLIGIBLE).max(0.0);
        let upper =
            (upper + self.rounding(upper.abs(), ceiling)).clamp(f64::MIN_POSITIVE, f64::MAX);
        [lower * self.factor[0], upper * self.factor[1]]
    }
}
