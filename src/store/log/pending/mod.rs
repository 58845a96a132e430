//! The changes that small updates have appended, and that are not yet folded into the pages.
//!
//! They are held in memory and applied to each page as it is decoded, so the rest of the crate sees
//! only the changed graph: nodes numbered without gaps, true classes, and true largest degrees.

mod changes;
mod difference;
mod largest;
mod patch;
mod record;
mod replay;
mod shards;

pub use changes::Pending;
pub use record::{
    ARC_CHANGE_BYTES, ArcChange, HubChange, NodeChange, Record, UPDATE_ITSELF, append_wear,
};
pub use replay::{MOST_NEW_NODES, Replay};
