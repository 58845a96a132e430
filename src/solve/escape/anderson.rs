//! Anderson acceleration of each lane's fixed-point iteration.
//!
//! A sweep takes x to g, a change of `f = g − x`. The next x is the mixture `Σ w_k·g_k` of the last
//! few sweeps, with weights that sum to 1 and make `‖Σ w_k·f_k‖` least. Only changes and steps are
//! kept, in single precision: they steer the search, and no bound rests on them. They are read and
//! written in order, so they may lie in a scratch file.

use std::ops::Range;

use faer::Mat;

use super::sides::{RUN, Sides, VISITS, runs};
use crate::error::Result;
use crate::proof::escape::Pair;
use crate::proof::lanes::Float;
use crate::solve::Budget;
use crate::solve::lu::solve;
use crate::spill::{Column, lock};
use crate::sys::{Vectors, each};

/// How many sweeps are remembered: as many as the memory holds, within these limits.
const LEAST_DEPTH: usize = 5;
const MOST_DEPTH: usize = 10;

/// One sweep's numbers for one run of nodes. Sweep k has slot `k % depth` of its shelf.
type Slot = [f32; RUN];

/// Each lane has a shelf of changes and one of steps. A step is g less the g before it, and until
/// its sweep is over it lacks its change.
const SHELVES: usize = 4;
const CHANGES: usize = 0;
const STEPS: usize = 1;

pub struct Anderson {
    nodes: u32,
    depth: usize,
    /// The shelves in turn, each with the slots of its first run, then those of its second.
    history: Column<Slot>,
    /// For each lane, the inner products of its slots' changes, and how many sweeps it has had.
    products: [[[f64; MOST_DEPTH]; MOST_DEPTH]; 2],
    done: [usize; 2],
    vectors: Vectors,
}

impl Anderson {
    /// The most bytes that it has a use for.
    pub fn appetite(nodes: u32) -> usize {
        MOST_DEPTH * slots_a_sweep(nodes) * size_of::<Slot>()
    }

    /// It takes at most `room` bytes.
    pub fn new(nodes: u32, room: usize, budget: &Budget) -> Result<Self> {
        let depth = match room / (slots_a_sweep(nodes) * size_of::<Slot>()) {
            fitting @ LEAST_DEPTH..MOST_DEPTH => fitting,
            _ => MOST_DEPTH,
        };
        let history =
            Column::new(depth * slots_a_sweep(nodes), room, &budget.disk, &budget.tmp_dir)?;
        let (products, vectors) = (Default::default(), budget.vectors);
        Ok(Self { nodes, depth, history, products, done: [0; 2], vectors })
    }

    pub fn bytes(&self) -> usize {
        self.history.bytes()
    }

    /// Takes a lane's values to what a sweep has just made of them, or if `mixes` to the best
    /// mixture. Returns the largest change in a voltage, or the sum of the changes in the visits.
    pub fn advance(&mut self, sides: &mut Sides, lane: usize, mixes: bool) -> Result<f64> {
        let moved = self.measure(sides, lane)?;
        let weights = if mixes { self.weights(lane) } else { vec![1.0] };
        // The mixture is g less each step times the weight of all the sweeps before that step.
        let tail =
            |age: usize| (self.slot(lane, age - 1), weights[age..].iter().sum::<f64>() as f32);
        let shares: Vec<_> = (1..weights.len()).map(tail).collect();
        self.mix(sides, lane, &shares)?;
        self.done[lane] += 1;
        Ok(moved)
    }

    fn slot(&self, lane: usize, age: usize) -> usize {
        (self.done[lane] - age) % self.depth
    }

    fn remembered(&self, lane: usize) -> usize {
        self.depth.min(self.done[lane] + 1)
    }

    /// Where a run's slots in use lie on a lane's shelf.
    fn slots(&self, lane: usize, shelf: usize, run: &Range<u32>) -> Range<u32> {
        let before = (2 * lane + shelf) * (self.nodes as usize).div_ceil(RUN);
        let first = (before + run.start as usize / RUN) * self.depth;
        first as u32..(first + self.remembered(lane)) as u32
    }

    /// Records the changes. Those of the visits are times the node's degree.
    fn measure(&mut self, sides: &mut Sides, lane: usize) -> Result<f64> {
        let ((degrees, values, made), newest) = (sides.columns(), self.slot(lane, 0));
        let (mut products, mut moved, made) = ([0.0; MOST_DEPTH], 0.0_f64, lock(made));
        let mut spaces = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for run in runs(self.nodes) {
            let old = values.read(run.clone(), &mut spaces.0)?;
            let new = made.read(run.clone(), &mut spaces.1)?;
            let degrees = degrees.read(run.clone(), &mut spaces.2)?;
            let (slots, mut change) = (self.slots(lane, CHANGES, &run), [0.0; RUN]);
            let earlier = self.history.read(slots.clone(), &mut spaces.3)?;
            self.vectors.run(
                #[inline(always)]
                || {
                    let size = subtract(lane, [new, old], degrees, &mut change);
                    moved = if lane == VISITS { moved + size } else { moved.max(size) };
                    for (slot, other) in earlier.iter().enumerate() {
                        products[slot] +=
                            dot(&change, if slot == newest { &change } else { other });
                    }
                },
            );
            self.history.write(slots.start + newest as u32, std::slice::from_ref(&change))?;
            let step = self.slots(lane, STEPS, &run).start + newest as u32;
            self.history.edit(step..step + 1, |step| add(&mut step[0], 1.0, &change))?;
        }
        let all = &mut self.products[lane];
        for (slot, product) in products.into_iter().enumerate() {
            (all[newest][slot], all[slot][newest]) = (product, product);
        }
        Ok(moved)
    }

    /// The weights, newest first. If there are none to be had, the newest has it all.
    fn weights(&self, lane: usize) -> Vec<f64> {
        let count = self.remembered(lane);
        let product = |a, b| self.products[lane][self.slot(lane, a)][self.slot(lane, b)];
        let norms: Vec<f64> = (0..count).map(|at| product(at, at).sqrt()).collect();
        // The ridge is about the error of products taken in single precision.
        let ridge = |a, b| if a == b { 3e-7 } else { 0.0 };
        let cosines =
            Mat::from_fn(count, count, |a, b| product(a, b) / norms[a] / norms[b] + ridge(a, b));
        let solved = solve(cosines, Mat::from_fn(count, 1, |a, _| 1.0 / norms[a]));
        let total: f64 = (0..count).map(|at| solved[(at, 0)] / norms[at]).sum();
        let weights: Vec<f64> = (0..count).map(|at| solved[(at, 0)] / norms[at] / total).collect();
        if weights.iter().all(|weight| weight.abs() < 1e6) { weights } else { vec![1.0] }
    }

    /// Sets the values to g less these shares of some slots' steps.
    fn mix(&mut self, sides: &mut Sides, lane: usize, shares: &[(usize, f32)]) -> Result<()> {
        let (degrees, values, made) = sides.columns();
        let (next, made) = ((self.done[lane] + 1) % self.depth, lock(made));
        let mut spaces = (Vec::new(), Vec::new(), Vec::new());
        for run in runs(self.nodes) {
            let (slots, mut moves) = (self.slots(lane, STEPS, &run), [0.0; RUN]);
            let steps = self.history.read(slots.clone(), &mut spaces.0)?;
            let new = made.read(run.clone(), &mut spaces.1)?;
            let degrees = degrees.read(run.clone(), &mut spaces.2)?;
            values.edit(run, |values| {
                self.vectors.run(
                    #[inline(always)]
                    || {
                        for &(slot, share) in shares {
                            add(&mut moves, -share, &steps[slot]);
                        }
                        apply(lane, (new, &moves), degrees, values);
                    },
                );
            })?;
            self.history.write(slots.start + next as u32, std::slice::from_ref(&moves))?;
        }
        Ok(())
    }
}

fn slots_a_sweep(nodes: u32) -> usize {
    SHELVES * (nodes as usize).div_ceil(RUN)
}

/// Fills `change`, and returns its size in the lane's norm.
#[inline(always)]
fn subtract(lane: usize, [new, old]: [&[Pair]; 2], degrees: &[f64], change: &mut Slot) -> f64 {
    let (new, old, own) =
        (&new[..degrees.len()], &old[..degrees.len()], &mut change[..degrees.len()]);
    let mut sizes = [0.0; 16];
    if lane == VISITS {
        for at in 0..degrees.len() {
            own[at] = ((new[at][1] - old[at][1]) * degrees[at].abs()) as f32;
        }
        for some in change.as_chunks::<16>().0 {
            sizes = each(|at| sizes[at] + some[at].abs());
        }
        return sizes.iter().sum::<f32>().into();
    }
    for at in 0..degrees.len() {
        own[at] = (new[at][0] - old[at][0]) as f32;
    }
    for some in change.as_chunks::<16>().0 {
        sizes = each(|at| some[at].abs().at_least(sizes[at]));
    }
    sizes.into_iter().fold(0.0, f32::max).into()
}

/// Sets a lane of the values to g and its move. No true value is negative, and the bound on
/// rounding counts on no estimate being so.
#[inline(always)]
fn apply(lane: usize, (new, moves): (&[Pair], &Slot), degrees: &[f64], values: &mut [Pair]) {
    let (new, moves, degrees) =
        (&new[..values.len()], &moves[..values.len()], &degrees[..values.len()]);
    if lane == VISITS {
        for at in 0..values.len() {
            let moved = f64::from(moves[at]) / degrees[at].abs().at_least(f64::MIN_POSITIVE);
            values[at][1] = (new[at][1] + moved).at_least(0.0);
        }
    } else {
        for at in 0..values.len() {
            values[at][0] = (new[at][0] + f64::from(moves[at])).at_least(0.0);
        }
    }
}

/// `sums += share · terms`.
#[inline(always)]
fn add(sums: &mut Slot, share: f32, terms: &Slot) {
    for at in 0..RUN {
        sums[at] += share * terms[at];
    }
}

/// An inner product, as several running sums that do not wait for each other.
#[inline(always)]
fn dot(left: &Slot, right: &Slot) -> f64 {
    let (left, right, mut sums) = (left.as_chunks::<32>().0, right.as_chunks::<32>().0, [0.0; 32]);
    for some in 0..RUN / 32 {
        sums = each(|at| sums[at] + left[some][at] * right[some][at]);
    }
    let sums = each::<f32, 8>(|at| (sums[at] + sums[at + 8]) + (sums[at + 16] + sums[at + 24]));
    sums.iter().sum::<f32>().into()
}
