//! The bounds of the published searches, which keep a lower and an upper value for each node and
//! round both outward at every step: sections 14 and 15 of `docs/certificate.md`.

use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::{FIXED_ROUNDINGS, LEAST, outward, widen};
use crate::proof::core::system::{Start, System};
use crate::store::{DegreeRange, List};

/// The size of one node's list. Each piece of a hub is summed apart, so that a sum goes through few
/// roundings however long the list is.
#[derive(Clone, Copy, Default)]
pub struct Terms {
    longest: u64,
    pieces: u64,
    arcs: u64,
}

impl Terms {
    #[inline]
    pub fn add(&mut self, list: List) {
        let arcs = list.targets().len() as u64;
        *self = Self {
            longest: self.longest.max(arcs),
            pieces: self.pieces + 1,
            arcs: self.arcs + arcs,
        };
    }

    /// Bounds on `(source + damping·sum) / diagonal`, given bounds on a sum over the list.
    #[inline]
    pub fn solve(
        self,
        problem: Problem,
        [source, damping, diagonal]: [f64; 3],
        sums: [f64; 2],
    ) -> [f64; 2] {
        let weights = 2 * problem.layers + problem.degree_roundings(self.arcs);
        let roundings = self.longest + self.pieces + weights + 16;
        outward(sums.map(|sum| (source + damping * sum) / diagonal), roundings)
    }
}

/// What stands for a node's arcs out of the region, as weights of other arcs.
#[derive(Clone, Copy, Default)]
pub struct Exit {
    /// Back to the node itself, in the lower bound and in the upper.
    loops: [f64; 2],
    to_dummy: f64,
}

impl Exit {
    /// An arc that is deleted for the lower bound, and leads to the dummy for the upper.
    pub fn redirected(weight: f64) -> Self {
        Self { loops: [0.0; 2], to_dummy: weight }
    }

    /// An arc that partly comes back, from a node of this degree.
    pub fn looped(problem: Problem, weight: f64, degree: DegreeRange, may_be_sink: bool) -> Self {
        let system = problem.system;
        // The margin keeps the difference below true, however its two terms were rounded.
        let most = degree.high.min(system.largest_degree);
        let degree = widen([most; 2], system.degree_roundings + problem.layers + 1)[1];
        let back = weight * system.damping / system.diagonal(degree);
        let loops = [if may_be_sink { 0.0 } else { back * weight }, back * weight];
        Self { loops, to_dummy: back * (degree - weight) }
    }

    pub fn add(&mut self, other: Self) {
        self.loops = [0, 1].map(|end| self.loops[end] + other.loops[end]);
        self.to_dummy += other.to_dummy;
    }

    /// Adds these arcs to bounds on `Σ w·x`, given bounds on the node's own x and on the dummy.
    #[inline]
    pub fn complete(self, sums: [f64; 2], own: [f64; 2], dummy: f64) -> [f64; 2] {
        [sums[0] + self.loops[0] * own[0], sums[1] + self.loops[1] * own[1] + self.to_dummy * dummy]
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
    if value > 0.0 { outward([value * system.contraction(); 2], roundings)[1] } else { 0.0 }
}

/// Turns bounds on x into bounds on the score of a node of this degree. It keeps 0 for 0.
#[inline]
pub fn score(system: &System, degree: f64, bounds: [f64; 2]) -> [f64; 2] {
    let gain = system.gain(degree);
    let roundings = FIXED_ROUNDINGS + 3 * system.degree_roundings;
    if bounds[1] == 0.0 { [0.0; 2] } else { widen(bounds.map(|x| gain * x), roundings) }
}

/// One push of a residual that is kept rounded down and rounded up.
#[derive(Clone, Copy)]
pub struct Step {
    /// δ, and `γ·δ` with the margin for a weight and a product.
    moved: [f64; 2],
    passed: [f64; 2],
}

impl Step {
    /// For a node whose list has at most this many arcs.
    pub fn new(problem: Problem, residual: [f64; 2], degree: f64, arcs: u64) -> Self {
        let system = problem.system;
        let in_degree = problem.degree_roundings(arcs);
        let moved = outward(residual.map(|it| it / system.diagonal(degree)), in_degree + 2);
        Self { moved, passed: outward(moved.map(|it| it * system.damping), problem.layers + 4) }
    }

    /// The pushed node's new estimate.
    pub fn added_to(self, estimate: [f64; 2]) -> [f64; 2] {
        outward([0, 1].map(|end| estimate[end] + self.moved[end]), 2)
    }

    /// The new residual at the other end of an arc.
    #[inline]
    pub fn delivered_to(self, residual: [f64; 2], weight: f64) -> [f64; 2] {
        outward([0, 1].map(|end| residual[end] + weight * self.passed[end]), 2)
    }
}

/// Z, given the largest `r/d` of a walk.
pub fn walk_error(system: &System, density: f64) -> f64 {
    density / system.leak * system.norm_margin()
}
