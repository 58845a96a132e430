//! From the norms of a residual to bounds on scores, rounding included: sections 4, 5 and 10 of
//! `docs/certificate.md`.
//!
//! A node's interval is the sum of three terms: its estimate, what its own residual adds, and the
//! most and the least that all other residuals can add. The last comes from Z, or from the 2-norm
//! bound where that is narrower. The sum is moved outward by the smaller of two margins for
//! rounding, and scaled for restarts at dead ends.

use super::degree::{Capacities, KnownDegree};
use super::entry::NodeEntry;
use super::norms::{Norms, SUM_ROUNDINGS};
use super::push::PushTotals;
use super::sparse::Sparse;
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::{FIXED_ROUNDINGS, NEGLIGIBLE, share};
use crate::proof::core::spectrum::{Probe, TwoNorm};
use crate::proof::core::system::{Norm, System};
use crate::store::DegreeRange;
use crate::witness::Kind;

/// Trimming is used only while the relative margin is under this, so that 1% more covers it.
const TRIMMING_MARGIN: f64 = 1e-3;

/// What is known of all errors at one moment.
#[derive(Clone, Copy, Debug)]
pub struct ErrorBound {
    /// Z of the residual's negative part, negated, and Z of its positive part.
    pub z: Interval,
    pub two_norm: Option<TwoNorm>,
    trimmed: Option<Trimmed>,
    /// No node has a greater [urgency](Capacities).
    urgency: f64,
    /// The relative margin: rounding has moved no value by more than this share of itself. It is
    /// infinite after a signed push.
    relative: f64,
    /// The other margin is this smaller share, plus the drift.
    fixed: f64,
    /// The drift, as an amount to add to Z.
    drift: f64,
    /// The drift, as a bound on its effect on any `m·x`.
    flow_drift: f64,
    /// The range of `1/N` if walks restart at dead ends, and otherwise 1.
    factor: Interval,
    /// Which argument this bound rests on, for a test.
    pub kind: Kind,
}

/// Says that `x ≤ growth·(x̂ + z)`.
#[derive(Clone, Copy, Debug)]
struct Trimmed {
    growth: f64,
    z: f64,
}

/// The share η of a node's own flow that trimming takes off its residual.
#[derive(Clone, Copy, Debug)]
pub struct Trim(pub f64);

impl Trim {
    /// What is left of a residual that is not negative.
    #[inline]
    pub fn left(self, system: &System, entry: NodeEntry) -> f64 {
        let flow = System::raise(system.diagonal(entry.degree.low()), 1.0 - system.exponent);
        (entry.residual - self.0 * flow * entry.value).max(0.0)
    }
}

impl ErrorBound {
    /// For numbers that are not negative, and have been through at most this many roundings.
    pub fn new(system: &System, z: f64, roundings: u64) -> Self {
        Self {
            z: Interval::up_to(z * system.norm_margin() + NEGLIGIBLE),
            two_norm: None,
            trimmed: None,
            urgency: f64::INFINITY,
            relative: share(roundings + FIXED_ROUNDINGS + 3 * system.degree_roundings),
            fixed: system.fixed_share(),
            drift: f64::INFINITY,
            flow_drift: f64::INFINITY,
            factor: Interval::exact(1.0),
            kind: if system.restarts {
                Kind::Restart
            } else {
                Kind::OneSided
            },
        }
    }

    /// The bound of an estimate. `volume` is at least the sum of all degrees, if that is known.
    pub fn of(problem: Problem, totals: &PushTotals, norms: &Norms, volume: Option<f64>) -> Self {
        let system = problem.system;
        let mut bound = Self::new(system, 0.0, totals.roundings);
        bound.z = Self::z(problem, totals, norms);
        bound.urgency = norms.highest * system.norm_margin();
        bound.two_norm = TwoNorm::new(problem, norms.moments(), volume);
        if totals.is_signed {
            bound.relative = f64::INFINITY;
            bound.kind = Kind::Signed;
        }

        let drift = share(1) * totals.churn;
        if system.is_symmetric() || system.norm != Norm::Max {
            bound.flow_drift = drift / system.leak;
        }
        bound.drift = match system.norm {
            Norm::Max => drift / norms.least_capacity,
            Norm::Sum(_) => bound.flow_drift,
        };
        if system.restarts {
            bound.factor = bound.restart_factor(problem, totals, norms);
        }
        bound
    }

    /// The range of Z. It is not a number if some residual is not finite.
    fn z(problem: Problem, totals: &PushTotals, norms: &Norms) -> Interval {
        let system = problem.system;
        let margin = system.norm_margin();
        let size = norms.size.total();
        let z = match system.norm {
            _ if !size.is_finite() => Interval::around(0.0, f64::NAN),
            Norm::Max if norms.lowest > 0.0 => {
                // Every residual is at least this times σ, and `M·1` is no more than σ.
                let is_surplus_exact = norms.has_exact_degrees && TwoNorm::may_centre(problem);
                let lower = norms.lowest * (2.0 - margin - 2.0 * KnownDegree::NEAR);
                let lower = if is_surplus_exact && system.is_symmetric() {
                    lower
                } else {
                    0.0
                };
                Interval {
                    lower: lower.min(norms.highest),
                    upper: norms.highest * margin,
                }
            }
            Norm::Max => {
                Interval {
                    lower: norms.lowest,
                    upper: norms.highest,
                } * margin
            }
            Norm::Sum(_) if totals.is_signed => {
                // The negative part sums to (Σ r − Σ |r|)/2, and the positive to (Σ r + Σ |r|)/2.
                let halves = Interval::around(norms.sum.total(), size * margin);
                halves * (0.5 * margin / system.leak)
            }
            Norm::Sum(_) => Interval::up_to(size * margin / system.leak),
        };
        Interval {
            upper: z.upper + NEGLIGIBLE,
            ..z
        }
    }

    /// The range of `1/N`.
    fn restart_factor(&self, problem: Problem, totals: &PushTotals, norms: &Norms) -> Interval {
        let system = problem.system;
        let flow = totals.flow.total();
        let stopped = norms.stopped.total() / system.leak;
        let mass = Interval::exact(flow + norms.sum.total() + stopped) + self.z * system.damping;
        let size = flow.abs() + norms.size.total() + stopped.abs() + self.z.magnitude();
        // The drift moves the values, the residuals and what sinks have stopped.
        let margin = self.rounding(size, 3.0 * self.drift) + share(SUM_ROUNDINGS) * size;
        let mut range = mass.widened(margin);
        if let Some(tabled) = problem.mass {
            range = range.and(tabled);
        }
        system.restart_factor(range)
    }

    /// The same with a lower Z, which the boundary bound has given.
    pub fn with_z(self, system: &System, z: f64) -> Self {
        let upper = z * system.norm_margin() + NEGLIGIBLE;
        match upper < self.z.upper {
            true => Self {
                z: Interval { upper, ..self.z },
                kind: Kind::Boundary,
                ..self
            },
            false => self,
        }
    }

    /// The same with the bound of section 10, for the estimate that this bound is of. Also gives
    /// the greatest urgency of what is left after trimming.
    pub fn with_trim(mut self, problem: Problem, estimate: &Sparse, trim: Trim) -> (Self, f64) {
        let system = problem.system;
        let capacities = Capacities::new(problem);
        let run = estimate.entries();
        let mut highest: f64 = 0.0;
        let mut sum = 0.0;
        for entry in (0..estimate.len()).map(|slot| run.entry(slot)) {
            let left = trim.left(system, entry);
            if left > 0.0 && !entry.degree.is_fixed() {
                highest = highest.max(left / capacities.of(entry.degree));
                sum += left;
            }
        }
        let z = if system.norm == Norm::Max {
            highest
        } else {
            sum / system.leak
        };
        // Section 10 takes 1% more of Z_f, of η and of the number of steps, to cover their
        // rounding.
        let z = 1.01 * z + NEGLIGIBLE;
        let steps = (self.z.upper.ln() - z.ln()).max(0.0) / system.leak + 1.0;
        if self.relative < TRIMMING_MARGIN {
            let growth = (1.02 * trim.0 * steps).exp() * (1.0 + self.relative);
            self.trimmed = Some(Trimmed { growth, z: 2.0 * z });
            self.kind = Kind::TrimmedPush;
        }
        (self, highest)
    }

    /// The Z by which the smallest scores are bounded.
    pub fn least_z(&self) -> f64 {
        self.trimmed.map_or(self.z.magnitude(), |trimmed| trimmed.z)
    }

    /// Under rows, no x is further from its estimate.
    pub fn most_error(&self) -> f64 {
        self.z.magnitude() + self.drift
    }

    /// Bounds on x at a node that has been pushed.
    pub fn x_of(&self, system: &System, entry: NodeEntry) -> Interval {
        let degree = entry.degree.range(system);
        let gains = system.gains(degree);
        let reciprocal = Interval {
            lower: (1.0 - self.fixed) / gains.upper,
            upper: (1.0 + self.fixed) / gains.lower,
        };
        let bounds = self.before_restarts(system, entry, degree);
        Interval {
            lower: bounds.lower.max(0.0),
            ..bounds
        }
        .times(reciprocal)
    }

    /// The largest x of any node whose estimate is at most `cut`. No node has a smaller m than
    /// `least_diagonal`.
    pub fn most_x(&self, system: &System, cut: f64, least_diagonal: f64) -> f64 {
        let error = match system.norm {
            Norm::Max => self.most_error(),
            Norm::Sum(_) => self.most_error() / least_diagonal,
        };
        (cut + error) * (1.0 + 2.0 * self.fixed)
    }

    /// The smaller of the two margins for rounding. `size` is the sum of the absolute values of the
    /// terms, and `drift` the most that the drift can move the score.
    #[inline]
    fn rounding(&self, size: f64, drift: f64) -> f64 {
        // `min` ignores the NaN that 0 times infinity makes.
        (self.relative * size).min(self.fixed * size + drift)
    }

    /// The least width that rounding leaves to a score of this size at such a node.
    pub fn least_width(&self, system: &System, score: f64, degree: DegreeRange) -> f64 {
        self.rounding(score, self.drift_at(system, degree))
    }

    /// The most that the drift can move the score of such a node.
    #[inline]
    pub fn drift_at(&self, system: &System, degree: DegreeRange) -> f64 {
        let by_z = system.ceiling(degree.high) * self.drift;
        let by_flow = system.own_gain(degree.low) * self.flow_drift;
        if degree.low > 0.0 {
            by_z.min(by_flow)
        } else {
            by_z
        }
    }

    /// Adds up the terms of a score, and moves the result outward past all rounding and underflow.
    #[inline]
    pub fn sum<const TERMS: usize>(
        &self,
        system: &System,
        degree: DegreeRange,
        terms: [Interval; TERMS],
    ) -> Interval {
        let drift = self.drift_at(system, degree);
        let underflow = system.ceiling(degree.high) * NEGLIGIBLE;
        let end = |ends: [f64; TERMS], outward: f64| {
            let size = ends.iter().map(|end| end.abs()).sum();
            ends.iter().sum::<f64>() + outward * (self.rounding(size, drift) + underflow)
        };
        Interval {
            lower: end(terms.map(|term| term.lower), -1.0),
            upper: end(terms.map(|term| term.upper), 1.0),
        }
    }

    /// Turns true bounds on `scale·m^p·x` into bounds on a score.
    #[inline]
    pub fn score(&self, bounds: Interval) -> Interval {
        Interval {
            lower: bounds.lower.max(0.0) * self.factor.lower,
            upper: (bounds.upper * self.factor.upper).clamp(f64::MIN_POSITIVE, f64::MAX),
        }
    }

    /// Bounds on a node's score, if it is no sink. `degree` must hold its degree.
    #[inline]
    pub fn node(&self, system: &System, entry: NodeEntry, degree: DegreeRange) -> Interval {
        self.score(self.before_restarts(system, entry, degree))
    }

    /// Bounds on `scale·m^p·x`, which is the score before it is scaled for restarts at dead ends.
    #[inline]
    pub fn before_restarts(
        &self,
        system: &System,
        entry: NodeEntry,
        degree: DegreeRange,
    ) -> Interval {
        let DegreeRange { low, high } = degree;
        let value = Interval::exact(system.scale * entry.value);
        if entry.degree.is_fixed() {
            return value.widened(self.fixed * value.upper);
        }
        let own_gain = Interval {
            lower: system.own_gain(high),
            upper: system.own_gain(low),
        };
        let reach = Interval {
            lower: system.reach(low),
            upper: system.reach(high),
        };
        let terms = [value, own_gain * entry.residual, self.z.times(reach)];
        let mut bounds = self.sum(system, degree, terms);
        if let Some(Trimmed { growth, z }) = self.trimmed {
            let terms = [
                value * growth,
                Interval::exact(growth * system.ceiling(high) * z),
            ];
            bounds.upper = bounds.upper.min(self.sum(system, degree, terms).upper);
        } else if let Some(two_norm) = self.two_norm.filter(|_| low > 0.0) {
            let reciprocal = Interval {
                lower: (1.0 - self.fixed) / system.diagonal(high),
                upper: (1.0 + self.fixed) / system.diagonal(low),
            };
            let probe = Probe {
                total: Interval::exact(1.0),
                product: Some(reciprocal * entry.residual),
                norm: reciprocal.upper.sqrt(),
            };
            let error = two_norm.error(probe).times(system.gains(degree));
            bounds = bounds.and(self.sum(system, degree, [value, error]));
        }
        bounds
    }

    /// The most that a node of at most this degree and this value can score.
    #[inline]
    pub fn at_most(&self, system: &System, value: f64, degree: f64) -> f64 {
        let ceiling = system.ceiling(degree);
        let range = DegreeRange {
            low: 0.0,
            high: degree,
        };
        let mut value = system.scale * value;
        let mut error = ceiling * self.z.upper;
        if let Some(Trimmed { growth, z }) = self.trimmed {
            value *= growth;
            error = error.min(growth * ceiling * z);
        } else if let Some(two_norm) = self.two_norm.filter(|_| system.exponent >= 0.5) {
            // Only with such an exponent does this grow with the degree.
            let norm = (1.0 + self.fixed) / system.diagonal(degree).sqrt();
            let probe = Probe {
                total: Interval::up_to(1.0),
                product: None,
                norm,
            };
            error = error.min(ceiling * two_norm.error(probe).upper);
        }
        self.score(self.sum(system, range, [value, error].map(Interval::exact)))
            .upper
    }

    /// Under columns: the most that a node with this value can score, if its g of section 11 is at
    /// most `weight`.
    #[inline]
    pub fn by_urgency(&self, system: &System, value: f64, weight: f64) -> f64 {
        let terms = [value, self.urgency * weight].map(|term| Interval::exact(system.scale * term));
        self.score(self.sum(system, DegreeRange::exact(1.0), terms))
            .upper
    }

    /// Bounds on the score of a node of this degree, from true bounds on its `m·x`.
    #[inline]
    pub fn of_flow(&self, system: &System, degree: f64, flow: Interval) -> Interval {
        let gain = system.own_gain(degree);
        let gains = Interval::around(gain, gain * self.fixed);
        self.score(
            flow.times(gains)
                .widened(system.ceiling(degree) * NEGLIGIBLE),
        )
    }
}
