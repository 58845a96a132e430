//! The values that a search has found, for sweeps to start from. No bound rests on their sizes.

use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::estimate::Estimate;
use crate::proof::sweep::lanes::Float;
use crate::proof::{Start, System};
use crate::solve::engine::Engine;
use crate::store::NodeId;

#[derive(Clone, Default)]
pub struct Handover {
    /// x̂ at some nodes that a walk reaches, by rising node.
    values: Vec<(NodeId, f64)>,
}

impl Handover {
    /// The values of an estimate, or none if they would take more than half of a filter's memory.
    /// `error` bounds how far signed pushes may have moved a value. Only a value well above that
    /// shows that a walk reaches its node, so the others are left out.
    pub(crate) fn of(
        engine: &Engine,
        problem: Problem,
        estimate: Estimate,
        error: f64,
    ) -> Result<Self> {
        let system = problem.system;
        let most = engine.budget.filter / 2 / size_of::<(NodeId, f64)>();
        let mut values = Vec::new();
        estimate.visit_pushed(&mut |run| {
            for place in (0..run.values.len()).filter(|&place| run.values[place] > 0.0) {
                let node = run.node(place);
                let diagonal = system.diagonal(run.degrees[place].low());
                // Under `Spread`, sweeps solve for the values plus the seeds' weights.
                let own = system
                    .weight_of(node)
                    .filter(|_| system.start == Start::Spread);
                let value = run.values[place] / System::raise(diagonal, system.exponent);
                if value <= 2.0 * error {
                    continue;
                }
                let value = value + own.unwrap_or(0.0);
                if values.len() <= most && (f32::LEAST.wide()..=f32::MAX.wide()).contains(&value) {
                    values.push((node, value));
                }
            }
            Ok(())
        })?;
        if values.len() > most {
            return Ok(Self::default());
        }
        values.sort_unstable_by_key(|&(node, _)| node);
        values.shrink_to_fit();
        Ok(Self { values })
    }

    pub fn values(&self) -> &[(NodeId, f64)] {
        &self.values
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }
}
