//! Finds what a push needs: the node's list, its exact degree, and whether it is a sink.

use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::degree::KnownDegree;
use crate::proof::local::push::ListSummary;
use crate::solve::reads::Reads;
use crate::store::{DegreeRange, Direction, List, NodeId, Reader};

/// A node that is about to be pushed.
#[derive(Clone, Copy)]
pub struct PushCandidate {
    pub node: NodeId,
    pub degree: KnownDegree,
    /// A node that has been pushed before is known to be no sink.
    pub was_pushed: bool,
}

/// Whether a node can be pushed now, and how.
pub enum ListAccess {
    /// It needs a page that may not be read.
    Blocked,
    Sink,
    /// It has no list to read.
    DeadEnd,
    /// [`Reader::visit`] will show its list, within the limits.
    Open(ListSummary),
}

impl PushCandidate {
    /// What a push needs to know of a list, if no other page has to be read to find that.
    #[inline(always)]
    pub fn summary(self, problem: Problem, list: List) -> Option<ListSummary> {
        if self.may_be_sink(problem) {
            return None;
        }
        let degree = match problem.system.direction {
            Direction::Out => DegreeRange::exact(list.total()),
            Direction::In => self.known_degree(problem)?,
        };
        Some(ListSummary {
            degree,
            arcs: list.targets().len() as u64,
        })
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
    pub fn access(self, reader: &mut Reader, problem: Problem, reads: Reads) -> Result<ListAccess> {
        let node = self.node;
        let direction = problem.system.direction;
        if direction == Direction::Out && self.degree.is_dead_end() {
            return Ok(ListAccess::DeadEnd);
        }
        let is_allowed = match reads {
            Reads::Held => is_held(reader, direction, node)?,
            Reads::Any => reader.affords(direction, node)?,
        };
        if !is_allowed {
            return Ok(ListAccess::Blocked);
        }

        // The exact degree comes from the out-list. A push along the in-list avoids that page if it
        // can.
        let range = self.degree.range(problem.system);
        let is_in_doubt = self.may_be_sink(problem) && problem.is_sink(node, range) != Some(false);
        let known = self.known_degree(problem);
        let degree = match known.filter(|_| direction == Direction::In && !is_in_doubt) {
            Some(degree) => degree,
            None if reads == Reads::Held && !is_held(reader, Direction::Out, node)? => {
                return Ok(ListAccess::Blocked);
            }
            None => {
                let exact = reader.degree(node)?;
                if problem.request.is_sink(node, exact.neighbours) {
                    return Ok(ListAccess::Sink);
                }
                DegreeRange::exact(exact.weight)
            }
        };
        Ok(ListAccess::Open(ListSummary {
            degree,
            arcs: reader.most_arcs(direction, node)?,
        }))
    }
}

/// Whether the buffer holds every page of a list.
fn is_held(reader: &mut Reader, direction: Direction, node: NodeId) -> Result<bool> {
    let last = reader.page_of(direction, node)?;
    Ok(reader.holds(last)
        && reader
            .pages_of(direction, node)?
            .pages()
            .all(|at| reader.holds(at)))
}
