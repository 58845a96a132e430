//! An estimate x̂ with its residual `r = b − M·x̂`, over the nodes met so far, and the one operation
//! that changes both: section 4 of `docs/certificate.md`.
//!
//! To push node i is to [`take`](Estimate::take) `δ = r_i / m_i` into its estimate, and to
//! [`spread`](Estimate::spread) `γ·w·δ` to each node in its list. Any order of pushes keeps the
//! equation true and every value at least 0. Both halves count the roundings that they make.
//!
//! A list that has been spread once may be kept as [`Links`], and is then spread without its page.

use std::ops::Range;

use super::links::Links;
use super::problem::Problem;
use super::shed::Shed;
use super::slots::Slots;
use super::system::Norm;
use crate::store::{DegreeRange, List, NodeId, PageId};

/// What the inner loop touches.
#[derive(Clone, Copy)]
pub struct Flow {
    pub residual: f64,
    /// [`Problem::urgency`], or 0 for a node that is not part of the system.
    pub urgency: f64,
}

/// What the drift is found from.
#[derive(Clone, Copy, Default)]
pub struct Wear {
    /// The sum of every value that the residual has had, which bounds its rounding error.
    pub churn: f64,
    /// The steps of which the value is the sum.
    pub pushes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Known only from other nodes' lists.
    Met,
    /// Every node in its list has been met, or has had its share [shed](Shed).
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
    /// Where its list is among the links. There are none unless the whole of it has been kept.
    first_link: u32,
    links: u16,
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
    /// One for each cell, if the search wants the drift.
    pub wear: Option<Vec<Wear>>,
    pub links: Links,
    /// Set once nodes are no longer met for the sake of a small amount.
    pub shed: Option<Shed>,
    /// The slots that are [`Role::Expanded`] or [`Role::Pinned`].
    pub interior: Vec<u32>,
    /// How many cells are [`Role::Met`].
    pub frontier: usize,
    /// Arcs followed and lists spread.
    pub work: u64,
    /// The roundings besides one for each unit of work.
    other_roundings: u64,
}

impl Estimate {
    /// Reserves addresses for `cells` cells.
    pub fn new(slots: Slots, cells: usize, links: Links) -> Self {
        let (flows, cells) = (Vec::with_capacity(cells), Vec::with_capacity(cells));
        Self { slots, flows, cells, links, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.slots.clear(self.cells.iter().map(|cell| cell.node));
        self.flows.clear();
        self.cells.clear();
        self.interior.clear();
        self.wear.iter_mut().for_each(Vec::clear);
        self.links.truncate(0);
        (self.frontier, self.work, self.other_roundings, self.shed) = (0, 0, 0, None);
    }

    /// The most roundings that any value has been through.
    pub fn roundings(&self) -> u64 {
        self.work + self.other_roundings
    }

    /// Whether every node that a walk reaches has been pushed, or is a sink.
    pub fn is_closed(&self) -> bool {
        self.frontier == 0 && self.shed.is_none()
    }

    /// Gives a new node a slot.
    #[inline]
    pub fn meet(&mut self, problem: Problem, node: NodeId, degree: DegreeRange) -> usize {
        let (slot, page) = (self.cells.len(), PageId(0));
        self.slots.insert(node, slot);
        self.flows.push(Flow { residual: 0.0, urgency: problem.urgency(degree) });
        let (role, first_link, links) = (Role::Met, 0, 0);
        self.cells.push(Cell { node, page, role, first_link, links, value: 0.0, degree });
        self.wear.iter_mut().for_each(|wear| wear.push(Wear::default()));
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
        // Four running maxima do not wait for each other.
        let larger = |most: f64, next: f64| if next > most { next } else { most };
        let of = |flow: &Flow| flow.residual * flow.urgency;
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
        if let Some(wear) = &mut self.wear {
            wear[slot].churn += flow.residual * (1.0 + in_degree as f64 / 8.0);
            wear[slot].pushes += 1;
        }
        let step = std::mem::take(&mut flow.residual) / problem.system.diagonal(cell.degree.low);
        cell.value += step;
        self.other_roundings += 2 + in_degree;
        step
    }

    /// Adds `γ·w·step` to the residual of each node of a list, meeting those that are new. If it is
    /// the whole list of the cell `owner`, it is kept as links where there is room.
    pub fn spread(
        &mut self,
        problem: Problem,
        list: List,
        step: f64,
        owner: Option<usize>,
        queue: &mut Queue,
    ) {
        let (first, arcs) = (self.links.len(), list.targets().len());
        self.link(problem, list, problem.system.damping * step);
        let linked = first..self.links.len();
        self.work += (arcs - linked.len()) as u64;
        self.deliver(problem, linked.clone(), step, queue);
        let is_kept = linked.len() == arcs && self.links.fits();
        match (owner.filter(|_| is_kept), u16::try_from(arcs)) {
            (Some(slot), Ok(links)) => {
                (self.cells[slot].first_link, self.cells[slot].links) = (first as u32, links);
            }
            _ => self.links.truncate(first),
        }
    }

    /// Where a cell's whole list is among the links, if it has been kept.
    #[inline]
    pub fn links_of(&self, slot: usize) -> Option<Range<usize>> {
        let Cell { first_link, links, .. } = self.cells[slot];
        (links > 0).then(|| first_link as usize..first_link as usize + usize::from(links))
    }

    /// Appends a list to the links, less the arcs whose part of `share` is shed.
    fn link(&mut self, problem: Problem, list: List, share: f64) {
        self.slots.expect(list.targets());
        for (arc, (target, weight)) in list.arcs().enumerate() {
            let slot = match self.slots.get(target) {
                Some(slot) => slot,
                None => {
                    let mut degree = list.degree_at(arc);
                    if problem.system.norm == Norm::Max {
                        // This very arc is in the target's degree, whatever a mixture of layers hides.
                        degree.low = degree.low.max(weight);
                    }
                    let is_shed =
                        |shed: &mut Shed| shed.take(problem, target, degree, share * weight);
                    if self.shed.as_mut().is_some_and(is_shed) {
                        continue;
                    }
                    self.meet(problem, target, degree)
                }
            };
            self.links.push(problem, slot, weight);
        }
    }

    /// Adds `γ·w·step` to the residual at the end of each of these links.
    #[inline(always)]
    pub fn deliver(&mut self, problem: Problem, links: Range<usize>, step: f64, queue: &mut Queue) {
        self.work += links.len() as u64 + 1;
        self.other_roundings += 2 + problem.layers;
        let (share, (slots, weights)) = (problem.system.damping * step, self.links.get(links));
        match weights {
            [] => add(&mut self.flows, slots, |_| share, queue),
            weights => add(&mut self.flows, slots, |arc| share * weights[arc], queue),
        }
        if let Some(wear) = &mut self.wear {
            for slot in slots.iter().map(|&slot| slot as usize) {
                wear[slot].churn += self.flows[slot].residual;
            }
        }
    }
}

/// The inner loop. It has no branch that depends on the values.
#[inline(always)]
fn add(flows: &mut [Flow], slots: &[u32], amount: impl Fn(usize) -> f64, queue: &mut Queue) {
    let (threshold, before, mut queued) = (queue.threshold, queue.slots.len(), 0);
    queue.slots.reserve(slots.len());
    let places = queue.slots.spare_capacity_mut();
    for (arc, &slot) in slots.iter().enumerate() {
        let flow = &mut flows[slot as usize];
        let was_calm = flow.residual * flow.urgency <= threshold;
        flow.residual += amount(arc);
        places[queued].write(slot);
        queued += usize::from(was_calm & (flow.residual * flow.urgency > threshold));
    }
    // SAFETY: `queued` passes a place only after that has been written.
    unsafe { queue.slots.set_len(before + queued) };
}
