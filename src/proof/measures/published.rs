//! The bounds of the published searches, which keep a lower and an upper value for each node and
//! round both outward at every step: sections 14 and 15 of `docs/certificate.md`.

use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::{FIXED_ROUNDINGS, LEAST, outward, widen};
use crate::proof::core::system::{Start, System};
use crate::store::{DegreeRange, List};

/// The numbers in one node's equation, `m·x = b + γ·Σ w·x`.
#[derive(Clone, Copy)]
pub struct NodeEquation {
    /// b.
    pub source: f64,
    /// γ.
    pub damping: f64,
    /// m.
    pub diagonal: f64,
}

/// The size of one node's list. Each piece of a hub is summed apart, so that a sum goes through few
/// roundings however long the list is.
#[derive(Clone, Copy, Default)]
pub struct SummedList {
    longest: u64,
    pieces: u64,
    arcs: u64,
}

impl SummedList {
    #[inline]
    pub fn add(&mut self, list: List) {
        let arcs = list.targets().len() as u64;
        self.longest = self.longest.max(arcs);
        self.pieces += 1;
        self.arcs += arcs;
    }

    /// Bounds on `(source + damping·sum) / diagonal`, given bounds on a sum over the list.
    #[inline]
    pub fn solve(self, problem: Problem, equation: NodeEquation, sums: Interval) -> Interval {
        let weights = 2 * problem.layers + problem.degree_roundings(self.arcs);
        let roundings = self.longest + self.pieces + weights + 16;
        let NodeEquation {
            source,
            damping,
            diagonal,
        } = equation;
        outward(
            sums.map(|sum| (source + damping * sum) / diagonal),
            roundings,
        )
    }
}

/// A node's arcs that leave the region, replaced by a loop and by an arc to a *dummy* node, whose
/// value bounds every x outside.
#[derive(Clone, Copy, Default)]
pub struct Exit {
    /// Back to the node itself, in the lower bound and in the upper.
    loops: Interval,
    to_dummy: f64,
}

impl Exit {
    /// An arc that is deleted for the lower bound, and leads to the dummy for the upper.
    pub fn redirected(weight: f64) -> Self {
        Self {
            loops: Interval::ZERO,
            to_dummy: weight,
        }
    }

    /// An arc that partly comes back, from a node of this degree.
    pub fn looped(problem: Problem, weight: f64, degree: DegreeRange, may_be_sink: bool) -> Self {
        let system = problem.system;
        // The margin keeps the difference below true, however its two terms were rounded.
        let most = degree.high.min(system.largest_degree);
        let degree = widen(
            Interval::exact(most),
            system.degree_roundings + problem.layers + 1,
        )
        .upper;
        let back = weight * system.damping / system.diagonal(degree);
        let looped = back * weight;
        let loops = if may_be_sink {
            Interval::up_to(looped)
        } else {
            Interval::exact(looped)
        };
        Self {
            loops,
            to_dummy: back * (degree - weight),
        }
    }

    pub fn add(&mut self, other: Self) {
        self.loops = self.loops + other.loops;
        self.to_dummy += other.to_dummy;
    }

    /// Adds these arcs to bounds on `Σ w·x`, given bounds on the node's own x and on the dummy.
    #[inline]
    pub fn complete(self, sums: Interval, own: Interval, dummy: f64) -> Interval {
        Interval {
            lower: sums.lower + self.loops.lower * own.lower,
            upper: sums.upper + self.loops.upper * own.upper + self.to_dummy * dummy,
        }
    }
}

/// A bound on every x, given the degree of each seed.
pub fn ceiling(system: &System, degrees: impl Iterator<Item = f64>) -> f64 {
    let peak = |(degree, &(_, amount)): (f64, &(_, f64))| match system.start {
        Start::Pinned => amount,
        // Doubling allows for any rounding in the surplus.
        _ => 2.0 * amount / system.surplus(DegreeRange::exact(degree)),
    };
    degrees.zip(&system.seeds).map(peak).fold(LEAST, f64::max)
}

/// The most that x can be one step beyond nodes where it is at most `value`. It keeps 0 for 0.
pub fn one_step_beyond(system: &System, value: f64) -> f64 {
    let roundings = system.degree_roundings + 4;
    let beyond = Interval::exact(value * system.contraction());
    if value > 0.0 {
        outward(beyond, roundings).upper
    } else {
        0.0
    }
}

/// Turns bounds on x into bounds on the score of a node of this degree. It keeps 0 for 0.
#[inline]
pub fn score(system: &System, degree: f64, bounds: Interval) -> Interval {
    let gain = system.gain(degree);
    let roundings = FIXED_ROUNDINGS + 3 * system.degree_roundings;
    if bounds.upper == 0.0 {
        Interval::ZERO
    } else {
        widen(bounds.map(|x| gain * x), roundings)
    }
}

/// One push of a residual that is kept rounded down and rounded up.
#[derive(Clone, Copy)]
pub struct OutwardPush {
    /// δ.
    moved: Interval,
    /// `γ·δ`, with the margin for a weight and a product.
    passed: Interval,
}

impl OutwardPush {
    /// For a node whose list has at most this many arcs.
    pub fn new(problem: Problem, residual: Interval, degree: f64, arcs: u64) -> Self {
        let system = problem.system;
        let in_degree = problem.degree_roundings(arcs);
        let moved = outward(
            residual.map(|it| it / system.diagonal(degree)),
            in_degree + 2,
        );
        Self {
            moved,
            passed: outward(moved.map(|it| it * system.damping), problem.layers + 4),
        }
    }

    /// The pushed node's new estimate.
    pub fn added_to(self, estimate: Interval) -> Interval {
        outward(estimate + self.moved, 2)
    }

    /// The new residual at the other end of an arc.
    #[inline]
    pub fn delivered_to(self, residual: Interval, weight: f64) -> Interval {
        outward(residual + self.passed.map(|passed| weight * passed), 2)
    }
}

/// Z, given the largest `r/d` of a walk.
pub fn walk_error(system: &System, density: f64) -> f64 {
    density / system.leak * system.norm_margin()
}
