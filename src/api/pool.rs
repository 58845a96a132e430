//! The [`Store`]s behind a shared handle, and the queue for them.
//!
//! A call leases a worker, and calls get workers in the order in which they came. A lone call has the
//! whole budget, or half of it if it has a deadline, since others may follow that cannot wait. Calls
//! that overlap have equal shares. A worker that comes back stays warm until its memory is needed.
//!
//! A running call cannot give memory back. So that long calls hold up no quick one, there is a small
//! *spare* worker. It lives in the eighth of the cap that a build keeps for its files, which an open
//! store leaves unused. It goes to the most urgent call, and only while all that run are long.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, Thread, ThreadId};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;

use super::store::{LEAST_SHARE, Store};
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::memory::release_freed_memory;
use crate::sys::threads::{cores, lock};

/// A call that has run for this time is a long one.
const LONG_CALL: Duration = Duration::from_millis(20);
/// How long the shares stay small after calls last overlapped.
const OVERLAP_MEMORY: Duration = Duration::from_secs(1);
/// A monitor cannot wake a thread, so a call that waits polls its own this often.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Even on few cores this many calls may run at once, so that short ones overtake long ones.
const USUAL_SHARES: usize = 4;
/// The spare worker has the budget divided by this.
const SPARE_PARTS: usize = 8;

/// How much memory a worker has. A call names the least that it will take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WorkerSize {
    Spare,
    /// An equal part of the budget.
    Share,
    Whole,
}

pub struct WorkerPool {
    /// It has the whole budget, and is only ever forked. No lock guards it, since a forked child
    /// must be able to read it.
    origin: ArcSwap<Store>,
    budget: usize,
    /// Into how many shares the budget is divided while calls overlap.
    shares: usize,
    cores: usize,
    state: Mutex<PoolState>,
    process: u32,
    /// A forked child has neither the parent's callers nor, perhaps, a way to take the lock.
    in_child: OnceLock<Box<WorkerPool>>,
}

#[derive(Default)]
struct PoolState {
    /// The warmest last. With those that are lent they fit the budget.
    idle: Vec<Store>,
    idle_spare: Option<Store>,
    running: Vec<RunningCall>,
    waiting: VecDeque<Waiter>,
    last_overlap: Option<Instant>,
}

struct RunningCall {
    caller: ThreadId,
    /// Its part of the budget. The spare worker has none.
    bytes: usize,
    since: Instant,
}

#[derive(Clone)]
struct Waiter {
    thread: Thread,
    size: WorkerSize,
    deadline: Option<Instant>,
}

/// What a waiting call is to do.
enum Admission {
    Run {
        bytes: usize,
    },
    RunOnSpare,
    /// Until it is woken, or for this time.
    Wait(Duration),
}

/// What a call has been given at the end of its wait.
struct Grant {
    /// Its part of the budget, or 0 for the spare worker.
    bytes: usize,
    /// A warm worker of that size, if there is one.
    idle_worker: Option<Store>,
    threads: usize,
}

/// A worker on loan. Dropping it gives the worker back.
pub struct Lease<'a> {
    pool: &'a WorkerPool,
    store: Option<Store>,
    pub size: WorkerSize,
}

impl WorkerPool {
    pub fn new(origin: Store) -> Self {
        Self {
            budget: origin.share(),
            shares: count_shares(&origin),
            cores: origin.options.resources.threads.unwrap_or_else(cores),
            origin: ArcSwap::from_pointee(origin),
            state: Mutex::default(),
            process: std::process::id(),
            in_child: OnceLock::new(),
        }
    }

    /// The pool of this process.
    pub fn own(&self) -> &Self {
        if self.process == std::process::id() {
            return self;
        }
        let new_pool = || Box::new(Self::new(Store::clone(&self.origin())));
        self.in_child.get_or_init(new_pool).own()
    }

    /// A handle on the graph that new calls get.
    pub fn origin(&self) -> Arc<Store> {
        self.origin.load_full()
    }

    /// Gives later calls the newest graph, and returns whether that is another.
    pub fn refresh(&self) -> Result<bool> {
        let first = self.origin();
        let mut origin = first.clone();
        while let Some(newer) = origin.newer()?.map(Arc::new) {
            let found = self.origin.compare_and_swap(&origin, newer);
            if Arc::ptr_eq(&found, &origin) {
                break;
            }
            // Another thread came first, perhaps with an earlier graph.
            origin = self.origin();
        }
        let newest = self.origin();
        if !newest.file().extends(first.file()) {
            // Idle workers would keep the replaced file on the disk.
            let mut state = lock(&self.state);
            state.idle.clear();
            state.idle_spare = None;
        }
        Ok(!Arc::ptr_eq(&first, &newest))
    }

    /// Waits for a worker. It fails with [`Error::Busy`] at the deadline, or if `progress` asks to stop.
    pub fn lease(
        &self,
        size: WorkerSize,
        deadline: Option<Instant>,
        progress: &Progress,
    ) -> Result<Lease<'_>> {
        let waiter = Waiter {
            thread: thread::current(),
            size,
            deadline,
        };
        let grant = self.wait(&waiter, progress)?;
        let (size, bytes) = match grant.bytes {
            0 => (WorkerSize::Spare, self.budget / SPARE_PARTS),
            bytes if bytes == self.budget => (WorkerSize::Whole, bytes),
            bytes => (WorkerSize::Share, bytes),
        };
        let origin = self.origin();
        let mut store = grant.idle_worker.unwrap_or_else(|| origin.fork(bytes));
        store.move_to(origin.file());
        store.report_to(progress.clone());
        Ok(Lease {
            pool: self,
            store: Some(store.on_threads(grant.threads)),
            size,
        })
    }

    /// Queues a call until it may run, and then counts it among those that are running.
    fn wait(&self, waiter: &Waiter, progress: &Progress) -> Result<Grant> {
        let caller = waiter.thread.id();
        let deadline = waiter.deadline;
        let mut state = lock(&self.state);
        if state.running.iter().any(|call| call.caller != caller) {
            state.last_overlap = Some(Instant::now());
        }
        state.waiting.push_back(waiter.clone());
        let granted = loop {
            let pause = match self.admit(waiter, &state) {
                Admission::Run { bytes } => {
                    break Ok((bytes, state.take_worker(bytes, self.budget)));
                }
                Admission::RunOnSpare => break Ok((0, state.idle_spare.take())),
                Admission::Wait(pause) => pause,
            };
            let left = deadline.map_or(pause, |end| end.saturating_duration_since(Instant::now()));
            if left.is_zero() && deadline.is_some() {
                break Err(Error::Busy);
            }
            // The monitor is the caller's code, so it is asked without the lock.
            drop(state);
            thread::park_timeout(pause.min(left));
            let checked = progress.check();
            state = lock(&self.state);
            state.last_overlap = Some(Instant::now());
            if let Err(error) = checked {
                break Err(error);
            }
        };
        state.waiting.retain(|other| other.thread.id() != caller);
        if let Ok((bytes, _)) = granted {
            state.running.push(RunningCall {
                caller,
                bytes,
                since: Instant::now(),
            });
        }
        state.wake();
        let sharers = if waiter.size == WorkerSize::Whole {
            1
        } else {
            state.running.len()
        };
        drop(state);

        let (bytes, idle_worker) = granted?;
        Ok(Grant {
            bytes,
            idle_worker,
            threads: self.cores.div_ceil(sharers),
        })
    }

    /// Whether a waiting call may run now, and on what.
    fn admit(&self, waiter: &Waiter, state: &PoolState) -> Admission {
        let caller = waiter.thread.id();
        let is_caller = |other: &Waiter| other.thread.id() == caller;
        let is_crowded = state
            .last_overlap
            .is_some_and(|last| last.elapsed() < OVERLAP_MEMORY);
        let bytes = match waiter {
            Waiter {
                size: WorkerSize::Whole,
                ..
            } => self.budget,
            _ if is_crowded => self.budget / self.shares,
            Waiter {
                deadline: Some(_), ..
            } => self.budget / self.shares.min(2),
            _ => self.budget,
        };
        if state.waiting.front().is_some_and(is_caller) && state.lent() + bytes <= self.budget {
            return Admission::Run { bytes };
        }
        // A call from within another on the same thread would wait for itself.
        if state.running.iter().any(|call| call.caller == caller) {
            return Admission::RunOnSpare;
        }
        if !state.next_for_spare().is_some_and(is_caller) {
            return Admission::Wait(POLL_INTERVAL);
        }
        let youngest = state.running.iter().map(|call| call.since.elapsed()).min();
        match LONG_CALL.saturating_sub(youngest.unwrap_or_default()) {
            Duration::ZERO => Admission::RunOnSpare,
            pause => Admission::Wait(pause),
        }
    }
}

/// The number of shares: one for each core, and more only while each buffer would still hold the whole store.
fn count_shares(store: &Store) -> usize {
    let least = store.threads().max(cores()).max(2);
    let holding_all = store.share() / store.share_to_hold_all();
    let wanted = least.max(holding_all.min(USUAL_SHARES));
    wanted.min(store.share() / LEAST_SHARE).max(1)
}

impl PoolState {
    /// The bytes of the budget that running calls hold.
    fn lent(&self) -> usize {
        self.running.iter().map(|call| call.bytes).sum()
    }

    /// The warmest idle worker of this size. If there is none, others make room for a new one.
    fn take_worker(&mut self, bytes: usize, budget: usize) -> Option<Store> {
        if let Some(at) = self.idle.iter().rposition(|idle| idle.share() == bytes) {
            return Some(self.idle.remove(at));
        }
        let idle_bytes: usize = self.idle.iter().map(Store::share).sum();
        if self.lent() + idle_bytes + bytes > budget {
            self.idle.clear();
            release_freed_memory();
        }
        None
    }

    /// Of those who would take the spare worker, the one whose deadline is first, if it is free.
    fn next_for_spare(&self) -> Option<&Waiter> {
        if self.running.iter().any(|call| call.bytes == 0) {
            return None;
        }
        let willing = self
            .waiting
            .iter()
            .filter(|waiter| waiter.size == WorkerSize::Spare);
        willing.min_by_key(|waiter| (waiter.deadline.is_none(), waiter.deadline))
    }

    /// Wakes those who may now go on.
    fn wake(&self) {
        for waiter in self
            .waiting
            .front()
            .into_iter()
            .chain(self.next_for_spare())
        {
            waiter.thread.unpark();
        }
    }
}

impl Lease<'_> {
    pub fn store(&mut self) -> &mut Store {
        self.store
            .as_mut()
            .expect("a lease has its worker until it is dropped")
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // A panic may have left a search half done.
        let mut store = self.store.take().filter(|_| !thread::panicking());
        if let Some(store) = &mut store {
            store.report_to(Progress::default());
        }
        let caller = thread::current().id();
        let mut state = lock(&self.pool.state);
        if let Some(at) = state.running.iter().rposition(|call| call.caller == caller) {
            state.running.remove(at);
        }
        match self.size {
            WorkerSize::Spare => state.idle_spare = store,
            _ => state.idle.extend(store),
        }
        state.wake();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::{Builder, OpenOptions};

    fn pool(memory: u64) -> (tempfile::TempDir, WorkerPool) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("g.rwd");
        Builder::new("fixtures/borders.tsv").write(&path).unwrap();
        let store = OpenOptions::new().memory(memory).open(path).unwrap();
        (folder, WorkerPool::new(store))
    }

    #[test]
    fn workers_never_hold_more_than_the_budget_and_the_spare() {
        let (_folder, pool) = pool(64 << 20);
        let whole = pool.budget;
        let in_use = AtomicUsize::new(0);
        let call = |size| {
            let mut lease = pool.lease(size, None, &Progress::default()).unwrap();
            let share = lease.store().share();
            assert!(size != WorkerSize::Whole || share == whole);
            assert!(in_use.fetch_add(share, SeqCst) + share <= whole + whole / SPARE_PARTS);
            let state = lock(&pool.state);
            assert!(state.lent() + state.idle.iter().map(Store::share).sum::<usize>() <= whole);
            drop(state);
            thread::sleep(Duration::from_millis(1));
            in_use.fetch_sub(share, SeqCst);
        };
        let size = |call| match call % 10 {
            9 => WorkerSize::Whole,
            3 | 4 => WorkerSize::Share,
            _ => WorkerSize::Spare,
        };
        thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| (0..40).map(size).for_each(call));
            }
        });
    }

    #[test]
    fn a_lone_call_with_a_deadline_leaves_room_and_a_wait_ends_at_the_deadline() {
        let (_folder, pool) = pool(64 << 20);
        let ask = |size| pool.lease(size, Some(Instant::now()), &Progress::default());
        let beside = |size| {
            thread::scope(|scope| scope.spawn(|| ask(size).map(|it| it.size)).join().unwrap())
        };
        let mut first = ask(WorkerSize::Share).unwrap();
        assert_eq!(first.store().share(), pool.budget / 2);
        assert!(matches!(beside(WorkerSize::Share), Ok(WorkerSize::Share)));
        assert!(matches!(beside(WorkerSize::Whole), Err(Error::Busy)));
        drop(first);
        assert!(matches!(beside(WorkerSize::Whole), Ok(WorkerSize::Whole)));
    }
}
