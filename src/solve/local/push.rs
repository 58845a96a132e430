//! Gauss–Southwell relaxation of a [`System`], over the nodes met so far.
//!
//! To push node i is to add `δ = r_i / m_i` to its estimate, and `γ·w·δ` to the residual of each
//! node in its list. Residuals never go below 0, so estimates are lower bounds. A node is pushed
//! when its *urgency*, the residual over a weight that grows with the cost of the push, passes a
//! threshold. If that would take a page fault, the node is parked for the caller to decide.
//!
//! Memory is about 110 bytes for each node met, and the [`Slots`].

use crate::error::Result;
use crate::proof::problem::Problem;
use crate::proof::slots::Slots;
use crate::proof::system::{Norm, Start};
use crate::store::{DegreeRange, Direction, List, NodeId, PageId, Reader};

/// What the inner loop touches.
#[derive(Clone, Copy)]
pub struct Flow {
    pub residual: f64,
    /// Urgency for each unit of residual: 1 over the slack under [`Norm::Max`], and 0 for a node
    /// that is never pushed.
    pub urgency: f64,
    /// The sum of every value that the residual has had, which bounds its rounding error.
    pub churn: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Known only from other nodes' lists.
    Met,
    /// Pushed at least once.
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
    pub estimate: f64,
    pub degree: DegreeRange,
}

#[derive(Default)]
pub struct Push {
    pub slots: Slots,
    pub flows: Vec<Flow>,
    pub cells: Vec<Cell>,
    /// The slots that are [`Role::Expanded`] or [`Role::Pinned`].
    pub interior: Vec<u32>,
    /// Slots over the threshold whose pages the buffer lacks.
    pub parked: Vec<u32>,
    /// How many cells are [`Role::Met`].
    pub frontier: usize,
    pub threshold: f64,
    /// Arcs followed and nodes pushed.
    pub work: u64,
    /// No node has been pushed more often than this.
    pub generations: u64,
    /// Set once a push has been left out for want of memory.
    pub is_full: bool,
    /// The most cells that fit.
    room: usize,
    /// The slots over the threshold that are not parked, and room for the generation after.
    pub queue: Vec<u32>,
    pub spare: Vec<u32>,
}

impl Push {
    /// With room for the queues, and for what a search keeps beside each cell.
    const CELL_BYTES: usize = size_of::<Flow>() + size_of::<Cell>() + 48;

    /// Takes no more than `bytes` for a graph of this many nodes, and only as it needs them.
    pub fn new(nodes: u32, bytes: usize) -> Self {
        let slots = Slots::new(nodes, bytes / 2);
        let room = match slots.table_bytes() {
            0 => bytes / (Self::CELL_BYTES + Slots::ENTRY_BYTES),
            table => (bytes - table) / Self::CELL_BYTES,
        };
        let room = room.min(2 * nodes as usize + 1);
        let (flows, cells) = (Vec::with_capacity(room), Vec::with_capacity(room));
        Self { slots, flows, cells, room, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.slots.clear(self.cells.iter().map(|cell| cell.node));
        self.flows.clear();
        self.cells.clear();
        self.interior.clear();
        self.parked.clear();
        self.queue.clear();
        (self.frontier, self.work, self.generations, self.is_full) = (0, 0, 0, false);
        self.threshold = f64::INFINITY;
    }

    /// Sets up the system's right-hand side. Returns `false` if memory or the fault limit forbids.
    pub fn start(&mut self, reader: &mut Reader, problem: Problem) -> Result<bool> {
        let system = problem.system;
        for &(seed, amount) in &system.seeds {
            if !self.fits(1) || !reader.affords(system.direction, seed)? {
                return Ok(false);
            }
            let slot = self.meet(problem, seed, DegreeRange::exact(reader.degree(seed)?.weight));
            match system.start {
                Start::Source => self.flows[slot].residual = amount,
                Start::Pinned => self.pin(slot, amount),
                Start::Spread => self.close(slot, Role::Expanded),
            }
        }
        for &(seed, amount) in system.seeds.iter().filter(|_| system.start != Start::Source) {
            if !reader.affords(system.direction, seed)? || !self.has_room(reader, problem, seed)? {
                return Ok(false);
            }
            reader
                .visit(system.direction, seed, |list| self.spread(problem, list, amount, true))?;
        }
        Ok(true)
    }

    /// Gives a new node a slot.
    #[inline]
    pub fn meet(&mut self, problem: Problem, node: NodeId, degree: DegreeRange) -> usize {
        let slot = self.cells.len();
        self.slots.insert(node, slot);
        self.flows.push(Flow { residual: 0.0, urgency: problem.urgency(degree), churn: 0.0 });
        self.cells.push(Cell { node, page: PageId(0), role: Role::Met, estimate: 0.0, degree });
        self.frontier += 1;
        if problem.is_sink(node, degree) == Some(true) {
            self.close(slot, Role::Sink);
        }
        slot
    }

    /// Fixes a met node's value.
    pub fn pin(&mut self, slot: usize, value: f64) {
        self.close(slot, Role::Pinned);
        self.cells[slot].estimate = value;
    }

    /// Takes a node off the frontier.
    #[inline]
    fn close(&mut self, slot: usize, role: Role) {
        self.cells[slot].role = role;
        self.frontier -= 1;
        if role != Role::Sink {
            self.interior.push(slot as u32);
        }
        if role != Role::Expanded {
            self.flows[slot].urgency = 0.0;
        }
    }

    #[inline]
    pub fn urgency(&self, slot: u32) -> f64 {
        let flow = &self.flows[slot as usize];
        flow.residual * flow.urgency
    }

    pub fn exact_degree(&self, node: NodeId) -> Option<f64> {
        let cell = &self.cells[self.slots.get(node)?];
        (cell.role == Role::Expanded && cell.degree.low == cell.degree.high)
            .then_some(cell.degree.low)
    }

    pub fn most_urgent(&self) -> f64 {
        let urgencies = self.flows.iter().map(|flow| flow.residual * flow.urgency);
        urgencies.fold(0.0, |most, urgency| if urgency > most { urgency } else { most })
    }

    /// Whether there is memory for this many more cells.
    #[inline]
    pub fn fits(&self, more: usize) -> bool {
        self.cells.len() + more <= self.room
    }

    /// Pushes one node, unless memory or a fault stands in the way. The node must not be queued.
    #[inline]
    pub fn push(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        may_fault: bool,
    ) -> Result<bool> {
        let (system, direction) = (problem.system, problem.system.direction);
        let cell = &mut self.cells[slot];
        if cell.role == Role::Sink {
            return Ok(true);
        } else if direction == Direction::Out && cell.degree.high == 0.0 {
            // A dead end has nothing to read.
            if cell.role == Role::Met {
                self.close(slot, Role::Expanded);
            }
            self.take(problem, slot, 0);
            return Ok(true);
        } else if cell.page == PageId(0) {
            cell.page = reader.page_of(direction, cell.node)?;
        }
        let Cell { node, page, role, degree, .. } = *cell;
        if !(if may_fault { reader.affords(direction, node)? } else { reader.holds(page) }) {
            return Ok(false);
        }
        if role == Role::Met {
            // An out-list gives the degree itself. An in-list needs the other page for it.
            let lacks_degree = degree.low < degree.high && system.slope > 0.0;
            if problem.is_sink(node, degree).is_none() || lacks_degree && direction == Direction::In
            {
                let out_page = reader.page_of(Direction::Out, node)?;
                if !may_fault && !is_held(reader, Direction::Out, out_page, node)? {
                    return Ok(false);
                }
                let exact = reader.degree(node)?;
                self.settle(problem, slot, exact.weight);
                if problem.request.is_sink(node, exact.neighbours) {
                    self.close(slot, Role::Sink);
                    return Ok(true);
                }
            }
        }

        let lists = reader.page_with(direction, page, node)?;
        if lists.piece().is_some() {
            return self.push_hub(reader, problem, slot, may_fault);
        }
        let list = lists.list(node);
        if role == Role::Met {
            if !self.fits(list.targets().len()) {
                self.is_full = true;
                return Ok(false);
            }
            if direction == Direction::Out {
                self.settle(problem, slot, list.total());
            }
            self.close(slot, Role::Expanded);
        }
        let step = self.take(problem, slot, list.targets().len() as u64);
        self.spread(problem, list, step, role == Role::Met);
        reader.counts().edges_visited += list.targets().len() as u64;
        Ok(true)
    }

    /// Pushes `amount` from a node, with faults if need be, and leaves its residual where it is.
    pub fn push_amount(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        amount: f64,
    ) -> Result<bool> {
        let kept = std::mem::replace(&mut self.flows[slot].residual, amount);
        let is_pushed = self.push(reader, problem, slot, true)?;
        let residual = &mut self.flows[slot].residual;
        *residual = if is_pushed { *residual + kept } else { kept };
        Ok(is_pushed)
    }

    /// The rest of [`push`](Self::push), for a list that spans pages.
    #[cold]
    fn push_hub(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        may_fault: bool,
    ) -> Result<bool> {
        let (Cell { node, page, role, .. }, direction) =
            (self.cells[slot], problem.system.direction);
        if !may_fault && !is_held(reader, direction, page, node)? {
            return Ok(false);
        }
        if role == Role::Met {
            if !self.has_room(reader, problem, node)? {
                return Ok(false);
            }
            if direction == Direction::Out {
                self.settle(problem, slot, reader.degree(node)?.weight);
            }
            self.close(slot, Role::Expanded);
        }
        let step = self.take(problem, slot, reader.metadata().longest_list);
        reader
            .visit(direction, node, |list| self.spread(problem, list, step, role == Role::Met))?;
        Ok(true)
    }

    /// Whether there is memory to meet every node of a list.
    fn has_room(&mut self, reader: &mut Reader, problem: Problem, node: NodeId) -> Result<bool> {
        let direction = problem.system.direction;
        let last = reader.page_of(direction, node)?;
        let lists = reader.page_with(direction, last, node)?;
        let before = lists.piece().map_or(0, |piece| piece.arcs_before as usize);
        let fits = self.fits(before + lists.list(node).targets().len());
        self.is_full |= !fits;
        Ok(fits)
    }

    #[inline]
    fn settle(&mut self, problem: Problem, slot: usize, degree: f64) {
        self.cells[slot].degree = DegreeRange::exact(degree);
        self.flows[slot].urgency = problem.urgency(DegreeRange::exact(degree));
    }

    /// Moves a node's residual into its estimate, and returns the step δ.
    #[inline]
    fn take(&mut self, problem: Problem, slot: usize, arcs: u64) -> f64 {
        let system = problem.system;
        let (flow, cell) = (&mut self.flows[slot], &mut self.cells[slot]);
        flow.churn += flow.residual * problem.roundings(arcs);
        let step = std::mem::take(&mut flow.residual) / system.diagonal(cell.degree.low);
        cell.estimate += step;
        step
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

    /// Adds `γ·w·step` to the residual of each node of a list.
    #[inline]
    fn spread(&mut self, problem: Problem, list: List, step: f64, is_first: bool) {
        if is_first {
            self.meet_all(problem, list);
        }
        let share = problem.system.damping * step;
        match list.weights() {
            [] => self.deliver(list.targets().iter().map(|&target| (target, share))),
            weights => {
                self.deliver(list.targets().iter().zip(weights).map(|(&to, w)| (to, share * w)));
            }
        }
    }

    /// The inner loop. It has no branch that depends on the values.
    #[inline(always)]
    fn deliver(&mut self, amounts: impl ExactSizeIterator<Item = (NodeId, f64)>) {
        let (threshold, mut queued) = (self.threshold, self.queue.len());
        self.work += amounts.len() as u64 + 1;
        self.queue.resize(queued + amounts.len(), 0);
        let (slots, flows, queue) = (self.slots.view(), &mut self.flows[..], &mut self.queue[..]);
        for (target, amount) in amounts {
            let Some(slot) = slots.get(target) else { continue };
            let flow = &mut flows[slot];
            let was_calm = flow.residual * flow.urgency <= threshold;
            flow.residual += amount;
            flow.churn += flow.residual;
            queue[queued] = slot as u32;
            queued += usize::from(was_calm & (flow.residual * flow.urgency > threshold));
        }
        self.queue.truncate(queued);
    }
}

/// Whether the buffer holds every page of a list, given the last.
fn is_held(reader: &mut Reader, direction: Direction, last: PageId, node: NodeId) -> Result<bool> {
    Ok(reader.holds(last) && reader.pages_of(direction, node)?.pages().all(|at| reader.holds(at)))
}
