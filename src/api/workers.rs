//! The [`Store`]s behind a shared handle, and how they divide one memory budget.
//!
//! A caller leases a worker for one call. While callers overlap, the budget is cut into 2, 4 or more
//! equal shares; once they have not for a while, a worker has all of it again. A worker that comes
//! back keeps its buffer until the size of a share changes. Callers that find no room wait in turn.
//!
//! A running call cannot give memory back. So that a long one does not hold up all others, there is
//! one small spare worker. It lives in the eighth of the cap that a build keeps for its files, which
//! an open store leaves unused.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;

use super::handle::{LEAST_SHARE, Store};
use crate::error::Result;
use crate::monitor::Progress;
use crate::spill::{cores, release_freed_memory};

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
    Whole,
}

pub struct Workers {
    /// It has the whole budget, and is only ever forked. No lock guards it, since a forked child
    /// must be able to read it.
    origin: ArcSwap<Store>,
    budget: usize,
    most_ways: usize,
    state: Mutex<State>,
    returned: Condvar,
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
    running: Vec<ThreadId>,
    waiting: VecDeque<ThreadId>,
    /// The most callers of late, as a power of two, and when there were last so many.
    crowd: Option<(usize, Instant)>,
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
        let (state, returned, in_child) = Default::default();
        let (budget, origin) = (origin.share(), ArcSwap::from_pointee(origin));
        Self { origin, budget, most_ways, state, returned, process: std::process::id(), in_child }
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

    /// Waits for a worker. It fails only if `progress` asks to stop.
    pub fn lease(&self, need: Need, progress: &Progress) -> Result<Lease<'_>> {
        let (caller, since, mut state) = (thread::current().id(), Instant::now(), self.state());
        let is_nested = state.running.contains(&caller);
        state.waiting.push_back(caller);
        let granted = loop {
            let share = self.budget / if need == Need::Whole { 1 } else { self.ways(&mut state) };
            if state.waiting.front() == Some(&caller) && state.lent + share <= self.budget {
                break Ok((Source::Budget(share), self.take_share(&mut state, share)));
            }
            if !state.is_spare_lent
                && (is_nested || need == Need::Share && since.elapsed() >= PATIENCE)
            {
                state.is_spare_lent = true;
                break Ok((Source::Spare, state.idle_spare.take().unwrap_or_else(|| self.spare())));
            }
            if is_nested {
                break Ok((Source::Extra, self.spare()));
            }
            // The monitor is the caller's code, so it is asked without the lock.
            drop(
                self.returned.wait_timeout(state, PATIENCE).unwrap_or_else(PoisonError::into_inner),
            );
            let checked = progress.check();
            state = self.state();
            if let Err(error) = checked {
                break Err(error);
            }
        };
        state.waiting.retain(|&other| other != caller);
        self.wake(&state);
        let (source, mut store) = granted?;
        state.running.push(caller);
        drop(state);
        store.move_to(self.origin().engine.reader.file());
        store.report_to(progress.clone());
        Ok(Lease { workers: self, store: Some(store), source })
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

    fn take_share(&self, state: &mut State, share: usize) -> Store {
        if state.idle.last().is_some_and(|idle| idle.share() != share) {
            state.idle.clear();
            release_freed_memory();
        }
        state.lent += share;
        state.idle.pop().unwrap_or_else(|| self.origin().fork(share))
    }

    fn spare(&self) -> Store {
        self.origin().fork(self.budget / SPARE_PARTS)
    }

    fn wake(&self, state: &State) {
        if !state.waiting.is_empty() {
            self.returned.notify_all();
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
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
        if let Some(at) = state.running.iter().position(|&other| other == caller) {
            state.running.swap_remove(at);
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
            assert!(need == Need::Share || share == whole);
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
                let need = |turn| if turn % 10 == 9 { Need::Whole } else { Need::Share };
                scope.spawn(move || (0..40).map(need).for_each(call));
            }
        });
        assert!(smallest.into_inner() <= whole / 2);
        Ok(())
    }
}
