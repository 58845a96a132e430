//! Bounds on an escape probability: section 16 of `docs/certificate.md`.

use crate::error::Result;
use crate::proof::core::certificate::contradiction;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::{NEGLIGIBLE, outward, share};
use crate::proof::sweep::block::sum_roundings;
use crate::proof::sweep::run::RowRun;
use crate::store::Shape;
use crate::sys::each;

/// Bounds closer than this are close enough, however small the probability.
pub const FLOOR: f64 = 1e-16;

/// The two lanes that sweeps work on together.
pub type Pair = [f64; 2];
/// The lane of a node's voltage, and that of its visits over its degree.
pub const VOLTAGE: usize = 0;
pub const VISITS: usize = 1;

/// What the two kinds of list count for in `c·W`. In `c·Wᵀ` they change places.
#[derive(Clone, Copy, Default)]
pub struct ListShares {
    /// The kind that counts for more, or the only one.
    pub major: f64,
    pub minor: f64,
}

/// `direct + aᵀv̂`, and the roundings that it has been through.
#[derive(Clone, Copy)]
pub struct FirstStep {
    pub estimate: f64,
    pub roundings: u64,
}

/// One kind of list's part of the right-hand side of a node's two equations.
#[derive(Clone, Copy, Default)]
pub struct ListSums {
    pub sums: Pair,
    pub roundings: u64,
}

/// What an interval means as bounds on a probability.
impl Interval {
    pub const UNKNOWN: Self = Self {
        lower: 0.0,
        upper: 1.0,
    };

    pub fn meets(self, tolerance: f64) -> bool {
        self.width() <= (tolerance * self.lower).max(FLOOR)
    }

    /// Fails if the interval is empty, so that some bound was false.
    pub fn checked(self) -> Result<Self> {
        if self.lower <= self.upper {
            Ok(self)
        } else {
            Err(contradiction())
        }
    }

    /// The middle, or 0 if nothing shows that a walk can succeed.
    pub fn estimate(self) -> f64 {
        if self.lower > 0.0 {
            self.lower.midpoint(self.upper)
        } else {
            0.0
        }
    }

    /// The mean over `own` starts with these bounds, and `shared` starts that have arrived already.
    pub fn with_shared(self, own: usize, shared: usize) -> Self {
        let all = (own + shared) as f64;
        let own = own as f64;
        let shared = shared as f64;
        if shared == 0.0 {
            return self;
        } else if self == Self::ZERO {
            // Only the quotient is rounded, and the exact remainder says which way.
            let mean = shared / all;
            let excess = mean.mul_add(all, -shared);
            let lower = if excess > 0.0 { mean.next_down() } else { mean };
            return Self {
                lower,
                upper: if excess < 0.0 { mean.next_up() } else { mean },
            };
        }
        let lower = (own * self.lower + shared) / all;
        let upper = (own * self.upper + shared) / all;
        rounded_outward(Self { lower, upper }, 4).and(Self::UNKNOWN)
    }

    /// From bounds on the mass that has arrived, and on the chance that is still open.
    pub fn of_masses(arrived: Self, open: f64, roundings: u64) -> Self {
        let bounds = Self {
            lower: arrived.lower,
            upper: arrived.upper + open,
        };
        rounded_outward(bounds, roundings + 2).and(Self::UNKNOWN)
    }
}

/// Moves bounds on a mass outward, past this many roundings and any underflow.
#[inline]
pub fn rounded_outward(mass: Interval, roundings: u64) -> Interval {
    outward(mass, roundings)
}

/// The sum of two masses, each kept rounded down and rounded up.
#[inline]
pub fn add_masses(one: Interval, other: Interval) -> Interval {
    rounded_outward(one + other, 2)
}

/// How many roundings the steps of a walk on one store go through.
#[derive(Clone, Copy, Debug, Default)]
pub struct Roundings {
    an_arc: u64,
    fixed: u64,
}

impl Roundings {
    pub fn new(shape: &Shape) -> Self {
        let layers = shape.layers.len() as u64;
        // Symmetrising gives weights to the arcs of any directed store.
        let is_weighted = shape.directed || !shape.has_unit_weights();
        Self {
            an_arc: is_weighted.into(),
            fixed: 2 * layers + 16,
        }
    }

    /// In the chance of one step from a node that has this many arcs.
    #[inline]
    pub fn step(self, arcs: usize) -> u64 {
        self.an_arc * arcs as u64 + self.fixed
    }

    /// In a sum over all the steps from such a node.
    #[inline]
    pub fn row(self, arcs: usize) -> u64 {
        self.step(arcs) + arcs as u64
    }

    /// In a row as a sweep sums it, by a degree that is a compensated sum.
    #[inline]
    fn swept(self, arcs: u64) -> u64 {
        sum_roundings(arcs) + self.fixed - 3
    }
}

/// The sizes of the negative and the positive part of a vector.
#[derive(Clone, Copy, Default)]
struct SignedParts {
    below: f64,
    above: f64,
}

/// The residuals of an estimate of the voltages, r, and of one of the visits, t.
#[derive(Clone, Default)]
pub struct Residuals {
    /// The most by which r is below 0, and above it.
    r: SignedParts,
    /// The sums of t's two parts.
    t: SignedParts,
    /// How much of each is rounding.
    r_rounding: f64,
    t_rounding: f64,
    /// `ŷᵀr`, `ŷᵀ|r|`, and the most by which rounding in r has moved the first.
    correction: f64,
    correction_size: f64,
    correction_error: f64,
    most_roundings: u64,
    nodes: u64,
}

impl Residuals {
    /// Takes a run of nodes with their major lists. Its table holds v̂ and `ŷ/d`, and its degrees are
    /// `±d`, or 0 where the values are fixed. `minor_sums` is empty if the store is undirected.
    pub fn measure(
        &mut self,
        mut run: RowRun,
        minor_sums: &[Pair],
        shares: ListShares,
        roundings: Roundings,
    ) {
        let is_undirected = minor_sums.is_empty();
        let visits_share = if is_undirected {
            shares.major
        } else {
            shares.minor
        };
        run.rows.each_row::<f64, f64, 2>(|row, sums, own| {
            let degree = run.degrees[row.node].abs();
            if degree == 0.0 {
                return;
            }
            let major = ListSums {
                sums: [
                    shares.major * sums[VOLTAGE] / degree,
                    visits_share * sums[VISITS],
                ],
                roundings: roundings.swept(row.arcs),
            };
            let other = if is_undirected {
                [0.0; 2]
            } else {
                minor_sums[row.node]
            };
            let minor = ListSums {
                sums: [
                    shares.minor * other[VOLTAGE] / degree,
                    shares.major * other[VISITS],
                ],
                roundings: roundings.swept(u64::MAX),
            };
            self.add([own[VOLTAGE], own[VISITS] * degree], major, minor);
        });
    }

    /// Takes a node's v̂ and ŷ, and what their equations give. No number is negative.
    #[inline]
    pub fn add(&mut self, values: Pair, major: ListSums, minor: ListSums) {
        let [r, t] = each::<f64, 2>(|lane| major.sums[lane] + minor.sums[lane] - values[lane]);
        let [r_error, t_error] = each::<f64, 2>(|lane| {
            share(major.roundings) * (major.sums[lane] + values[lane])
                + share(minor.roundings) * minor.sums[lane]
        });
        self.r.below = self.r.below.max(r_error - r);
        self.r.above = self.r.above.max(r_error + r);
        self.t.below += (t_error - t).max(0.0);
        self.t.above += (t_error + t).max(0.0);
        self.r_rounding = self.r_rounding.max(r_error);
        self.t_rounding += t_error;
        self.correction += values[VISITS] * r;
        self.correction_size += values[VISITS] * r.abs();
        self.correction_error += values[VISITS] * r_error;
        self.most_roundings = self
            .most_roundings
            .max(major.roundings)
            .max(minor.roundings);
        self.nodes += 1;
    }

    /// Takes in the residuals of other nodes.
    pub fn merge(&mut self, other: Self) {
        self.r.below = self.r.below.max(other.r.below);
        self.r.above = self.r.above.max(other.r.above);
        self.t.below += other.t.below;
        self.t.above += other.t.above;
        self.r_rounding = self.r_rounding.max(other.r_rounding);
        self.t_rounding += other.t_rounding;
        self.correction += other.correction;
        self.correction_size += other.correction_size;
        self.correction_error += other.correction_error;
        self.most_roundings = self.most_roundings.max(other.most_roundings);
        self.nodes += other.nodes;
    }

    /// The bounds, and about how much of their width is due to rounding.
    pub fn interval(&self, survival: f64, first: FirstStep) -> (Interval, f64) {
        let first_margin = share(first.roundings);
        let sum_margin = share(self.nodes + self.most_roundings + 16);
        let r = self.r;
        // The starts' degrees were rounded too, which moves a, and so t, by that share of 1.
        let t = SignedParts {
            below: self.t.below + first_margin,
            above: self.t.above + first_margin,
        };
        let gain = (1.0 + sum_margin) / (1.0 - survival);
        let below = (t.above * r.below + t.below * r.above) * gain;
        let above = (t.above * r.above + t.below * r.below) * gain;

        let middle = first.estimate + self.correction;
        let middle_error = self.correction_error
            + first.estimate * first_margin
            + sum_margin * self.correction_size
            + NEGLIGIBLE;
        let lower = middle - below - middle_error;
        let upper = middle + above + middle_error;
        let rounding =
            2.0 * middle_error + 16.0 * gain * self.r_rounding * (self.t_rounding + first_margin);
        (Interval::UNKNOWN.and(Interval { lower, upper }), rounding)
    }
}
