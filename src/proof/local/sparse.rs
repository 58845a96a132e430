//! An estimate and its residual over the nodes met so far. Each has a *slot*, in order of meeting.

use super::degree::KnownDegree;
use super::entry::{EntrySlice, NodeEntry, SliceNodes};
use super::push::{ListSummary, PushStep, PushTotals, PushedNode};
use crate::proof::core::problem::Problem;
use crate::proof::core::slots::Slots;
use crate::store::{List, NodeId};

/// What one arc has done to the node at its end.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub slot: usize,
    /// Its residual before the push, and after it.
    pub before: f64,
    pub after: f64,
    pub degree: KnownDegree,
}

#[derive(Default)]
pub struct Sparse {
    pub slots: Slots,
    pub nodes: Vec<NodeId>,
    pub values: Vec<f64>,
    pub residuals: Vec<f64>,
    pub degrees: Vec<KnownDegree>,
    pub totals: PushTotals,
    /// How many nodes have been met, and are neither pushed nor fixed.
    frontier: usize,
}

impl Sparse {
    /// What a node takes, besides its entry in the [`Slots`].
    pub const NODE_BYTES: usize = 24;

    /// Reserves address space for this many nodes. Memory is taken only as they are met.
    pub fn new(slots: Slots, room: usize) -> Self {
        let mut estimate = Self {
            slots,
            ..Self::default()
        };
        estimate.reserve(room);
        estimate
    }

    /// Reserves addresses for this many nodes in all.
    pub fn reserve(&mut self, room: usize) {
        let more = room - self.len();
        self.nodes.reserve_exact(more);
        self.values.reserve_exact(more);
        self.residuals.reserve_exact(more);
        self.degrees.reserve_exact(more);
    }

    /// The same in the least memory. No node can then be looked up.
    pub fn without_slots(mut self) -> Self {
        self.slots = Slots::default();
        self.nodes.shrink_to_fit();
        self.values.shrink_to_fit();
        self.residuals.shrink_to_fit();
        self.degrees.shrink_to_fit();
        self
    }

    pub fn clear(&mut self) {
        self.slots.clear(self.nodes.iter().copied());
        self.nodes.clear();
        self.values.clear();
        self.residuals.clear();
        self.degrees.clear();
        self.totals = PushTotals::default();
        self.frontier = 0;
    }

    /// How many nodes have been met.
    #[inline]
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether every node met has been pushed, or is fixed.
    pub fn is_closed(&self) -> bool {
        self.frontier == 0
    }

    #[inline]
    pub fn entries(&self) -> EntrySlice<'_> {
        EntrySlice {
            nodes: SliceNodes::Listed(&self.nodes),
            values: &self.values,
            residuals: &self.residuals,
            degrees: &self.degrees,
            is_signed: false,
        }
    }

    #[inline]
    pub fn entry(&self, node: NodeId) -> NodeEntry {
        self.slots
            .get(node)
            .map_or_else(NodeEntry::default, |slot| self.entries().entry(slot))
    }

    /// Gives a new node a slot.
    #[inline(always)]
    pub fn meet(&mut self, node: NodeId, degree: KnownDegree) -> usize {
        let slot = self.len();
        self.slots.insert(node, slot);
        self.nodes.push(node);
        self.values.push(0.0);
        self.residuals.push(0.0);
        self.degrees.push(degree);
        self.frontier += usize::from(!degree.is_fixed());
        slot
    }

    /// Takes a node that has not been pushed out of the system. With a value of 0 it is a sink.
    pub fn fix(&mut self, slot: usize, value: f64) {
        self.degrees[slot] = KnownDegree::FIXED;
        self.values[slot] = value;
        self.frontier -= 1;
    }

    /// Moves a node's whole residual into its value. The caller must [`spread`](Self::spread) the
    /// step.
    #[inline(always)]
    pub fn take(&mut self, problem: Problem, slot: usize, summary: ListSummary) -> PushStep {
        let node = PushedNode {
            residual: &mut self.residuals[slot],
            value: &mut self.values[slot],
        };
        if *node.value == 0.0 {
            self.frontier -= 1;
            self.degrees[slot] = KnownDegree::new(summary.degree);
        }
        let amount = *node.residual;
        self.totals.take(problem, node, amount, summary)
    }

    /// Adds `γ·w·δ` to the residual of each node of a list, and meets those that are new.
    #[inline(always)]
    pub fn spread(
        &mut self,
        problem: Problem,
        list: List,
        step: PushStep,
        mut arrived: impl FnMut(Arrival),
    ) {
        let mut sums = 0.0;
        for (arc, (target, weight)) in list.arcs().enumerate() {
            let slot = match self.slots.get(target) {
                Some(slot) => slot,
                None => self.meet(target, KnownDegree::of_target(problem, list, arc, weight)),
            };
            let before = self.residuals[slot];
            let after = before + step.share * weight;
            self.residuals[slot] = after;
            sums += after;
            arrived(Arrival {
                slot,
                before,
                after,
                degree: self.degrees[slot],
            });
        }
        self.totals.spread(step, list, sums);
    }
}
