//! An estimate x̂ with its residual `r = b − M·x̂`, as a proof reads it.

use super::degree::KnownDegree;
use super::dense::Dense;
use super::ledger::Ledger;
use super::sparse::Sparse;
use crate::error::Result;
use crate::store::NodeId;

/// All that an estimate has for one node. It is all zeros for a node that has not been met.
#[derive(Clone, Copy, Debug, Default)]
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

/// A search's estimate, in the form that it has now.
#[derive(Clone, Copy)]
pub enum Estimate<'a> {
    Sparse(&'a Sparse),
    Dense(&'a Dense),
}

impl<'a> Estimate<'a> {
    pub fn ledger(self) -> &'a Ledger {
        match self {
            Self::Sparse(sparse) => &sparse.ledger,
            Self::Dense(dense) => &dense.ledger,
        }
    }

    #[inline]
    pub fn entry(self, node: NodeId) -> Result<Entry> {
        match self {
            Self::Sparse(sparse) => Ok(sparse.entry(node)),
            Self::Dense(dense) => dense.entry(node),
        }
    }

    /// One node's residual and degree, which may be quicker to find than its value.
    #[inline(always)]
    pub fn residual(self, node: NodeId) -> Result<(f64, KnownDegree)> {
        match self {
            Self::Sparse(sparse) => {
                let entry = sparse.entry(node);
                Ok((entry.residual, entry.degree))
            }
            Self::Dense(dense) => dense.residual(node),
        }
    }

    /// Shows `each` runs that hold every node that has been pushed, and others.
    pub fn visit_pushed(self, each: &mut dyn FnMut(Run) -> Result<()>) -> Result<()> {
        match self {
            Self::Sparse(sparse) => each(sparse.run()),
            Self::Dense(dense) => dense.visit_pushed(each),
        }
    }

    /// Whether every node that a walk reaches has been pushed, or is a sink.
    pub fn is_closed(self) -> Result<bool> {
        match self {
            Self::Sparse(sparse) => Ok(sparse.is_closed()),
            Self::Dense(dense) => dense.is_closed(),
        }
    }
}
