//! What pending changes have done to the hub tables. In the log each record is followed by a list of
//! [`Wear`] for each table.

use foldhash::HashMap;

use super::record::{NodeChange, coding};
use crate::store::{HubTable, NodeId, Wear};

/// For each table, the latest wear of each node.
#[derive(Default)]
pub struct TableWear(Vec<HashMap<u32, Wear>>);

impl TableWear {
    pub fn none(tables: usize) -> Self {
        Self(vec![HashMap::default(); tables])
    }

    /// Writes what follows one record.
    pub fn append(tables: &[Vec<Wear>], log: &mut Vec<u8>) -> Option<()> {
        for wear in tables {
            bincode::encode_into_std_write(wear, log, coding()).ok()?;
        }
        Some(())
    }

    /// Takes what follows one record from the start of `log`.
    pub fn take(&mut self, log: &mut &[u8]) -> Option<()> {
        for latest in &mut self.0 {
            let (all, length): (Vec<Wear>, _) = bincode::decode_from_slice(log, coding()).ok()?;
            *log = &log[length..];
            for wear in all {
                latest.insert(wear.node, wear.is_sound().then_some(wear)?);
            }
        }
        Some(())
    }

    pub fn get(&self, table: usize, node: NodeId) -> Option<&Wear> {
        self.0.get(table)?.get(&node.0)
    }

    /// About the bytes held.
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|latest| latest.len() * Wear::BYTES).sum()
    }

    /// A stored table as it is for the changed graph, which has this many nodes. `degrees` are the
    /// changed degrees if they are its weights, and otherwise none.
    pub fn apply(&self, number: usize, table: &mut HubTable, nodes: u32, degrees: &[NodeChange]) {
        let mut present: Vec<_> = self.0[number].values().filter(|it| it.node < nodes).collect();
        // So that the sums are rounded alike each time.
        present.sort_unstable_by_key(|wear| wear.node);
        table.add_defects(present.iter().map(|wear| &wear.defect));
        for change in degrees {
            table.set_degree(NodeId(change.node), change.degree);
        }
        for (_, weight) in table.hubs.iter_mut().filter(|hub| hub.0 >= nodes) {
            *weight = 0.0;
        }
    }
}
