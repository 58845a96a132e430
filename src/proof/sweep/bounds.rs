//! From the norms of a residual to bounds on scores: sections 9 and 10 of `docs/certificate.md`.
//!
//! A [`Checked`] holds up to three bounds on the error: by rows, by columns and by the 2-norm. A
//! node takes the narrowest of those that hold for its system. A tiny score may be narrowed further
//! by the trimmed residual.

use super::expansion::Expanded;
use super::residual::{BySign, Residual};
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::{NEGLIGIBLE, share};
use crate::proof::core::spectrum::{LOST_SQUARES, Moments, Probe, TwoNorm};
use crate::proof::core::system::{Norm, Start, System};
use crate::store::NodeId;
use crate::sys::math;

/// What the 2-norm says of the errors of a symmetric system.
#[derive(Clone, Copy)]
struct Centred {
    two_norm: TwoNorm,
    /// At least `|r|/√m` at every node.
    peak: f64,
    /// The error at a node is within `radius/√m` of this, or of 0 if the node has no edge.
    shift: Interval,
    radius: f64,
}

impl Centred {
    fn new(problem: Problem, residual: &Residual, volume: f64) -> Option<Self> {
        let margin = problem.system.norm_margin();
        let BySign { below, above } = residual.sums;
        // What `above − below` may miss `Σ r` by, besides the rounding of the two sums.
        let doubt = (4.0 * residual.mass_rounding + residual.isolated) * margin;
        let moments = Moments {
            sum: above - below,
            size: above + below + doubt / (margin - 1.0),
            squares: residual.squares,
        };
        let two_norm = TwoNorm::new(problem, moments, Some(volume))?;
        let peak = (residual.peak * margin + LOST_SQUARES).sqrt();
        let constant = Probe {
            total: Interval::exact(1.0),
            product: Some(Interval::ZERO),
            norm: 0.0,
        };
        let rest = Probe {
            total: Interval::ZERO,
            product: Some(Interval::around(0.0, peak)),
            norm: 1.0,
        };
        let radius = two_norm.error(rest).magnitude() * margin + NEGLIGIBLE;
        Some(Self {
            two_norm,
            peak,
            shift: two_norm.error(constant),
            radius,
        })
    }
}

/// What trimming has left of a residual.
#[derive(Clone, Copy)]
struct TrimmedResidual {
    /// η.
    trim: f64,
    /// Z of the trimmed residual.
    z: f64,
}

/// What is known of the errors of one checked estimate.
pub struct Checked<'a> {
    pub system: &'a System,
    /// Bounds on `−e` and on `e` at every node. They are infinite unless the bound by rows holds.
    largest: BySign,
    /// The same for `m·e`. They are infinite unless the bound by columns holds.
    sums: BySign,
    centred: Option<Centred>,
    trimmed: Option<TrimmedResidual>,
    /// The share of a score that covers the fixed roundings.
    relative: f64,
    /// The range of `1/N` if walks restart at dead ends, and otherwise 1.
    factor: Interval,
    /// Whether a walk may reach nodes whose value is 0.
    pub is_open: bool,
    /// How many nodes have a value.
    pub reached: u64,
    /// [`Residual::inflows`], by rising node.
    inflows: Vec<(NodeId, Interval)>,
}

impl<'a> Checked<'a> {
    /// `trim` is the η that the residual was measured with, and `volume` the sum of all degrees.
    pub fn new(problem: Problem<'a>, mut residual: Residual, trim: f64, volume: f64) -> Self {
        let system = problem.system;
        let leak = system.leak;
        let relative = system.fixed_share();
        let has_rows = system.norm == Norm::Max;
        let has_columns = !has_rows || system.is_symmetric();
        let is_sound = (residual.sums.below + residual.sums.above).is_finite();
        let with_margin = |norm: f64| norm * system.norm_margin() + NEGLIGIBLE;

        let mut largest = BySign::both(f64::INFINITY);
        if has_rows && is_sound {
            largest = residual.largest.map(with_margin);
        }
        let mut sums = BySign::both(f64::INFINITY);
        if has_columns && is_sound {
            sums = residual.sums.map(|sum| with_margin(sum / leak));
        }
        let trimmed = residual.trimmed.filter(|_| is_sound).map(|norms| {
            let z = if has_rows {
                norms.largest
            } else {
                norms.sum / leak
            };
            TrimmedResidual {
                trim,
                z: with_margin(z),
            }
        });

        let mut factor = Interval::exact(1.0);
        if system.restarts {
            let mass = Interval::around(residual.mass.total(), residual.mass_rounding);
            factor = system.restart_factor(Interval {
                lower: (mass.lower - sums.below) * (1.0 - relative),
                upper: (mass.upper + sums.above) * (1.0 + relative),
            });
        }
        residual.inflows.sort_unstable_by_key(|&(seed, _)| seed);
        Self {
            system,
            largest,
            sums,
            centred: Centred::new(problem, &residual, volume).filter(|_| is_sound),
            trimmed,
            relative,
            factor,
            is_open: residual.frontier != 0.0 || !is_sound,
            reached: residual.reached as u64,
            inflows: residual.inflows,
        }
    }

    /// Z: the norm of the whole residual, by rows or by columns as the system has it.
    #[inline]
    pub fn z(&self) -> f64 {
        let norms = if self.system.norm == Norm::Max {
            self.largest
        } else {
            self.sums
        };
        norms.below.max(norms.above)
    }

    /// Z of what is left of the residual after trimming, or of all of it.
    pub fn trimmed_z(&self) -> f64 {
        self.trimmed.map_or(self.z(), |trimmed| trimmed.z)
    }

    /// Bounds on a node's score, unless it is a sink or provably out of reach. `degree` is negated
    /// if the node has the neighbours of a sink.
    #[inline]
    pub fn bounds(&self, node: NodeId, degree: f64, value: f64) -> Option<Interval> {
        let is_sink = degree < 0.0 && self.system.weight_of(node).is_none();
        (!is_sink && (value > 0.0 || self.is_open)).then(|| self.node(node, degree.abs(), value))
    }

    /// The score that a value stands for. It may lie a little outside the bounds.
    #[inline]
    pub fn estimate(&self, node: NodeId, degree: f64, value: f64) -> f64 {
        let system = self.system;
        let seed_weight = match system.start {
            Start::Spread => system.weight_of(node).unwrap_or(0.0),
            _ => 0.0,
        };
        system.gain(degree) * (value - seed_weight) * self.factor.lower.midpoint(self.factor.upper)
    }

    #[inline]
    fn node(&self, node: NodeId, degree: f64, value: f64) -> Interval {
        let system = self.system;
        let diagonal = system.diagonal(degree);
        let value = Interval::exact(value);
        let seed = if system.start == Start::Source {
            None
        } else {
            system.weight_of(node)
        };
        let inflow = || {
            self.inflows
                .binary_search_by_key(&node, |&(seed, _)| seed)
                .ok()
        };
        let x = match (system.start, seed) {
            (Start::Pinned, Some(_)) => value,
            // Under `katz` a seed's value includes its own weight, which is no part of its score.
            (Start::Spread, Some(weight)) => match inflow() {
                Some(at) => {
                    let (_, inflow) = self.inflows[at];
                    self.around(inflow, diagonal, BySign::both(self.z()))
                }
                None => {
                    let with_weight = self.around(value, diagonal, self.errors(degree));
                    let less = 1.0 - self.relative;
                    let more = 1.0 + self.relative;
                    Interval {
                        lower: with_weight.lower * less - weight * more,
                        upper: with_weight.upper * more - weight * less,
                    }
                }
            },
            _ => self.around(value, diagonal, self.errors(degree)),
        };
        self.score(degree, x)
    }

    /// The two-sided bound on the score of a node of this degree, if the system is symmetric.
    pub fn expanded(&self, degree: f64, expanded: Expanded) -> Option<Interval> {
        let Centred { two_norm, peak, .. } = self.centred?;
        let Expanded {
            estimate,
            total,
            norm,
            spread,
            rounding,
        } = expanded;
        let total = Interval::around(total, rounding * total);
        let product = Interval::around(0.0, peak * spread);
        let BySign { below, above } = self.largest;
        let error = (Interval {
            lower: -below,
            upper: above,
        } * total.upper)
            .and(two_norm.error(Probe {
                total,
                product: None,
                norm,
            }))
            .and(two_norm.error(Probe {
                total,
                product: Some(product),
                norm,
            }));
        let margin = 3.0 * rounding * (estimate + error.magnitude()) + NEGLIGIBLE;
        let value = (Interval::exact(estimate) + error).widened(margin);
        Some(self.score(degree, value))
    }

    /// From bounds on x to bounds on the score.
    #[inline]
    fn score(&self, degree: f64, x: Interval) -> Interval {
        let gain = self.system.gain(degree);
        Interval {
            lower: (gain * x.lower).max(0.0) * (1.0 - self.relative) * self.factor.lower,
            upper: self.upper(gain * x.upper),
        }
    }

    /// The most that a node of at most this degree can score, if `m^p·x̂` is at most `product`.
    pub fn at_most(&self, product: f64, degree: f64) -> f64 {
        let system = self.system;
        let power = system.exponent;
        // m is 1 at a dead end, which may be more than at the largest degree.
        let diagonal = system.diagonal(degree).max(1.0);
        let gain = System::raise(diagonal, power);
        let mut error = gain * self.largest.above;
        if let Some(Centred { shift, radius, .. }) = self.centred.filter(|_| power >= 0.5) {
            error = error.min(gain * shift.upper.max(0.0) + gain / diagonal.sqrt() * radius);
        }
        if power == 1.0 || system.slope == 0.0 {
            error = error.min(self.sums.above);
        } else if power == 0.0 && system.offset > 0.0 {
            error = error.min(self.sums.above / system.offset);
        }
        self.upper(system.scale * (product + error))
    }

    /// What turns `m^p·x̂` into a score, at most.
    pub fn rate(&self) -> f64 {
        self.system.scale * self.factor.upper * (1.0 + self.relative)
    }

    /// Bounds on `−e` and `e` at a node.
    #[inline]
    fn errors(&self, degree: f64) -> BySign {
        let diagonal = self.system.diagonal(degree);
        let below = self.largest.below.min(self.sums.below / diagonal);
        let above = self.largest.above.min(self.sums.above / diagonal);
        let Some(Centred { shift, radius, .. }) = self.centred else {
            return BySign { below, above };
        };
        let shift = if degree > 0.0 { shift } else { Interval::ZERO };
        let error = shift.widened(radius / diagonal.sqrt());
        BySign {
            below: below.min(-error.lower),
            above: above.min(error.upper),
        }
    }

    /// Bounds on x, given its estimate and errors. Section 10 may narrow them.
    #[inline]
    fn around(&self, estimate: Interval, diagonal: f64, errors: BySign) -> Interval {
        let plain = Interval {
            lower: estimate.lower - errors.below,
            upper: estimate.upper + errors.above,
        };
        let Some(trimmed) = self.trimmed.filter(|trimmed| 4.0 * trimmed.z < self.z()) else {
            return plain;
        };
        let unit = if self.system.norm == Norm::Max {
            1.0
        } else {
            1.0 / diagonal
        };
        let whole = self.z() * unit;
        let rest = trimmed.z * unit;
        // Enough steps to shrink the whole error to `tail`. Each 1% covers rounding.
        let tail = rest.max(f64::EPSILON * estimate.lower);
        let steps = 1.01 * (math::ln(whole) - math::ln(tail)).max(0.0) / self.system.leak + 1.0;
        let drift = 1.01 * trimmed.trim * steps;
        plain.and(Interval {
            lower: (1.0 - drift) * estimate.lower - (rest + tail) * (1.0 + share(4)),
            upper: math::exp(drift) * (estimate.upper + rest) + tail,
        })
    }

    /// Finishes an upper bound. The result is never 0, never infinite, and always a number.
    #[inline]
    fn upper(&self, score: f64) -> f64 {
        let upper = score * (1.0 + self.relative) * self.factor.upper;
        if upper < f64::MAX {
            upper.max(f64::MIN_POSITIVE)
        } else {
            f64::MAX
        }
    }
}
