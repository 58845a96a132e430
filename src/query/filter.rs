//! Which nodes may be results.

use std::sync::{Arc, Weak};

use crate::error::{Error, Result, require};
use crate::store::{NodeId, Reader, StoreFile};

/// Some nodes of one store, for [`Query::only`](super::Query::only) and
/// [`Query::exclude`](super::Query::exclude). [`Store::node_set`](crate::Store::node_set) makes
/// one. Clones share their memory.
#[derive(Clone, Debug)]
pub struct NodeSet {
    members: Arc<Members>,
    store: Weak<StoreFile>,
    /// What an answer calls the set.
    label: Arc<str>,
}

impl NodeSet {
    pub(crate) fn new(reader: &Reader, members: Members, label: Option<&str>) -> Self {
        let label = label.map_or_else(|| format!("{} nodes", members.len()).into(), Arc::from);
        Self { members: Arc::new(members), store: Arc::downgrade(reader.file()), label }
    }

    pub(crate) fn members_in(&self, reader: &Reader) -> Result<Arc<Members>> {
        require_same_store(self.store.as_ptr(), reader.file())?;
        Ok(self.members.clone())
    }
}

/// Nodes' numbers mean nothing in another store, or in another version of the same.
pub(super) fn require_same_store(maker: *const StoreFile, user: &Arc<StoreFile>) -> Result<()> {
    require(maker == Arc::as_ptr(user), || {
        "a node set or list works only with the open store that made it, and its clones, until a \
         refresh"
            .into()
    })
}

impl serde::Serialize for NodeSet {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.label)
    }
}

/// A set of nodes: a sorted list, or a bit a node when that is smaller.
#[derive(Debug)]
pub enum Members {
    Listed(Vec<NodeId>),
    Marked { words: Vec<u64>, count: usize },
}

impl Members {
    pub fn len(&self) -> usize {
        match self {
            Self::Listed(nodes) => nodes.len(),
            Self::Marked { count, .. } => *count,
        }
    }

    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        match self {
            Self::Listed(nodes) => nodes.binary_search(&node).is_ok(),
            Self::Marked { words, .. } => words[node.index() / 64] >> (node.0 % 64) & 1 == 1,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = NodeId> {
        let (listed, words): (&[NodeId], &[u64]) = match self {
            Self::Listed(nodes) => (nodes, &[]),
            Self::Marked { words, .. } => (&[], words),
        };
        let marked =
            words.iter().zip(0..).filter(|(word, _)| **word != 0).flat_map(|(word, at)| {
                (0..64)
                    .filter(move |bit| word >> bit & 1 == 1)
                    .map(move |bit| NodeId(64 * at + bit))
            });
        listed.iter().copied().chain(marked)
    }
}

/// Gathers [`Members`] in any order, repeats allowed, within a budget.
pub struct Gatherer {
    members: Members,
    words: usize,
    bytes: usize,
}

impl Gatherer {
    pub fn new(reader: &Reader, bytes: usize) -> Self {
        let words = (reader.metadata().shape.nodes as usize).div_ceil(64);
        Self { members: Members::Listed(Vec::new()), words, bytes }
    }

    pub fn add(&mut self, node: NodeId) -> Result<()> {
        match &mut self.members {
            Members::Marked { words, count } => {
                let (word, bit) = (&mut words[node.index() / 64], 1 << (node.0 % 64));
                *count += usize::from(*word & bit == 0);
                *word |= bit;
            }
            Members::Listed(nodes) => {
                nodes.push(node);
                if nodes.len() > self.words / 2 && 12 * self.words <= self.bytes {
                    let nodes = std::mem::take(nodes);
                    self.members = Members::Marked { words: vec![0; self.words], count: 0 };
                    return nodes.into_iter().try_for_each(|node| self.add(node));
                } else if 8 * nodes.len() > self.bytes {
                    return Err(Error::Limit("a filter has too many nodes; raise --memory".into()));
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Members {
        if let Members::Listed(nodes) = &mut self.members {
            nodes.sort_unstable();
            nodes.dedup();
        }
        self.members
    }
}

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
    pub fn just(mut nodes: Vec<NodeId>) -> Self {
        nodes.sort_unstable();
        nodes.dedup();
        Self { only: Some(Arc::new(Members::Listed(nodes))), ..Self::default() }
    }

    #[inline]
    pub fn allows(&self, node: NodeId) -> bool {
        (self.include_seeds || self.seeds.binary_search(&node).is_err())
            && self.only.as_ref().is_none_or(|only| only.contains(node))
            && self.prefixed.as_ref().is_none_or(|named| named.contains(node))
            && !self.excluded.iter().any(|set| set.contains(node))
    }

    /// The nodes allowed, if `only` lists so few that a search may meet them all.
    pub fn listed(&self) -> Option<impl Iterator<Item = NodeId>> {
        const FEW: usize = 1 << 16;
        let only = self.only.iter().chain(&self.prefixed).find(|only| only.len() <= FEW)?;
        Some(only.iter().filter(|&node| self.allows(node)))
    }

    /// How many nodes are [`listed`](Self::listed).
    pub fn few(&self) -> Option<usize> {
        self.listed().map(Iterator::count)
    }
}
