//! The store: one checksummed file of pages, described in `docs/format.md`.
//!
//! [`StoreWriter`] streams a graph into it. [`Reader`] is the only way back out: it takes every
//! page through one LRU buffer and counts what that costs. A [`Draft`] makes the record of a small
//! update, which [`StoreFile`] appends and later applies to each page that is read.

mod ahead;
mod audit;
mod buffer;
mod bulk;
mod codec;
mod coding;
mod degrees;
mod directory;
mod draft;
mod edges;
mod file;
mod format;
mod gatherer;
mod hubs;
mod list;
mod log;
mod lookup;
mod members;
mod page_file;
mod pending;
mod reader;
mod renumbering;
mod ring;
mod subgraph;
mod terms;
#[cfg(test)]
mod tests;
mod verify;
mod write;

pub use audit::Audit;
pub(crate) use buffer::{BUFFERED_BYTES_AN_ARC, Capacity, FrameId};
pub(crate) use bulk::{Bulk, MOST_ARCS_A_BYTE, ScanSpace};
pub(crate) use codec::cost::PageCost;
pub(crate) use codec::names::{name_bytes, name_limit, shortlex};
pub(crate) use codec::weights::{WeightCensus, WeightCode};
pub(crate) use degrees::{DegreeCensus, DegreeClasses, DegreeRange};
pub(crate) use draft::{ArcDelta, Draft, Drafted, Stop, or_rewrite};
pub(crate) use file::{Inducer, StoreFile};
pub(crate) use format::{Extent, Metadata, check_page_size, id_hash};
pub(crate) use gatherer::Gatherer;
pub use hubs::HubTableInfo;
pub(crate) use hubs::{
    EVERYONE, GroupRange, HubRecord, HubRow, HubTable, Level, Profile, Row, Wear,
};
pub(crate) use list::{Lens, List, ListPage};
pub(crate) use members::Members;
pub(crate) use pending::{ARC_CHANGE_BYTES, MOST_NEW_NODES};
pub(crate) use reader::Reader;
pub(crate) use renumbering::{Fate, Renumbering};
pub(crate) use subgraph::Subgraph;
pub(crate) use terms::{Direction, NodeId, PageId, Shape, StoredArc};
pub(crate) use write::{HubTableWriter, ListWriter, StoreWriter, write_empty};
