//! The memory budget and the scratch folder.
//!
//! A cap of M bytes is split three ways, by M alone, so that neither timing nor the number of
//! threads can change what a stage decides:
//!
//! | Share | Size | Holds |
//! |---|---|---|
//! | reserve | 15 MiB + M/32 | the program's own pages, stacks, the blocks of readers and writers |
//! | files | an eighth of the rest, past its first 16 MiB | record files that have not spilled |
//! | work | what is left | the tables and sorters of the stage that is running |

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use crate::error::{Result, require};
use crate::monitor::Progress;
use crate::sys::disk::{Disk, DiskFile, Operation};
use crate::sys::memory::{release_freed_memory, release_program_pages};
use crate::sys::threads::{cores, on_threads};

pub const LEAST_MEMORY: u64 = 32 << 20;
/// A release build has up to 12 MiB of its own pages resident. `make demo` shows its peak.
const FIXED_RESERVE: u64 = 15 << 20;
/// Work that has lasted this long returns the memory that it has freed to the system.
const RELEASE_MEMORY_AFTER: Duration = Duration::from_millis(5);
/// Work that has lasted this long also drops the pages of code that it has run.
const RELEASE_CODE_AFTER: Duration = Duration::from_millis(100);
/// Files get no memory until the work share has this much.
const LEAST_WORK: usize = 16 << 20;
/// The reserve grows with the cap, by what one thread needs for each this many bytes of work
/// memory.
const WORK_PER_THREAD: usize = 12 << 20;
/// A [`StepCounter`] reports once it has gathered this many steps.
const STEPS_PER_REPORT: u64 = 1 << 16;

/// Where work that outgrows memory goes, and how much memory it has. Clones share one budget.
#[derive(Clone, Debug)]
pub struct Scratch(Arc<ScratchState>);

#[derive(Debug)]
struct ScratchState {
    disk: Disk,
    folder: PathBuf,
    progress: Progress,
    work: usize,
    file_memory: usize,
    file_memory_left: AtomicUsize,
    disk_bytes: AtomicU64,
    peak_disk_bytes: AtomicU64,
    /// The steps of progress that the current substage has yet to report.
    substage_steps: AtomicU64,
    started: Instant,
}

impl Scratch {
    /// Scratch in `folder` for a process that is to stay under `memory` bytes.
    pub fn new(disk: Disk, folder: &Path, memory: u64, progress: Progress) -> Result<Self> {
        require(memory >= LEAST_MEMORY, || {
            format!("--memory must be at least 32M, not {memory} bytes")
        })?;
        // Buffers reserve addresses for their whole share, and addresses are not endless.
        let memory = memory.min(1 << 40);
        let usable = usize::try_from(memory - FIXED_RESERVE - memory / 32).unwrap_or(1 << 30);
        let files = usable.saturating_sub(LEAST_WORK) / 8;
        Ok(Self::with_shares(
            disk,
            folder,
            usable - files,
            files,
            progress,
        ))
    }

    /// Scratch with the work and file shares given outright, however small.
    pub fn with_shares(
        disk: Disk,
        folder: &Path,
        work: usize,
        file_memory: usize,
        progress: Progress,
    ) -> Self {
        Self(Arc::new(ScratchState {
            disk,
            folder: folder.to_owned(),
            progress,
            work,
            file_memory,
            file_memory_left: AtomicUsize::new(file_memory),
            disk_bytes: AtomicU64::new(0),
            peak_disk_bytes: AtomicU64::new(0),
            substage_steps: AtomicU64::new(0),
            started: Instant::now(),
        }))
    }

    /// A new scratch that leaves `bytes` of the work share, but at most half, to something else.
    pub fn sparing(&self, bytes: usize) -> Self {
        let work = self.work().saturating_sub(bytes).max(self.work() / 2);
        let disk = self.disk().clone();
        Self::with_shares(
            disk,
            self.folder(),
            work,
            self.file_memory(),
            self.progress().clone(),
        )
    }

    /// Scratch so small that a test's few records spill.
    #[cfg(test)]
    pub fn tiny(work: usize) -> Self {
        Self::with_shares(
            Disk::default(),
            &std::env::temp_dir(),
            work,
            0,
            Progress::default(),
        )
    }

    /// The same scratch, but with every file on disk.
    #[cfg(test)]
    pub fn without_file_memory(self) -> Self {
        self.0.file_memory_left.store(0, Relaxed);
        self
    }

    /// The bytes that the running stage may divide among its tables and sorters.
    pub fn work(&self) -> usize {
        self.0.work
    }

    pub fn disk(&self) -> &Disk {
        &self.0.disk
    }

    pub fn folder(&self) -> &Path {
        &self.0.folder
    }

    pub fn progress(&self) -> &Progress {
        &self.0.progress
    }

    /// Hands back to the system what the work has freed. That walks the heap of the whole process,
    /// so it is left out of work that has had no time to use much, such as a small update.
    pub fn release_freed_memory(&self) {
        if self.0.started.elapsed() > RELEASE_MEMORY_AFTER {
            release_freed_memory();
        }
    }

    /// Begins a stage, first releasing what the last one freed.
    pub fn stage(&self, name: &str, total: Option<u64>) {
        self.release_freed_memory();
        if self.0.started.elapsed() > RELEASE_CODE_AFTER {
            release_program_pages();
        }
        self.0.substage_steps.store(0, Relaxed);
        self.0.progress.stage(name, total);
    }

    /// Begins a part of the stage that counts as exactly `steps`, however many it turns out to
    /// [`report`](Self::report). The steps that the substage before it left over count as done.
    pub fn begin_substage(&self, steps: u64) {
        let left = self.0.substage_steps.swap(steps, Relaxed);
        // The next report fails if the work should stop.
        let _ = self.0.progress.advance(left);
    }

    /// Reports steps, up to what the [substage](Self::begin_substage) has left, and
    /// fails if the work should stop.
    pub fn report(&self, steps: u64) -> Result<()> {
        let take = |left: u64| Some(left.saturating_sub(steps));
        let left = self
            .0
            .substage_steps
            .fetch_update(Relaxed, Relaxed, take)
            .unwrap_or(0);
        self.0.progress.advance(steps.min(left))
    }

    /// A counter of the stage's steps that is cheap enough to call for every record.
    pub fn steps(&self) -> StepCounter<'_> {
        StepCounter {
            progress: &self.0.progress,
            unreported: 0,
        }
    }

    /// Runs `work` in a pool of `threads`, or of one for each core, but of no more than the
    /// reserve has room for.
    pub fn on_threads<T: Send>(
        &self,
        threads: Option<usize>,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let most_threads = 2 + self.0.work / WORK_PER_THREAD;
        on_threads(threads.unwrap_or_else(cores).min(most_threads), work)
    }

    /// Fails now if scratch files cannot be made, which would otherwise show only when one spills.
    /// It also removes what killed processes have left in the folder.
    pub fn check_folder(&self) -> Result<()> {
        crate::sys::disk::remove_abandoned(self.folder());
        let probe = || tempfile::tempfile_in(self.folder()).map(drop);
        self.disk().attempt(Operation::Open, self.folder(), probe)
    }

    /// The bytes that scratch files hold.
    pub fn disk_bytes(&self) -> u64 {
        self.0.disk_bytes.load(Relaxed)
    }

    /// The most bytes that scratch files have held at once.
    pub fn peak_disk_bytes(&self) -> u64 {
        self.0.peak_disk_bytes.load(Relaxed)
    }

    pub(super) fn file_memory(&self) -> usize {
        self.0.file_memory
    }

    pub(super) fn claim(&self) -> FileClaim {
        FileClaim {
            scratch: self.clone(),
            memory: 0,
            disk_bytes: 0,
        }
    }

    /// A file that has no name and vanishes when it is closed.
    pub(super) fn anonymous_file(&self) -> Result<DiskFile> {
        self.0.disk.anonymous(&self.0.folder)
    }
}

/// Gathers steps, and reports them in blocks.
#[derive(Debug)]
pub struct StepCounter<'a> {
    progress: &'a Progress,
    unreported: u64,
}

impl StepCounter<'_> {
    /// Fails if the work should stop.
    #[inline]
    pub fn add(&mut self, steps: usize) -> Result<()> {
        self.unreported += steps as u64;
        if self.unreported < STEPS_PER_REPORT {
            return Ok(());
        }
        self.progress.advance(std::mem::take(&mut self.unreported))
    }
}

/// What one file holds of the file memory and of the disk. Dropping it gives both back.
#[derive(Debug)]
pub(super) struct FileClaim {
    pub scratch: Scratch,
    memory: usize,
    disk_bytes: u64,
}

impl FileClaim {
    /// Raises the claim on memory to `bytes`, if that much is left.
    pub fn hold_memory(&mut self, bytes: usize) -> bool {
        let more = bytes.saturating_sub(self.memory);
        let left = &self.scratch.0.file_memory_left;
        let granted = left
            .fetch_update(Relaxed, Relaxed, |left| left.checked_sub(more))
            .is_ok();
        if granted {
            self.memory += more;
        }
        granted
    }

    pub fn release_memory(&mut self) {
        self.scratch
            .0
            .file_memory_left
            .fetch_add(std::mem::take(&mut self.memory), Relaxed);
    }

    pub fn add_disk_bytes(&mut self, bytes: u64) {
        let shared = &self.scratch.0;
        let total = shared.disk_bytes.fetch_add(bytes, Relaxed) + bytes;
        shared.peak_disk_bytes.fetch_max(total, Relaxed);
        self.disk_bytes += bytes;
    }
}

impl Drop for FileClaim {
    fn drop(&mut self) {
        self.release_memory();
        self.scratch
            .0
            .disk_bytes
            .fetch_sub(self.disk_bytes, Relaxed);
    }
}
