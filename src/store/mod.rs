//! The store: one checksummed file of pages, described in `docs/format.md`.
//!
//! [`StoreWriter`] streams a graph into a file, and [`StoreFile`] opens one. A [`Reader`] is the
//! only way to the graph from there: it takes every page through one LRU buffer and counts what
//! that costs. A small update does not touch the pages. It appends a record to the file's log, and
//! the record is applied to each page as that is decoded.
//!
//! | Folder | Job |
//! |---|---|
//! | `format` | The header, the metadata, and the terms that the other folders share |
//! | `codec` | The contents of a page, to bytes and back |
//! | `write` | Writing a store, one section after another |
//! | `read` | Opening a store, the page buffer, and access to lists and names |
//! | `log` | Drafting, committing and replaying small updates |
//! | `hubs` | The hub tables, as they are stored |
//! | `sets` | Sets of nodes, and following nodes from one version of a graph to another |
//! | `verify` | Checking a whole store |

mod codec;
mod format;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod hubs;
mod log;
mod read;
mod sets;
#[cfg(test)]
mod tests;
mod verify;
mod write;

pub(crate) use codec::cost::PageCost;
pub(crate) use codec::names::{name_bytes, name_limit, shortlex};
pub(crate) use codec::weights::{WeightCensus, WeightCode};
pub(crate) use format::degrees::{DegreeCensus, DegreeClasses, DegreeRange};
pub(crate) use format::header::check_page_size;
pub(crate) use format::metadata::{Metadata, NodeDegree, id_hash};
pub(crate) use format::types::{Direction, Extent, NodeId, PageId, Shape, StoredArc};
pub use hubs::HubTableInfo;
pub(crate) use hubs::{
    DefectSums, EVERYONE, GroupRange, Hub, HubRecord, HubRow, HubTable, Level, LevelRange, Profile,
    StoredRow, Wear,
};
pub(crate) use log::draft::{
    ArcDelta, ArcPosition, DraftError, DraftResult, RecordDraft, or_rewrite,
};
pub(crate) use log::pending::{ARC_CHANGE_BYTES, MOST_NEW_NODES};
pub use read::audit::Audit;
pub(crate) use read::buffer::{BUFFERED_BYTES_AN_ARC, Capacity, FrameId};
pub(crate) use read::bulk::{Bulk, MOST_ARCS_A_BYTE, PageSpan, ScanSpace};
pub(crate) use read::file::{Inducer, IoMode, StoreFile};
pub(crate) use read::list::{LayerView, List, ListPage};
pub(crate) use read::reader::Reader;
pub(crate) use read::subgraph::Subgraph;
pub(crate) use sets::builder::MembersBuilder;
pub(crate) use sets::members::Members;
pub(crate) use sets::renumbering::{NodeLookup, Renumbering};
pub(crate) use write::{HubTableWriter, ListWriter, StoreWriter, write_empty};
