//! How two versions of a graph differ, if they have the same pages. Only the shards that they do
//! not share are compared, so the time follows the size of the updates between them.

use super::changes::PendingChanges;
use super::record::ArcChange;
use super::shards::{NodeShard, changes_among};
use crate::store::{Direction, NodeId};

impl PendingChanges {
    /// The nodes whose lists are not as in `other`, ascending.
    pub fn changed_lists(&self, other: &Self, direction: Direction) -> Vec<u32> {
        self.differing(other, |one, other, nodes| {
            let others = &other.changes[direction as usize];
            let is_same_list = |a: &ArcChange, b: &ArcChange| a.node == b.node;
            for list in one.changes[direction as usize].chunk_by(is_same_list) {
                let node = list[0].node;
                if list != changes_among(others, node..node.saturating_add(1)) {
                    nodes.push(node);
                }
            }
        })
    }

    /// The nodes whose classes may not be as in `other`, ascending.
    pub fn changed_classes(&self, other: &Self) -> Vec<u32> {
        self.differing(other, |one, other, nodes| {
            for change in &one.degrees {
                if other
                    .degree(change.node)
                    .is_none_or(|known| known.class != change.class)
                {
                    nodes.push(change.node);
                }
            }
        })
    }

    /// The numbers that stand for another node than in `other`, or for none in one of the two.
    pub fn renamed(&self, other: &Self) -> Vec<NodeId> {
        let shared = self.nodes.min(other.nodes);
        let renamed = self.differing(other, |one, other, nodes| {
            for (node, name) in one.names.iter().filter(|&&(node, _)| node < shared) {
                if other.name(*node) != Some(name) {
                    nodes.push(*node);
                }
            }
        });
        renamed
            .into_iter()
            .chain(shared..self.nodes.max(other.nodes))
            .map(NodeId)
            .collect()
    }

    /// The nodes that `find` lists for each pair of shards that differ, taken both ways.
    fn differing(
        &self,
        other: &Self,
        find: impl Fn(&NodeShard, &NodeShard, &mut Vec<u32>),
    ) -> Vec<u32> {
        let empty = NodeShard::default();
        let mut nodes = Vec::new();
        for key in self.shards.unshared(&other.shards) {
            let own = self.shards.get(key).unwrap_or(&empty);
            let others = other.shards.get(key).unwrap_or(&empty);
            find(own, others, &mut nodes);
            find(others, own, &mut nodes);
        }
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}
