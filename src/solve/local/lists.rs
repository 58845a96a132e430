//! Finds what a push needs: the node's list, its exact degree, and whether it is a sink.

use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::degree::KnownDegree;
use crate::proof::local::ledger::Outlet;
use crate::store::{DegreeRange, Direction, List, NodeId, PageId, Reader};

/// Which pages a push may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    /// Only those that the buffer holds.
    Held,
    /// Any, within the query's limits.
    Any,
}

/// A node that is about to be pushed.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub node: NodeId,
    pub degree: KnownDegree,
    /// If so, it is no sink.
    pub was_pushed: bool,
}

pub enum Access {
    /// It needs a page that may not be read.
    Blocked,
    Sink,
    /// It has no list to read.
    DeadEnd,
    /// [`Reader::visit`] will show its list, within the limits.
    Open(Outlet),
}

impl Candidate {
    /// The outlet, if the node's whole list is enough to know it.
    #[inline(always)]
    pub fn outlet(self, problem: Problem, list: List) -> Option<Outlet> {
        if self.may_be_sink(problem) {
            return None;
        }
        let degree = match problem.system.direction {
            Direction::Out => DegreeRange::exact(list.total()),
            Direction::In => self.known_degree(problem)?,
        };
        Some(Outlet { degree, arcs: list.targets().len() as u64 })
    }

    #[inline(always)]
    fn may_be_sink(self, problem: Problem) -> bool {
        !self.was_pushed && problem.request.query.sink_degree.is_some()
    }

    /// The degree, if it is exact or plays no part in a push.
    #[inline(always)]
    fn known_degree(self, problem: Problem) -> Option<DegreeRange> {
        let is_enough = self.degree.is_exact() || problem.system.slope == 0.0;
        is_enough.then(|| self.degree.range(problem.system))
    }

    /// Finds out whether and how the node can be pushed, whatever pages that takes.
    pub fn access(self, reader: &mut Reader, problem: Problem, reads: Reads) -> Result<Access> {
        let Self { node, .. } = self;
        let direction = problem.system.direction;
        if direction == Direction::Out && self.degree.is_dead_end() {
            return Ok(Access::DeadEnd);
        }
        let is_allowed = match reads {
            Reads::Held => is_held(reader, direction, node)?,
            Reads::Any => reader.affords(direction, node)?,
        };
        if !is_allowed {
            return Ok(Access::Blocked);
        }

        let range = self.degree.range(problem.system);
        let is_in_doubt = self.may_be_sink(problem) && problem.is_sink(node, range) != Some(false);
        let known = self.known_degree(problem);
        let degree = match known.filter(|_| direction == Direction::In && !is_in_doubt) {
            Some(degree) => degree,
            None if reads == Reads::Held && !is_held(reader, Direction::Out, node)? => {
                return Ok(Access::Blocked);
            }
            None => {
                let exact = reader.degree(node)?;
                if problem.request.is_sink(node, exact.neighbours) {
                    return Ok(Access::Sink);
                }
                DegreeRange::exact(exact.weight)
            }
        };
        Ok(Access::Open(Outlet { degree, arcs: reader.most_arcs(direction, node)? }))
    }
}

/// Whether the buffer holds every page of a list.
fn is_held(reader: &mut Reader, direction: Direction, node: NodeId) -> Result<bool> {
    let last: PageId = reader.page_of(direction, node)?;
    Ok(reader.holds(last) && reader.pages_of(direction, node)?.pages().all(|at| reader.holds(at)))
}
