//! What one search may use.

use std::path::PathBuf;

use crate::error::Result;
use crate::monitor::Progress;
use crate::solve::tuning::Tuning;
use crate::spill::Scratch;
use crate::store::{Metadata, Reader};
use crate::sys::Vectors;
use crate::sys::disk::Disk;
use crate::sys::threads::cores;

/// One handle's share of `--memory`, apart from its page buffer, and of the cores.
#[derive(Clone, Debug)]
pub struct Budget {
    /// The bytes for a search's values.
    pub state: usize,
    /// The bytes for any one filter.
    pub filter: usize,
    /// `None` is one a core.
    pub threads: Option<usize>,
    pub vectors: Vectors,
    pub tuning: Tuning,
    pub tmp_dir: PathBuf,
    pub disk: Disk,
    pub progress: Progress,
}

impl Budget {
    /// Scratch whose work share is `bytes`, and whose files all go to disk.
    pub fn scratch(&self, bytes: usize) -> Scratch {
        Scratch::with_shares(
            self.disk.clone(),
            &self.tmp_dir,
            bytes,
            0,
            self.progress.clone(),
        )
    }

    /// The threads that a sweep of this store should take.
    pub fn threads_for(&self, metadata: &Metadata) -> usize {
        match (metadata.arcs / self.tuning.arcs_a_thread) as usize {
            0 | 1 => 1,
            useful => self.threads.unwrap_or_else(cores).min(useful),
        }
    }

    /// Fails if the work has been cancelled, and says whether its deadline is still ahead.
    pub fn may_go_on(&self, reader: &Reader) -> Result<bool> {
        self.progress.check().map(|()| !reader.is_late())
    }
}
