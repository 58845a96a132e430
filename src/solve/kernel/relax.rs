//! The solver's kernel: one Gauss–Seidel sweep, over-relaxed by ω, in every lane.
//!
//! ```text
//! x_i ← x_i + ω·r_i / (m_i + γ·lag_i) + lift        r_i = b_i + γ·Σ w·x_j − m_i·x_i
//! ```
//!
//! The *lift* is one number added to every node. It removes the part of the error that is the same
//! everywhere, which is the slowest to fall.
//!
//! The *lag* corrects the diagonal in two ways:
//!
//! - It adds the weight of the arcs to nodes that other threads update at the same time. Two nodes
//!   that step towards each other at once would overshoot, and a larger diagonal shortens their
//!   steps. A directed store leaves this out, since there a row's arcs may weigh far more than its
//!   m.
//! - It subtracts the weight of loops, so that a step solves its node's own equation.
//!
//! The kernel works in place, and proves nothing: see the [check](crate::proof::sweep::residual).

use crate::proof::System;
use crate::proof::sweep::lanes::{Float, LaneFormat, in_format};
use crate::proof::sweep::run::{RightSides, RowRun};
use crate::sys::{each, rarely};

/// The largest ω that any solver uses. Over-relaxation diverges at 2.
pub const MOST_RELAXATION: f64 = 1.98;
/// However heavy a row's loops are, it steps as if it kept this share of its m.
const LEAST_DIAGONAL: f64 = 0.02;

/// Norms of the residuals that one lane met during a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub struct Movement {
    /// `max |r|/m`.
    pub largest: f64,
    /// `Σ r²/m`.
    pub squares: f64,
    /// `Σ |r|`.
    pub sum: f64,
    /// `Σ m·x`, which says where rounding ends all progress.
    pub mass: f64,
    /// What the sweep has added to that.
    pub gain: f64,
}

/// How one lane steps.
#[derive(Clone, Copy, Default)]
pub struct StepSize {
    /// ω.
    pub relaxation: f64,
    /// What is added to every value.
    pub lift: f64,
}

impl Movement {
    pub fn merge(&mut self, other: Self) {
        self.largest = self.largest.max(other.largest);
        self.squares += other.squares;
        self.sum += other.sum;
        self.mass += other.mass;
        self.gain += other.gain;
    }
}

/// Relaxes a run's rows, with each lane's step size. `system` is that of any lane.
pub fn relax(
    format: LaneFormat,
    system: &System,
    step_sizes: &[StepSize],
    run: RowRun,
    movements: &mut [Movement],
) {
    in_format!(format, dispatch(system, step_sizes, run, movements));
}

fn dispatch<T: Float, const L: usize>(
    system: &System,
    step_sizes: &[StepSize],
    run: RowRun,
    movements: &mut [Movement],
) {
    run.rows.vectors.run(
        #[inline(always)]
        || sweep::<T, L>(system, step_sizes, run, movements),
    );
}

#[inline(always)]
fn sweep<T: Float, const L: usize>(
    system: &System,
    step_sizes: &[StepSize],
    mut run: RowRun,
    movements: &mut [Movement],
) {
    let damping = T::of(system.damping);
    let relaxation = each::<T, L>(|l| T::of(step_sizes[l].relaxation));
    let lift = each::<T, L>(|l| T::of(step_sizes[l].lift));
    // Seeds and sinks have norms of their own, so that those of the other rows stay in registers.
    let mut usual = LaneMovements::<T, L>::zeroed();
    let mut special = LaneMovements::<T, L>::zeroed();
    run.rows.each_row::<T, T, L>(
        #[inline(always)]
        |row, inflow, own| {
            let degree = run.degrees[row.node];
            let diagonal = T::of(system.diagonal(degree.abs()));
            let damped = diagonal + damping * T::of(row.lag.into());
            let inverse = T::of(1.0) / damped.at_least(T::of(LEAST_DIAGONAL) * diagonal);
            let step = RowStep {
                relaxation,
                lift,
                diagonal,
                inverse,
            };
            let residual = move |old: [T; L]| each(|l| damping * inflow[l] - diagonal * old[l]);
            // The two kinds of row share no code from here on. If they did, the compiler would not
            // keep all lanes in vectors.
            if !run.seeds.is_special(row.node, degree) {
                let old = *own;
                let residual = residual(old);
                *own = step.moved(old, residual, inflow);
                return usual.note(step, old, *own, residual);
            }
            let seeds = run.seeds;
            let special = &mut special;
            rarely::<L, _>(
                #[inline(always)]
                move || {
                    let RightSides::<L> {
                        amounts,
                        free,
                        seeded,
                    } = seeds.sides(row.node, degree);
                    let old = *own;
                    let residual: [T; L] = residual(old);
                    let residual = each::<T, L>(|l| {
                        if free[l] > 0.0 {
                            residual[l] + T::of(amounts[l])
                        } else {
                            T::ZERO
                        }
                    });
                    let new = step.moved(old, residual, each(|l| inflow[l] + T::of(seeded[l])));
                    *own = each(|l| {
                        if free[l] > 0.0 {
                            new[l]
                        } else {
                            T::of(amounts[l])
                        }
                    });
                    special.note(step, old, *own, residual);
                },
            );
        },
    );
    // The lanes are read from a copy. Indexing the norms themselves would force them into memory.
    for norms in std::hint::black_box([usual, special]) {
        for (lane, movement) in movements.iter_mut().enumerate() {
            movement.merge(norms.of(lane));
        }
    }
}

/// How one row steps, in each lane.
#[derive(Clone, Copy)]
struct RowStep<T, const L: usize> {
    relaxation: [T; L],
    lift: [T; L],
    /// m.
    diagonal: T,
    /// `1 / (m + γ·lag)`.
    inverse: T,
}

impl<T: Float, const L: usize> RowStep<T, L> {
    #[inline(always)]
    fn moved(self, old: [T; L], residual: [T; L], inflow: [T; L]) -> [T; L] {
        let step = each::<T, L>(|l| self.relaxation[l] * residual[l] * self.inverse);
        each(|l| (old[l] + self.lift[l] + step[l]).admitted(inflow[l]))
    }
}

/// Each lane's [`Movement`], laid out for vectors.
#[derive(Clone, Copy)]
struct LaneMovements<T, const L: usize> {
    largest: [T; L],
    squares: [T; L],
    sum: [T; L],
    mass: [T; L],
    gain: [T; L],
}

impl<T: Float, const L: usize> LaneMovements<T, L> {
    #[inline(always)]
    fn zeroed() -> Self {
        let zeros = [T::ZERO; L];
        Self {
            largest: zeros,
            squares: zeros,
            sum: zeros,
            mass: zeros,
            gain: zeros,
        }
    }

    #[inline(always)]
    fn note(&mut self, step: RowStep<T, L>, old: [T; L], new: [T; L], residual: [T; L]) {
        let RowStep {
            diagonal, inverse, ..
        } = step;
        let size = each::<T, L>(|l| residual[l].abs());
        let shift = each::<T, L>(|l| size[l] * inverse);
        self.largest = each(|l| self.largest[l].at_least(shift[l]));
        self.squares = each(|l| self.squares[l] + size[l] * shift[l]);
        self.sum = each(|l| self.sum[l] + size[l]);
        self.mass = each(|l| self.mass[l] + diagonal * old[l]);
        self.gain = each(|l| self.gain[l] + (diagonal * new[l] - diagonal * old[l]));
    }

    fn of(&self, lane: usize) -> Movement {
        Movement {
            largest: self.largest[lane].wide(),
            squares: self.squares[lane].wide(),
            sum: self.sum[lane].wide(),
            mass: self.mass[lane].wide(),
            gain: self.gain[lane].wide(),
        }
    }
}
