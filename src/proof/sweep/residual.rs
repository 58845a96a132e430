//! The one pass that measures an estimate, however it was made: section 9 of `docs/certificate.md`.
//!
//! It computes `r = b − M·x̂` in double precision, widens each entry by what that may have rounded,
//! and keeps only norms.

use std::hint::select_unpredictable;

use super::block::{PART, sum_roundings};
use super::lanes::{Float, LaneFormat, in_format};
use super::run::{RightSides, RowRun};
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::share;
use crate::proof::core::system::{Norm, Start};
use crate::store::{DegreeRange, NodeId};
use crate::sum::Sum;
use crate::sys::{each, rarely};

/// The roundings in a row besides its sum and its layers: six in m, two for γ, and four more.
const ROW_ROUNDINGS: u64 = 12;

/// A number for the negative part of a vector, and one for its positive part. Neither is negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct BySign<T = f64> {
    pub below: T,
    pub above: T,
}

impl<T: Copy> BySign<T> {
    pub const fn both(value: T) -> Self {
        Self {
            below: value,
            above: value,
        }
    }

    pub fn map<U>(self, each: impl Fn(T) -> U) -> BySign<U> {
        BySign {
            below: each(self.below),
            above: each(self.above),
        }
    }
}

/// Norms of f, which is what is left of `|r|` once `η·m·x̂` is taken off.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrimmedNorms {
    /// `max f/σ`.
    pub largest: f64,
    /// `Σ f`.
    pub sum: f64,
}

/// Norms of one lane's residual.
#[derive(Clone, Debug, Default)]
pub struct Residual {
    /// `max r/σ`.
    pub largest: BySign,
    /// `Σ r`.
    pub sums: BySign,
    /// `Σ r²/m`.
    pub squares: f64,
    /// `max r²/m`.
    pub peak: f64,
    /// `Σ |r|` over the nodes that have no edge, if the system is symmetric.
    pub isolated: f64,
    /// These are measured only in double precision.
    pub trimmed: Option<TrimmedNorms>,
    /// The estimate of N.
    pub mass: Sum,
    /// A bound on the rounding of that estimate.
    pub mass_rounding: f64,
    /// How many nodes a walk has reached.
    pub reached: f64,
    /// All that flows to the others. It is 0 only if no walk can reach them.
    pub frontier: f64,
    /// Under [`Start::Spread`], bounds on `γ·Σ w·x̂` at each listed seed.
    pub inflows: Vec<(NodeId, Interval)>,
}

impl Residual {
    /// Takes in the norms of other rows.
    pub fn merge(&mut self, other: Self) {
        self.largest.below = self.largest.below.max(other.largest.below);
        self.largest.above = self.largest.above.max(other.largest.above);
        self.sums.below += other.sums.below;
        self.sums.above += other.sums.above;
        self.squares += other.squares;
        self.peak = self.peak.max(other.peak);
        self.isolated += other.isolated;
        if let Some(more) = other.trimmed {
            let trimmed = self.trimmed.get_or_insert_default();
            trimmed.largest = trimmed.largest.max(more.largest);
            trimmed.sum += more.sum;
        }
        self.mass.add(other.mass.total());
        self.mass_rounding += other.mass_rounding;
        self.reached += other.reached;
        self.frontier += other.frontier;
        self.inflows.extend(other.inflows);
    }
}

/// η of section 10. Any value gives true bounds. With this one, an estimate that a sweep no longer
/// changes leaves nothing after trimming.
pub fn trim_share(problem: Problem, longest_list: u64) -> f64 {
    4.0 * share(longest_list.min(PART as u64) + ROW_ROUNDINGS + problem.layers)
}

/// Adds a run's rows to each lane's residual. `problem` is that of any lane.
pub fn check(
    format: LaneFormat,
    problem: Problem,
    trim: f64,
    run: RowRun,
    residuals: &mut [Residual],
) {
    in_format!(format, dispatch(problem, trim, run, residuals));
}

fn dispatch<T: Float, const L: usize>(
    problem: Problem,
    trim: f64,
    run: RowRun,
    residuals: &mut [Residual],
) {
    run.rows.vectors.run(
        #[inline(always)]
        || measure::<T, L>(problem, trim, run, residuals),
    );
}

#[inline(always)]
fn measure<T: Float, const L: usize>(
    problem: Problem,
    trim: f64,
    mut run: RowRun,
    residuals: &mut [Residual],
) {
    let system = problem.system;
    let first = run.first;
    let is_symmetric = system.is_symmetric();
    let keeps_inflows = system.start == Start::Spread && system.everywhere.is_none();
    // Seeds, sinks and nodes with no edge have norms of their own, so that those of the other rows
    // stay in registers.
    let mut usual = LaneNorms::<L>::ZERO;
    let mut special = LaneNorms::<L>::ZERO;
    run.rows.each_row::<T, f64, L>(
        #[inline(always)]
        |row, sum, own| {
            let degree = run.degrees[row.node];
            let diagonal = system.diagonal(degree.abs());
            let value = each::<f64, L>(|l| own[l].wide());
            let mut equation = Equation {
                left: each(|l| system.damping * sum[l]),
                right: each(|l| diagonal * value[l]),
                value,
                arriving: sum,
                diagonal,
                inverse_surplus: match system.norm {
                    Norm::Max => 1.0 / system.surplus(DegreeRange::exact(degree.abs())),
                    Norm::Sum(_) => 0.0,
                },
                rounding: share(sum_roundings(row.arcs) + ROW_ROUNDINGS + problem.layers),
            };
            let is_isolated = is_symmetric && degree == 0.0;
            if !run.seeds.is_special(row.node, degree) && !is_isolated {
                return usual.add::<T>(equation, trim);
            }
            let seeds = run.seeds;
            let residuals = &mut *residuals;
            let special = &mut special;
            rarely::<L, _>(
                #[inline(always)]
                move || {
                    let RightSides::<L> {
                        amounts,
                        free,
                        seeded,
                    } = seeds.sides(row.node, degree);
                    let Equation {
                        left,
                        right,
                        arriving,
                        rounding,
                        ..
                    } = &mut equation;
                    for (l, residual) in residuals.iter_mut().enumerate().take(L) {
                        if keeps_inflows && seeded[l] > 0.0 {
                            let bounds = Interval {
                                lower: left[l] * (1.0 - *rounding),
                                upper: left[l] * (1.0 + *rounding),
                            };
                            residual
                                .inflows
                                .push((NodeId(first + row.node as u32), bounds));
                        }
                        if free[l] > 0.0 {
                            left[l] += amounts[l];
                            arriving[l] += seeded[l];
                            if is_isolated {
                                residual.isolated += (left[l] - right[l]).abs();
                            }
                            continue;
                        }
                        // A fixed node has no equation. If its value is wrong, nothing is proved.
                        residual.sums.below += if value[l] == amounts[l] {
                            0.0
                        } else {
                            f64::NAN
                        };
                        let stopped = left[l] / system.leak;
                        residual.mass.add(stopped);
                        residual.mass_rounding += *rounding * stopped;
                        left[l] = 0.0;
                        right[l] = 0.0;
                        arriving[l] = 0.0;
                    }
                    special.add::<T>(equation, trim);
                },
            );
        },
    );
    // The lanes are read from a copy. Indexing the norms themselves would force them into memory.
    for norms in std::hint::black_box([usual, special]) {
        for (lane, residual) in residuals.iter_mut().enumerate() {
            residual.merge(norms.of::<T>(lane, run.degrees.len()));
        }
    }
}

/// One node's equation in each lane.
#[derive(Clone, Copy)]
struct Equation<const L: usize> {
    /// `b + γ·Σ w·x̂` and `m·x̂`, whose difference is r.
    left: [f64; L],
    right: [f64; L],
    value: [f64; L],
    /// More than 0 if the node is a seed, or if anything flows to it.
    arriving: [f64; L],
    /// m.
    diagonal: f64,
    /// `1/σ` under rows, and 0 under columns.
    inverse_surplus: f64,
    /// The relative error of the two sides.
    rounding: f64,
}

/// Each lane's [`Residual`] over some rows of one run, laid out for vectors.
#[derive(Clone, Copy)]
struct LaneNorms<const L: usize> {
    largest: BySign<[f64; L]>,
    sums: BySign<[f64; L]>,
    trimmed_largest: [f64; L],
    trimmed_sum: [f64; L],
    squares: [f64; L],
    peak: [f64; L],
    mass: [f64; L],
    reached: [f64; L],
    frontier: [f64; L],
    most_rounding: f64,
}

impl<const L: usize> LaneNorms<L> {
    const ZERO: Self = Self {
        largest: BySign::both([0.0; L]),
        sums: BySign::both([0.0; L]),
        trimmed_largest: [0.0; L],
        trimmed_sum: [0.0; L],
        squares: [0.0; L],
        peak: [0.0; L],
        mass: [0.0; L],
        reached: [0.0; L],
        frontier: [0.0; L],
        most_rounding: 0.0,
    };

    #[inline(always)]
    fn add<T: Float>(&mut self, equation: Equation<L>, trim: f64) {
        let Equation {
            left,
            right,
            value,
            arriving,
            diagonal,
            inverse_surplus,
            rounding,
        } = equation;
        self.most_rounding = self.most_rounding.at_least(rounding);
        let allowance = each::<f64, L>(|l| rounding * (left[l] + right[l]));
        // With the constant first, `at_least` lets a NaN through, and the sums then show it.
        let below = each::<f64, L>(|l| 0.0.at_least(right[l] - left[l] + allowance[l]));
        let above = each::<f64, L>(|l| 0.0.at_least(left[l] - right[l] + allowance[l]));
        self.largest.below = each(|l| self.largest.below[l].at_least(below[l] * inverse_surplus));
        self.largest.above = each(|l| self.largest.above[l].at_least(above[l] * inverse_surplus));
        self.sums.below = each(|l| self.sums.below[l] + below[l]);
        self.sums.above = each(|l| self.sums.above[l] + above[l]);

        let size = each::<f64, L>(|l| below[l].at_least(above[l]));
        let inverse = 1.0 / diagonal;
        let square = each::<f64, L>(|l| size[l] * inverse * size[l]);
        self.squares = each(|l| self.squares[l] + square[l]);
        self.peak = each(|l| self.peak[l].at_least(square[l]));
        if T::IS_DOUBLE {
            let left_over = each::<f64, L>(|l| 0.0.at_least(size[l] - trim * right[l]));
            self.trimmed_largest =
                each(|l| self.trimmed_largest[l].at_least(left_over[l] * inverse_surplus));
            self.trimmed_sum = each(|l| self.trimmed_sum[l] + left_over[l]);
        }
        self.mass = each(|l| self.mass[l] + right[l]);
        self.reached = each(|l| self.reached[l] + select_unpredictable(value[l] > 0.0, 1.0, 0.0));
        let unreached = each::<f64, L>(|l| select_unpredictable(value[l] > 0.0, 0.0, arriving[l]));
        self.frontier = each(|l| self.frontier[l] + unreached[l]);
    }

    /// One lane's residual, in a run of this many rows.
    fn of<T: Float>(&self, lane: usize, rows: usize) -> Residual {
        let trimmed = TrimmedNorms {
            largest: self.trimmed_largest[lane],
            sum: self.trimmed_sum[lane],
        };
        let mass_share = self.most_rounding + share(rows as u64 + 8);
        Residual {
            largest: self.largest.map(|part| part[lane]),
            sums: self.sums.map(|part| part[lane]),
            squares: self.squares[lane],
            peak: self.peak[lane],
            trimmed: T::IS_DOUBLE.then_some(trimmed),
            mass: Sum::from(self.mass[lane]),
            mass_rounding: mass_share * self.mass[lane],
            reached: self.reached[lane],
            frontier: self.frontier[lane],
            ..Residual::default()
        }
    }
}
