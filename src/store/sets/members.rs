//! Sets of nodes, by their numbers.

use crate::store::NodeId;

/// A set of nodes: a sorted list, or a bit a node when that is smaller.
#[derive(Clone, Debug, PartialEq)]
pub enum Members {
    Listed(Vec<NodeId>),
    Marked { words: Vec<u64>, count: usize },
}

impl Members {
    /// The set of these nodes, which may come in any order and more than once.
    pub fn listing(mut nodes: Vec<NodeId>) -> Self {
        nodes.sort();
        nodes.dedup();
        Self::Listed(nodes)
    }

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
            Self::Marked { words, .. } => words
                .get(node.index() / 64)
                .is_some_and(|word| word >> (node.0 % 64) & 1 == 1),
        }
    }

    /// By rising number.
    pub fn iter(&self) -> impl Iterator<Item = NodeId> {
        let (listed, words): (&[NodeId], &[u64]) = match self {
            Self::Listed(nodes) => (nodes, &[]),
            Self::Marked { words, .. } => (&[], words),
        };
        let marked = words.iter().zip(0..).flat_map(|(&word, at)| {
            let without_lowest = |bits: &u64| Some(bits & bits.wrapping_sub(1));
            let rests = std::iter::successors(Some(word), without_lowest);
            rests
                .take_while(|&bits| bits != 0)
                .map(move |it| NodeId(64 * at + it.trailing_zeros()))
        });
        listed.iter().copied().chain(marked)
    }

    /// The nodes that are in `other` too.
    pub fn intersection<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = NodeId> {
        let (fewer, more) = if self.len() <= other.len() {
            (self, other)
        } else {
            (other, self)
        };
        fewer.iter().filter(|&node| more.contains(node))
    }

    /// The set without some nodes, which ascend, and then with some others.
    pub fn changed(&self, lost: &[NodeId], gained: &[NodeId]) -> Self {
        let mut changed = self.clone();
        if let Self::Listed(nodes) = &mut changed {
            nodes.retain(|node| lost.binary_search(node).is_err());
            nodes.extend(gained);
            return Self::listing(std::mem::take(nodes));
        }
        lost.iter().for_each(|&node| changed.unmark(node));
        gained.iter().for_each(|&node| changed.mark(node));
        changed
    }

    /// Numbers the members from 0, in their order.
    pub fn ranks(&self) -> Ranks<'_> {
        let mut before = vec![0];
        if let Self::Marked { words, .. } = self {
            words
                .iter()
                .for_each(|word| before.push(before[before.len() - 1] + word.count_ones()));
        }
        Ranks {
            members: self,
            before,
        }
    }

    /// Adds a node to a set that is a bitmap.
    #[inline]
    pub(super) fn mark(&mut self, node: NodeId) {
        if !self.contains(node)
            && let Self::Marked { words, count } = self
        {
            words.resize(words.len().max(node.index() / 64 + 1), 0);
            words[node.index() / 64] |= 1 << (node.0 % 64);
            *count += 1;
        }
    }

    /// Removes a node from a set that is a bitmap.
    fn unmark(&mut self, node: NodeId) {
        if self.contains(node)
            && let Self::Marked { words, count } = self
        {
            words[node.index() / 64] &= !(1 << (node.0 % 64));
            *count -= 1;
        }
    }
}

/// Gives each member of a set its place among the members.
pub struct Ranks<'a> {
    members: &'a Members,
    /// The members before each word of bits.
    before: Vec<u32>,
}

impl Ranks<'_> {
    /// `None` unless the node is a member.
    #[inline]
    pub fn of(&self, node: NodeId) -> Option<u32> {
        match self.members {
            Members::Listed(nodes) => nodes.binary_search(&node).ok().map(|rank| rank as u32),
            Members::Marked { words, .. } => self.members.contains(node).then(|| {
                let earlier = words[node.index() / 64] & ((1 << (node.0 % 64)) - 1);
                self.before[node.index() / 64] + earlier.count_ones()
            }),
        }
    }
}
