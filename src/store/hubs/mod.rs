//! The hub table as it is stored: for every node, where its walks end among the hubs.
//! `docs/format.md` has the layout, and section 11 of `docs/certificate.md` the meaning.

mod read;
mod record;
mod row;
mod table;

pub(super) use record::RecordPage;
pub use record::{GroupRange, HubRecord, Profile, Row, Wear};
pub use row::{EVERYONE, HubRow, Level};
pub use table::Format2Table;
pub use table::{HubTable, HubTableInfo};
