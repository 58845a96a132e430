//! Which nodes may be results.

use std::sync::Arc;

use crate::store::{Members, NodeId};

/// The most nodes that a filter lists for a search.
const MOST_LISTED: usize = 1 << 16;

/// The filters of one query. Sinks, and nodes that no walk reaches, are each search's own concern.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub only: Option<Arc<Members>>,
    /// The nodes whose names have one of the query's prefixes.
    pub prefixed: Option<Arc<Members>>,
    pub excluded: Vec<Arc<Members>>,
    /// Sorted. They are refused unless `include_seeds`, even where they neighbour each other.
    pub seeds: Vec<NodeId>,
    pub include_seeds: bool,
}

impl Filter {
    /// A filter that lets these nodes through, and no others.
    pub fn allowing(nodes: Vec<NodeId>) -> Self {
        Self {
            only: Some(Arc::new(Members::listing(nodes))),
            ..Self::default()
        }
    }

    #[inline]
    pub fn allows(&self, node: NodeId) -> bool {
        (self.include_seeds || self.seeds.binary_search(&node).is_err())
            && self.only.as_ref().is_none_or(|only| only.contains(node))
            && self
                .prefixed
                .as_ref()
                .is_none_or(|named| named.contains(node))
            && !self.excluded.iter().any(|set| set.contains(node))
    }

    /// The nodes allowed, if `only` lists so few that a search may meet them all.
    pub fn listed(&self) -> Option<impl Iterator<Item = NodeId>> {
        let only = self
            .only
            .iter()
            .chain(&self.prefixed)
            .find(|only| only.len() <= MOST_LISTED)?;
        Some(only.iter().filter(|&node| self.allows(node)))
    }

    /// How many nodes are [`listed`](Self::listed).
    pub fn listed_count(&self) -> Option<usize> {
        self.listed().map(Iterator::count)
    }
}
