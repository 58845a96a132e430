//! The nodes that a local search has visited, with two bounds for each and none of their edges.

use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::proof::core::problem::Problem;
use crate::proof::core::slots::Slots;
use crate::proof::{Bounded, Interval, Ranking, Shortlist};
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{Direction, List, NodeId, PageId, Reader};
use crate::witness::Kind;

/// A member, a method's own values for it, and its entry in a table that is growing.
const BYTES_A_NODE: usize = 144;
/// How many rivals a ranking keeps by name, to see whether they are twins of a result.
const RIVALS: usize = 4096;
/// A larger table of slots would take longer to clear than a small search takes.
const MOST_TABLE_BYTES: usize = 4 << 20;
const MOST_PAGES_OF_A_SMALL_REGION: usize = 32;
/// The slot of every sink.
const SINK: usize = u32::MAX as usize - 1;

/// Why a search ends before its certificate. Its bounds are still true.
pub enum Halt {
    Faults,
    Memory,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The outcome of a step that a limit may cut short.
pub type Haltable<T = ()> = Result<T, Halt>;

#[derive(Clone, Copy, Debug)]
pub struct VisitedNode {
    pub node: NodeId,
    /// Whether it may have a neighbour outside the region.
    pub is_boundary: bool,
    pub degree: f64,
    pub lower: f64,
    pub upper: f64,
}

impl VisitedNode {
    pub fn bounds(&self) -> Interval {
        Interval {
            lower: self.lower,
            upper: self.upper,
        }
    }
}

/// Where the other end of an arc lies. A node that is inside has a *slot*: its index in the members.
pub enum Membership {
    Inside(usize),
    Sink,
    Outside,
}

pub struct Region<'r> {
    pub problem: Problem<'r>,
    kind: Kind,
    pub members: Vec<VisitedNode>,
    /// How many of the first members are seeds.
    pub seeds: usize,
    slots: Slots,
    /// How many nodes have slots: the members, and the sinks.
    met: usize,
    /// The members in page order, or in its reverse.
    order: Vec<u32>,
    is_reversed: bool,
    /// The pages that hold members.
    pages: HashSet<PageId>,
    /// How many nodes the memory has room for.
    most_met: usize,
    /// How many eligible nodes have not been met, if the filter lists few.
    unmet: Option<usize>,
}

impl<'r> Region<'r> {
    pub fn new(engine: &Engine, problem: Problem<'r>, kind: Kind) -> Self {
        let nodes = engine.reader.metadata().shape.nodes;
        let state = engine.budget.state;
        let slots = Slots::new(nodes, MOST_TABLE_BYTES.min(state / 8));
        Self {
            problem,
            kind,
            members: Vec::new(),
            seeds: 0,
            most_met: (state - slots.table_bytes()) / BYTES_A_NODE,
            slots,
            met: 0,
            order: Vec::new(),
            is_reversed: false,
            pages: HashSet::default(),
            unmet: problem.request.filter.listed_count(),
        }
    }

    #[inline]
    pub fn place(&self, node: NodeId) -> Membership {
        match self.slots.get(node) {
            Some(SINK) => Membership::Sink,
            Some(slot) => Membership::Inside(slot),
            None => Membership::Outside,
        }
    }

    #[inline]
    fn has_met(&self, node: NodeId) -> bool {
        self.slots.get(node).is_some()
    }

    /// Whether arc number `arc` leads to a sink, if that can be told without reading its page.
    #[inline]
    pub fn is_sink(&self, list: List, arc: usize) -> Option<bool> {
        self.problem
            .is_sink(list.targets()[arc], list.degree_at(arc))
    }

    /// Whether arc number `arc` leads out of the region, to a node that may carry walks on.
    #[inline]
    pub fn leaves(&self, list: List, arc: usize) -> bool {
        !self.has_met(list.targets()[arc]) && self.is_sink(list, arc) != Some(true)
    }

    /// Fails unless `more` entries fit the memory.
    pub fn reserve(&self, more: usize) -> Haltable {
        if self.met + more <= self.most_met {
            Ok(())
        } else {
            Err(Halt::Memory)
        }
    }

    /// Adds an outside node, and returns its slot.
    pub fn insert(&mut self, node: NodeId, degree: f64, upper: f64) -> usize {
        self.enter(node, self.members.len());
        self.members.push(VisitedNode {
            node,
            is_boundary: true,
            degree,
            lower: 0.0,
            upper,
        });
        self.members.len() - 1
    }

    fn enter(&mut self, node: NodeId, slot: usize) {
        if !self.has_met(node) {
            self.met += 1;
            if let Some(unmet) = &mut self.unmet {
                *unmet -= usize::from(self.problem.request.filter.allows(node));
            }
        }
        self.slots.insert(node, slot);
    }

    /// Reads a node's exact degree. If the node is a sink, this records that and gives `None`.
    pub fn degree(&mut self, reader: &mut Reader, node: NodeId) -> Haltable<Option<f64>> {
        afford(reader, node)?;
        let degree = reader.degree(node)?;
        if self.problem.request.is_sink(node, degree.neighbours) {
            self.enter(node, SINK);
            return Ok(None);
        }
        self.pages.insert(reader.page_of(Direction::Out, node)?);
        Ok(Some(degree.weight))
    }

    /// Visits a node, unless it has been met before. Its value is at most `upper`.
    pub fn admit(&mut self, reader: &mut Reader, node: NodeId, upper: f64) -> Haltable {
        if !self.has_met(node) {
            self.reserve(1)?;
            if let Some(degree) = self.degree(reader, node)? {
                self.insert(node, degree, upper);
                reader.counts().nodes_visited += 1;
            }
        }
        Ok(())
    }

    /// The neighbours of a member that lie outside, in page order. They are kept only until they
    /// have been visited.
    pub fn exits(&self, reader: &mut Reader, node: NodeId) -> Haltable<Vec<NodeId>> {
        let mut exits = Vec::new();
        let mut fits = true;
        visit(reader, node, |list| {
            fits = fits && self.reserve(exits.len() + list.targets().len()).is_ok();
            let arcs = (0..list.targets().len()).filter(|&arc| fits && self.leaves(list, arc));
            exits.extend(arcs.map(|arc| list.targets()[arc]));
        })?;
        exits.sort_unstable();
        if fits { Ok(exits) } else { Err(Halt::Memory) }
    }

    /// The slots in page order, and the next time in reverse: a region that has outgrown the buffer
    /// then starts each sweep with the pages that are still held. Hand it back to `end_sweep`.
    pub fn begin_sweep(&mut self) -> Vec<u32> {
        let mut order = std::mem::take(&mut self.order);
        self.is_reversed = !self.is_reversed;
        if order.len() < self.members.len() {
            order.extend(order.len() as u32..self.members.len() as u32);
            let flip = if self.is_reversed { u32::MAX } else { 0 };
            order.sort_by_key(|&slot| self.members[slot as usize].node.0 ^ flip);
        } else {
            order.reverse();
        }
        order
    }

    pub fn end_sweep(&mut self, order: Vec<u32>) {
        self.order = order;
    }

    /// How far a region of this size grows before its bounds are updated again. Growing by a share
    /// keeps the total work linear. Once each update rereads the pages, doubling reads fewest.
    pub fn growth(&self, reader: &Reader, size: usize) -> usize {
        if self.pages.len() > reader.capacity().pages {
            size
        } else {
            (size / 8).max(1)
        }
    }

    /// Whether a sweep of the region costs enough to be worth avoiding.
    pub fn is_large(&self, reader: &Reader) -> bool {
        self.pages.len() > reader.capacity().pages.min(MOST_PAGES_OF_A_SMALL_REGION)
    }

    /// The boundary, from the highest priority down.
    pub fn boundary(&self, priority: impl Fn(usize, &VisitedNode) -> f64) -> Vec<u32> {
        let slots = 0..self.members.len() as u32;
        let mut slots: Vec<u32> = slots
            .filter(|&at| self.members[at as usize].is_boundary)
            .collect();
        // The bits of numbers that are not negative are in the numbers' order.
        let key = |&at: &u32| !priority(at as usize, &self.members[at as usize]).to_bits();
        slots.sort_by_cached_key(key);
        slots
    }

    /// Whether an eligible node may lie outside the region.
    pub fn has_unmet(&self) -> bool {
        self.unmet != Some(0)
    }

    /// The largest degree that an eligible node outside the region can have.
    pub fn unseen_degree(&self, reader: &Reader) -> f64 {
        let hubs = &reader.metadata().hubs;
        let is_unseen = |node| !self.has_met(node) && self.problem.request.filter.allows(node);
        let hub = hubs
            .iter()
            .find(|hub| is_unseen(NodeId(hub.node)))
            .or(hubs.last());
        let degree = hub.map_or(0.0, |hub| hub.degree) * reader.layer_view().scale().high;
        let limit = self
            .problem
            .request
            .query
            .sink_degree
            .filter(|_| self.problem.unit_weights);
        limit.map_or(degree, |neighbours| degree.min(neighbours as f64))
    }

    /// Ranks the members by the bounds that `score` gives. No other node scores above `unseen`.
    pub fn rank(&self, unseen: f64, score: impl Fn(usize, &VisitedNode) -> Interval) -> Ranking {
        let Request { goal, filter, .. } = self.problem.request;
        let mut shortlist = Shortlist::new(*goal, RIVALS);
        let report = self.problem.report(self.kind);
        report.others(unseen, |node| self.has_met(node));
        shortlist.cover(if self.has_unmet() { unseen } else { 0.0 });
        for (slot, member) in self.members.iter().enumerate() {
            let Interval { lower, upper } = score(slot, member);
            report.node(member.node, Interval { lower, upper });
            if !shortlist.matters(lower, upper) || !filter.allows(member.node) {
                continue;
            }
            // Only a positive lower bound proves that a walk joins the node to the seeds.
            if lower > 0.0 || slot < self.seeds {
                shortlist.offer(Bounded {
                    node: member.node,
                    lower,
                    upper,
                });
            } else {
                shortlist.cover(upper);
            }
        }
        let ranking = shortlist.finish();
        report.ranking(&ranking);
        ranking
    }
}

/// Halts unless the fault limit allows a node's list to be read.
#[inline]
pub fn afford(reader: &mut Reader, node: NodeId) -> Haltable {
    // While the limit is far off, no list need be looked at.
    let most_pages = reader
        .metadata()
        .longest_list
        .min(reader.pages(Direction::Out).count.into());
    if reader.faults_left() > 2 * (most_pages + 2) || reader.affords(Direction::Out, node)? {
        Ok(())
    } else {
        Err(Halt::Faults)
    }
}

/// Shows a node's list to `each`, if the fault limit allows.
#[inline]
pub fn visit(reader: &mut Reader, node: NodeId, each: impl FnMut(List)) -> Haltable {
    afford(reader, node)?;
    Ok(reader.visit(Direction::Out, node, each)?)
}
