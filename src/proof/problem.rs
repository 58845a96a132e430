//! What a solver works on: a system, under a request, on one kind of store.

use super::system::{Norm, System};
use crate::query::Request;
use crate::store::{DegreeRange, NodeId, Reader};

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub system: &'a System,
    pub request: &'a Request<'a>,
    /// Whether a degree counts neighbours.
    pub unit_weights: bool,
}

impl<'a> Problem<'a> {
    pub fn new(reader: &Reader, system: &'a System, request: &'a Request) -> Self {
        let shape = &reader.metadata().shape;
        Self { system, request, unit_weights: !shape.weighted && shape.layers.is_empty() }
    }

    #[inline]
    pub fn urgency(&self, degree: DegreeRange) -> f64 {
        match self.system.norm {
            Norm::Max => 1.0 / self.system.slack(degree),
            Norm::Sum(_) if self.unit_weights => 1.0 / degree.low.max(1.0),
            Norm::Sum(_) => 1.0,
        }
    }

    /// The roundings in a step from a list of this length. A weighted degree is itself a sum.
    #[inline]
    pub fn roundings(&self, arcs: u64) -> f64 {
        if self.unit_weights { 1.0 } else { 1.0 + arcs as f64 / 8.0 }
    }

    /// Whether a node is a sink, if its degree alone settles that.
    #[inline]
    pub fn is_sink(&self, node: NodeId, degree: DegreeRange) -> Option<bool> {
        if self.request.query.sink_degree.is_none() || self.request.is_seed(node) {
            return Some(false);
        }
        let [low, high] = [degree.low, degree.high].map(|d| self.request.is_sink(node, d as u64));
        (self.unit_weights && low == high).then_some(low)
    }
}
