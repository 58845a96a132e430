//! Bounds on an escape probability: section 16 of `docs/certificate.md`.

use crate::error::Result;
use crate::proof::core::certificate::contradiction;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::{NEGLIGIBLE, outward, share};
use crate::proof::sweep::block::sum_roundings;
use crate::proof::sweep::run::Run;
use crate::store::Shape;
use crate::sys::each;

/// Bounds closer than this are close enough, however small the probability.
pub const FLOOR: f64 = 1e-16;

/// Something of the voltages, and the same of the visits.
pub type Pair = [f64; 2];

/// What an interval means as bounds on a probability.
impl Interval {
    pub const UNKNOWN: Self = Self { lower: 0.0, upper: 1.0 };

    pub fn meets(self, tolerance: f64) -> bool {
        self.width() <= (tolerance * self.lower).max(FLOOR)
    }

    /// Fails if the interval is empty, so that some bound was false.
    pub fn checked(self) -> Result<Self> {
        if self.lower <= self.upper { Ok(self) } else { Err(contradiction()) }
    }

    /// The middle, or 0 if nothing shows that a walk can succeed.
    pub fn estimate(self) -> f64 {
        if self.lower > 0.0 { self.lower.midpoint(self.upper) } else { 0.0 }
    }

    /// The mean over `own` starts with these bounds, and `shared` starts that have arrived already.
    pub fn with_shared(self, own: usize, shared: usize) -> Self {
        let (own, shared, all) = (own as f64, shared as f64, (own + shared) as f64);
        if shared == 0.0 {
            return self;
        } else if self == Self::ZERO {
            // Only the quotient is rounded, and the exact remainder says which way.
            let mean = shared / all;
            let excess = mean.mul_add(all, -shared);
            let lower = if excess > 0.0 { mean.next_down() } else { mean };
            return Self { lower, upper: if excess < 0.0 { mean.next_up() } else { mean } };
        }
        let [lower, upper] = outward([self.lower, self.upper].map(|p| (own * p + shared) / all), 4);
        Self { lower, upper: upper.min(1.0) }
    }

    /// From bounds on the mass that has arrived, and on the chance that is still open.
    pub fn of_masses(arrived: [f64; 2], open: f64, roundings: u64) -> Self {
        let [lower, upper] = outward([arrived[0], arrived[1] + open], roundings + 2);
        Self { lower, upper: upper.min(1.0) }
    }
}

/// The sum of two masses, each kept rounded down and rounded up.
#[inline]
pub fn add_masses(one: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    outward([one[0] + other[0], one[1] + other[1]], 2)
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
        Self { an_arc: is_weighted.into(), fixed: 2 * layers + 16 }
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

/// The residuals of an estimate of the voltages, r, and of one of the visits, t.
#[derive(Clone, Default)]
pub struct Residuals {
    /// The most by which r is below 0 and above it, and the sums of t's two parts.
    r: [f64; 2],
    t: [f64; 2],
    /// How much of r and of t is rounding.
    rounded: [f64; 2],
    /// `ŷᵀr`, `ŷᵀ|r|`, and the most by which rounding in r has moved the first.
    correction: f64,
    size: f64,
    noise: f64,
    most_roundings: u64,
    nodes: u64,
}

impl Residuals {
    /// Takes a run of nodes. Its table holds v̂ and `ŷ/d`, and its degrees are `±d`, or 0 where the
    /// values are fixed. Its lists count for `near` in `c·W`. On a directed store the other lists
    /// count for `far`, and `others` has their sums. In `c·Wᵀ` the two change places.
    pub fn measure(&mut self, mut run: Run, others: &[Pair], [near, far]: Pair, walk: Roundings) {
        let is_alone = others.is_empty();
        run.rows.each_row::<f64, f64, 2>(|row, sums, own| {
            let degree = run.degrees[row.node].abs();
            if degree == 0.0 {
                return;
            }
            let (here, there) = if is_alone {
                ([near * sums[0] / degree, near * sums[1]], [0.0; 2])
            } else {
                let other = others[row.node];
                (
                    [near * sums[0] / degree, far * sums[1]],
                    [far * other[0] / degree, near * other[1]],
                )
            };
            let now = [own[0], own[1] * degree];
            self.add(now, [(here, walk.swept(row.arcs)), (there, walk.swept(u64::MAX))]);
        });
    }

    /// Takes a node's v̂ and ŷ, and what their equations give, in two parts with the roundings of
    /// each. None is negative.
    #[inline]
    pub fn add(&mut self, now: Pair, [(here, roundings), (there, most)]: [(Pair, u64); 2]) {
        let [r, t] = each::<f64, 2>(|lane| here[lane] + there[lane] - now[lane]);
        let off = each::<f64, 2>(|lane| {
            share(roundings) * (here[lane] + now[lane]) + share(most) * there[lane]
        });
        self.r = [self.r[0].max(off[0] - r), self.r[1].max(off[0] + r)];
        self.t = [self.t[0] + (off[1] - t).max(0.0), self.t[1] + (off[1] + t).max(0.0)];
        self.rounded = [self.rounded[0].max(off[0]), self.rounded[1] + off[1]];
        self.correction += now[1] * r;
        self.size += now[1] * r.abs();
        self.noise += now[1] * off[0];
        self.most_roundings = self.most_roundings.max(roundings).max(most);
        self.nodes += 1;
    }

    /// Takes in the residuals of other nodes.
    pub fn merge(&mut self, other: Self) {
        self.r = [0, 1].map(|part| self.r[part].max(other.r[part]));
        self.t = [0, 1].map(|part| self.t[part] + other.t[part]);
        self.rounded = [self.rounded[0].max(other.rounded[0]), self.rounded[1] + other.rounded[1]];
        self.correction += other.correction;
        self.size += other.size;
        self.noise += other.noise;
        self.most_roundings = self.most_roundings.max(other.most_roundings);
        self.nodes += other.nodes;
    }

    /// The bounds, and about how much of their width is due to rounding. `first` is `direct + aᵀv̂`,
    /// and has been through this many roundings.
    pub fn interval(&self, survival: f64, first: f64, roundings: u64) -> (Interval, f64) {
        let start = share(roundings);
        let sums = share(self.nodes + self.most_roundings + 16);
        // The starts' degrees were rounded too, which moves a, and so t, by that share of 1.
        let r = self.r;
        let t = self.t.map(|sum| sum + start);
        let noise = self.noise + first * start + sums * self.size + NEGLIGIBLE;
        let reach = (1.0 + sums) / (1.0 - survival);
        let [below, above] =
            [t[1] * r[0] + t[0] * r[1], t[1] * r[1] + t[0] * r[0]].map(|error| error * reach);
        let middle = first + self.correction;
        let bounds = Interval { lower: middle - below - noise, upper: middle + above + noise };
        let rounded = 2.0 * noise + 16.0 * reach * self.rounded[0] * (self.rounded[1] + start);
        (Interval::UNKNOWN.and(bounds), rounded)
    }
}
