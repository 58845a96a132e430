//! An open store that threads share, within one memory budget.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::deadline::Deadline;
use super::pool::{WorkerPool, WorkerSize};
use super::store::{OpenOptions, Store};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Progress};
use crate::query::{Answer, NodeList, Query};
use crate::store::{Audit, StoreFile};

/// The longest that a call with a deadline keeps the spare worker.
const TIME_SLICE: Duration = Duration::from_millis(100);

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
    pool: Arc<WorkerPool>,
    path: Arc<Path>,
    progress: Progress,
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
        SharedStore {
            pool: Arc::new(WorkerPool::new(self.clone())),
            path: self.path().into(),
            progress,
        }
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
        Self {
            progress: Progress::new(monitor),
            ..self.clone()
        }
    }

    /// Answers one query, on this thread.
    pub fn query(&self, query: &Query) -> Result<Answer> {
        self.run(|store| store.query(query))
    }

    /// Answers one query within `time`, waiting included, or within its own
    /// [`max_seconds`](Query::max_seconds) if that is less. After that, the answer has true bounds
    /// that may prove nothing. If no worker was free in all that time, it fails with [`Error::Busy`].
    pub fn query_within(&self, query: &Query, time: Duration) -> Result<Answer> {
        self.answer_by(query, Deadline::after(time), |_, answer| Ok(answer))
    }

    /// As [`query_within`](Self::query_within). `finish` gets the answer on the worker that found it.
    /// If a time slice has cut that answer short, `finish` may be called again with a better one.
    pub(crate) fn answer_by<T>(
        &self,
        query: &Query,
        deadline: Deadline,
        mut finish: impl FnMut(&mut Store, Answer) -> Result<T>,
    ) -> Result<T> {
        query.check_ranges()?;
        let deadline = deadline.at_most(query.max_seconds);
        let mut spent = Audit::default();
        let mut provisional = None;
        let outcome = self.run_by(deadline, |store, slice| {
            let mut answer = store.answer(slice.limit(query))?;
            answer.audit.absorb(spent);
            spent = answer.audit;
            // Sampling and a fault limit leave an answer uncertified however much time it has.
            let has_other_cause = answer.sampled || query.max_faults.is_some();
            let had_enough_time = answer.certified || (has_other_cause && !slice.left().is_zero());
            answer.query.max_seconds = if had_enough_time {
                query.max_seconds
            } else {
                binding_limit(query, deadline)
            };
            let finished = finish(store, answer)?;
            if had_enough_time || slice.end() == deadline.end() {
                return Ok(finished);
            }
            provisional = Some(finished);
            Err(Error::Busy)
        });
        match (outcome, provisional) {
            (Err(Error::Busy), Some(provisional)) => Ok(provisional),
            (outcome, _) => outcome,
        }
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
        self.run_by(Deadline::never(), |store, _| work(store))
    }

    /// Runs `work` on a worker, and tells it when it must end: at the deadline, or on the spare
    /// worker after a time slice. Work with no deadline is never sliced.
    ///
    /// Work that fails for want of memory, with [`Error::Limit`], or under a deadline for want of
    /// time, with [`Error::Busy`], is run again on a larger worker while there is time.
    pub(crate) fn run_by<T>(
        &self,
        deadline: Deadline,
        mut work: impl FnMut(&mut Store, Deadline) -> Result<T>,
    ) -> Result<T> {
        let is_timed = deadline.end().is_some();
        let mut least = WorkerSize::Spare;
        let mut latest_start = deadline.end();
        loop {
            let mut lease = self.pool.own().lease(least, latest_start, &self.progress)?;
            let is_sliced =
                is_timed && lease.size == WorkerSize::Spare && least == WorkerSize::Spare;
            let slice = if is_sliced && deadline.left() > 2 * TIME_SLICE {
                Deadline::after(TIME_SLICE)
            } else {
                deadline
            };
            let outcome = work(lease.store(), slice);
            let needs_more = match outcome {
                Err(Error::Limit(_)) => true,
                Err(Error::Busy) => is_timed,
                _ => false,
            };
            let had_all = lease.size == WorkerSize::Whole || least == WorkerSize::Whole;
            if !needs_more || had_all || deadline.left() < TIME_SLICE {
                return outcome;
            }
            least = if is_sliced {
                WorkerSize::Share
            } else {
                WorkerSize::Whole
            };
            // With less than a slice of time, a new start would find less than this one has.
            latest_start = deadline.end().map(|end| end - TIME_SLICE);
        }
    }

    /// Runs `work` on this thread with the whole budget, once the calls before it have ended. It
    /// suits batches and jobs, which use every core by themselves.
    ///
    /// A call that `work` makes on this store from the same thread does not wait: it gets an eighth
    /// of the budget.
    pub fn run_alone<T>(&self, work: impl FnOnce(&mut Store) -> Result<T>) -> Result<T> {
        work(
            self.pool
                .own()
                .lease(WorkerSize::Whole, None, &self.progress)?
                .store(),
        )
    }
}

/// The limit that an answer states when it has run out of time: its query's own, unless the
/// deadline was sooner.
fn binding_limit(query: &Query, deadline: Deadline) -> Option<f64> {
    let allowed = deadline.seconds();
    let is_binding = |own: &f64| allowed.is_none_or(|allowed| *own <= allowed);
    query.max_seconds.filter(is_binding).or(allowed)
}

impl fmt::Debug for SharedStore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SharedStore")
            .field("path", &self.path())
            .finish_non_exhaustive()
    }
}
