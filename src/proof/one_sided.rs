//! From an [`Estimate`]'s residuals to bounds on scores, rounding included: sections 4 and 5 of
//! `docs/certificate.md`.

use super::estimate::{Estimate, Role};
use super::problem::Problem;
use super::rounding::{FIXED_ROUNDINGS, NEGLIGIBLE, share};
use super::system::{Norm, System};
use crate::store::DegreeRange;
use crate::sum::Sum;
use crate::witness::Kind;

/// What is known of all errors at one moment.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBound {
    /// Z.
    pub z: f64,
    /// The first margin for rounding: a share of any value.
    relative: f64,
    /// The second: a smaller share, and the drift.
    summed: f64,
    drift: f64,
    /// Z of the residuals that have been shed.
    shed: f64,
    /// The range of the factor that [`System::restarts`] asks for.
    factor: [f64; 2],
    pub kind: Kind,
}

impl ErrorBound {
    /// For values that have been through at most this many roundings.
    pub fn new(system: &System, z: f64, roundings: u64) -> Self {
        let relative = share(roundings + FIXED_ROUNDINGS + 3 * system.degree_roundings);
        let z = z * system.norm_margin() + NEGLIGIBLE;
        let kind = if system.restarts { Kind::Restart } else { Kind::OneSided };
        let (summed, drift) = (relative, f64::INFINITY);
        Self { z, relative, summed, drift, shed: 0.0, factor: [1.0; 2], kind }
    }

    /// The bound of an estimate. `z` is Z, if [`Boundary`](super::boundary::Boundary) has given it.
    /// The drift takes a pass to find, so it is left out while the first margin is under `enough`.
    pub fn of(estimate: &Estimate, problem: Problem, z: Option<f64>, enough: f64) -> Self {
        let system = problem.system;
        let plain = || match system.norm {
            Norm::Max => estimate.most_urgent(),
            Norm::Sum(_) => norm(estimate, system, estimate.flows.iter().map(|it| it.residual)),
        };
        let mut bound = Self::new(system, z.unwrap_or_else(plain), estimate.roundings());
        if problem.request.query.witness.is_present() && z.is_some_and(|z| z < plain()) {
            bound.kind = Kind::Boundary;
        }
        if let Some(shed) = &estimate.shed {
            bound.shed = shed.cap * (1.0 + bound.relative) * system.norm_margin();
            bound.kind = Kind::Shed;
        }
        if let Some(wear) = estimate.wear.as_ref().filter(|_| bound.relative > enough) {
            let mut churn = norm(estimate, system, wear.iter().map(|wear| wear.churn));
            if system.restarts {
                // What sinks have stopped is part of the mass, and was rounded as it arrived.
                let sinks = estimate.flows.iter().zip(wear).filter(|it| it.0.urgency == 0.0);
                churn += sinks.map(|it| it.1.churn).sum::<f64>() / system.leak;
            }
            bound.drift = share(4 + problem.layers) * churn * system.norm_margin();
            let most_pushes = wear.iter().map(|wear| wear.pushes).max().unwrap_or(0);
            bound.summed = Self::new(system, 0.0, most_pushes).relative;
        }
        if system.restarts {
            let mass = Sum::of(estimate.cells.iter().zip(&estimate.flows).map(|(cell, flow)| {
                match cell.role {
                    Role::Sink => flow.residual / system.leak,
                    _ => system.diagonal(cell.degree.low) * cell.value + flow.residual,
                }
            }));
            let most = mass + system.damping * bound.z;
            let range = [mass - bound.rounding(mass, 1.0), most + bound.rounding(most, 1.0)];
            let tabled = problem.hubs.and_then(|hubs| hubs.mass()).unwrap_or(range);
            bound.factor =
                system.restart_factor([range[0].max(tabled[0]), range[1].min(tabled[1])]);
        }
        bound
    }

    /// The margin for rounding on a score of this size, at a node with this
    /// [`ceiling`](System::ceiling).
    #[inline]
    pub fn rounding(&self, size: f64, ceiling: f64) -> f64 {
        // `min` ignores the NaN that 0 times infinity makes.
        (self.relative * size).min(self.summed * size + ceiling * self.drift)
    }

    /// Bounds on the score of a node of this degree, whose x lies in `low..=high` but for rounding.
    #[inline]
    pub fn score(&self, system: &System, degree: f64, [low, high]: [f64; 2]) -> [f64; 2] {
        let (gain, ceiling) = (system.gain(degree), system.ceiling(degree));
        self.widen(gain * low, gain * high, ceiling)
    }

    /// Bounds on the score of a node with this value and residual. The value is 0 unless the degree
    /// is exact or plays no part.
    #[inline]
    pub fn node(
        &self,
        system: &System,
        degree: DegreeRange,
        value: f64,
        residual: f64,
    ) -> [f64; 2] {
        let DegreeRange { low, high } = degree;
        let score = system.gain(high) * value;
        let lower = score + residual * system.own_gain(high);
        let upper = score + residual * system.own_gain(low) + system.reach(high) * self.z;
        self.widen(lower, upper, system.ceiling(high))
    }

    /// The most that a node of at most this degree can score, if it has not been pushed.
    #[inline]
    pub fn at_most(&self, system: &System, degree: f64) -> f64 {
        let ceiling = system.ceiling(degree);
        self.widen(0.0, ceiling * self.z, ceiling)[1]
    }

    /// The least that a sum of the estimate's values and residuals can truly be.
    #[inline]
    pub fn least(&self, sum: f64) -> f64 {
        if sum < NEGLIGIBLE { 0.0 } else { sum * (1.0 - self.relative) }
    }

    /// Bounds on the score of a node of this degree, from true bounds on its `m·x`.
    #[inline]
    pub fn of_flow(&self, system: &System, degree: f64, [low, high]: [f64; 2]) -> [f64; 2] {
        let (gain, margin) = (system.own_gain(degree), system.fixed_share());
        let upper = gain * high * (1.0 + margin) + system.ceiling(degree) * NEGLIGIBLE;
        let lower = (gain * low * (1.0 - margin) - system.ceiling(degree) * NEGLIGIBLE).max(0.0);
        [lower * self.factor[0], (upper * self.factor[1]).clamp(f64::MIN_POSITIVE, f64::MAX)]
    }

    /// Bounds on the score of a node whose x is fixed.
    pub fn pinned(&self, system: &System, value: f64) -> [f64; 2] {
        self.widen(system.scale * value, system.scale * value, 0.0)
    }

    #[inline]
    fn widen(&self, lower: f64, upper: f64, ceiling: f64) -> [f64; 2] {
        let (underflow, upper) = (ceiling * NEGLIGIBLE, upper + ceiling * self.shed);
        let lower = (lower - self.rounding(lower.abs(), ceiling) - underflow).max(0.0);
        let upper = upper + self.rounding(upper.abs(), ceiling) + underflow;
        [lower * self.factor[0], (upper * self.factor[1]).clamp(f64::MIN_POSITIVE, f64::MAX)]
    }
}

/// Z, were these the residuals.
#[inline]
fn norm(estimate: &Estimate, system: &System, residuals: impl Iterator<Item = f64>) -> f64 {
    let urgencies = estimate.flows.iter().map(|flow| flow.urgency);
    let live = residuals.zip(urgencies).filter(|it| it.1 > 0.0);
    match system.norm {
        Norm::Max => live.map(|(residual, urgency)| residual * urgency).fold(0.0, f64::max),
        Norm::Sum(_) => live.map(|it| it.0).sum::<f64>() / system.leak,
    }
}
