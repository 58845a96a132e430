//! Remembered scores of the largest hubs, for `ppr` and `roundtrip` on undirected stores.
//!
//! These measures multiply a node's error by its degree, so a few hubs can force a search to sweep
//! the store. M is symmetric, so one solution of `M·g = 1_h` gives hub h's value under any seeds,
//! as `x_h = b·g`. Each time that a query has had to sweep, after the first, one more hub is solved
//! and remembered. That at most doubles the cost of sweeps, and spares later queries theirs.
//!
//! Memory is 4 bytes for each node and hub, within a share of the budget.

use crate::error::Result;
use crate::proof::problem::Problem;
use crate::proof::system::Start;
use crate::proof::{Bounded, System};
use crate::solve::Engine;
use crate::solve::global::sweeps;
use crate::store::{Lens, NodeId, Reader};

/// The error that a remembered `ppr` may have.
const ACCURACY: f64 = 1e-5;
const MOST_HUBS: usize = 64;

pub struct Solved {
    node: NodeId,
    degree: f64,
    /// g times the degree, which keeps it within the range of single precision.
    values: Vec<f32>,
    error: f64,
}

#[derive(Default)]
pub struct Hubs {
    /// The damping and the lens that they were solved under.
    key: Option<(f64, Lens)>,
    pub solved: Vec<Solved>,
}

impl Hubs {
    /// The bytes to set aside for them, out of `spare`.
    pub fn bytes(nodes: u32, spare: usize) -> usize {
        (spare / 2).min(4 * nodes as usize * MOST_HUBS)
    }

    fn applies(problem: Problem) -> bool {
        let Problem { system, request, .. } = problem;
        let is_plain =
            system.is_symmetric() && system.start == Start::Source && system.offset == 0.0;
        is_plain
            && system.exponent > 0.0
            && request.query.sink_degree.is_none()
            && !request.query.cold
    }

    fn is_for(&self, reader: &Reader, system: &System) -> bool {
        self.key
            .as_ref()
            .is_some_and(|(damping, lens)| *damping == system.damping && lens == reader.lens())
    }

    /// Bounds on the remembered hubs' scores.
    pub fn scores(&self, reader: &Reader, problem: Problem) -> Vec<Bounded> {
        let system = problem.system;
        let score = |hub: &Solved| {
            let sum = |offset: f64| {
                let terms = system
                    .seeds
                    .iter()
                    .map(|(seed, b)| b * (f64::from(hub.values[seed.index()]) + offset));
                terms.sum::<f64>() * system.own_gain(hub.degree)
            };
            let (lower, upper) = (sum(-hub.error) * (1.0 - 1e-6), sum(hub.error) * (1.0 + 1e-6));
            Bounded { node: hub.node, lower: lower.max(0.0), upper }
        };
        let is_usable = Self::applies(problem) && self.is_for(reader, system);
        self.solved.iter().filter(|_| is_usable).map(score).collect()
    }

    /// Solves the next hub, after a query that had to sweep. Those sweeps take `sweep_bytes`.
    pub fn learn(
        &mut self,
        engine: &mut Engine,
        problem: Problem,
        bytes: usize,
        sweep_bytes: usize,
    ) -> Result<()> {
        let (system, reader) = (problem.system, &mut engine.reader);
        if !Self::applies(problem) || problem.request.query.max_faults.is_some() {
            return Ok(());
        } else if !self.is_for(reader, system) {
            *self = Self { key: Some((system.damping, reader.lens().clone())), solved: Vec::new() };
            return Ok(());
        }
        let (metadata, known) = (reader.metadata(), self.solved.len());
        let fits = (known + 1) * 4 * metadata.shape.nodes as usize <= bytes;
        let Some(&(node, _)) = metadata.hubs.get(known).filter(|_| fits) else { return Ok(()) };
        let (node, alpha) = (NodeId(node), 1.0 - system.damping);
        let degree = system.diagonal(reader.degree(node)?.weight);
        let from_hub = System { seeds: vec![(node, degree)], scale: 1.0, exponent: 0.0, ..*system };
        let problem = Problem { system: &from_hub, ..problem };
        let mut values = Vec::with_capacity(reader.metadata().shape.nodes as usize);
        let keep = |value: f64| values.push(value as f32);
        if let Some(error) =
            sweeps::solve_all(engine, problem, sweep_bytes, ACCURACY / alpha, keep)?
        {
            self.solved.push(Solved { node, degree, values, error: error + 1e-30 });
        }
        Ok(())
    }
}
