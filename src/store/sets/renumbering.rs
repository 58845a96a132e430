//! Finds the nodes of one version of a graph in another. A node is known by its name.
//!
//! Small updates leave nearly every number as it was, and then only the others are looked up.

use std::sync::Arc;

use crate::error::Result;
use crate::store::{NodeId, Reader, StoreFile};

pub struct Renumbering {
    from: Reader,
    to: Reader,
    /// The numbers that may have changed their meaning, ascending. `None` if all may have.
    renamed: Option<Vec<NodeId>>,
}

/// Where a node of the first graph is in the second.
pub enum NodeLookup {
    Found(NodeId),
    /// The graph has no node of its name.
    Gone(String),
}

impl Renumbering {
    pub fn between(from: &Arc<StoreFile>, to: &Arc<StoreFile>) -> Self {
        let renamed = to.extends(from).then(|| to.pending.renamed(&from.pending));
        Self {
            from: from.scanner(),
            to: to.scanner(),
            renamed,
        }
    }

    /// The numbers of either graph that may stand for another node in the other, or for none.
    /// They ascend. `None` if all may.
    pub fn renamed(&self) -> Option<&[NodeId]> {
        self.renamed.as_deref()
    }

    #[inline]
    pub fn follow(&mut self, node: NodeId) -> Result<NodeLookup> {
        if self
            .renamed()
            .is_some_and(|renamed| renamed.binary_search(&node).is_err())
        {
            return Ok(NodeLookup::Found(node));
        }
        let name = self.from.name(node)?;
        Ok(self
            .to
            .find(&name)?
            .map_or(NodeLookup::Gone(name), NodeLookup::Found))
    }

    /// The node of a name that the first graph lacks, if the second has it.
    pub fn find_again(&mut self, name: &str) -> Result<Option<NodeId>> {
        match self.renamed {
            Some(_) => Ok(self.to.file.pending.find(name)),
            None => self.to.find(name),
        }
    }
}
