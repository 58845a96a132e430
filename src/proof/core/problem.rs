//! What a solver works on: a system, under a request, on one kind of store.

use super::interval::Interval;
use super::report::Reporter;
use super::system::System;
use crate::query::Request;
use crate::store::{DegreeRange, Direction, NodeId, Reader};
use crate::witness::Kind;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub system: &'a System,
    pub request: &'a Request<'a>,
    /// Whether a degree counts neighbours.
    pub unit_weights: bool,
    /// The most roundings in a weight: one for each layer that is mixed, and the system's own.
    pub layers: u64,
    /// Bounds on N, the share of the walks that is not restarted, if a hub table has given them.
    pub mass: Option<Interval>,
}

impl<'a> Problem<'a> {
    pub fn new(reader: &Reader, system: &'a System, request: &'a Request) -> Self {
        let shape = &reader.metadata().shape;
        let layers = shape.layers.len() as u64 + system.weight_roundings;
        Self {
            system,
            request,
            unit_weights: shape.has_unit_weights(),
            layers,
            mass: None,
        }
    }

    /// Every bound on this problem's scores is shown to tests through this.
    #[inline(always)]
    pub fn report(&self, kind: Kind) -> Reporter<'a> {
        Reporter {
            request: self.request,
            subject: self.system.subject,
            kind,
        }
    }

    /// The most roundings in the degree of a node whose list, as pushed, has this many arcs. The
    /// length of an in-list says nothing of the degree, which is the sum of the out-list.
    #[inline]
    pub fn degree_roundings(&self, arcs: u64) -> u64 {
        let most = self.system.degree_roundings;
        match self.system.direction {
            Direction::Out => most.min(arcs.saturating_add(2 + self.layers)),
            Direction::In => most,
        }
    }

    /// Whether a node is a sink, if its degree alone settles that.
    #[inline(always)]
    pub fn is_sink(&self, node: NodeId, degree: DegreeRange) -> Option<bool> {
        if self.request.query.sink_degree.is_none() || self.request.is_seed(node) {
            return Some(false);
        }
        let is_sink_at_least = self.request.is_sink(node, degree.low as u64);
        let is_sink_at_most = self.request.is_sink(node, degree.high as u64);
        (self.unit_weights && is_sink_at_least == is_sink_at_most).then_some(is_sink_at_least)
    }
}
