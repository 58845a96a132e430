//! The memory, threads and scratch folder that a build, an update or an open store may use.

use std::path::{Path, PathBuf};

use crate::error::{Result, require};
use crate::monitor::Progress;
use crate::spill::{LEAST_MEMORY, Scratch};
use crate::sys::disk::Disk;
use crate::sys::memory::container_limit;

/// The default memory cap of a build or an update.
pub const WRITING_MEMORY: u64 = 1 << 30;
/// The default memory cap of an open store.
pub const READING_MEMORY: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub struct Resources {
    pub memory: u64,
    /// `None` means one thread for each core.
    pub threads: Option<usize>,
    /// The scratch folder that the user chose, if any.
    pub tmp_dir: Option<PathBuf>,
    pub progress: Progress,
    pub disk: Disk,
}

impl Resources {
    /// Every core, and `memory` bytes or what a container's limit leaves room for.
    pub fn new(memory: u64) -> Self {
        // The other half is for the caller's own data, and for the system's cache of our files.
        let room = container_limit().map_or(memory, |limit| limit / 2);
        Self {
            memory: memory.min(room).max(LEAST_MEMORY),
            threads: None,
            tmp_dir: None,
            progress: Progress::default(),
            disk: Disk::default(),
        }
    }

    /// Sends progress and warnings to `progress`.
    pub fn report_to(&mut self, progress: Progress) {
        self.disk = self.disk.reporting_to(progress.clone());
        self.progress = progress;
    }

    /// Checks the options, and divides the memory. Files go to `folder` unless another was chosen.
    pub fn scratch(&self, folder: &Path) -> Result<Scratch> {
        require(self.threads != Some(0), || {
            "--threads must be at least 1".into()
        })?;
        if let Some(chosen) = &self.tmp_dir {
            self.disk.warn_if_in_memory(chosen);
        }
        let folder = self.tmp_dir.as_deref().unwrap_or(folder);
        Scratch::new(
            self.disk.clone(),
            folder,
            self.memory,
            self.progress.clone(),
        )
    }
}

/// The public setters of a type that keeps its [`Resources`] in the given field.
macro_rules! resource_setters {
    ($($field:ident).+) => {
        /// The most bytes of memory to use, on all threads together. The least is 32 MiB.
        ///
        /// In a container, the default is at most half of the container's limit.
        pub fn memory(mut self, bytes: u64) -> Self {
            self.$($field).+.memory = bytes;
            self
        }

        /// The most threads to use. The default is one for each core.
        pub fn threads(mut self, threads: usize) -> Self {
            self.$($field).+.threads = Some(threads);
            self
        }

        /// Where scratch files go when the work outgrows the memory. The default is the store's
        /// folder. An open store uses the system's temporary folder if it cannot write there.
        pub fn tmp_dir(mut self, folder: impl Into<std::path::PathBuf>) -> Self {
            self.$($field).+.tmp_dir = Some(folder.into());
            self
        }

        /// Sets the monitor, which receives progress and warnings and can stop the work.
        pub fn monitor(mut self, monitor: std::sync::Arc<dyn $crate::Monitor>) -> Self {
            self.$($field).+.report_to($crate::monitor::Progress::new(monitor));
            self
        }
    };
}
pub(crate) use resource_setters;
