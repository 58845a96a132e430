//! Gauss–Southwell relaxation: which nodes of an [`Estimate`] are pushed, and when.
//!
//! Nodes are pushed first in, first out, once their *urgency* passes a threshold. That is the
//! residual over a weight that grows with the cost of the push. If a push would take a page fault,
//! the node is *parked*, for the caller to decide.
//!
//! Memory is about 110 bytes for each node met, and the [`Slots`].

use crate::error::Result;
use crate::proof::estimate::{Cell, Estimate, Flow, Queue, Role};
use crate::proof::problem::Problem;
use crate::proof::slots::Slots;
use crate::proof::system::Start;
use crate::store::{DegreeRange, Direction, NodeId, PageId, Reader};

#[derive(Default)]
pub struct Push {
    pub estimate: Estimate,
    /// The slots over the threshold that are not parked, and room for the generation after.
    queue: Queue,
    spare: Vec<u32>,
    /// Slots over the threshold whose pages the buffer lacks.
    pub parked: Vec<u32>,
    /// Set once a push has been left out for want of memory.
    pub is_full: bool,
    /// The most cells that fit.
    room: usize,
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
        Self { estimate: Estimate::new(slots, room), room, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.estimate.clear();
        self.parked.clear();
        self.queue.slots.clear();
        (self.is_full, self.queue.threshold) = (false, f64::INFINITY);
    }

    pub fn threshold(&self) -> f64 {
        self.queue.threshold
    }

    /// Whether there is memory for this many more cells.
    #[inline]
    pub fn fits(&self, more: usize) -> bool {
        self.estimate.cells.len() + more <= self.room
    }

    /// Sets up the system's right-hand side. Returns `false` if memory or the fault limit forbids.
    pub fn start(&mut self, reader: &mut Reader, problem: Problem) -> Result<bool> {
        let system = problem.system;
        if !self.fits(system.seeds.len()) {
            return Ok(false);
        }
        for &(seed, amount) in &system.seeds {
            if !reader.affords(system.direction, seed)? {
                return Ok(false);
            }
            let degree = reader.degree(seed)?.weight;
            let slot = self.estimate.meet(problem, seed, DegreeRange::exact(degree));
            match system.start {
                Start::Source => self.estimate.flows[slot].residual = amount,
                Start::Pinned => self.estimate.pin(slot, amount),
                Start::Spread => self.estimate.close(slot, Role::Expanded),
            }
            if system.start == Start::Source && degree == 0.0 && system.is_symmetric() {
                // The bound on nodes that have not been pushed does not cover a seed with no edge.
                self.push(reader, problem, slot, false)?;
            }
        }
        for &(seed, amount) in system.seeds.iter().filter(|_| system.start != Start::Source) {
            if !reader.affords(system.direction, seed)? || !self.has_room(reader, problem, seed)? {
                return Ok(false);
            }
            reader.visit(system.direction, seed, |list| {
                self.estimate.spread(problem, list, amount, true, &mut self.queue);
            })?;
        }
        Ok(true)
    }

    /// Sets the threshold, and queues every node above it, the parked ones too.
    pub fn aim(&mut self, threshold: f64) {
        let (flows, queue) = (&self.estimate.flows, &mut self.queue.slots);
        self.queue.threshold = threshold;
        self.parked.clear();
        queue.resize(flows.len(), 0);
        let mut queued = 0;
        for (slot, flow) in flows.iter().enumerate() {
            queue[queued] = slot as u32;
            queued += usize::from(flow.residual * flow.urgency > threshold);
        }
        queue.truncate(queued);
    }

    /// Pushes until every node over the threshold is parked. Returns `false` if it stopped early
    /// because the work had passed `most_work`, or the time its deadline.
    pub fn drain(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        most_work: u64,
        may_fault: bool,
    ) -> Result<bool> {
        while !self.queue.slots.is_empty() {
            if self.estimate.work > most_work || reader.is_late() {
                return Ok(false);
            }
            let mut generation =
                std::mem::replace(&mut self.queue.slots, std::mem::take(&mut self.spare));
            for (slot, count) in generation.drain(..).zip(1_u32..) {
                if count.is_multiple_of(256) && reader.is_late() {
                    return Ok(false);
                }
                if !self.push(reader, problem, slot as usize, may_fault)? {
                    self.parked.push(slot);
                }
            }
            self.spare = generation;
        }
        Ok(true)
    }

    /// Reads up to `pages` pages, those of the most urgent parked nodes, and pushes those nodes. The
    /// others go back in the queue. Returns whether memory and the fault limit let any be pushed.
    pub fn unpark(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        pages: usize,
        urgency: impl Fn(&Estimate, u32) -> f64,
    ) -> Result<bool> {
        let page_of = |slot: &u32| self.estimate.cells[*slot as usize].page;
        let mut wanted: Vec<(PageId, f64)> = self
            .parked
            .iter()
            .map(|slot| (page_of(slot), urgency(&self.estimate, *slot)))
            .collect();
        // A page may have several of the most urgent nodes, and then fewer pages are read.
        if wanted.len() > pages {
            wanted.select_nth_unstable_by(pages, |a, b| b.1.total_cmp(&a.1));
            wanted.truncate(pages);
        }
        wanted.sort_unstable_by_key(|wish| wish.0);

        let is_wanted =
            |slot: &mut u32| wanted.binary_search_by_key(&page_of(slot), |w| w.0).is_ok();
        let mut chosen: Vec<u32> = self.parked.extract_if(.., is_wanted).collect();
        chosen.sort_unstable_by_key(page_of);
        self.queue.slots.append(&mut self.parked);
        let mut has_pushed = false;
        for slot in chosen {
            match self.push(reader, problem, slot as usize, true)? {
                true => has_pushed = true,
                false => self.queue.slots.push(slot),
            }
        }
        Ok(has_pushed)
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
        let cell = &mut self.estimate.cells[slot];
        if cell.role == Role::Sink {
            return Ok(true);
        } else if direction == Direction::Out && cell.degree.high == 0.0 {
            // A dead end has nothing to read.
            if cell.role == Role::Met {
                self.estimate.close(slot, Role::Expanded);
            }
            self.estimate.take(problem, slot, 0);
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
                self.estimate.set_degree(problem, slot, exact.weight);
                if problem.request.is_sink(node, exact.neighbours) {
                    self.estimate.close(slot, Role::Sink);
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
                self.estimate.set_degree(problem, slot, list.total());
            }
            self.estimate.close(slot, Role::Expanded);
        }
        let arcs = list.targets().len() as u64;
        let step = self.estimate.take(problem, slot, arcs);
        self.estimate.spread(problem, list, step, role == Role::Met, &mut self.queue);
        reader.counts().edges_visited += arcs;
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
        let kept = std::mem::replace(&mut self.estimate.flows[slot].residual, amount);
        let is_pushed = self.push(reader, problem, slot, true)?;
        let residual = &mut self.estimate.flows[slot].residual;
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
            (self.estimate.cells[slot], problem.system.direction);
        if !may_fault && !is_held(reader, direction, page, node)? {
            return Ok(false);
        }
        if role == Role::Met {
            if !self.has_room(reader, problem, node)? {
                return Ok(false);
            }
            if direction == Direction::Out {
                self.estimate.set_degree(problem, slot, reader.degree(node)?.weight);
            }
            self.estimate.close(slot, Role::Expanded);
        }
        let step = self.estimate.take(problem, slot, reader.metadata().longest_list);
        reader.visit(direction, node, |list| {
            self.estimate.spread(problem, list, step, role == Role::Met, &mut self.queue);
        })?;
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
}

/// Whether the buffer holds every page of a list, given the last.
fn is_held(reader: &mut Reader, direction: Direction, last: PageId, node: NodeId) -> Result<bool> {
    Ok(reader.holds(last) && reader.pages_of(direction, node)?.pages().all(|at| reader.holds(at)))
}
