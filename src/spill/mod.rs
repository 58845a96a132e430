//! External memory: the budget, record files and sorting.
//!
//! Work that may outgrow memory takes a [`Scratch`]. It sizes its tables and sorters from
//! [`Scratch::work`], and keeps everything else in [`RecordFile`]s.

mod buckets;
mod column;
mod edges;
mod lookup;
mod mailboxes;
mod merge;
mod name_sorter;
mod named;
mod radix;
mod records;
mod scratch;
mod sortable;
mod sorter;

pub(crate) use buckets::Buckets;
pub(crate) use column::Column;
pub(crate) use edges::{Edges, Lists, ListsWriter, MAX_NODES, Piece};
pub(crate) use lookup::Lookup;
pub(crate) use mailboxes::Mailboxes;
pub(crate) use name_sorter::sort_names;
pub(crate) use named::NameRuns;
pub(crate) use records::{Reader, RecordFile, Writer};
pub(crate) use scratch::{LEAST_MEMORY, Scratch};
pub(crate) use sortable::Sortable;
pub(crate) use sorter::{Sorted, Sorter};
