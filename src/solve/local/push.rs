//! Pushes the nodes of a [`Sparse`] estimate first in, first out, as their urgency passes a
//! threshold.
//!
//! Each push takes a whole residual, so no number is ever negative. If a push would take a page
//! fault that the caller has not allowed, the node is *parked*.

use super::lists::{ListAccess, PushCandidate};
use super::pass::{PushRule, WORD};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::core::slots::Slots;
use crate::proof::core::system::Start;
use crate::proof::local::bound::Trim;
use crate::proof::local::degree::{Capacities, KnownDegree};
use crate::proof::local::push::{ListSummary, PushStep};
use crate::proof::local::sparse::{Arrival, Sparse};
use crate::solve::reads::Reads;
use crate::store::{DegreeRange, Direction, FrameId, List, NodeId, PageId, Reader};
use crate::sys::Vectors;
use crate::top_k::TopK;

/// The deadline is looked at once in this many pushes.
const PUSHES_BETWEEN_DEADLINE_CHECKS: u64 = 256;
/// How many pushes have their memory prefetched together.
const GROUP: usize = 32;
/// The most targets of one list that are prefetched.
const ARCS_FETCHED: usize = 64;

/// A node over the threshold that waits for a page.
#[derive(Clone, Copy)]
pub struct Parked {
    pub slot: u32,
    page: PageId,
}

/// The slots whose urgency has risen past a threshold.
#[derive(Default)]
struct Queue {
    threshold: f64,
    /// Only the first `len` count. The others are room to write in without a branch.
    slots: Vec<u32>,
    len: usize,
}

impl Queue {
    fn push(&mut self, slot: u32) {
        self.reserve(1);
        self.slots[self.len] = slot;
        self.len += 1;
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        if self.len + more > self.slots.len() {
            self.slots.resize(self.len + more + 256, 0);
        }
    }
}

/// A queued node whose whole list is in a frame of the buffer.
#[derive(Clone, Copy, Default)]
struct HeldNode {
    slot: u32,
    frame: FrameId,
}

/// A sparse estimate, with the queue of its nodes that are over the threshold.
#[derive(Default)]
pub struct SparsePush {
    pub estimate: Sparse,
    queue: Queue,
    /// The queue before the present one, kept for its memory.
    spare: Vec<u32>,
    pub parked: Vec<Parked>,
    /// Set once residuals that are small beside their own nodes' values are left alone.
    pub trim: Option<Trim>,
    /// Set once a push has been left out for want of memory.
    pub is_full: bool,
    /// The most nodes that fit.
    room: usize,
}

impl SparsePush {
    /// What a node takes: its numbers, a place in two queues or among the parked, and a share of
    /// the boundary bound.
    const NODE_BYTES: usize = Sparse::NODE_BYTES + 16;

    /// Takes no more than `bytes`, and only as it needs them.
    pub fn new(reader: &Reader, bytes: usize) -> Self {
        let nodes = reader.metadata().shape.nodes;
        let slots = Slots::new(nodes, bytes / 3);
        let room = slots
            .room(bytes, Self::NODE_BYTES)
            .min(2 * nodes as usize + 1);
        Self {
            estimate: Sparse::new(slots, room),
            room,
            ..Self::default()
        }
    }

    /// Lets it take this many bytes in all.
    pub fn enlarge(&mut self, bytes: usize) {
        self.room = self
            .room
            .max(self.estimate.slots.room(bytes, Self::NODE_BYTES));
        self.estimate.reserve(self.room);
        self.is_full = false;
    }

    pub fn room(&self) -> usize {
        self.room
    }

    /// Readies it for another search.
    pub fn clear(&mut self) {
        self.estimate.clear();
        self.parked.clear();
        self.queue.len = 0;
        self.queue.threshold = f64::INFINITY;
        self.trim = None;
        self.is_full = false;
    }

    pub fn threshold(&self) -> f64 {
        self.queue.threshold
    }

    /// Whether there is memory for this many more nodes.
    #[inline]
    pub fn fits(&self, more: usize) -> bool {
        self.estimate.len() + more <= self.room
    }

    #[inline]
    pub fn urgency(&self, problem: Problem, slot: usize) -> f64 {
        self.estimate.residuals[slot] / Capacities::new(problem).of(self.estimate.degrees[slot])
    }

    /// Sets up the system's right-hand side. Returns `false` if memory or a limit forbids.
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
            let slot = self.estimate.meet(seed, KnownDegree::exact(degree));
            match system.start {
                Start::Source => self.estimate.residuals[slot] = amount,
                Start::Pinned => self.estimate.fix(slot, amount),
                Start::Spread => {}
            }
            // The bounds do not cover a residual at a seed with no edge, so that is pushed at once.
            let is_isolated =
                system.start == Start::Source && system.is_symmetric() && degree == 0.0;
            if is_isolated || system.start == Start::Spread {
                let summary = ListSummary {
                    degree: DegreeRange::exact(degree),
                    arcs: 0,
                };
                self.estimate.take(problem, slot, summary);
            }
        }
        if system.start == Start::Source {
            return Ok(true);
        }
        // The seeds have values and no residuals, so b is what they pass to their neighbours.
        for &(seed, amount) in &system.seeds {
            if !reader.affords(system.direction, seed)?
                || !self.fits(reader.most_arcs(system.direction, seed)? as usize)
            {
                return Ok(false);
            }
            let step = self.estimate.totals.give(problem, amount);
            reader.visit(system.direction, seed, |list| {
                self.spread_piece(problem, list, step)
            })?;
        }
        Ok(true)
    }

    /// Sets the threshold, and queues every node above it, the parked ones too.
    pub fn aim(&mut self, problem: Problem, vectors: Vectors, threshold: f64) {
        let Sparse {
            residuals, degrees, ..
        } = &self.estimate;
        let rule = PushRule::whole(problem, threshold);
        self.queue.threshold = threshold;
        self.queue.len = 0;
        self.parked.clear();
        let words = residuals.chunks(WORD).zip(degrees.chunks(WORD));
        for (word, (residuals, degrees)) in words.enumerate() {
            let mut due = rule.due(vectors, residuals, degrees);
            while due != 0 {
                self.queue.push((word * WORD) as u32 + due.trailing_zeros());
                due &= due - 1;
            }
        }
    }

    /// Pushes until every node over the threshold is parked. Returns `false` if it stopped early,
    /// at `most_work` or at the deadline. It must then be [aimed](Self::aim) again.
    pub fn drain(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        most_work: u64,
        reads: Reads,
    ) -> Result<bool> {
        let mut is_drained = true;
        let mut next_check = self.estimate.totals.pushes + PUSHES_BETWEEN_DEADLINE_CHECKS;
        while self.queue.len > 0 && is_drained {
            let generation =
                std::mem::replace(&mut self.queue.slots, std::mem::take(&mut self.spare));
            let count = std::mem::take(&mut self.queue.len);
            for group in generation[..count].chunks(GROUP) {
                self.push_group(reader, problem, group, reads)?;
                let pushes = self.estimate.totals.pushes;
                let mut is_late = false;
                if pushes >= next_check {
                    is_late = reader.is_late();
                    next_check = pushes + PUSHES_BETWEEN_DEADLINE_CHECKS;
                }
                is_drained = self.estimate.totals.work() <= most_work && !is_late;
                if !is_drained {
                    break;
                }
            }
            self.spare = generation;
        }
        Ok(is_drained)
    }

    /// Pushes every node over the threshold, in an order that the buffer does not sway. Returns
    /// `false` if it stopped at `most_work` or `most_nodes`, or for want of memory.
    pub fn drain_in_turn(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        most_work: u64,
        most_nodes: usize,
    ) -> Result<bool> {
        while self.queue.len > 0 {
            let generation =
                std::mem::replace(&mut self.queue.slots, std::mem::take(&mut self.spare));
            let count = std::mem::take(&mut self.queue.len);
            for &slot in &generation[..count] {
                let is_pushed = self.push(reader, problem, slot as usize, Reads::Any)?;
                let is_over =
                    self.estimate.totals.work() > most_work || self.estimate.len() >= most_nodes;
                if !is_pushed || is_over {
                    return Ok(false);
                }
            }
            self.spare = generation;
        }
        Ok(true)
    }

    /// Pushes or parks some nodes. One push would wait in turn for its list's place, its targets
    /// and their slots to come from memory. A group waits for each of the three only once.
    #[inline(never)]
    fn push_group(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slots: &[u32],
        reads: Reads,
    ) -> Result<()> {
        // Find the lists that the buffer holds. Consecutive nodes often share a page.
        let mut held = [HeldNode::default(); GROUP];
        let mut held_count = 0;
        let mut others = [0; GROUP];
        let mut other_count = 0;
        let mut frame = FrameId::default();
        let mut frame_nodes = 0..0;
        for &slot in slots {
            let node = self.estimate.nodes[slot as usize];
            if self.is_trimmed(problem, slot as usize) {
                continue;
            } else if !frame_nodes.contains(&node.0) {
                let page = reader.page_of(problem.system.direction, node)?;
                if let Some(found) = reader.touch(page) {
                    frame = found;
                    frame_nodes = reader.frame(found).whole_nodes();
                }
            }
            if frame_nodes.contains(&node.0) {
                reader.frame(frame).expect_list(node);
                held[held_count] = HeldNode { slot, frame };
                held_count += 1;
            } else {
                others[other_count] = slot;
                other_count += 1;
            }
        }

        // Prefetch their arcs, and then what a first push will look up for each target.
        let held = &held[..held_count];
        let list = |push: &Self, &HeldNode { slot, frame }: &HeldNode| {
            reader.frame(frame).list(push.estimate.nodes[slot as usize])
        };
        for node in held {
            list(self, node).expect_arcs();
            list(self, node).expect_classes();
        }
        for node in held
            .iter()
            .filter(|node| self.estimate.values[node.slot as usize] == 0.0)
        {
            let list = list(self, node);
            for &target in list.targets().iter().take(ARCS_FETCHED) {
                self.estimate.slots.expect(target);
                list.expect_degree(target);
            }
        }

        let arcs = self.estimate.totals.arcs;
        for node in held {
            if !self.push_list(problem, node.slot as usize, list(self, node)) {
                others[other_count] = node.slot;
                other_count += 1;
            }
        }
        reader.counts().edges_visited += self.estimate.totals.arcs - arcs;

        // The others need more than one page, or one that the buffer lacks.
        for &slot in &others[..other_count] {
            if !self.push(reader, problem, slot as usize, reads)? {
                let node = self.estimate.nodes[slot as usize];
                let page = reader.page_of(problem.system.direction, node)?;
                self.parked.push(Parked { slot, page });
            }
        }
        Ok(())
    }

    /// Pushes a node if its whole list is all that it needs, and says whether it did.
    #[inline(always)]
    fn push_list(&mut self, problem: Problem, slot: usize, list: List) -> bool {
        let candidate = self.candidate(slot);
        let Some(summary) = candidate.summary(problem, list) else {
            return false;
        };
        if !candidate.was_pushed && !self.fits(list.targets().len()) {
            return false;
        }
        let step = self.estimate.take(problem, slot, summary);
        self.spread(problem, list, step);
        true
    }

    /// Whether trimming leaves too little of a node's residual for it to be pushed.
    #[inline(always)]
    fn is_trimmed(&self, problem: Problem, slot: usize) -> bool {
        self.trim.is_some_and(|trim| {
            let entry = self.estimate.entries().entry(slot);
            let capacity = Capacities::new(problem).of(entry.degree);
            trim.left(problem.system, entry) <= self.queue.threshold * capacity
        })
    }

    #[inline(always)]
    fn candidate(&self, slot: usize) -> PushCandidate {
        let Sparse {
            nodes,
            degrees,
            values,
            ..
        } = &self.estimate;
        PushCandidate {
            node: nodes[slot],
            degree: degrees[slot],
            was_pushed: values[slot] != 0.0,
        }
    }

    /// Pushes one node, unless memory or a fault stands in the way. The node must not be queued.
    #[inline(never)]
    pub fn push(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        reads: Reads,
    ) -> Result<bool> {
        Ok(self.push_from(reader, problem, slot, reads)?.is_some())
    }

    /// As [`push`](Self::push), but gives the node's degree.
    pub fn push_from(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        slot: usize,
        reads: Reads,
    ) -> Result<Option<DegreeRange>> {
        let candidate = self.candidate(slot);
        let summary = match candidate.access(reader, problem, reads)? {
            ListAccess::Blocked => return Ok(None),
            ListAccess::Sink => {
                self.estimate.fix(slot, 0.0);
                return Ok(Some(candidate.degree.range(problem.system)));
            }
            ListAccess::DeadEnd => {
                self.estimate.take(problem, slot, ListSummary::DEAD_END);
                return Ok(Some(ListSummary::DEAD_END.degree));
            }
            ListAccess::Open(summary) => summary,
        };
        if !candidate.was_pushed && !self.fits(summary.arcs as usize) {
            self.is_full = true;
            return Ok(None);
        }
        let step = self.estimate.take(problem, slot, summary);
        let direction = problem.system.direction;
        reader.visit(direction, candidate.node, |list| {
            self.spread_piece(problem, list, step)
        })?;
        Ok(Some(summary.degree))
    }

    /// Spreads a step along a list that may be long, and has not been fetched.
    #[inline(never)]
    fn spread_piece(&mut self, problem: Problem, list: List, step: PushStep) {
        list.targets()
            .iter()
            .for_each(|&target| self.estimate.slots.expect(target));
        self.spread(problem, list, step);
    }

    #[inline(always)]
    fn spread(&mut self, problem: Problem, list: List, step: PushStep) {
        let capacities = Capacities::new(problem);
        self.queue.reserve(list.targets().len());
        let threshold = self.queue.threshold;
        let places = &mut self.queue.slots[..];
        let mut queued = self.queue.len;
        self.estimate.spread(
            problem,
            list,
            step,
            #[inline(always)]
            |Arrival {
                 slot,
                 before,
                 after,
                 degree,
             }| {
                // Every slot is written, and is kept only if it has just passed the threshold.
                let limit = threshold * capacities.of(degree);
                places[queued] = slot as u32;
                queued += usize::from((before <= limit) & (after > limit));
            },
        );
        self.queue.len = queued;
    }

    /// Reads up to `pages` pages, those of the parked nodes that are most in the way, and pushes
    /// the nodes that wait for them. Returns whether memory and the limits let any be pushed.
    pub fn unpark(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        pages: usize,
        obstruction: impl Fn(&Self, usize) -> f64,
    ) -> Result<bool> {
        // A hub's neighbours in one page are parked side by side, and count as one. A page may
        // still be offered several times, and then fewer pages are read.
        let mut worst = TopK::new(pages);
        for together in self.parked.chunk_by(|a, b| a.page == b.page) {
            let each = together
                .iter()
                .map(|parked| obstruction(self, parked.slot as usize));
            let most = each.fold(0.0, f64::max);
            // These numbers are not negative, so their bits have their order.
            worst.offer((most.to_bits(), together[0].page));
        }
        let mut wanted: Vec<PageId> = worst.descending().map(|(_, page)| page).collect();
        wanted.sort_unstable();
        wanted.dedup();
        reader.expect(&wanted);

        let is_wanted = |parked: &mut Parked| wanted.binary_search(&parked.page).is_ok();
        let mut chosen: Vec<Parked> = self.parked.extract_if(.., is_wanted).collect();
        chosen.sort_unstable_by_key(|parked| parked.page);
        if problem.system.direction == Direction::In {
            // These pushes read other pages too, for the degrees.
            self.parked
                .drain(..)
                .for_each(|parked| self.queue.push(parked.slot));
        }
        let mut has_pushed = false;
        for Parked { slot, .. } in chosen {
            match self.push(reader, problem, slot as usize, Reads::Any)? {
                true => has_pushed = true,
                false => self.queue.push(slot),
            }
        }
        Ok(has_pushed)
    }

    /// Starts a push back from one node, in a system whose `pinned` nodes have no equation.
    /// Gives the node's slot, if there is memory for that.
    pub fn start_from(
        &mut self,
        node: NodeId,
        degree: KnownDegree,
        pinned: &[(NodeId, f64)],
    ) -> Option<usize> {
        self.clear();
        if !self.fits(pinned.len() + 1) {
            return None;
        }
        for &(seed, _) in pinned {
            self.estimate.meet(seed, KnownDegree::FIXED);
        }
        let slot = self.estimate.meet(node, degree);
        self.estimate.residuals[slot] = 1.0;
        Some(slot)
    }
}
