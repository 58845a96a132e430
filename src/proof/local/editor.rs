//! Pushes on a [`Dense`](super::dense::Dense) estimate.
//!
//! A push has two halves: [`DenseEditor::take`] at its own node, and [`DenseEditor::spread`] along
//! its list. A node's first push also *introduces* its neighbours: it records what its list says of
//! their degrees. Later pushes skip that, and run a much simpler loop.

use std::ops::Range;

use super::degree::KnownDegree;
use super::push::{ListSummary, PushStep, PushTotals, PushedNode};
use super::window::{FiledParts, OpenPart, ResidualMessage};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::store::{List, NodeId};
use crate::sys::prefetch;

/// A step that has been taken from a node's residual, and has yet to be spread.
#[derive(Clone, Copy)]
pub struct PendingStep {
    step: PushStep,
    /// Whether an earlier push along the same list has recorded the degrees of its nodes.
    pub(super) was_introduced: bool,
}

/// Pushes some consecutive nodes of a [`Dense`](super::dense::Dense) estimate.
pub struct DenseEditor<'a> {
    pub(super) window: &'a mut OpenPart,
    pub(super) filed: &'a mut Option<FiledParts>,
    pub(super) totals: &'a mut PushTotals,
    /// The node of the first value.
    pub(super) first: u32,
    pub(super) values: &'a mut [f64],
}

impl DenseEditor<'_> {
    #[inline(always)]
    pub fn peek(&self, nodes: Range<u32>) -> (&[f64], &[KnownDegree]) {
        self.window.slices(nodes)
    }

    #[inline(always)]
    pub fn degree(&self, node: NodeId) -> KnownDegree {
        self.window.degrees[self.window.place(node.0)]
    }

    #[inline(always)]
    pub fn residual(&self, node: NodeId) -> f64 {
        self.window.residuals[self.window.place(node.0)]
    }

    /// Prefetches a node's value.
    #[inline(always)]
    pub fn expect_value(&self, node: NodeId) {
        prefetch(self.values, (node.0 - self.first) as usize);
    }

    /// Prefetches what the first push along this list will change.
    #[inline(always)]
    pub fn expect_targets(&self, list: List) {
        for target in list.targets() {
            let place = self.window.place(target.0);
            prefetch(&self.window.residuals, place);
            prefetch(&self.window.degrees, place);
        }
    }

    /// Moves `amount` of a node's residual into its value. The caller must spread the step.
    #[inline(always)]
    pub fn take(
        &mut self,
        problem: Problem,
        node: NodeId,
        amount: f64,
        summary: ListSummary,
    ) -> PendingStep {
        let place = self.window.place(node.0);
        let degree = &mut self.window.degrees[place];
        let was_introduced = degree.is_introduced();
        if !was_introduced {
            *degree = KnownDegree::new(summary.degree).introduced();
        }
        let residual = &mut self.window.residuals[place];
        let value = &mut self.values[(node.0 - self.first) as usize];
        let step = self
            .totals
            .take(problem, PushedNode { residual, value }, amount, summary);
        PendingStep {
            step,
            was_introduced,
        }
    }

    /// Adds a step to the residual of each node of a list, or of one piece of it.
    #[inline(always)]
    pub fn spread(&mut self, problem: Problem, list: List, taken: PendingStep) -> Result<()> {
        let PendingStep {
            step,
            was_introduced,
        } = taken;
        if !was_introduced
            || self
                .filed
                .as_ref()
                .is_some_and(|filed| filed.norms.len() > 1)
        {
            return self.introduce(problem, list, step);
        }
        let residuals = &mut self.window.residuals[..];
        let mut sums = 0.0;
        let mut add = |target: NodeId, amount: f64| {
            let residual = &mut residuals[target.index()];
            *residual += amount;
            sums += residual.abs();
        };
        match list.weights() {
            [] => list
                .targets()
                .iter()
                .for_each(|&target| add(target, step.share)),
            weights => {
                let arcs = list.targets().iter().zip(weights);
                arcs.for_each(|(&target, weight)| add(target, step.share * weight));
            }
        }
        self.totals.spread(step, list, sums);
        Ok(())
    }

    /// Spreads a step, and tells each node what the list knows of its degree.
    fn introduce(&mut self, problem: Problem, list: List, step: PushStep) -> Result<()> {
        let mut sums = 0.0;
        for (arc, (NodeId(node), weight)) in list.arcs().enumerate() {
            let degree = KnownDegree::of_target(problem, list, arc, weight);
            let message = ResidualMessage {
                node,
                degree,
                amount: step.share * weight,
            };
            let is_here = self.window.nodes.contains(&node);
            let Some(filed) = self.filed.as_mut().filter(|_| !is_here) else {
                sums += self.window.receive(message);
                continue;
            };
            // Consecutive pushes often send to the same hub, and those messages are merged.
            let last = filed.mail.last((node / filed.part_nodes) as usize);
            match last.filter(|last| last.node == node) {
                Some(last) => {
                    last.amount += message.amount;
                    sums += last.amount.abs();
                }
                None => filed.send(message)?,
            }
        }
        self.totals.spread(step, list, sums);
        Ok(())
    }
}
