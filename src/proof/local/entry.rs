//! What an estimate has for one node, and for a run of nodes.

use super::degree::KnownDegree;
use crate::store::NodeId;

/// All that an estimate has for one node. It is all zeros for a node that has not been met.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    /// `m^p·x̂`.
    pub value: f64,
    /// At a sink, all that it has stopped.
    pub residual: f64,
    pub degree: KnownDegree,
    /// Whether a walk is known to arrive here.
    pub is_reached: bool,
}

impl Entry {
    #[inline]
    pub fn is_pushed(&self) -> bool {
        self.value != 0.0
    }

    #[inline]
    pub fn is_sink(&self) -> bool {
        self.degree.is_fixed() && !self.is_pushed()
    }
}

/// Which nodes the places of a [`Run`] stand for.
#[derive(Clone, Copy)]
pub enum Nodes<'a> {
    Listed(&'a [NodeId]),
    From(u32),
}

/// Some nodes' numbers, side by side.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub nodes: Nodes<'a>,
    pub values: &'a [f64],
    pub residuals: &'a [f64],
    pub degrees: &'a [KnownDegree],
    /// Whether pushes have been signed, and so may have been made where no walk arrives.
    pub is_signed: bool,
}

impl Run<'_> {
    #[inline]
    pub fn node(&self, place: usize) -> NodeId {
        match self.nodes {
            Nodes::Listed(nodes) => nodes[place],
            Nodes::From(first) => NodeId(first + place as u32),
        }
    }

    #[inline]
    pub fn entry(&self, place: usize) -> Entry {
        let value = self.values[place];
        let residual = self.residuals[place];
        let is_met = matches!(self.nodes, Nodes::Listed(_)) || value != 0.0 || residual != 0.0;
        let is_reached = is_met && !self.is_signed;
        Entry { value, residual, degree: self.degrees[place], is_reached }
    }
}
