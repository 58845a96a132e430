//! The largest degrees of a graph that changes.
//!
//! A node that is unchanged and was not listed in the metadata has at most the least degree that
//! was. So a changed node is listed only from that degree on, and the list may get shorter.

use super::record::NodeChange;
use crate::store::format::metadata::HUBS;
use crate::store::{Metadata, NodeDegree};

/// Some more are kept than the metadata shows, so that the list is seldom made again.
const KEPT: usize = 2 * HUBS;

#[derive(Clone)]
pub struct LargestDegrees {
    /// Largest first.
    listed: Vec<NodeDegree>,
    /// Every node that is not listed ranks under this, by its degree and then by its number.
    floor: NodeDegree,
    /// Whether the floor has been raised, to keep the list short.
    is_cut: bool,
}

impl LargestDegrees {
    pub fn of(stored: &Metadata) -> Self {
        let least = stored
            .hubs
            .last()
            .filter(|_| stored.hubs.len() < stored.shape.nodes as usize);
        let floor = NodeDegree {
            node: 0,
            degree: least.map_or(0.0, |hub| hub.degree),
        };
        Self {
            listed: stored.hubs.clone(),
            floor,
            is_cut: false,
        }
    }

    /// Takes in new degrees, which ascend by node. The graph now has this many nodes.
    pub fn change(&mut self, degrees: &[NodeChange], nodes: u32) {
        let is_changed = |node| degrees.binary_search_by_key(&node, |it| it.node).is_ok();
        self.listed
            .retain(|hub| hub.node < nodes && !is_changed(hub.node));
        let rank = |it: &NodeDegree| (it.degree, it.node);
        let changed = degrees.iter().map(|it| NodeDegree {
            node: it.node,
            degree: it.degree,
        });
        let floor = rank(&self.floor);
        self.listed
            .extend(changed.filter(|it| it.node < nodes && rank(it) >= floor));
        self.listed
            .sort_by(|a, b| b.degree.total_cmp(&a.degree).then(b.node.cmp(&a.node)));
        if self.listed.len() > KEPT {
            self.listed.truncate(KEPT);
            self.listed.shrink_to_fit();
            self.floor = self.listed[KEPT - 1];
            self.is_cut = true;
        }
    }

    /// Whether it lacks nodes that a list of all the changes would have.
    pub fn is_short(&self) -> bool {
        self.is_cut && self.listed.len() < HUBS
    }

    /// The list as the metadata has it.
    pub fn hubs(&self) -> Vec<NodeDegree> {
        self.listed.iter().copied().take(HUBS).collect()
    }
}
