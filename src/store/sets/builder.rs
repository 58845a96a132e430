//! Builds a set of [`Members`] from nodes in any order, repeats allowed, within a budget.

use super::members::Members;
use crate::error::{Error, Result};
use crate::store::{NodeId, StoreFile};

/// It starts with a list, and changes to a bitmap once the list has a node for every other word of
/// that.
pub struct MembersBuilder {
    members: Members,
    /// The size of a bitmap of all nodes.
    words: usize,
    /// The budget.
    bytes: usize,
}

impl MembersBuilder {
    pub fn new(file: &StoreFile, bytes: usize) -> Self {
        let words = (file.metadata.shape.nodes as usize).div_ceil(64);
        Self {
            members: Members::Listed(Vec::new()),
            words,
            bytes,
        }
    }

    pub fn add(&mut self, node: NodeId) -> Result<()> {
        let Members::Listed(nodes) = &mut self.members else {
            self.members.mark(node);
            return Ok(());
        };
        nodes.push(node);
        // The bitmap takes 8 bytes a word, and the list that it replaces 4 more until it is freed.
        if nodes.len() > self.words / 2 && 12 * self.words <= self.bytes {
            let nodes = std::mem::take(nodes);
            self.members = Members::Marked {
                words: vec![0; self.words],
                count: 0,
            };
            nodes.into_iter().for_each(|node| self.members.mark(node));
        } else if 8 * nodes.len() > self.bytes {
            return Err(Error::Limit(
                "a filter has too many nodes; raise --memory".into(),
            ));
        }
        Ok(())
    }

    pub fn finish(self) -> Members {
        match self.members {
            Members::Listed(nodes) => Members::listing(nodes),
            marked => marked,
        }
    }
}
