//! Anderson acceleration of one lane's fixed-point iteration.
//!
//! A sweep takes x to g, a change of `f = g − x`. The next x is the mixture `Σ w_k·g_k` of the last
//! few sweeps, with weights that sum to 1 and make `‖Σ w_k·f_k‖` least. Only changes and steps are
//! kept, in single precision: they steer the search, and no bound rests on them. They are read and
//! written in order, so they may lie in scratch files.

use std::ops::Range;

use faer::Mat;

use super::sides::{RUN, Sides, VISITS, runs};
use crate::error::Result;
use crate::solve::global::lock;
use crate::solve::lu::solve;
use crate::spill::Column;

/// How many sweeps are remembered. Sweep k has slot `k % DEPTH`.
const DEPTH: usize = 6;

/// One sweep's numbers for one run of nodes.
pub type Slot = [f32; RUN];

pub struct Anderson {
    lane: usize,
    nodes: u32,
    /// The slots of the first run, then those of the second, and so on.
    changes: Column<Slot>,
    /// g less the g before it. Until its sweep is over, a step lacks its change.
    steps: Column<Slot>,
    /// The inner products of the slots' changes.
    products: [[f64; DEPTH]; DEPTH],
    done: usize,
}

impl Anderson {
    /// The length of each of the two columns that it needs.
    pub fn slots(nodes: u32) -> usize {
        (nodes as usize).div_ceil(RUN) * DEPTH
    }

    pub fn new(lane: usize, nodes: u32, [changes, steps]: [Column<Slot>; 2]) -> Self {
        Self { lane, nodes, changes, steps, products: Default::default(), done: 0 }
    }

    /// Takes the lane's values to what a sweep has just made of them, or if `mixes` to the best
    /// mixture. Returns the largest change in a voltage, or the sum of the changes in the visits.
    pub fn advance(&mut self, sides: &mut Sides, mixes: bool) -> Result<f64> {
        let moved = self.measure(sides)?;
        let weights = if mixes { self.weights() } else { vec![1.0] };
        // The mixture is g less each step times the weight of all the sweeps before that step.
        let tail = |age: usize| (self.slot(age - 1), weights[age..].iter().sum::<f64>() as f32);
        let shares: Vec<_> = (1..weights.len()).map(tail).collect();
        self.mix(sides, &shares)?;
        self.done += 1;
        Ok(moved)
    }

    fn slot(&self, age: usize) -> usize {
        (self.done - age) % DEPTH
    }

    fn remembered(&self) -> usize {
        DEPTH.min(self.done + 1)
    }

    /// Records the changes. Those of the second lane are times the node's degree.
    fn measure(&mut self, sides: &mut Sides) -> Result<f64> {
        let (degrees, values, made) = sides.columns();
        let (lane, newest, count, made) = (self.lane, self.slot(0), self.remembered(), lock(made));
        let (mut products, mut moved) = ([0.0; DEPTH], 0.0_f64);
        let mut spaces = (Vec::new(), Vec::new(), Vec::new());
        for run in runs(self.nodes) {
            let old = values.read(run.clone(), &mut spaces.0)?;
            let pairs = old.iter().zip(made.read(run.clone(), &mut spaces.1)?);
            let mut change = [0.0; RUN];
            if lane == VISITS {
                let degrees = degrees.read(run.clone(), &mut spaces.2)?;
                for ((change, (old, new)), degree) in change.iter_mut().zip(pairs).zip(degrees) {
                    *change = ((new[1] - old[1]) * degree) as f32;
                }
                moved +=
                    f64::from(fold(&change, &change, |sum, it, _| sum + it.abs()).sum::<f32>());
            } else {
                for (change, (old, new)) in change.iter_mut().zip(pairs) {
                    *change = (new[0] - old[0]) as f32;
                }
                let larger = |most: f32, it: f32, _| if it.abs() > most { it.abs() } else { most };
                moved = fold(&change, &change, larger).map(f64::from).fold(moved, f64::max);
            }
            self.changes.edit(slots(&run), |slots| {
                slots[newest] = change;
                for (product, slot) in products.iter_mut().zip(&slots[..count]) {
                    *product +=
                        f64::from(fold(&change, slot, |sum, a, b| sum + a * b).sum::<f32>());
                }
            })?;
            self.steps.edit(slots(&run), |slots| add(&mut slots[newest], 1.0, &change))?;
        }
        for (slot, product) in products.into_iter().enumerate() {
            (self.products[newest][slot], self.products[slot][newest]) = (product, product);
        }
        Ok(moved)
    }

    /// The weights, newest first. If there are none to be had, the newest has it all.
    fn weights(&self) -> Vec<f64> {
        let count = self.remembered();
        let product = |a: usize, b: usize| self.products[self.slot(a)][self.slot(b)];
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
    fn mix(&mut self, sides: &mut Sides, shares: &[(usize, f32)]) -> Result<()> {
        let (degrees, values, made) = sides.columns();
        let (lane, next, made) = (self.lane, (self.done + 1) % DEPTH, lock(made));
        let mut spaces = (Vec::new(), Vec::new());
        for run in runs(self.nodes) {
            let mut moves = [0.0; RUN];
            self.steps.edit(slots(&run), |slots| {
                shares.iter().for_each(|&(slot, share)| add(&mut moves, -share, &slots[slot]));
                slots[next] = moves;
            })?;
            let new = made.read(run.clone(), &mut spaces.0)?;
            let degrees = degrees.read(run.clone(), &mut spaces.1)?;
            values.edit(run, |values| {
                let nodes = values.iter_mut().zip(new).zip(moves.iter().map(|&it| f64::from(it)));
                if lane == VISITS {
                    for (((value, new), moved), degree) in nodes.zip(degrees) {
                        value[1] = positive(new[1] + moved / degree);
                    }
                } else {
                    nodes.for_each(|((value, new), moved)| value[0] = positive(new[0] + moved));
                }
            })?;
        }
        Ok(())
    }
}

fn slots(run: &Range<u32>) -> Range<u32> {
    let first = run.start / RUN as u32 * DEPTH as u32;
    first..first + DEPTH as u32
}

/// No true value is negative, and the bound on rounding counts on no estimate being so. This also
/// makes 0 of a dead end's `0 / 0`.
#[inline(always)]
fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

/// `sums += share · terms`.
#[inline(always)]
fn add(sums: &mut Slot, share: f32, terms: &Slot) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += share * term);
}

/// Folds two slots into several running values, which do not wait for each other.
#[inline(always)]
fn fold(
    left: &Slot,
    right: &Slot,
    step: impl Fn(f32, f32, f32) -> f32,
) -> impl Iterator<Item = f32> {
    let mut running = [0.0; 16];
    for (left, right) in left.as_chunks::<16>().0.iter().zip(right.as_chunks::<16>().0) {
        for at in 0..16 {
            running[at] = step(running[at], left[at], right[at]);
        }
    }
    running.into_iter()
}
