//! The hub tables as they are stored. A table says, for every node, where its walks end among the
//! hubs. `docs/format.md` has the layout, and `docs/certificate.md` the meaning.
//!
//! The hubs are dealt into groups, and a node's *row* bounds one value for each group. When an
//! update changes a node's list, the rows stay as they are, and the node gets a *defect*: the
//! amount by which its row now misses its equation. A table with defects is *worn*, and gives wider
//! bounds.
//!
//! - [`table`]: a table's entry in the metadata.
//! - [`row`]: a row in 16 bits a value.
//! - [`record`]: a node's row and defect, and the pages that hold them.
//! - [`read`]: finding a node's record.

mod read;
mod record;
mod row;
mod table;

pub use record::{GroupRange, HubRecord, Profile, StoredRow, Wear};
pub(super) use record::{GroupWidth, RecordPage};
pub use row::{EVERYONE, HubRow, Level, LevelRange};
pub(super) use table::Format2Table;
pub use table::{DefectSums, Hub, HubTable, HubTableInfo};
