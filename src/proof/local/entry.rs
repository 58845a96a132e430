//! What an estimate has for one node, and for a run of nodes.

use super::degree::KnownDegree;
use crate::store::NodeId;

/// All that an estimate has for one node. It is all zeros for a node that has not been met.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NodeEntry {
    /// `m^p·x̂`.
    pub value: f64,
    /// At a sink, all that it has stopped.
    pub residual: f64,
    pub degree: KnownDegree,
    /// Whether a walk is known to arrive here.
    pub is_reached: bool,
}

impl NodeEntry {
    #[inline]
    pub fn is_pushed(&self) -> bool {
        self.value != 0.0
    }

    #[inline]
    pub fn is_sink(&self) -> bool {
        self.degree.is_fixed() && !self.is_pushed()
    }
}

/// Which nodes the places of a [`EntrySlice`] stand for.
#[derive(Clone, Copy)]
pub enum SliceNodes<'a> {
    Listed(&'a [NodeId]),
    From(u32),
}

/// Some nodes' numbers, side by side.
#[derive(Clone, Copy)]
pub struct EntrySlice<'a> {
    pub nodes: SliceNodes<'a>,
    pub values: &'a [f64],
    pub residuals: &'a [f64],
    pub degrees: &'a [KnownDegree],
    /// Whether pushes have been signed, and so may have been made where no walk arrives.
    pub is_signed: bool,
}

impl EntrySlice<'_> {
    #[inline]
    pub fn node(&self, place: usize) -> NodeId {
        match self.nodes {
            SliceNodes::Listed(nodes) => nodes[place],
            SliceNodes::From(first) => NodeId(first + place as u32),
        }
    }

    #[inline]
    pub fn entry(&self, place: usize) -> NodeEntry {
        let value = self.values[place];
        let residual = self.residuals[place];
        let is_met = matches!(self.nodes, SliceNodes::Listed(_)) || value != 0.0 || residual != 0.0;
        let is_reached = is_met && !self.is_signed;
        NodeEntry {
            value,
            residual,
            degree: self.degrees[place],
            is_reached,
        }
    }
}
