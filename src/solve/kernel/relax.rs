//! The solver's kernel: one Gauss–Seidel sweep, over-relaxed by ω, in every lane.
//!
//! ```text
//! x_i ← x_i + ω·r_i / (m_i + γ·lag_i) + lift        r_i = b_i + γ·Σ w·x_j − m_i·x_i
//! ```
//!
//! The lift speeds up the slowest part of the error, which is the same at every node.
//! `lag_i` adds the weight of the arcs to nodes that step at the same time: two nodes that step towards
//! each other at once would overshoot, and this takes that back. A directed store leaves those out,
//! since there a row's arcs may weigh far more than its m. It subtracts the weight of loops, so that
//! a step solves its own equation. It proves nothing: see
//! [`check`](crate::proof::sweep::residual).

use crate::proof::System;
use crate::proof::sweep::lanes::{Float, Format, in_format};
use crate::proof::sweep::run::{Run, Sides};
use crate::sys::{each, rarely};

/// However heavy a row's loops are, it steps as if it kept this share of its m.
const LEAST_DIAGONAL: f64 = 0.02;

/// Norms of the residuals that one lane met during a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub struct Movement {
    /// `max |r|/m`, `Σ r²/m` and `Σ |r|`.
    pub largest: f64,
    pub squares: f64,
    pub sum: f64,
    /// `Σ m·x`, which says where rounding ends all progress.
    pub mass: f64,
    /// What the sweep has added to that.
    pub gain: f64,
}

/// How one lane steps.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// ω.
    pub relaxation: f64,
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

/// Relaxes a run's rows, with each lane's pace. `system` is that of any lane.
pub fn relax(
    format: Format,
    system: &System,
    paces: &[Pace],
    run: Run,
    movements: &mut [Movement],
) {
    in_format!(format, dispatch(system, paces, run, movements));
}

fn dispatch<T: Float, const L: usize>(
    system: &System,
    paces: &[Pace],
    run: Run,
    movements: &mut [Movement],
) {
    run.rows.vectors.run(
        #[inline(always)]
        || sweep::<T, L>(system, paces, run, movements),
    );
}

#[inline(always)]
fn sweep<T: Float, const L: usize>(
    system: &System,
    paces: &[Pace],
    mut run: Run,
    movements: &mut [Movement],
) {
    let damping = T::of(system.damping);
    let relaxation = each::<T, L>(|l| T::of(paces[l].relaxation));
    let lift = each::<T, L>(|l| T::of(paces[l].lift));
    // Seeds and sinks have norms of their own, so that those of the other rows stay in registers.
    let mut usual = Norms::<T, L>::zeroed();
    let mut special = Norms::<T, L>::zeroed();
    run.rows.each_row::<T, T, L>(
        #[inline(always)]
        |row, inflow, own| {
            let degree = run.degrees[row.node];
            let diagonal = T::of(system.diagonal(degree.abs()));
            let damped = diagonal + damping * T::of(row.lag.into());
            let inverse = T::of(1.0) / damped.at_least(T::of(LEAST_DIAGONAL) * diagonal);
            let step = Step { relaxation, lift, diagonal, inverse };
            let residual = move |old: [T; L]| each(|l| damping * inflow[l] - diagonal * old[l]);
            // The two kinds of row never meet again, or the compiler would take some lanes singly.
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
                    let Sides::<L> { amounts, free, seeded } = seeds.sides(row.node, degree);
                    let old = *own;
                    let residual: [T; L] = residual(old);
                    let residual = each::<T, L>(|l| {
                        if free[l] > 0.0 { residual[l] + T::of(amounts[l]) } else { T::ZERO }
                    });
                    let new = step.moved(old, residual, each(|l| inflow[l] + T::of(seeded[l])));
                    *own = each(|l| if free[l] > 0.0 { new[l] } else { T::of(amounts[l]) });
                    special.note(step, old, *own, residual);
                },
            );
        },
    );
    // Each lane is picked from a copy, for the same reason.
    for norms in std::hint::black_box([usual, special]) {
        for (lane, movement) in movements.iter_mut().enumerate() {
            movement.merge(norms.of(lane));
        }
    }
}

/// How one row steps, in each lane.
#[derive(Clone, Copy)]
struct Step<T, const L: usize> {
    relaxation: [T; L],
    lift: [T; L],
    /// m, and 1 over `m + γ·lag`.
    diagonal: T,
    inverse: T,
}

impl<T: Float, const L: usize> Step<T, L> {
    #[inline(always)]
    fn moved(self, old: [T; L], residual: [T; L], inflow: [T; L]) -> [T; L] {
        let step = each::<T, L>(|l| self.relaxation[l] * residual[l] * self.inverse);
        each(|l| (old[l] + self.lift[l] + step[l]).admitted(inflow[l]))
    }
}

/// Each lane's [`Movement`], laid out for vectors.
#[derive(Clone, Copy)]
struct Norms<T, const L: usize> {
    largest: [T; L],
    squares: [T; L],
    sum: [T; L],
    mass: [T; L],
    gain: [T; L],
}

impl<T: Float, const L: usize> Norms<T, L> {
    #[inline(always)]
    fn zeroed() -> Self {
        let zeros = [T::ZERO; L];
        Self { largest: zeros, squares: zeros, sum: zeros, mass: zeros, gain: zeros }
    }

    #[inline(always)]
    fn note(&mut self, step: Step<T, L>, old: [T; L], new: [T; L], residual: [T; L]) {
        let Step { diagonal, inverse, .. } = step;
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
