//! From the norms of a residual to bounds on scores: sections 9 and 10 of `docs/certificate.md`.

use super::expansion::Expanded;
use super::residual::Residual;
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
        let [below, above] = residual.sums;
        // What `above − below` may miss `Σ r` by, besides the rounding of the two sums.
        let doubt = (4.0 * residual.mass.1 + residual.isolated) * margin;
        let moments = Moments {
            sum: above - below,
            size: above + below + doubt / (margin - 1.0),
            squares: residual.squares,
        };
        let two_norm = TwoNorm::new(problem, moments, Some(volume))?;
        let peak = (residual.peak * margin + LOST_SQUARES).sqrt();
        let constant =
            Probe { total: Interval::exact(1.0), product: Some(Interval::ZERO), norm: 0.0 };
        let rest =
            Probe { total: Interval::ZERO, product: Some(Interval::around(0.0, peak)), norm: 1.0 };
        let radius = two_norm.error(rest).magnitude() * margin + NEGLIGIBLE;
        Some(Self { two_norm, peak, shift: two_norm.error(constant), radius })
    }
}

/// What is known of the errors of one checked estimate.
pub struct Checked<'a> {
    pub system: &'a System,
    /// Bounds on `−e` and on `e` at every node, and on `m·e` likewise. Those that do not hold for
    /// this kind of system are infinite.
    largest: [f64; 2],
    sums: [f64; 2],
    centred: Option<Centred>,
    /// η, and Z of the trimmed residual.
    trimmed: Option<(f64, f64)>,
    relative: f64,
    /// The range of the factor that [`System::restarts`] asks for.
    factor: [f64; 2],
    /// Whether a walk may reach nodes whose value is 0.
    pub is_open: bool,
    /// How many nodes have a value.
    pub reached: u64,
    inflows: Vec<(NodeId, [f64; 2])>,
}

impl<'a> Checked<'a> {
    /// `trim` is the η that the residual was measured with, and `volume` the sum of all degrees.
    pub fn new(problem: Problem<'a>, mut residual: Residual, trim: f64, volume: f64) -> Self {
        let system = problem.system;
        let is_sound = (residual.sums[0] + residual.sums[1]).is_finite();
        let bound = |holds: bool, norm: f64| match holds && is_sound {
            true => norm * system.norm_margin() + NEGLIGIBLE,
            false => f64::INFINITY,
        };
        let has_rows = system.norm == Norm::Max;
        let leak = system.leak;
        let has_columns = !has_rows || system.is_symmetric();
        let sums = residual.sums.map(|sum| bound(has_columns, sum / leak));
        let trimmed = residual.trimmed.filter(|_| is_sound);
        let relative = system.fixed_share();
        let mut factor = [1.0; 2];
        if system.restarts {
            let mass = Interval::around(residual.mass.0.total(), residual.mass.1);
            let least = mass.lower - sums[0];
            let most = mass.upper + sums[1];
            factor = system.restart_factor([least * (1.0 - relative), most * (1.0 + relative)]);
        }
        residual.inflows.sort_unstable_by_key(|seed| seed.0);
        Self {
            system,
            largest: residual.largest.map(|norm| bound(has_rows, norm)),
            sums,
            centred: Centred::new(problem, &residual, volume).filter(|_| is_sound),
            trimmed: trimmed
                .map(|[most, sum]| (trim, bound(true, if has_rows { most } else { sum / leak }))),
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
        let [below, above] = if self.system.norm == Norm::Max { self.largest } else { self.sums };
        below.max(above)
    }

    /// Z of what is left of the residual after trimming, or of all of it.
    pub fn trimmed_z(&self) -> f64 {
        self.trimmed.map_or(self.z(), |trimmed| trimmed.1)
    }

    /// Bounds on a node's score, unless it is a sink or provably out of reach. Its degree is as a
    /// [`Run`](crate::proof::sweep::run::Run) has it.
    #[inline]
    pub fn bounds(&self, node: NodeId, degree: f64, value: f64) -> Option<[f64; 2]> {
        let is_sink = degree < 0.0 && self.system.weight_of(node).is_none();
        (!is_sink && (value > 0.0 || self.is_open)).then(|| self.node(node, degree.abs(), value))
    }

    /// The score that a value stands for. It may lie a little outside the bounds.
    #[inline]
    pub fn estimate(&self, node: NodeId, degree: f64, value: f64) -> f64 {
        let own =
            (self.system.start == Start::Spread).then(|| self.system.weight_of(node)).flatten();
        self.system.gain(degree)
            * (value - own.unwrap_or(0.0))
            * self.factor[0].midpoint(self.factor[1])
    }

    #[inline]
    fn node(&self, node: NodeId, degree: f64, value: f64) -> [f64; 2] {
        let system = self.system;
        let diagonal = system.diagonal(degree);
        let seed = if system.start == Start::Source { None } else { system.weight_of(node) };
        let inflow = || self.inflows.binary_search_by_key(&node, |seed| seed.0).ok();
        let [low, high] = match (system.start, seed) {
            (Start::Pinned, Some(_)) => [value; 2],
            (Start::Spread, Some(weight)) => match inflow() {
                Some(at) => self.around(self.inflows[at].1, diagonal, [self.z(); 2]),
                None => {
                    let [low, high] = self.around([value; 2], diagonal, self.errors(degree));
                    let less = 1.0 - self.relative;
                    let more = 1.0 + self.relative;
                    [low * less - weight * more, high * more - weight * less]
                }
            },
            _ => self.around([value; 2], diagonal, self.errors(degree)),
        };
        self.score(degree, [low, high])
    }

    /// The two-sided bound on the score of a node of this degree, if the system is symmetric.
    pub fn expanded(&self, degree: f64, expanded: Expanded) -> Option<Interval> {
        let Centred { two_norm, peak, .. } = self.centred?;
        let Expanded { estimate, total, norm, spread, rounding } = expanded;
        let total = Interval::around(total, rounding * total);
        let product = Interval::around(0.0, peak * spread);
        let [below, above] = self.largest;
        let error = (Interval { lower: -below, upper: above } * total.upper)
            .and(two_norm.error(Probe { total, product: None, norm }))
            .and(two_norm.error(Probe { total, product: Some(product), norm }));
        let margin = 3.0 * rounding * (estimate + error.magnitude()) + NEGLIGIBLE;
        let value = (Interval::exact(estimate) + error).widened(margin);
        Some(self.score(degree, value.into()).into())
    }

    /// From bounds on x to bounds on the score.
    #[inline]
    fn score(&self, degree: f64, [low, high]: [f64; 2]) -> [f64; 2] {
        let gain = self.system.gain(degree);
        [(gain * low).max(0.0) * (1.0 - self.relative) * self.factor[0], self.upper(gain * high)]
    }

    /// The most that a node of at most this degree can score, if `m^p·x̂` is at most `product`.
    pub fn at_most(&self, product: f64, degree: f64) -> f64 {
        let system = self.system;
        let power = system.exponent;
        // m is 1 at a dead end, which may be more than at the largest degree.
        let diagonal = system.diagonal(degree).max(1.0);
        let gain = System::raise(diagonal, power);
        let mut error = gain * self.largest[1];
        if let Some(Centred { shift, radius, .. }) = self.centred.filter(|_| power >= 0.5) {
            error = error.min(gain * shift.upper.max(0.0) + gain / diagonal.sqrt() * radius);
        }
        if power == 1.0 || system.slope == 0.0 {
            error = error.min(self.sums[1]);
        } else if power == 0.0 && system.offset > 0.0 {
            error = error.min(self.sums[1] / system.offset);
        }
        self.upper(system.scale * (product + error))
    }

    /// What turns `m^p·x̂` into a score, at most.
    pub fn rate(&self) -> f64 {
        self.system.scale * self.factor[1] * (1.0 + self.relative)
    }

    /// Bounds on `−e` and `e` at a node.
    #[inline]
    fn errors(&self, degree: f64) -> [f64; 2] {
        let diagonal = self.system.diagonal(degree);
        let below = self.largest[0].min(self.sums[0] / diagonal);
        let above = self.largest[1].min(self.sums[1] / diagonal);
        let Some(Centred { shift, radius, .. }) = self.centred else { return [below, above] };
        let shift = if degree > 0.0 { shift } else { Interval::ZERO };
        let error = shift.widened(radius / diagonal.sqrt());
        [below.min(-error.lower), above.min(error.upper)]
    }

    /// Bounds on x, given its estimate and errors. Section 10 may narrow them.
    #[inline]
    fn around(&self, [low, high]: [f64; 2], diagonal: f64, errors: [f64; 2]) -> [f64; 2] {
        let plain = [low - errors[0], high + errors[1]];
        let Some((trim, z)) = self.trimmed.filter(|trimmed| 4.0 * trimmed.1 < self.z()) else {
            return plain;
        };
        let unit = if self.system.norm == Norm::Max { 1.0 } else { 1.0 / diagonal };
        let whole = self.z() * unit;
        let rest = z * unit;
        // Enough steps to shrink the whole error to `tail`.
        let tail = rest.max(f64::EPSILON * low);
        let steps = 1.01 * (math::ln(whole) - math::ln(tail)).max(0.0) / self.system.leak + 1.0;
        let drift = 1.01 * trim * steps;
        let lower = (1.0 - drift) * low - (rest + tail) * (1.0 + share(4));
        [plain[0].max(lower), plain[1].min(math::exp(drift) * (high + rest) + tail)]
    }

    #[inline]
    fn upper(&self, score: f64) -> f64 {
        let upper = score * (1.0 + self.relative) * self.factor[1];
        if upper < f64::MAX { upper.max(f64::MIN_POSITIVE) } else { f64::MAX }
    }
}
