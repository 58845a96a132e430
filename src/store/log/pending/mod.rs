//! The changes that small updates have appended, and that are not yet folded into the pages.
//!
//! They are held in memory and applied to each page as it is decoded, so the rest of the crate sees
//! only the changed graph: nodes numbered without gaps, true classes, and true largest degrees.
//!
//! - [`record`]: one update, as the log holds it.
//! - [`replay`]: checks records, and adds them to the changes before them.
//! - [`changes`]: the net effect of all records, which is kept in [`shards`].
//! - [`largest`]: keeps the metadata's list of the largest degrees true.
//! - [`patch`]: applies the changes to one page's lists.
//! - [`difference`]: what differs between two versions, so that a buffer can keep the rest.

mod changes;
mod difference;
mod largest;
mod patch;
mod record;
mod replay;
mod shards;

pub use changes::PendingChanges;
pub use record::{
    ARC_CHANGE_BYTES, ArcChange, HubChange, LogRecord, NodeChange, UPDATE_ITSELF, append_wear,
};
pub use replay::{MOST_NEW_NODES, Replay};
