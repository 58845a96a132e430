//! The largest degrees of a graph that changes.
//!
//! A node that is unchanged and was not listed in the metadata has at most the least degree that
//! was. So a changed node is listed only from that degree on, and the list may get shorter.

use super::record::NodeChange;
use crate::store::Metadata;
use crate::store::format::metadata::HUBS;

/// Some more are kept than the metadata shows, so that the list is seldom made again.
const KEPT: usize = 2 * HUBS;

#[derive(Clone)]
pub struct LargestDegrees {
    /// Nodes and their degrees, largest first.
    listed: Vec<(u32, f64)>,
    /// Every node that is not listed ranks under this.
    floor: (f64, u32),
    /// Whether the floor has been raised, to keep the list short.
    is_cut: bool,
}

impl LargestDegrees {
    pub fn of(stored: &Metadata) -> Self {
        let least = stored.hubs.last().filter(|_| stored.hubs.len() < stored.shape.nodes as usize);
        let floor = (least.map_or(0.0, |hub| hub.1), 0);
        Self { listed: stored.hubs.clone(), floor, is_cut: false }
    }

    /// Takes in new degrees, which ascend by node. The graph now has this many nodes.
    pub fn change(&mut self, degrees: &[NodeChange], nodes: u32) {
        let is_changed = |node| degrees.binary_search_by_key(&node, |it| it.node).is_ok();
        self.listed.retain(|&(node, _)| node < nodes && !is_changed(node));
        let risen =
            degrees.iter().filter(|it| it.node < nodes && (it.degree, it.node) >= self.floor);
        self.listed.extend(risen.map(|change| (change.node, change.degree)));
        self.listed.sort_by(|a, b| b.1.total_cmp(&a.1).then(b.0.cmp(&a.0)));
        if self.listed.len() > KEPT {
            self.listed.truncate(KEPT);
            self.listed.shrink_to_fit();
            let (node, degree) = self.listed[KEPT - 1];
            self.floor = (degree, node);
            self.is_cut = true;
        }
    }

    /// Whether it lacks nodes that a list of all the changes would have.
    pub fn is_short(&self) -> bool {
        self.is_cut && self.listed.len() < HUBS
    }

    /// The list as the metadata has it.
    pub fn hubs(&self) -> Vec<(u32, f64)> {
        self.listed.iter().copied().take(HUBS).collect()
    }
}
