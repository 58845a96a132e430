//! The memory, threads and scratch space that a read may use.

use std::path::PathBuf;

use super::conventions::Conventions;
use crate::monitor::Progress;
use crate::sys::disk::Disk;

/// The resources of one read, and what its caller already knows about the graph.
#[derive(Clone, Debug)]
pub(crate) struct Context {
    pub disk: Disk,
    pub progress: Progress,
    /// Bytes, at least 4 MiB. The history of an xz or zstd file takes as much again, or 8 MiB.
    pub memory: usize,
    pub threads: usize,
    /// The longest name, in bytes.
    pub name_limit: usize,
    pub tmp_dir: PathBuf,
    /// The direction that the user asked for. A symmetric format read as directed gives both arcs.
    pub directed: Option<bool>,
    /// How the input of the store that these edges are to change was read.
    pub stored: Option<Conventions>,
}

impl Context {
    /// The most that a reader can hold, once it has borrowed from the numbering of the names.
    pub(super) fn most_memory(&self) -> u64 {
        3 * self.memory as u64 - (2 << 20)
    }
}

/// Says that `what` takes `bytes`, and gives a budget whose [`Context::most_memory`] covers them.
pub(super) fn shortage(what: &str, bytes: u64) -> String {
    let mebibytes = bytes.div_ceil(1 << 20);
    let budget = mebibytes * 8 / 5 + 17;
    format!("{what} takes {mebibytes} MiB, more than there is to spare; pass --memory {budget}M")
}
