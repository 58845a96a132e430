//! One small update, as the log holds it. `docs/format.md` gives the bytes.

use bincode::{Decode, Encode};

use crate::store::{DegreeRange, Direction, Metadata, Wear};

/// The size of an [`ArcChange`] in a record.
pub const ARC_CHANGE_BYTES: usize = 31;
/// Among a record's names, this number has the id of the update. No node has it.
pub const UPDATE_ITSELF: u32 = u32::MAX;

/// One entry of one list, added, changed or removed.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct ArcChange {
    /// Whether the list is an in-list.
    pub incoming: bool,
    pub node: u32,
    /// Which piece of a hub's list has it, and otherwise 0.
    pub piece: u32,
    pub target: u32,
    pub layer: u16,
    /// Its weight before and after. 0 means that there is no such arc.
    pub before: f32,
    pub weight: f32,
    pub probability: f32,
    pub key: u32,
}

impl ArcChange {
    pub fn direction(&self) -> Direction {
        if self.incoming {
            Direction::In
        } else {
            Direction::Out
        }
    }

    /// How much weight it adds to its list.
    pub fn gain(&self) -> f64 {
        f64::from(self.weight) - f64::from(self.before)
    }

    /// The key by which changes sort. Changes with the same key are to the same entry.
    pub fn place(&self) -> (u32, u32, u32, u16) {
        (self.node, self.piece, self.target, self.layer)
    }

    /// How much longer it makes its list.
    pub fn growth(&self) -> i64 {
        i64::from(self.weight > 0.0) - i64::from(self.before > 0.0)
    }
}

/// A node's weighted out-degree, and the class that every arc to it now has.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct NodeChange {
    pub node: u32,
    pub class: u8,
    pub degree: f64,
}

/// The weight before the last piece of a weighted hub. Degrees come from it, so it is summed
/// afresh: taking a removed weight from the stored sum could leave nothing but rounding.
#[derive(Clone, Copy, Debug, Encode, Decode)]
pub struct HubChange {
    pub incoming: bool,
    pub node: u32,
    pub piece: u32,
    pub weight_before: f64,
}

/// One update. The fields are written in this order.
#[derive(Clone, Debug, Default, Encode, Decode)]
pub struct LogRecord {
    /// These six replace the metadata's fields. `longest_list` never falls.
    pub nodes: u32,
    pub integer_names: bool,
    pub arcs: u64,
    pub loops: u64,
    pub escaping_arcs: u64,
    pub longest_list: u64,
    /// Classes that are widened, or added at the end.
    pub classes: Vec<(u8, DegreeRange)>,
    /// The nodes that are new, or that have taken another's number.
    pub names: Vec<(u32, String)>,
    pub degrees: Vec<NodeChange>,
    pub hubs: Vec<HubChange>,
    pub changes: Vec<ArcChange>,
}

fn bincode_config() -> impl bincode::config::Config {
    // The limit counts a record's size in memory, which is up to three times that in the log.
    bincode::config::standard()
        .with_fixed_int_encoding()
        .with_limit::<{ 8 << 20 }>()
}

impl LogRecord {
    /// A record that changes nothing in this graph.
    pub fn after(metadata: &Metadata) -> Self {
        Self {
            nodes: metadata.shape.nodes,
            integer_names: metadata.integer_names,
            arcs: metadata.arcs,
            loops: metadata.loops,
            escaping_arcs: metadata.escaping_arcs,
            longest_list: metadata.longest_list,
            ..Self::default()
        }
    }

    pub fn append_to(&self, log: &mut Vec<u8>) -> Option<()> {
        bincode::encode_into_std_write(self, log, bincode_config())
            .ok()
            .map(drop)
    }

    /// Takes one record from the start of `log`.
    pub fn take(log: &mut &[u8]) -> Option<Self> {
        let (record, length) = bincode::decode_from_slice(log, bincode_config()).ok()?;
        *log = &log[length..];
        Some(record)
    }
}

/// Writes what follows a record: what its changes leave in each hub table.
pub fn append_wear(tables: &[Vec<Wear>], log: &mut Vec<u8>) -> Option<()> {
    for wear in tables {
        bincode::encode_into_std_write(wear, log, bincode_config()).ok()?;
    }
    Some(())
}

/// Takes one table's part of that from the start of `log`.
pub fn take_wear(log: &mut &[u8]) -> Option<Vec<Wear>> {
    let (all, length): (Vec<Wear>, _) = bincode::decode_from_slice(log, bincode_config()).ok()?;
    *log = &log[length..];
    all.iter().all(Wear::is_sound).then_some(all)
}
