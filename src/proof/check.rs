//! The one pass that measures an estimate, however it was made: section 9 of `docs/certificate.md`.
//!
//! It computes `r = b − M·x̂` in double precision, widens each entry by what that may have rounded,
//! and keeps only norms.

use std::hint::select_unpredictable;

use super::block::{PART, sum_roundings};
use super::lanes::{Float, Format, in_format};
use super::problem::Problem;
use super::rounding::share;
use super::run::{Run, Sides};
use super::system::{Norm, Start};
use crate::store::{DegreeRange, NodeId};
use crate::sum::Sum;
use crate::sys::{Vectors, each, rarely};

/// The roundings in a row besides its sum and its layers: six in m, two for γ, and four more.
const ROW_ROUNDINGS: u64 = 12;

/// Norms of one lane's residual. Each pair is for its negative part and its positive part.
#[derive(Clone, Debug, Default)]
pub struct Residual {
    /// `max r/σ`.
    pub largest: [f64; 2],
    /// `Σ r`.
    pub sums: [f64; 2],
    /// `Σ r²/m`.
    pub squares: f64,
    /// `max f/σ` and `Σ f`, where f is what is left of `|r|` once `η·m·x̂` is taken off. They are
    /// measured only in double precision.
    pub trimmed: Option<[f64; 2]>,
    /// The estimate of N, and a bound on its rounding.
    pub mass: (Sum, f64),
    /// How many nodes a walk has reached.
    pub reached: f64,
    /// All that flows to the others. It is 0 only if no walk can reach them.
    pub frontier: f64,
    /// Under [`Start::Spread`], bounds on `γ·Σ w·x̂` at each listed seed.
    pub inflows: Vec<(NodeId, [f64; 2])>,
}

impl Residual {
    /// Takes in the norms of other rows.
    pub fn merge(&mut self, other: Self) {
        self.largest = [0, 1].map(|part| self.largest[part].max(other.largest[part]));
        self.sums = [0, 1].map(|part| self.sums[part] + other.sums[part]);
        self.squares += other.squares;
        if let Some([largest, sum]) = other.trimmed {
            let own = self.trimmed.unwrap_or_default();
            self.trimmed = Some([own[0].max(largest), own[1] + sum]);
        }
        self.mass.0.add(other.mass.0.total());
        self.mass.1 += other.mass.1;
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
    (format, vectors): (Format, Vectors),
    (problem, trim): (Problem, f64),
    run: Run,
    residuals: &mut [Residual],
) {
    in_format!(format, dispatch(vectors, problem, trim, run, residuals));
}

fn dispatch<T: Float, const L: usize>(
    vectors: Vectors,
    problem: Problem,
    trim: f64,
    run: Run,
    residuals: &mut [Residual],
) {
    vectors.run(
        #[inline(always)]
        || measure::<T, L>(problem, trim, run, residuals),
    );
}

#[inline(always)]
fn measure<T: Float, const L: usize>(
    problem: Problem,
    trim: f64,
    mut run: Run,
    residuals: &mut [Residual],
) {
    let (system, first) = (problem.system, run.block.first);
    let keeps_inflows = system.start == Start::Spread && system.everywhere.is_none();
    let [mut largest, mut sums, mut trimmed] = [[[0.0; L]; 2]; 3];
    let [mut squares, mut mass, mut reached, mut frontier] = [[0.0; L]; 4];
    let mut most_share: f64 = 0.0;
    run.block.gather::<T, f64, L>(
        &mut run.window,
        run.carry,
        #[inline(always)]
        |row, arcs, sum, own| {
            let degree = run.degrees[row.node as usize];
            let diagonal = system.diagonal(degree.abs());
            let urgency = match system.norm {
                Norm::Max => 1.0 / system.surplus(DegreeRange::exact(degree.abs())),
                Norm::Sum(_) => 0.0,
            };
            let rounding = share(sum_roundings::<T>(arcs) + ROW_ROUNDINGS + problem.layers);
            most_share = most_share.at_least(rounding);
            let value = each::<f64, L>(|l| own[l].wide());
            let mut left = each::<f64, L>(|l| system.damping * sum[l]);
            let mut right = each::<f64, L>(|l| diagonal * value[l]);
            let mut arriving = sum;
            if run.seeds.is_special(row.node as usize, degree) {
                let (seeds, residuals) = (run.seeds, &mut *residuals);
                [left, right, arriving] = rarely::<L, _>(
                    #[inline(always)]
                    move || {
                        let Sides::<L> { amounts, free, seeded } =
                            seeds.sides(row.node as usize, degree);
                        for (l, residual) in residuals.iter_mut().enumerate().take(L) {
                            if keeps_inflows && seeded[l] > 0.0 {
                                let bounds =
                                    [left[l] * (1.0 - rounding), left[l] * (1.0 + rounding)];
                                residual.inflows.push((NodeId(first + row.node), bounds));
                            }
                            if free[l] > 0.0 {
                                (left[l], arriving[l]) = (left[l] + amounts[l], sum[l] + seeded[l]);
                                continue;
                            }
                            // A fixed node has no equation. If its value is wrong, nothing is proved.
                            residual.sums[0] += if value[l] == amounts[l] { 0.0 } else { f64::NAN };
                            let stopped = left[l] / system.leak;
                            residual.mass.0.add(stopped);
                            residual.mass.1 += rounding * stopped;
                            (left[l], right[l], arriving[l]) = (0.0, 0.0, 0.0);
                        }
                        [left, right, arriving]
                    },
                );
            }
            let allowance = each::<f64, L>(|l| rounding * (left[l] + right[l]));
            // With the constant first, `at_least` lets a NaN through, and the sums then show it.
            let below = each::<f64, L>(|l| 0.0.at_least(right[l] - left[l] + allowance[l]));
            let above = each::<f64, L>(|l| 0.0.at_least(left[l] - right[l] + allowance[l]));
            for (part, entries) in [below, above].into_iter().enumerate() {
                largest[part] = each(|l| largest[part][l].at_least(entries[l] * urgency));
                sums[part] = each(|l| sums[part][l] + entries[l]);
            }
            let (size, inverse) = (each::<f64, L>(|l| below[l].at_least(above[l])), 1.0 / diagonal);
            squares = each(|l| squares[l] + size[l] * inverse * size[l]);
            if T::IS_DOUBLE {
                let left_over = each::<f64, L>(|l| 0.0.at_least(size[l] - trim * right[l]));
                trimmed[0] = each(|l| trimmed[0][l].at_least(left_over[l] * urgency));
                trimmed[1] = each(|l| trimmed[1][l] + left_over[l]);
            }
            mass = each(|l| mass[l] + right[l]);
            reached = each(|l| reached[l] + select_unpredictable(value[l] > 0.0, 1.0, 0.0));
            frontier =
                each(|l| frontier[l] + select_unpredictable(value[l] > 0.0, 0.0, arriving[l]));
        },
    );
    let mass_share = most_share + share(run.block.rows() as u64 + 8);
    for (l, residual) in residuals.iter_mut().enumerate() {
        residual.merge(Residual {
            largest: largest.map(|part| part[l]),
            sums: sums.map(|part| part[l]),
            squares: squares[l],
            trimmed: T::IS_DOUBLE.then(|| trimmed.map(|norm| norm[l])),
            mass: (Sum::from(mass[l]), mass_share * mass[l]),
            reached: reached[l],
            frontier: frontier[l],
            inflows: Vec::new(),
        });
    }
}
