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
use crate::proof::lanes::{Float, Format, in_format};
use crate::proof::run::{Run, Sides};
use crate::sys::{Vectors, each, rarely};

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
    let (damping, zeros) = (T::of(system.damping), [T::ZERO; L]);
    let lanes = &mut Stepper {
        relaxation: each(|l| T::of(paces[l].relaxation)),
        lift: each(|l| T::of(paces[l].lift)),
        norms: [zeros; 5],
    };
    run.block.gather::<T, T, L>(
        &mut run.window,
        run.carry,
        #[inline(always)]
        |row, _, inflow, own| {
            let degree = run.degrees[row.node as usize];
            let diagonal = T::of(system.diagonal(degree.abs()));
            let inverse = T::of(1.0)
                / (diagonal + damping * T::of(row.lag.into())).at_least(T::of(0.02) * diagonal);
            let residual =
                move |old: [T; L]| each::<T, L>(|l| damping * inflow[l] - diagonal * old[l]);
            // The two kinds of row never meet again, or the compiler would take some lanes singly.
            if !run.seeds.is_special(row.node as usize, degree) {
                let (old, residual) = (*own, residual(*own));
                *own = lanes.moved(old, residual, inverse, inflow);
                return lanes.note([old, *own], residual, [diagonal, inverse]);
            }
            let (seeds, lanes) = (run.seeds, &mut *lanes);
            rarely::<L, _>(
                #[inline(always)]
                move || {
                    let (old, residual) = (*own, residual(*own));
                    let Sides::<L> { amounts, free, seeded } =
                        seeds.sides(row.node as usize, degree);
                    let residual = each::<T, L>(|l| {
                        if free[l] > 0.0 { residual[l] + T::of(amounts[l]) } else { T::ZERO }
                    });
                    let inflow = each(|l| inflow[l] + T::of(seeded[l]));
                    let new = lanes.moved(old, residual, inverse, inflow);
                    *own = each(|l| if free[l] > 0.0 { new[l] } else { T::of(amounts[l]) });
                    lanes.note([old, *own], residual, [diagonal, inverse]);
                },
            );
        },
    );
    for (l, movement) in movements.iter_mut().enumerate() {
        let [largest, squares, sum, mass, gain] = each(|norm| lanes.norms[norm][l].wide());
        movement.merge(Movement { largest, squares, sum, mass, gain });
    }
}

/// Each lane's [`Pace`] and [`Movement`], laid out for vectors.
struct Stepper<T, const L: usize> {
    relaxation: [T; L],
    lift: [T; L],
    norms: [[T; L]; 5],
}

impl<T: Float, const L: usize> Stepper<T, L> {
    #[inline(always)]
    fn moved(&self, old: [T; L], residual: [T; L], inverse: T, inflow: [T; L]) -> [T; L] {
        let step = each::<T, L>(|l| self.relaxation[l] * residual[l] * inverse);
        each(|l| (old[l] + self.lift[l] + step[l]).admitted(inflow[l]))
    }

    #[inline(always)]
    fn note(&mut self, [old, new]: [[T; L]; 2], residual: [T; L], [diagonal, inverse]: [T; 2]) {
        let [largest, squares, sum, mass, gain] = &mut self.norms;
        let size = each::<T, L>(|l| residual[l].abs());
        let shift = each::<T, L>(|l| size[l] * inverse);
        *largest = each(|l| largest[l].at_least(shift[l]));
        *squares = each(|l| squares[l] + size[l] * shift[l]);
        *sum = each(|l| sum[l] + size[l]);
        *mass = each(|l| mass[l] + diagonal * old[l]);
        *gain = each(|l| gain[l] + (diagonal * new[l] - diagonal * old[l]));
    }
}
