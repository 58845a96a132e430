//! The [`Store`]s behind a shared handle, and how they divide one memory budget.
//!
//! A caller leases a worker for one call. While callers overlap, the budget is cut into 2, 4 or more
//! equal shares; once they have not for a while, a worker has all of it again. A worker that comes
//! back keeps its buffer until the size of a share changes. Callers that find no room wait in turn.
//!
//! A running call cannot give memory back. So that a long one does not hold up all others, there is
//! one small spare worker. It lives in the eighth of the cap that a build keeps for its files, which
//! an open store leaves unused. Calls that say that they are long never take it, nor the last share.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::thread::{self, Thread, ThreadId};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;

use super::handle::{LEAST_SHARE, Store};
use super::queue::Queue;
use crate::error::Result;
use crate::monitor::Progress;
use crate::spill::{cores, lock, release_freed_memory};

/// How long a caller waits for a proper share before it settles for the spare worker.
const PATIENCE: Duration = Duration::from_millis(20);
/// How long the shares stay small after callers last overlapped.
const CALM: Duration = Duration::from_secs(1);
/// Even on few cores this many calls may run at once, so that short ones overtake long ones.
const LEAST_WAYS: usize = 4;
const SPARE_PARTS: usize = 8;

/// How much of the budget a call wants.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Share,
    /// A share, for work that may sweep. At its deadline it becomes brief, and waits as others do.
    Long(Option<Instant>),
    Whole,
}

pub struct Workers {
    /// It has the whole budget, and is only ever forked. No lock guards it, since a forked child
    /// must be able to read it.
    origin: ArcSwap<Store>,
    budget: usize,
    most_ways: usize,
    cores: usize,
    state: Mutex<State>,
    pub queue: Queue,
    process: u32,
    /// A forked child has neither the parent's callers nor, perhaps, a way to take the lock.
    in_child: OnceLock<Box<Workers>>,
}

#[derive(Default)]
struct State {
    /// All of one size, the warmest last. With `lent` they fit the budget.
    idle: Vec<Store>,
    lent: usize,
    idle_spare: Option<Store>,
    is_spare_lent: bool,
    running: Vec<Call>,
    waiting: VecDeque<(Thread, Need)>,
    /// The most callers of late, as a power of two, and when there were last so many.
    crowd: Option<(usize, Instant)>,
}

struct Call {
    caller: ThreadId,
    is_long: bool,
    since: Instant,
}

/// Where a leased worker's memory comes from.
#[derive(Clone, Copy)]
enum Source {
    Budget(usize),
    Spare,
    /// A call from within another on the same thread, which would wait for itself.
    Extra,
}

/// A worker on loan. Dropping it gives the worker back.
pub struct Lease<'a> {
    workers: &'a Workers,
    store: Option<Store>,
    source: Source,
}

impl Workers {
    pub fn new(origin: Store) -> Self {
        let wanted = origin.threads().max(cores()).max(LEAST_WAYS);
        let most_ways = wanted.min(origin.share() / LEAST_SHARE).max(1);
        let cores = origin.options.resources.threads.unwrap_or_else(cores);
        let ((state, queue, in_child), process) = (Default::default(), std::process::id());
        let (budget, origin) = (origin.share(), ArcSwap::from_pointee(origin));
        Self { origin, budget, most_ways, cores, state, queue, process, in_child }
    }

    /// The workers of this process.
    pub fn own(&self) -> &Self {
        if self.process == std::process::id() {
            return self;
        }
        self.in_child.get_or_init(|| Box::new(Self::new(Store::clone(&self.origin())))).own()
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
        // Idle workers would keep a replaced file on the disk.
        let state = &mut *self.state();
        let origin = self.origin();
        let idle = state.idle.iter_mut().chain(&mut state.idle_spare);
        idle.for_each(|store| store.move_to(origin.engine.reader.file()));
        Ok(!Arc::ptr_eq(&first, &origin))
    }

    /// Whether this thread already has a worker.
    pub fn is_nested(&self) -> bool {
        self.state().is_running(thread::current().id())
    }

    /// Waits for a worker. It fails only if `progress` asks to stop.
    pub fn lease(&self, mut need: Need, progress: &Progress) -> Result<Lease<'_>> {
        let (caller, since, mut state) = (thread::current().id(), Instant::now(), self.state());
        let is_nested = state.is_running(caller);
        state.waiting.push_back((thread::current(), need));
        let granted = loop {
            if matches!(need, Need::Long(Some(deadline)) if deadline <= Instant::now()) {
                need = Need::Share;
                state
                    .waiting
                    .iter_mut()
                    .filter(|it| it.0.id() == caller)
                    .for_each(|it| it.1 = need);
            }
            let share = self.budget / if need == Need::Whole { 1 } else { self.ways(&mut state) };
            let is_next = self.next_in_turn(&state).is_some_and(|next| next.id() == caller);
            if is_next && state.lent + share <= self.budget {
                break Ok((Source::Budget(share), self.take_share(&mut state, share, need)));
            }
            let is_held_up = || {
                let is_old = |call: &Call| call.since.elapsed() >= PATIENCE;
                since.elapsed() >= PATIENCE || state.running.iter().all(is_old)
            };
            if !state.is_spare_lent && (is_nested || need == Need::Share && is_held_up()) {
                state.is_spare_lent = true;
                break Ok((Source::Spare, state.idle_spare.take().unwrap_or_else(|| self.spare())));
            }
            if is_nested {
                break Ok((Source::Extra, self.spare()));
            }
            // The monitor is the caller's code, so it is asked without the lock.
            drop(state);
            thread::park_timeout(PATIENCE);
            let checked = progress.check();
            state = self.state();
            if let Err(error) = checked {
                break Err(error);
            }
        };
        state.waiting.retain(|other| other.0.id() != caller);
        let is_long = matches!(need, Need::Long(_));
        state.running.extend(granted.is_ok().then(|| Call {
            caller,
            is_long,
            since: Instant::now(),
        }));
        self.wake(&state);
        let (source, mut store) = granted?;
        // Brief calls come and go, so a long one leaves no core to them.
        let rivals = state.running.iter().filter(|call| call.is_long || !is_long).count();
        let threads = if need == Need::Whole { self.cores } else { self.cores.div_ceil(rivals) };
        drop(state);
        store.move_to(self.origin().engine.reader.file());
        store.report_to(progress.clone());
        Ok(Lease { workers: self, store: Some(store.on_threads(threads)), source })
    }

    /// The first waiting caller, apart from long calls while those have all the shares that they may.
    fn next_in_turn<'s>(&self, state: &'s State) -> Option<&'s Thread> {
        let long = state.running.iter().filter(|call| call.is_long).count();
        let has_room = long < (self.most_ways - 1).max(1);
        state.waiting.iter().find(|it| has_room || !matches!(it.1, Need::Long(_))).map(|it| &it.0)
    }

    /// Into how many shares the budget is to be cut now.
    fn ways(&self, state: &mut State) -> usize {
        let callers = state.running.len() + state.waiting.len();
        let wanted = callers.next_power_of_two().min(self.most_ways);
        match state.crowd {
            Some((ways, seen)) if ways > wanted && seen.elapsed() < CALM => ways,
            _ => state.crowd.insert((wanted, Instant::now())).0,
        }
    }

    /// Long calls get the workers that hold the rows of sweeps, which a local search may push out.
    fn take_share(&self, state: &mut State, share: usize, need: Need) -> Store {
        if state.idle.last().is_some_and(|idle| idle.share() != share) {
            state.idle.clear();
            release_freed_memory();
        }
        state.lent += share;
        let is_suited = |idle: &Store| idle.engine.has_rows() == (need != Need::Share);
        let has_room = state.lent + state.idle.len() * share <= self.budget;
        match state.idle.iter().rposition(is_suited) {
            Some(at) => state.idle.remove(at),
            None if has_room => self.origin().fork(share),
            None => state.idle.pop().unwrap_or_else(|| self.origin().fork(share)),
        }
    }

    fn spare(&self) -> Store {
        self.origin().fork(self.budget / SPARE_PARTS)
    }

    /// Wakes those who may now go on: the next in turn, and the first who would take the spare.
    fn wake(&self, state: &State) {
        let brief = state.waiting.iter().find(|it| it.1 == Need::Share && !state.is_spare_lent);
        self.next_in_turn(state).into_iter().chain(brief.map(|it| &it.0)).for_each(Thread::unpark);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }
}

impl State {
    fn is_running(&self, caller: ThreadId) -> bool {
        self.running.iter().any(|call| call.caller == caller)
    }
}

impl Lease<'_> {
    pub fn store(&mut self) -> &mut Store {
        self.store.as_mut().expect("a lease has its worker until it is dropped")
    }

    /// Whether no other lease could have more memory.
    pub fn is_whole(&self) -> bool {
        matches!(self.source, Source::Budget(share) if share == self.workers.budget)
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // A panic may have left a search half done.
        let mut store = self.store.take().filter(|_| !thread::panicking());
        store.iter_mut().for_each(|store| store.report_to(Progress::default()));
        let (caller, mut state) = (thread::current().id(), self.workers.state());
        if let Some(at) = state.running.iter().rposition(|call| call.caller == caller) {
            state.running.remove(at);
        }
        match self.source {
            Source::Budget(share) => {
                state.lent -= share;
                if state.idle.last().is_some_and(|idle| idle.share() != share) {
                    state.idle.clear();
                }
                state.idle.extend(store);
            }
            Source::Spare => (state.idle_spare, state.is_spare_lent) = (store, false),
            Source::Extra => {}
        }
        self.workers.wake(&state);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::{Builder, OpenOptions};

    #[test]
    fn workers_never_hold_more_than_the_budget_and_the_spare() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("g.rwd");
        Builder::new("fixtures/borders.tsv").write(&path)?;
        let workers = Workers::new(OpenOptions::new().memory(64 << 20).open(path)?);
        let (whole, in_use, smallest) =
            (workers.budget, AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        assert!(workers.lease(Need::Share, &Progress::default())?.is_whole());
        let call = |need| {
            let mut lease = workers.lease(need, &Progress::default()).unwrap();
            let share = lease.store().share();
            assert!(need != Need::Whole || share == whole);
            assert!(in_use.fetch_add(share, SeqCst) + share <= whole + whole / SPARE_PARTS);
            smallest.fetch_min(share, SeqCst);
            let state = workers.state();
            assert!(state.lent + state.idle.iter().map(Store::share).sum::<usize>() <= whole);
            drop(state);
            thread::sleep(Duration::from_millis(1));
            in_use.fetch_sub(share, SeqCst);
        };
        thread::scope(|scope| {
            for _ in 0..8 {
                let need = |turn| match turn % 10 {
                    9 => Need::Whole,
                    3 | 4 => Need::Long(None),
                    _ => Need::Share,
                };
                scope.spawn(move || (0..40).map(need).for_each(call));
            }
        });
        assert!(smallest.into_inner() <= whole / 2);
        Ok(())
    }

    #[test]
    fn long_calls_share_the_cores_and_leave_the_last_share() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("g.rwd");
        Builder::new("fixtures/borders.tsv").write(&path)?;
        // This memory has room for two shares.
        let workers = Workers::new(OpenOptions::new().memory(32 << 20).threads(4).open(path)?);
        workers.state().crowd = Some((2, Instant::now() + Duration::from_secs(600)));
        let lease = |need| workers.lease(need, &Progress::default()).unwrap();
        let mut first = lease(Need::Long(None));
        assert_eq!(first.store().engine.budget.threads, Some(4));
        thread::scope(|scope| {
            let second = scope.spawn(|| drop(lease(Need::Long(None))));
            while workers.state().waiting.is_empty() {
                thread::yield_now();
            }
            for need in [Need::Share, Need::Long(Some(Instant::now()))] {
                let pass = move || {
                    let mut brief = lease(need);
                    (brief.store().share(), brief.store().engine.budget.threads)
                };
                assert_eq!(scope.spawn(pass).join().unwrap(), (workers.budget / 2, Some(2)));
            }
            assert!(!second.is_finished());
            drop(first);
        });
        Ok(())
    }
}
