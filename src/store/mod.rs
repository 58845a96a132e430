//! The store: one checksummed file of pages, described in `docs/format.md`.
//!
//! [`StoreWriter`] streams a graph into it. [`Reader`] is the only way back out: it takes every
//! page through one LRU buffer and counts what that costs. A [`Draft`] makes the record of a small
//! update, which [`StoreFile`] appends and later applies to each page that is read.

mod codec;
mod format;
mod hubs;
mod log;
pub(crate) mod read;
mod sets;
#[cfg(test)]
mod tests;
mod verify;
mod write;

pub(crate) use codec::cost::PageCost;
pub(crate) use codec::names::{name_bytes, name_limit, shortlex};
pub(crate) use codec::weights::{WeightCensus, WeightCode};
pub(crate) use format::degrees::{DegreeCensus, DegreeClasses, DegreeRange};
pub(crate) use format::metadata::{Extent, Metadata, check_page_size, id_hash};
pub(crate) use format::types::{Direction, NodeId, PageId, Shape, StoredArc};
pub use hubs::HubTableInfo;
pub(crate) use hubs::{
    EVERYONE, GroupRange, HubRecord, HubRow, HubTable, Level, Profile, Row, Wear,
};
pub(crate) use log::draft::{ArcDelta, Draft, Drafted, Stop, or_rewrite};
pub(crate) use log::pending::{ARC_CHANGE_BYTES, MOST_NEW_NODES};
pub use read::audit::Audit;
pub(crate) use read::buffer::{BUFFERED_BYTES_AN_ARC, Capacity, FrameId};
pub(crate) use read::bulk::{Bulk, MOST_ARCS_A_BYTE, ScanSpace};
pub(crate) use read::file::{Inducer, StoreFile};
pub(crate) use read::list::{Lens, List, ListPage};
pub(crate) use read::reader::Reader;
pub(crate) use read::subgraph::Subgraph;
pub(crate) use sets::gatherer::Gatherer;
pub(crate) use sets::members::Members;
pub(crate) use sets::renumbering::{Fate, Renumbering};
pub(crate) use write::{HubTableWriter, ListWriter, StoreWriter, write_empty};
