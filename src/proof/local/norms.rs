//! The norms of a residual, from which every bound of a search is made.
//!
//! One pass over the residuals finds them all. It works on blocks of 512 nodes in buffers on the
//! stack, with loops simple enough to be vectorised.

use std::hint::select_unpredictable;

use super::degree::{Capacities, KnownDegree};
use crate::proof::core::problem::Problem;
use crate::proof::core::spectrum::Moments;
use crate::sum::Sum;
use crate::sys::{Vectors, each};

/// A sum runs as this many independent partial sums.
const LANES: usize = 16;
/// This many terms are summed plainly, and those sums with compensation.
const BLOCK: usize = 512;
/// The most roundings in one of the sums.
pub const SUM_ROUNDINGS: u64 = (BLOCK / LANES + 2 * LANES + 4) as u64;

/// Norms over the nodes that have an equation.
#[derive(Clone, Copy, Debug)]
pub struct Norms {
    /// The least and the greatest urgency.
    pub lowest: f64,
    pub highest: f64,
    /// Whether every degree is nearly exact, so that no true urgency is much under the lowest.
    pub has_exact_degrees: bool,
    pub least_capacity: f64,
    /// `Σ r`.
    pub sum: Sum,
    /// `Σ |r|`.
    pub size: Sum,
    /// `Σ r²/m`, for a symmetric system.
    pub squares: f64,
    /// `Σ r²/capacity`. Over `Σ |r|` it is the typical urgency.
    pub weighted_urgency: f64,
    /// All that has arrived at fixed nodes.
    pub stopped: Sum,
    /// How many nodes have a residual.
    pub reached: u64,
}

impl Default for Norms {
    fn default() -> Self {
        Self {
            lowest: f64::INFINITY,
            highest: 0.0,
            has_exact_degrees: true,
            least_capacity: f64::INFINITY,
            sum: Sum::default(),
            size: Sum::default(),
            squares: 0.0,
            weighted_urgency: 0.0,
            stopped: Sum::default(),
            reached: 0,
        }
    }
}

impl Norms {
    /// Measures these nodes.
    pub fn of(
        problem: Problem,
        vectors: Vectors,
        residuals: &[f64],
        degrees: &[KnownDegree],
    ) -> Self {
        let mut norms = Self::default();
        vectors.run(
            #[inline(always)]
            || {
                let mut space = BlockBuffers::new();
                for (residuals, degrees) in residuals.chunks(BLOCK).zip(degrees.chunks(BLOCK)) {
                    norms.merge(Self::of_block(problem, residuals, degrees, &mut space));
                }
            },
        );
        norms
    }

    /// Each loop does one simple thing, so that the compiler makes vector code of it.
    #[inline(always)]
    fn of_block(
        problem: Problem,
        all: &[f64],
        degrees: &[KnownDegree],
        space: &mut BlockBuffers,
    ) -> Self {
        let system = problem.system;
        let capacities = &mut space.capacities[..all.len()];
        Capacities::new(problem).fill(degrees, capacities);
        let mut norms = Self::default();
        // Capacities are above 0, so their bits have their order. Those of fixed nodes come last.
        let mut least_capacity = f64::INFINITY.to_bits();
        let mut reached = 0;
        for place in 0..all.len() {
            let bits = capacities[place].to_bits();
            least_capacity = if bits < least_capacity {
                bits
            } else {
                least_capacity
            };
            reached += u64::from(all[place] != 0.0);
        }
        norms.least_capacity = f64::from_bits(least_capacity);
        norms.reached = reached;
        norms.has_exact_degrees = KnownDegree::are_nearly_exact(degrees);

        let live = &mut space.residuals[..all.len()];
        let urgencies = &mut space.urgencies[..all.len()];
        for place in 0..all.len() {
            let is_live = capacities[place] > 0.0;
            live[place] = select_unpredictable(is_live, all[place], 0.0);
            urgencies[place] = select_unpredictable(is_live, all[place] / capacities[place], 0.0);
        }
        norms.lowest = reduce(
            urgencies,
            urgencies,
            f64::INFINITY,
            |urgency, _| urgency,
            least,
        );
        norms.highest = reduce(urgencies, urgencies, 0.0, |urgency, _| urgency, greatest);
        norms.sum = sum(live, live, |residual, _| residual).into();
        norms.size = sum(live, live, |residual, _| residual.abs()).into();
        norms.weighted_urgency = sum(live, urgencies, |residual, urgency| residual * urgency);
        if system.restarts {
            norms.stopped = sum(all, live, |residual, live| residual - live).into();
        }
        if system.is_walk() {
            norms.squares = norms.weighted_urgency * system.surplus_slope;
        } else if system.is_symmetric() {
            for place in 0..all.len() {
                urgencies[place] = live[place] / system.diagonal(degrees[place].low());
            }
            norms.squares = sum(live, urgencies, |residual, ratio| residual * ratio);
        }
        norms
    }

    /// Takes in the norms of other nodes.
    #[inline(always)]
    pub fn merge(&mut self, other: Self) {
        self.lowest = least(self.lowest, other.lowest);
        self.highest = greatest(self.highest, other.highest);
        self.has_exact_degrees &= other.has_exact_degrees;
        self.least_capacity = least(self.least_capacity, other.least_capacity);
        self.sum.add(other.sum.total());
        self.size.add(other.size.total());
        self.squares += other.squares;
        self.weighted_urgency += other.weighted_urgency;
        self.stopped.add(other.stopped.total());
        self.reached += other.reached;
    }

    /// Allows for nodes that were not measured, and have no residual.
    pub fn with_unmet_nodes(self) -> Self {
        Self {
            lowest: self.lowest.min(0.0),
            ..self
        }
    }

    pub fn moments(&self) -> Moments {
        Moments {
            sum: self.sum.total(),
            size: self.size.total(),
            squares: self.squares,
        }
    }
}

/// Room for one block's numbers.
struct BlockBuffers {
    capacities: [f64; BLOCK],
    /// These two are 0 at fixed nodes.
    residuals: [f64; BLOCK],
    urgencies: [f64; BLOCK],
}

impl BlockBuffers {
    #[inline(always)]
    fn new() -> Self {
        Self {
            capacities: [0.0; BLOCK],
            residuals: [0.0; BLOCK],
            urgencies: [0.0; BLOCK],
        }
    }
}

#[inline(always)]
fn sum(first: &[f64], second: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    reduce(first, second, 0.0, term, |sum, term| sum + term)
}

/// Folds `term(first[i], second[i])` with `join`, in several lanes at once.
#[inline(always)]
fn reduce(
    first: &[f64],
    second: &[f64],
    start: f64,
    term: impl Fn(f64, f64) -> f64,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let (whole_first, other_first) = first.as_chunks::<LANES>();
    let (whole_second, other_second) = second.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for (first, second) in whole_first.iter().zip(whole_second) {
        lanes = each(
            #[inline(always)]
            |lane| join(lanes[lane], term(first[lane], second[lane])),
        );
    }
    // Unless the lanes are hidden from it, the compiler splits them up to suit what follows.
    let lanes = std::hint::black_box(lanes);
    let halves: [f64; LANES / 2] = each(|lane| join(lanes[lane], lanes[lane + LANES / 2]));
    let mut total = start;
    for half in halves {
        total = join(total, half);
    }
    for (&first, &second) in other_first.iter().zip(other_second) {
        total = join(total, term(first, second));
    }
    total
}

#[inline(always)]
fn least(so_far: f64, next: f64) -> f64 {
    select_unpredictable(next < so_far, next, so_far)
}

#[inline(always)]
fn greatest(so_far: f64, next: f64) -> f64 {
    select_unpredictable(next > so_far, next, so_far)
}
