//! An open store that threads share, within one memory budget.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::pool::{Pool, Size};
use super::store::{OpenOptions, Store};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Progress};
use crate::query::{Answer, NodeList, Query};
use crate::store::StoreFile;

/// An open store that any number of threads may ask at once, within one memory budget.
///
/// Clones share the file and the budget. A lone caller has all of the memory. Callers that overlap
/// get equal shares, each with a page buffer that stays warm between calls, and wait in turn when
/// the shares run out. A call that a long one holds up runs in a small spare share instead.
/// The cores are divided likewise.
///
/// ```
/// use rwdisk::{Builder, OpenOptions, Query};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("borders.rwd");
/// # Builder::new("fixtures/borders.tsv").write(&path)?;
/// let store = OpenOptions::new().memory(64 << 20).open_shared(&path)?;
/// std::thread::scope(|threads| {
///     threads.spawn(|| assert!(store.query(&Query::new("Spain")).unwrap().certified));
///     threads.spawn(|| assert!(store.contains("France").unwrap()));
/// });
/// // Any method of `Store` can run on a worker.
/// store.run_alone(|store| store.verify())?;
/// # Ok::<(), rwdisk::Error>(())
/// ```
#[derive(Clone)]
pub struct SharedStore {
    pub(super) pool: Arc<Pool>,
    path: Arc<Path>,
    pub(super) progress: Progress,
}

impl OpenOptions {
    /// Opens the store for threads to share.
    pub fn open_shared(&self, path: impl AsRef<Path>) -> Result<SharedStore> {
        self.open(path).map(Store::into_shared)
    }
}

impl Store {
    /// Turns this handle into one that threads can share, with the same budget and monitor.
    pub fn into_shared(self) -> SharedStore {
        let progress = self.progress().clone();
        SharedStore { pool: Arc::new(Pool::new(self.clone())), path: self.path().into(), progress }
    }
}

impl SharedStore {
    /// The path that the store was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// A description of the store. It never waits.
    pub fn info(&self) -> crate::Info {
        self.pool.own().origin().info()
    }

    /// As [`Store::refresh`], for this handle and all its clones. Calls that are running keep their
    /// graph, and it does not wait for them.
    pub fn refresh(&self) -> Result<bool> {
        self.pool.own().refresh()
    }

    /// As [`Store::surviving`]. It never waits.
    pub fn surviving(&self, list: &NodeList) -> Result<NodeList> {
        list.surviving_in(&self.file())
    }

    /// The graph that new calls get.
    pub(crate) fn file(&self) -> Arc<StoreFile> {
        self.pool.own().origin().file().clone()
    }

    /// A clone whose calls report to `monitor`, which can stop them even while they wait.
    #[must_use]
    pub fn with_monitor(&self, monitor: Arc<dyn Monitor>) -> Self {
        Self { progress: Progress::new(monitor), ..self.clone() }
    }

    /// Answers one query, on this thread.
    pub fn query(&self, query: &Query) -> Result<Answer> {
        self.run(|store| store.query(query))
    }

    /// As [`Store::query_many`], with the whole budget.
    pub fn query_many(
        &self,
        queries: impl IntoIterator<Item = Query>,
        each: impl FnMut(Result<Answer>) -> Result<()>,
    ) -> Result<()> {
        self.run_alone(|store| store.query_many(queries, each))
    }

    /// Whether the store has a node of this name.
    pub fn contains(&self, name: &str) -> Result<bool> {
        self.run(|store| store.contains(name))
    }

    /// Runs `work` on this thread, with a worker that has a share of the budget.
    ///
    /// If it fails with [`Error::Limit`] in less than the whole budget, it is run once more with all
    /// of it. So whether a call fits never depends on what other threads are doing.
    pub fn run<T>(&self, mut work: impl FnMut(&mut Store) -> Result<T>) -> Result<T> {
        let mut lease = self.pool.own().lease(Size::Spare, None, &self.progress)?;
        match work(lease.store()) {
            Err(Error::Limit(_)) if lease.size != Size::Whole => {
                drop(lease);
                self.run_alone(work)
            }
            outcome => outcome,
        }
    }

    /// Runs `work` on this thread with the whole budget, once the calls before it have ended. It
    /// suits batches and jobs, which use every core by themselves.
    ///
    /// A call that `work` makes on this store from the same thread does not wait: it gets an eighth
    /// of the budget.
    pub fn run_alone<T>(&self, work: impl FnOnce(&mut Store) -> Result<T>) -> Result<T> {
        work(self.pool.own().lease(Size::Whole, None, &self.progress)?.store())
    }
}

impl fmt::Debug for SharedStore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SharedStore").field("path", &self.path()).finish_non_exhaustive()
    }
}
