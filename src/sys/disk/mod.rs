//! The one seam between this crate and the file system.
//!
//! Every open, read, write, sync and rename passes through a [`Disk`], which names the file in
//! its errors and lets a test fail any one operation. Every output begins as a [`Staged`] file, so
//! the rules on what an output may replace are kept in one place.
//!
//! `file` has the single operations, `paths` and `staged` the rules for outputs, `lock` the locks
//! between processes, and `leftovers` the removal of what a killed process has left.

mod file;
mod leftovers;
mod lock;
mod paths;
mod staged;

pub use file::{Disk, DiskFile, Operation};
pub use leftovers::remove_abandoned;
pub use lock::{FolderLock, StoreLock};
pub use paths::{
    STORE_MAGIC, folder_of, follow_links, refuse_input_as_output, refuse_store_as_output,
};
pub use staged::{IfExists, Staged};

pub use super::os::is_in_memory;
