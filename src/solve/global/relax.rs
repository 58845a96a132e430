//! The solver's kernel: one Gauss–Seidel sweep, over-relaxed by ω, in every lane.
//!
//! ```text
//! x_i ← x_i + ω·r_i / (m_i + γ·lag_i) + lift        r_i = b_i + γ·Σ w·x_j − m_i·x_i
//! ```
//!
//! The lift speeds up the slowest part of the error, which is the same at every node.
//! `lag_i` adds the weight of the arcs that read a value one step old: two nodes that step towards
//! each other at once would overshoot, and this takes that back. A directed store leaves those out,
//! since there a row's arcs may weigh far more than its m. It subtracts the weight of loops, so that
//! a step solves its own equation. It proves nothing: see
//! [`check`](crate::proof::check).

use crate::proof::System;
use crate::proof::lanes::{Float, Format, Vectors, each, in_format, rarely};
use crate::proof::run::{Run, Sides};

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
    (format, vectors): (Format, Vectors),
    (system, paces): (&System, &[Pace]),
    run: Run,
    movements: &mut [Movement],
) {
    in_format!(format, dispatch(vectors, system, paces, run, movements));
}

fn dispatch<T: Float, const L: usize>(
    vectors: Vectors,
    system: &System,
    paces: &[Pace],
    run: Run,
    movements: &mut [Movement],
) {
    vectors.run(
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
    let (damping, relaxation) =
        (T::of(system.damping), each::<T, L>(|l| T::of(paces[l].relaxation)));
    let lift = each::<T, L>(|l| T::of(paces[l].lift));
    let [mut largest, mut squares, mut sum, mut mass, mut gain] = [[T::ZERO; L]; 5];
    run.block.gather::<T, T, L>(
        &mut run.window,
        run.carry,
        #[inline(always)]
        |row, _, inflow, own| {
            let degree = run.degrees[row.node as usize];
            let diagonal = T::of(system.diagonal(degree.abs()));
            let inverse = T::of(1.0)
                / (diagonal + damping * T::of(row.lag.into())).at_least(T::of(0.02) * diagonal);
            let (old, right) = (*own, each::<T, L>(|l| diagonal * own[l]));
            let mut residual = each::<T, L>(|l| damping * inflow[l] - right[l]);
            let moved = move |residual: [T; L], l: usize| {
                old[l] + lift[l] + relaxation[l] * residual[l] * inverse
            };
            let mut new = each::<T, L>(|l| moved(residual, l).admitted(inflow[l]));
            if run.seeds.is_special(row.node as usize, degree) {
                let seeds = run.seeds;
                [residual, new] = rarely::<L, _>(
                    #[inline(always)]
                    move || {
                        let Sides::<L> { amounts, free, seeded } =
                            seeds.sides(row.node as usize, degree);
                        let residual = each::<T, L>(|l| {
                            if free[l] > 0.0 { residual[l] + T::of(amounts[l]) } else { T::ZERO }
                        });
                        let new = each(|l| match free[l] > 0.0 {
                            true => moved(residual, l).admitted(inflow[l] + T::of(seeded[l])),
                            false => T::of(amounts[l]),
                        });
                        [residual, new]
                    },
                );
            }
            *own = new;
            let size = each::<T, L>(|l| residual[l].abs());
            let shift = each::<T, L>(|l| size[l] * inverse);
            largest = each(|l| largest[l].at_least(shift[l]));
            squares = each(|l| squares[l] + size[l] * shift[l]);
            sum = each(|l| sum[l] + size[l]);
            mass = each(|l| mass[l] + right[l]);
            gain = each(|l| gain[l] + (diagonal * new[l] - right[l]));
        },
    );
    for (l, movement) in movements.iter_mut().enumerate() {
        let [largest, squares, sum, mass, gain] =
            [largest, squares, sum, mass, gain].map(|it| it[l].wide());
        movement.merge(Movement { largest, squares, sum, mass, gain });
    }
}
