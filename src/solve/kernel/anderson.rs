//! Anderson acceleration of a fixed-point iteration.
//!
//! A sweep takes x to g, a change of `f = g − x`. The next x is the mixture `Σ w_k·g_k` of the last
//! few sweeps, with weights that sum to 1 and make `‖Σ w_k·f_k‖` least. Only changes and steps are
//! kept, in single precision: they steer the search, and no bound rests on them. That is 8 bytes a
//! node for each sweep remembered. They are read and written in order, so they may lie in a scratch file.

use std::ops::Range;

use super::dense::invert_small;
use crate::error::Result;
use crate::solve::plan::budget::Budget;
use crate::spill::Column;
use crate::sys::{Vectors, each};

/// Nodes are taken this many at a time.
pub const RUN: usize = 512;
/// Limits on how many sweeps are worth remembering.
pub const LEAST_DEPTH: usize = 5;
pub const MOST_DEPTH: usize = 10;
/// What is added to the diagonal of the normal equations: about the error of their products.
const RIDGE: f64 = 3e-7;
/// A mixture with a larger weight would be mostly rounding.
const MOST_WEIGHT: f64 = 1e6;

/// One sweep's numbers for one run of nodes. Sweep k has slot `k % depth` in each series.
pub type HistorySlot = [f32; RUN];

/// The history is a series of changes and one of steps. A step is g less the g before it, and until its
/// sweep is over it lacks its change.
const SERIES: usize = 2;
const CHANGES: usize = 0;
const STEPS: usize = 1;

/// The values that are iterated, after a sweep.
pub trait Iterate {
    /// Fills in `g − x` for a run of nodes, in any units that suit the norm.
    fn change(&mut self, run: Range<u32>, change: &mut HistorySlot) -> Result<()>;
    /// Makes their next x: g plus these moves, which are in the same units.
    fn apply(&mut self, run: Range<u32>, moves: &HistorySlot) -> Result<()>;
}

pub struct Anderson {
    nodes: u32,
    depth: usize,
    /// The two series in turn, each with the slots of its first run, then those of its second.
    history: Column<HistorySlot>,
    /// The inner products of the slots' changes.
    products: [[f64; MOST_DEPTH]; MOST_DEPTH],
    /// How many sweeps there have been.
    done: usize,
    vectors: Vectors,
}

/// All the nodes, in runs.
pub fn runs(nodes: u32) -> impl Iterator<Item = Range<u32>> {
    (0..nodes)
        .step_by(RUN)
        .map(move |first| first..nodes.min(first.saturating_add(RUN as u32)))
}

impl Anderson {
    /// The bytes that each sweep takes to remember.
    pub fn bytes_a_sweep(nodes: u32) -> usize {
        SERIES * (nodes as usize).div_ceil(RUN) * size_of::<HistorySlot>()
    }

    /// It remembers as many sweeps as `room` bytes hold, or uses a file if those are too few.
    pub fn new(nodes: u32, room: usize, budget: &Budget) -> Result<Self> {
        let depth = match room / Self::bytes_a_sweep(nodes) {
            fitting @ LEAST_DEPTH..MOST_DEPTH => fitting,
            _ => MOST_DEPTH,
        };
        let slots = depth * Self::bytes_a_sweep(nodes) / size_of::<HistorySlot>();
        Ok(Self {
            nodes,
            depth,
            history: Column::new(slots, room, &budget.disk, &budget.tmp_dir)?,
            products: Default::default(),
            done: 0,
            vectors: budget.vectors,
        })
    }

    pub fn bytes(&self) -> usize {
        self.history.bytes()
    }

    /// Takes the values to what a sweep has just made of them, or if `mixes` to the best mixture.
    pub fn advance(&mut self, values: &mut dyn Iterate, mixes: bool) -> Result<()> {
        self.record(values)?;
        let weights = if mixes { self.weights() } else { vec![1.0] };
        // The mixture is g less each step times the weight of all the sweeps before that step.
        let tail = |age: usize| {
            (
                self.slot(age - 1),
                weights[age..].iter().sum::<f64>() as f32,
            )
        };
        let shares: Vec<_> = (1..weights.len()).map(tail).collect();
        self.mix(values, &shares)?;
        self.done += 1;
        Ok(())
    }

    fn slot(&self, age: usize) -> usize {
        (self.done - age) % self.depth
    }

    fn remembered(&self) -> usize {
        self.depth.min(self.done + 1)
    }

    /// Where a run's slots in use lie in a series.
    fn slots(&self, series: usize, run: &Range<u32>) -> Range<u32> {
        let before = series * (self.nodes as usize).div_ceil(RUN);
        let first = (before + run.start as usize / RUN) * self.depth;
        first as u32..(first + self.remembered()) as u32
    }

    /// Records the changes, and their products with the earlier ones.
    fn record(&mut self, values: &mut dyn Iterate) -> Result<()> {
        let newest = self.slot(0);
        let mut products = [0.0; MOST_DEPTH];
        let mut space = Vec::new();
        for run in runs(self.nodes) {
            let mut change = [0.0; RUN];
            values.change(run.clone(), &mut change)?;
            let slots = self.slots(CHANGES, &run);
            self.history
                .write(slots.start + newest as u32, std::slice::from_ref(&change))?;
            let changes = self.history.read(slots, &mut space)?;
            self.vectors.run(
                #[inline(always)]
                || {
                    for (slot, other) in changes.iter().enumerate() {
                        products[slot] += dot(&change, other);
                    }
                },
            );
            let step = self.slots(STEPS, &run).start + newest as u32;
            self.history
                .edit(step..step + 1, |step| add(&mut step[0], 1.0, &change))?;
        }
        for (slot, product) in products.into_iter().enumerate() {
            self.products[newest][slot] = product;
            self.products[slot][newest] = product;
        }
        Ok(())
    }

    /// The weights, newest first. If there are none to be had, the newest has it all.
    fn weights(&self) -> Vec<f64> {
        let count = self.remembered();
        let product = |a, b| self.products[self.slot(a)][self.slot(b)];
        let norms: Vec<f64> = (0..count).map(|age| product(age, age).sqrt()).collect();
        let mut cosines = Vec::with_capacity(count * count);
        for a in 0..count {
            cosines.extend((0..count).map(|b| product(a, b) / norms[a] / norms[b]));
            cosines[a * count + a] += RIDGE;
        }
        invert_small(&mut cosines, count);

        let scaled_sum = |row: &[f64]| {
            row.iter()
                .zip(&norms)
                .map(|(x, norm)| x / norm)
                .sum::<f64>()
        };
        let rows = cosines.chunks(count).zip(&norms);
        let mut weights: Vec<f64> = rows.map(|(row, norm)| scaled_sum(row) / norm).collect();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        if weights.iter().all(|weight| weight.abs() < MOST_WEIGHT) {
            weights
        } else {
            vec![1.0]
        }
    }

    /// Sets the values to g less these shares of some slots' steps.
    fn mix(&mut self, values: &mut dyn Iterate, shares: &[(usize, f32)]) -> Result<()> {
        let next = (self.done + 1) % self.depth;
        let mut space = Vec::new();
        for run in runs(self.nodes) {
            let slots = self.slots(STEPS, &run);
            let steps = self.history.read(slots.clone(), &mut space)?;
            let mut moves = [0.0; RUN];
            self.vectors.run(
                #[inline(always)]
                || {
                    for &(slot, share) in shares {
                        add(&mut moves, -share, &steps[slot]);
                    }
                },
            );
            values.apply(run, &moves)?;
            self.history
                .write(slots.start + next as u32, std::slice::from_ref(&moves))?;
        }
        Ok(())
    }
}

/// `sums += share · terms`.
#[inline(always)]
fn add(sums: &mut HistorySlot, share: f32, terms: &HistorySlot) {
    for at in 0..RUN {
        sums[at] += share * terms[at];
    }
}

/// An inner product, as several running sums that do not wait for each other.
#[inline(always)]
fn dot(left: &HistorySlot, right: &HistorySlot) -> f64 {
    let left = left.as_chunks::<32>().0;
    let right = right.as_chunks::<32>().0;
    let mut sums = [0.0; 32];
    for some in 0..RUN / 32 {
        sums = each(|at| sums[at] + left[some][at] * right[some][at]);
    }
    let sums = each::<f32, 8>(|at| (sums[at] + sums[at + 8]) + (sums[at + 16] + sums[at + 24]));
    sums.iter().sum::<f32>().into()
}
