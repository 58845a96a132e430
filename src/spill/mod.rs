//! External memory: the budget, record files and sorting.
//!
//! Work that may outgrow memory takes a [`Scratch`]. It sizes its tables and sorters from
//! [`Scratch::work`], and keeps everything else in [`RecordFile`]s.
//!
//! | Files | Purpose |
//! |---|---|
//! | `scratch` | The memory budget, the scratch folder, and the progress of stages |
//! | `records` | Files of fixed-size records, written once and read in order |
//! | `edges` | A graph's adjacency lists, as record files |
//! | `sorter`, `sortable`, `radix`, `merge` | The external sort of fixed-size records |
//! | `name_sorter`, `name_runs` | The external sort of names |
//! | `buckets` | Partitioning records in one pass, where a full sort is not needed |
//! | `lookup` | Looking up many keys in a table that may not fit memory |
//! | `column`, `mailboxes` | A solver's values and messages, when they outgrow memory |

mod buckets;
mod column;
mod edges;
mod lookup;
mod mailboxes;
mod merge;
mod name_runs;
mod name_sorter;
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
pub(crate) use name_runs::{NameMerge, NameRuns};
pub(crate) use name_sorter::sort_names;
pub(crate) use records::{RecordFile, RecordReader, RecordWriter};
pub(crate) use scratch::{LEAST_MEMORY, Scratch, StepCounter};
pub(crate) use sortable::Sortable;
pub(crate) use sorter::{Sorted, Sorter};
