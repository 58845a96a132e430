//! An open store, its memory budget and its threads.
//!
//! After a reserve for the program itself, `--memory` is shared out evenly among the threads. Each
//! gives half of its share to a search's values, and most of the rest to its page buffer.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Result, require};
use crate::monitor::{Monitor, Progress};
use crate::resources::{READING_MEMORY, Resources, resource_setters};
use crate::solve::{Budget, Engine, Tuning};
use crate::spill::Scratch;
use crate::store::{BUFFERED_BYTES_AN_ARC, Capacity, IoMode, Members, Metadata, Reader, StoreFile};
use crate::sys::Vectors;
use crate::sys::disk::folder_of;
use crate::sys::os;
use crate::sys::threads::cores;

/// A thread is not worth starting with less memory than this.
pub(crate) const LEAST_SHARE: usize = 8 << 20;

/// How to open a [`Store`].
#[derive(Clone, Debug)]
#[must_use]
pub struct OpenOptions {
    pub(crate) resources: Resources,
    pub(crate) buffer_pages: Option<usize>,
    pub(crate) direct_io: bool,
    pub(crate) tuning: Tuning,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self {
            resources: Resources::new(READING_MEMORY),
            buffer_pages: None,
            direct_io: false,
            tuning: Tuning::default(),
        }
    }
}

impl OpenOptions {
    /// The defaults: 256 MiB, and every core.
    pub fn new() -> Self {
        Self::default()
    }

    resource_setters!(resources);

    /// The most pages in each thread's buffer. By default only the memory limits them.
    pub fn buffer_pages(mut self, pages: usize) -> Self {
        self.buffer_pages = Some(pages);
        self
    }

    /// Reads past the operating system's cache.
    pub fn direct_io(mut self, direct_io: bool) -> Self {
        self.direct_io = direct_io;
        self
    }

    /// Opens the store. This reads its header, its pending changes and at most a few bytes a page.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        let path = path.as_ref();
        require(self.buffer_pages != Some(0), || {
            "--buffer-pages must be at least 1".into()
        })?;
        let scratch = self.scratch_for(path)?;
        let file = StoreFile::open(
            scratch.disk(),
            path,
            scratch.work() / 8,
            IoMode::direct_if(self.direct_io),
        )?;
        self.adopt(path, Arc::new(file))
    }

    /// A handle on a file that is open already, and that is or will be at `path`.
    pub(crate) fn adopt(&self, path: &Path, file: Arc<StoreFile>) -> Result<Store> {
        let scratch = self.scratch_for(path)?;
        Ok(Store::with_share(
            file,
            self.clone(),
            scratch.folder().to_owned(),
            scratch.work(),
        ))
    }

    /// By default, scratch files go beside the store, or if that is read-only to the system's folder.
    fn scratch_for(&self, path: &Path) -> Result<Scratch> {
        let beside = std::path::absolute(folder_of(path)).ok();
        let beside = beside.filter(|folder| os::check_writable(folder).is_ok());
        self.resources
            .scratch(&beside.unwrap_or_else(std::env::temp_dir))
    }
}

/// An open store, with one page buffer.
///
/// A clone shares the open file and has a buffer and a memory budget of its own. To keep several
/// threads within one budget, use [`query_many`](Self::query_many) or
/// [`into_shared`](Self::into_shared).
pub struct Store {
    pub(crate) engine: Engine,
    pub(crate) options: OpenOptions,
    /// The bytes that this handle may use in all.
    share: usize,
    /// The subgraph of the last query, if that had one. It has the memory for values.
    pub(super) subgraph: Option<Box<SubgraphHandle>>,
}

/// A handle on a subgraph, and what a query named it by.
pub(super) struct SubgraphHandle {
    pub set: Option<Arc<Members>>,
    pub prefixes: Vec<String>,
    pub store: Store,
}

impl Store {
    /// Opens a store with the default [`OpenOptions`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// The path that the store was opened by.
    pub fn path(&self) -> &Path {
        self.engine.reader.file().path()
    }

    /// Whether every node's name is an integer.
    pub fn has_integer_names(&self) -> bool {
        self.metadata().integer_names
    }

    /// Moves to the newest graph at the store's path, and returns whether that is another.
    ///
    /// After small updates, the buffer keeps the pages that they left alone. After a rewrite or a
    /// new build, it starts empty. Clones stay as they are, and node sets and lists go on working.
    /// After an error, this handle still has its old graph.
    pub fn refresh(&mut self) -> Result<bool> {
        let newer = self.newer()?;
        if let Some(newer) = &newer {
            self.move_to(newer.file());
        }
        Ok(newer.is_some())
    }

    /// A handle like this one on the newest graph, unless this one has it.
    pub(crate) fn newer(&self) -> Result<Option<Self>> {
        let file = self
            .engine
            .reader
            .file()
            .newer(&self.options.resources.disk)?;
        Ok(file.map(|file| self.on(Arc::new(file), self.share)))
    }

    /// Moves to another version of the graph, and keeps whatever it has cached that still holds.
    pub(crate) fn move_to(&mut self, file: &Arc<StoreFile>) {
        if !Arc::ptr_eq(file, self.file()) {
            let earlier = std::mem::replace(self, self.on(file.clone(), self.share));
            self.engine.inherit(earlier.engine);
        }
    }

    /// A handle with these options on some file, with an empty buffer and `share` bytes in all.
    pub(super) fn on(&self, file: Arc<StoreFile>, share: usize) -> Self {
        Self::with_share(
            file,
            self.options.clone(),
            self.engine.budget.tmp_dir.clone(),
            share,
        )
    }

    pub(crate) fn file(&self) -> &Arc<StoreFile> {
        self.engine.reader.file()
    }

    /// Replaces the [`Monitor`] that this handle was opened with.
    pub fn set_monitor(&mut self, monitor: Arc<dyn Monitor>) {
        self.report_to(Progress::new(monitor));
    }

    pub(crate) fn report_to(&mut self, progress: Progress) {
        if let Some(subgraph) = &mut self.subgraph {
            subgraph.store.report_to(progress.clone());
        }
        let resources = &mut self.options.resources;
        resources.report_to(progress);
        self.engine.budget.disk = resources.disk.clone();
        self.engine.budget.progress = resources.progress.clone();
    }

    /// A handle that divides `share` bytes among its buffer, a search's values and its filters.
    pub(crate) fn with_share(
        file: Arc<StoreFile>,
        options: OpenOptions,
        tmp_dir: PathBuf,
        share: usize,
    ) -> Self {
        let pages = options.buffer_pages.unwrap_or(usize::MAX);
        // Pending changes take their memory from the buffers.
        let bytes = (share / 8 * 3)
            .saturating_sub(file.pending_memory())
            .max(share / 8);
        let reader = Reader::new(file, Capacity { pages, bytes });
        let resources = &options.resources;
        let budget = Budget {
            state: share / 2,
            filter: share / 4,
            threads: resources.threads,
            vectors: Vectors::widest(),
            tuning: options.tuning,
            tmp_dir,
            disk: resources.disk.clone(),
            progress: resources.progress.clone(),
        };
        Self {
            engine: Engine::new(reader, budget),
            options,
            share,
            subgraph: None,
        }
    }

    pub(crate) fn metadata(&self) -> &Metadata {
        self.engine.reader.metadata()
    }

    pub(crate) fn require_nodes(&self) -> Result<()> {
        require(self.metadata().shape.nodes > 0, || {
            "the store is empty; add edges first".into()
        })
    }

    pub(crate) fn progress(&self) -> &Progress {
        &self.options.resources.progress
    }

    /// The bytes that this handle may use in all.
    pub(crate) fn share(&self) -> usize {
        self.share
    }

    /// About the share with which a handle's buffer would hold the whole store.
    pub(super) fn share_to_hold_all(&self) -> usize {
        let lists = BUFFERED_BYTES_AN_ARC * self.metadata().arcs as usize;
        (lists + self.file().bytes() as usize) / 3 * 8
    }

    /// Another handle on the same file, with an empty buffer and `share` bytes in all.
    pub(crate) fn fork(&self, share: usize) -> Self {
        self.on(self.file().clone(), share)
    }

    /// The same handle, but its sweeps take at most this many threads.
    pub(crate) fn on_threads(mut self, threads: usize) -> Self {
        self.options.resources.threads = Some(threads);
        self.engine.budget.threads = Some(threads);
        self
    }

    /// A handle on another store, with these options and this share, but a buffer of its own size.
    pub(crate) fn sibling(&self, file: Arc<StoreFile>, buffer_pages: usize) -> Self {
        let options = self.options.clone().buffer_pages(buffer_pages);
        Self::with_share(
            file,
            options,
            self.engine.budget.tmp_dir.clone(),
            self.share,
        )
    }

    /// Frees the buffer and the solver's arrays, so that a job can use their memory.
    pub(crate) fn release(&mut self) {
        self.subgraph = None;
        self.engine.reader.clear_buffer();
        self.engine.release_workspace();
    }

    /// How many threads the options ask for and the memory allows.
    pub(crate) fn threads(&self) -> usize {
        let wanted = self.options.resources.threads.unwrap_or_else(cores);
        wanted.min(self.share / LEAST_SHARE).max(1)
    }
}

impl Clone for Store {
    fn clone(&self) -> Self {
        self.fork(self.share)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Store")
            .field("path", &self.path())
            .finish_non_exhaustive()
    }
}
