//! An estimate x̂ with its residual `r = b − M·x̂`, over the nodes met so far, and the one operation
//! that changes both: section 4 of `docs/certificate.md`.
//!
//! To push node i is to [`take`](Estimate::take) `δ = r_i / m_i` into its estimate, and to
//! [`spread`](Estimate::spread) `γ·w·δ` to each node in its list. Any order of pushes keeps the
//! equation true and every value at least 0. Both halves count the roundings that they make.

use super::problem::Problem;
use super::slots::Slots;
use super::system::Norm;
use crate::store::{DegreeRange, List, NodeId, PageId};

/// What the inner loop touches.
#[derive(Clone, Copy)]
pub struct Flow {
    pub residual: f64,
    /// [`Problem::urgency`], or 0 for a node that is not part of the system.
    pub urgency: f64,
    /// The sum of every value that the residual has had, which bounds its rounding error.
    pub churn: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Known only from other nodes' lists.
    Met,
    /// Every node in its list has been met.
    Expanded,
    /// A seed whose value is fixed.
    Pinned,
    Sink,
}

#[derive(Clone, Copy)]
pub struct Cell {
    pub node: NodeId,
    /// The page of its list, or the header's until that has been looked up.
    pub page: PageId,
    pub role: Role,
    pushes: u32,
    /// x̂.
    pub value: f64,
    pub degree: DegreeRange,
}

/// The slots whose residual times urgency has risen past a threshold.
#[derive(Default)]
pub struct Queue {
    pub threshold: f64,
    pub slots: Vec<u32>,
}

#[derive(Default)]
pub struct Estimate {
    pub slots: Slots,
    pub flows: Vec<Flow>,
    pub cells: Vec<Cell>,
    /// The slots that are [`Role::Expanded`] or [`Role::Pinned`].
    pub interior: Vec<u32>,
    /// How many cells are [`Role::Met`].
    pub frontier: usize,
    /// Arcs followed and lists spread.
    pub work: u64,
    /// The roundings besides one for each unit of work.
    other_roundings: u64,
    most_pushes: u32,
}

impl Estimate {
    /// Reserves addresses for `cells` cells.
    pub fn new(slots: Slots, cells: usize) -> Self {
        let (flows, cells) = (Vec::with_capacity(cells), Vec::with_capacity(cells));
        Self { slots, flows, cells, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.slots.clear(self.cells.iter().map(|cell| cell.node));
        self.flows.clear();
        self.cells.clear();
        self.interior.clear();
        (self.frontier, self.work, self.other_roundings, self.most_pushes) = (0, 0, 0, 0);
    }

    /// The most roundings that any value has been through.
    pub fn roundings(&self) -> u64 {
        self.work + self.other_roundings
    }

    /// The most steps of which any value is the sum.
    pub fn most_pushes(&self) -> u64 {
        self.most_pushes.into()
    }

    /// Gives a new node a slot.
    #[inline]
    pub fn meet(&mut self, problem: Problem, node: NodeId, degree: DegreeRange) -> usize {
        let (slot, page) = (self.cells.len(), PageId(0));
        self.slots.insert(node, slot);
        self.flows.push(Flow { residual: 0.0, urgency: problem.urgency(degree), churn: 0.0 });
        self.cells.push(Cell { node, page, role: Role::Met, pushes: 0, value: 0.0, degree });
        self.frontier += 1;
        if problem.is_sink(node, degree) == Some(true) {
            self.close(slot, Role::Sink);
        }
        slot
    }

    /// Fixes a met node's value.
    pub fn pin(&mut self, slot: usize, value: f64) {
        self.close(slot, Role::Pinned);
        self.cells[slot].value = value;
    }

    /// Takes a node off the frontier.
    #[inline]
    pub fn close(&mut self, slot: usize, role: Role) {
        self.cells[slot].role = role;
        self.frontier -= 1;
        if role != Role::Sink {
            self.interior.push(slot as u32);
        }
        if role != Role::Expanded {
            self.flows[slot].urgency = 0.0;
        }
    }

    /// Replaces a met node's range by its degree.
    #[inline]
    pub fn set_degree(&mut self, problem: Problem, slot: usize, degree: f64) {
        self.cells[slot].degree = DegreeRange::exact(degree);
        self.flows[slot].urgency = problem.urgency(DegreeRange::exact(degree));
    }

    pub fn exact_degree(&self, node: NodeId) -> Option<f64> {
        let cell = &self.cells[self.slots.get(node)?];
        (cell.role == Role::Expanded && cell.degree.low == cell.degree.high)
            .then_some(cell.degree.low)
    }

    #[inline]
    pub fn urgency(&self, slot: u32) -> f64 {
        let flow = &self.flows[slot as usize];
        flow.residual * flow.urgency
    }

    pub fn most_urgent(&self) -> f64 {
        self.largest(|flow| flow.residual * flow.urgency)
    }

    /// The largest of some number for each flow, or 0.
    #[inline]
    pub fn largest(&self, of: impl Fn(&Flow) -> f64) -> f64 {
        // Four running maxima do not wait for each other.
        let larger = |most: f64, next: f64| if next > most { next } else { most };
        let (fours, rest) = self.flows.as_chunks::<4>();
        let most = fours
            .iter()
            .fold([0.0; 4], |most, four| std::array::from_fn(|at| larger(most[at], of(&four[at]))));
        rest.iter().map(of).chain(most).fold(0.0, larger)
    }

    /// Moves an expanded node's residual into its value, and returns the step δ. The node's list
    /// has at most `arcs` arcs, and the caller must spread δ along all of it.
    #[inline]
    pub fn take(&mut self, problem: Problem, slot: usize, arcs: u64) -> f64 {
        let (flow, cell) = (&mut self.flows[slot], &mut self.cells[slot]);
        let in_degree = problem.degree_roundings(arcs);
        flow.churn += flow.residual * (1.0 + in_degree as f64 / 8.0);
        let step = std::mem::take(&mut flow.residual) / problem.system.diagonal(cell.degree.low);
        cell.value += step;
        cell.pushes = cell.pushes.saturating_add(1);
        self.most_pushes = self.most_pushes.max(cell.pushes);
        self.other_roundings += 2 + in_degree;
        step
    }

    /// Adds `γ·w·step` to the residual of each node of a list, meeting them if `is_first`.
    #[inline]
    pub fn spread(
        &mut self,
        problem: Problem,
        list: List,
        step: f64,
        is_first: bool,
        queue: &mut Queue,
    ) {
        if is_first {
            self.meet_all(problem, list);
        }
        self.other_roundings += 2 + problem.layers;
        let (share, targets) = (problem.system.damping * step, list.targets().iter());
        match list.weights() {
            [] => self.deliver(targets.map(|&target| (target, share)), queue),
            weights => self.deliver(targets.zip(weights).map(|(&to, w)| (to, share * w)), queue),
        }
    }

    /// Gives a slot to each node of a list that lacks one.
    #[inline]
    fn meet_all(&mut self, problem: Problem, list: List) {
        for (arc, (target, weight)) in list.arcs().enumerate() {
            if self.slots.get(target).is_none() {
                let mut degree = list.degree_at(arc);
                if problem.system.norm == Norm::Max {
                    // This very arc is in the target's degree, whatever a mixture of layers hides.
                    degree.low = degree.low.max(weight);
                }
                self.meet(problem, target, degree);
            }
        }
    }

    /// The inner loop. It has no branch that depends on the values.
    #[inline(always)]
    fn deliver(&mut self, amounts: impl ExactSizeIterator<Item = (NodeId, f64)>, to: &mut Queue) {
        let (threshold, mut queued) = (to.threshold, to.slots.len());
        self.work += amounts.len() as u64 + 1;
        to.slots.resize(queued + amounts.len(), 0);
        let (slots, flows, queue) = (self.slots.view(), &mut self.flows[..], &mut to.slots[..]);
        for (target, amount) in amounts {
            let Some(slot) = slots.get(target) else { continue };
            let flow = &mut flows[slot];
            let was_calm = flow.residual * flow.urgency <= threshold;
            flow.residual += amount;
            flow.churn += flow.residual;
            queue[queued] = slot as u32;
            queued += usize::from(was_calm & (flow.residual * flow.urgency > threshold));
        }
        to.slots.truncate(queued);
    }
}
