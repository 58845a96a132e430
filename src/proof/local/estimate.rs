//! An estimate x̂ with its residual `r = b − M·x̂`, as a proof reads it.

use super::degree::KnownDegree;
use super::dense::Dense;
use super::entry::{EntrySlice, NodeEntry};
use super::push::PushTotals;
use super::sparse::Sparse;
use crate::error::Result;
use crate::store::NodeId;

/// A search's estimate, in the form that it has now.
#[derive(Clone, Copy)]
pub enum Estimate<'a> {
    Sparse(&'a Sparse),
    Dense(&'a Dense),
}

impl<'a> Estimate<'a> {
    pub fn totals(self) -> &'a PushTotals {
        match self {
            Self::Sparse(sparse) => &sparse.totals,
            Self::Dense(dense) => &dense.totals,
        }
    }

    #[inline]
    pub fn entry(self, node: NodeId) -> Result<NodeEntry> {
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
    pub fn visit_pushed(self, each: &mut dyn FnMut(EntrySlice) -> Result<()>) -> Result<()> {
        match self {
            Self::Sparse(sparse) => each(sparse.entries()),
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
