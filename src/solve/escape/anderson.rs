//! Anderson acceleration of two fixed-point iterations that run side by side.
//!
//! A sweep takes x to g, a change of `f = g − x`. The next x is the mixture `Σ w_k·g_k` of the last
//! few sweeps, with weights that sum to 1 and make `‖Σ w_k·f_k‖` least. Only changes and steps are
//! kept, in single precision: they steer the search, and no bound rests on them.
//!
//! Memory: 16 bytes a node for each sweep remembered.

use faer::Mat;

use crate::error::Result;
use crate::solve::lu::solve;
use crate::spill::Buffer;

pub const BYTES_A_SWEEP: usize = 16;
/// Nodes are worked on in runs that stay in the first-level cache.
const RUN: usize = 512;

type Pair = [f32; 2];

struct Sweep {
    change: Buffer<Pair>,
    /// g less the g before it. Until the sweep is over this lacks its change.
    step: Buffer<Pair>,
    /// The change's inner product with itself and with each older one, newest first.
    products: Vec<[f64; 2]>,
}

pub struct Anderson {
    /// Newest first. The newest is the one under way.
    sweeps: Vec<Sweep>,
    depth: usize,
}

impl Anderson {
    /// Remembers up to `depth` sweeps, which must be at least 2.
    pub fn new(nodes: usize, depth: usize) -> Result<Self> {
        Ok(Self { sweeps: vec![Self::sweep(nodes)?], depth })
    }

    fn sweep(nodes: usize) -> Result<Sweep> {
        Ok(Sweep {
            change: Buffer::zeroed(nodes)?,
            step: Buffer::zeroed(nodes)?,
            products: Vec::new(),
        })
    }

    /// Where the sweep under way writes its changes. The second of each pair is times the node's
    /// scale.
    pub fn changes(&mut self) -> &mut [Pair] {
        &mut self.sweeps[0].change
    }

    /// Moves `values`, which a sweep has just left at g, to the best mixture.
    pub fn mix(&mut self, values: &mut [[f64; 2]], scales: &[f32]) -> Result<()> {
        self.measure();
        let lanes = [self.weights(0), self.weights(1)];
        // The mixture is g less each step times the weight of all the sweeps before that step.
        let tail = |lane: usize, age: usize| lanes[lane][age + 1..].iter().sum::<f64>() as f32;
        let shares: Vec<Pair> =
            (0..self.sweeps.len() - 1).map(|age| [tail(0, age), tail(1, age)]).collect();
        let mut next = match self.sweeps.len() < self.depth {
            true => Self::sweep(values.len())?,
            false => self.sweeps.remove(self.depth - 1),
        };
        for start in (0..values.len()).step_by(RUN) {
            let run = start..values.len().min(start + RUN);
            let Sweep { change, step, .. } = &mut self.sweeps[0];
            add(&mut step[run.clone()], [1.0; 2], &change[run.clone()]);
            let moves = &mut next.step[run.clone()];
            moves.fill([0.0; 2]);
            for (sweep, share) in self.sweeps.iter().zip(&shares) {
                add(moves, share.map(|share| -share), &sweep.step[run.clone()]);
            }
            for ((value, moved), scale) in
                values[run.clone()].iter_mut().zip(moves).zip(&scales[run])
            {
                value[0] += f64::from(moved[0]);
                value[1] += f64::from(moved[1]) / f64::from(*scale);
            }
        }
        self.sweeps.insert(0, next);
        Ok(())
    }

    fn measure(&mut self) {
        let mut products = vec![[0.0; 2]; self.sweeps.len()];
        for (run, newest) in self.sweeps[0].change.chunks(RUN).enumerate() {
            for (sweep, product) in self.sweeps.iter().zip(&mut products) {
                let sums = dot(newest, &sweep.change[run * RUN..][..newest.len()]);
                *product = [0, 1].map(|lane| product[lane] + f64::from(sums[lane]));
            }
        }
        self.sweeps[0].products = products;
    }

    /// The weights for one lane, newest first. If there are none to be had, the newest has it all.
    fn weights(&self, lane: usize) -> Vec<f64> {
        let count = self.sweeps.len();
        let product = |a: usize, b: usize| self.sweeps[a.min(b)].products[a.abs_diff(b)][lane];
        let norms: Vec<f64> = (0..count).map(|at| product(at, at).sqrt()).collect();
        // The ridge is about the error of products taken in single precision.
        let ridge = |a, b| if a == b { 3e-7 } else { 0.0 };
        let cosines =
            Mat::from_fn(count, count, |a, b| product(a, b) / norms[a] / norms[b] + ridge(a, b));
        let solved = solve(cosines, Mat::from_fn(count, 1, |a, _| 1.0 / norms[a]));
        let total: f64 = (0..count).map(|at| solved[(at, 0)] / norms[at]).sum();
        let weights: Vec<f64> = (0..count).map(|at| solved[(at, 0)] / norms[at] / total).collect();
        if weights.iter().all(|weight| weight.abs() < 1e6) {
            return weights;
        }
        (0..count).map(|age| f64::from(age == 0)).collect()
    }
}

/// `sums += share · terms`, lane by lane.
#[inline]
fn add(sums: &mut [Pair], share: Pair, terms: &[Pair]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = [sum[0] + share[0] * term[0], sum[1] + share[1] * term[1]];
    }
}

#[inline]
fn dot(left: &[Pair], right: &[Pair]) -> Pair {
    let (left, right) =
        (left.as_flattened().as_chunks::<16>(), right.as_flattened().as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (left, right) in left.0.iter().zip(right.0) {
        for at in 0..16 {
            sums[at] += left[at] * right[at];
        }
    }
    for (sum, (left, right)) in sums.iter_mut().zip(left.1.iter().zip(right.1)) {
        *sum += left * right;
    }
    [0, 1].map(|lane| sums.iter().skip(lane).step_by(2).sum())
}
