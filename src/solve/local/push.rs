//! Gauss–Southwell relaxation: which nodes of an [`Estimate`] are pushed, and when.
//!
//! Nodes are pushed first in, first out, once their *urgency* passes a threshold. That is the
//! residual over a weight that grows with the cost of the push. If a push would take a page fault,
//! the node is *parked*, for the caller to decide.
//!
//! Memory is 56 bytes for each node met, with up to as much again for what a search keeps beside
//! it, and the [`Slots`] and [`Links`]. A search that may outgrow it [sheds](Push::shed) instead.

use crate::error::Result;
use crate::greatest::Greatest;
use crate::proof::estimate::{Cell, Estimate, Flow, Queue, Role, Wear};
use crate::proof::links::Links;
use crate::proof::problem::Problem;
use crate::proof::shed::Shed;
use crate::proof::slots::Slots;
use crate::proof::system::Start;
use crate::store::{DegreeRange, Direction, List, NodeId, PageId, Reader};

/// The links get one of this many parts of the memory.
const LINK_PARTS: usize = 6;
/// Shedding begins once one of this many parts of the cells is in use.
const SHED_PARTS: usize = 2;
/// How many pushes have their memory fetched together.
const GROUP: usize = 32;
/// Under a looser tolerance, no search is long enough for the drift to matter.
const DRIFT_TOLERANCE: f64 = 1e-4;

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
    /// With room for the wear or the counters of what is shed, four queues, and the boundary bound.
    const CELL_BYTES: usize = size_of::<Flow>() + size_of::<Cell>() + size_of::<Wear>() + 16 + 16;

    /// Takes no more than `bytes`, and only as it needs them.
    pub fn new(reader: &Reader, bytes: usize) -> Self {
        let link_bytes = if reader.may_hold(Direction::Out) { bytes / LINK_PARTS } else { 0 };
        Self::with_links(reader, bytes, link_bytes.min(16 * reader.metadata().arcs as usize))
    }

    /// The same, with this many of the bytes for links.
    pub fn with_links(reader: &Reader, bytes: usize, link_bytes: usize) -> Self {
        let shape = &reader.metadata().shape;
        let (links, bytes) = (Links::new(link_bytes, shape.has_unit_weights()), bytes - link_bytes);
        let slots = Slots::new(shape.nodes, bytes / 3);
        let room = slots.room(bytes, Self::CELL_BYTES).min(2 * shape.nodes as usize + 1);
        Self { estimate: Estimate::new(slots, room, links), room, ..Self::default() }
    }

    /// Whether the cells may soon run out. Tests say so one time in four, so that small graphs shed.
    pub fn is_tight(&self, nodes: u32) -> bool {
        let cells = self.estimate.cells.len();
        self.room < nodes as usize && SHED_PARTS * cells > self.room
            || cfg!(test) && cells.is_multiple_of(4)
    }

    /// Starts to shed residuals of up to this urgency, unless it does already or keeps the wear.
    pub fn shed(&mut self, problem: Problem, cap: f64) {
        let Estimate { wear, shed, .. } = &mut self.estimate;
        if shed.is_none() && wear.is_none() {
            *shed = Shed::new(problem, cap, self.room * size_of::<Wear>() / 2);
        }
    }

    /// Readies it for a search of this problem.
    pub fn clear(&mut self, problem: Problem) {
        self.estimate.clear();
        let wear = self.estimate.wear.take();
        self.estimate.wear = (problem.request.goal.tolerance < DRIFT_TOLERANCE)
            .then(|| wear.unwrap_or_else(|| Vec::with_capacity(self.room)));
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
                self.estimate.spread(problem, list, amount, None, &mut self.queue);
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
            for (group, count) in generation.chunks(GROUP).zip(1_usize..) {
                if count.is_multiple_of(256 / GROUP) && reader.is_late() {
                    return Ok(false);
                }
                self.expect(reader, problem, group)?;
                for &slot in group {
                    if !self.push(reader, problem, slot as usize, may_fault)? {
                        self.parked.push(slot);
                    }
                }
            }
            generation.clear();
            self.spare = generation;
        }
        Ok(true)
    }

    /// Asks for the memory that these nodes' first pushes will read. One push would wait in turn for
    /// its list's place, its targets and their slots. A group waits for each of the three only once.
    fn expect(&mut self, reader: &mut Reader, problem: Problem, group: &[u32]) -> Result<()> {
        let (mut fresh, mut count) = ([0; GROUP], 0);
        for &slot in group {
            fresh[count % GROUP] = slot as usize;
            count += usize::from(self.estimate.cells[slot as usize].role == Role::Met);
        }
        for &slot in &fresh[..count] {
            let cell = &mut self.estimate.cells[slot];
            if cell.page == PageId(0) && cell.degree.high > 0.0 {
                cell.page = reader.page_of(problem.system.direction, cell.node)?;
            }
        }
        let (mut found, mut held) = ([None; GROUP], 0);
        for &slot in &fresh[..count] {
            let Cell { node, page, .. } = self.estimate.cells[slot];
            if let Some(page) = reader.glance(page).filter(|page| page.nodes().contains(&node.0)) {
                page.expect_list(node);
                (found[held], held) = (Some((page, node)), held + 1);
            }
        }
        let lists = found[..held].iter().flatten().map(|&(page, node)| page.list(node));
        lists.clone().for_each(List::expect_arcs);
        for list in lists {
            list.expect_degrees();
            self.estimate.slots.expect(list.targets());
        }
        Ok(())
    }

    /// Pushes under a falling threshold, with faults, until `is_enough` or the memory is full.
    pub fn run_ahead(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        is_enough: impl Fn(&Estimate) -> bool,
    ) -> Result<()> {
        let least = self.estimate.most_urgent() * f64::EPSILON;
        loop {
            if self.queue.slots.is_empty() {
                let threshold = self.estimate.most_urgent() / 2.0;
                if threshold <= least.max(f64::MIN_POSITIVE) {
                    return Ok(());
                }
                self.aim(threshold);
            }
            for slot in std::mem::take(&mut self.queue.slots) {
                if is_enough(&self.estimate) || !self.push(reader, problem, slot as usize, true)? {
                    return Ok(());
                }
            }
        }
    }

    /// Reads up to `pages` pages, those of the most urgent parked nodes, and pushes the nodes that
    /// wait for them. Returns whether memory and the fault limit let any be pushed.
    pub fn unpark(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        pages: usize,
        urgency: impl Fn(&Estimate, u32) -> f64,
    ) -> Result<bool> {
        let page_of = |slot: &u32| self.estimate.cells[*slot as usize].page;
        // A page may have several of the most urgent nodes, and then fewer pages are read.
        let mut best = Greatest::new(pages);
        // Urgencies are not negative, so their bits have their order.
        self.parked
            .iter()
            .for_each(|&slot| best.offer((urgency(&self.estimate, slot).to_bits(), slot)));
        let mut wanted: Vec<PageId> = best.descending().map(|(_, slot)| page_of(&slot)).collect();
        wanted.sort_unstable();
        wanted.dedup();
        reader.expect(&wanted);

        let is_wanted = |slot: &mut u32| wanted.binary_search(&page_of(slot)).is_ok();
        let mut chosen: Vec<u32> = self.parked.extract_if(.., is_wanted).collect();
        chosen.sort_unstable_by_key(page_of);
        if problem.system.direction == Direction::In {
            // These pushes read other pages too, for the degrees.
            self.queue.slots.append(&mut self.parked);
        }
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
    #[inline(always)]
    pub fn push(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        may_fault: bool,
    ) -> Result<bool> {
        let Some(links) = self.estimate.links_of(slot) else {
            return self.push_from_page(reader, problem, slot, may_fault);
        };
        reader.counts().edges_visited += links.len() as u64;
        let step = self.estimate.take(problem, slot, links.len() as u64);
        self.estimate.deliver(problem, links, step, &mut self.queue);
        Ok(true)
    }

    #[inline(never)]
    fn push_from_page(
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
        if self.may_meet(role) && !self.fits(list.targets().len()) {
            self.is_full = true;
            return Ok(false);
        }
        if role == Role::Met {
            if direction == Direction::Out {
                self.estimate.set_degree(problem, slot, list.total());
            }
            self.estimate.close(slot, Role::Expanded);
        }
        let arcs = list.targets().len() as u64;
        let step = self.estimate.take(problem, slot, arcs);
        self.estimate.spread(problem, list, step, Some(slot), &mut self.queue);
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
        if self.may_meet(role) && !self.has_room(reader, problem, node)? {
            return Ok(false);
        }
        if role == Role::Met {
            if direction == Direction::Out {
                self.estimate.set_degree(problem, slot, reader.degree(node)?.weight);
            }
            self.estimate.close(slot, Role::Expanded);
        }
        let step = self.estimate.take(problem, slot, reader.metadata().longest_list);
        reader.visit(direction, node, |list| {
            self.estimate.spread(problem, list, step, None, &mut self.queue);
        })?;
        Ok(true)
    }

    /// Whether pushing a node may take more cells.
    fn may_meet(&self, role: Role) -> bool {
        role == Role::Met || self.estimate.shed.is_some()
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
