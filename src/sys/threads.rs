//! Work on several threads, always in a pool that the call owns.
//!
//! Rayon's global pool is never used: a forked child inherits it without its threads, and would
//! wait on it for ever. Outside a pool these functions stay on the calling thread. `clippy.toml`
//! bars rayon's own entry points elsewhere, and a debug build of the command checks that no
//! dependency has used them.
#![expect(clippy::disallowed_methods, reason = "each call is inside a pool")]

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use rayon::slice::ParallelSliceMut;

use crate::error::{Error, Result};

/// How many threads the machine gives this process.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Threads that end when this is dropped.
pub struct Pool(rayon::ThreadPool);

impl Pool {
    pub fn new(threads: usize) -> Result<Self> {
        let failed =
            |error| Error::Limit(format!("cannot start threads ({error}); lower --threads"));
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map(Self)
            .map_err(failed)
    }

    /// Runs `work` on one of the threads, with this as its current pool.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.0.install(work)
    }
}

/// Runs `work` in a new pool.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    Pool::new(threads)?.run(work)
}

/// The threads of the current pool, or 1 outside any.
pub fn pool_threads() -> usize {
    rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads())
}

/// Runs two pieces of work, side by side if a thread is free.
pub fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    if pool_threads() > 1 {
        rayon::join(a, b)
    } else {
        (a(), b())
    }
}

/// Sorts numbers in place by their upper halves.
pub fn sort_in_parallel(numbers: &mut [u64]) {
    let key = |number: &u64| (number >> 32) as u32;
    if pool_threads() > 1 {
        numbers.par_sort_unstable_by_key(key)
    } else {
        numbers.sort_unstable_by_key(key)
    }
}

/// Calls `work` on every item. Each thread takes the next when it is free.
pub fn in_parallel<T>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let items = Mutex::new(items);
    let next = || lock(&items).next();
    spread(pool_threads(), &|| std::iter::from_fn(next).for_each(&work));
}

/// As [`in_parallel`], on a thread for each of `states`. It stops at an error.
pub fn in_parallel_with<S: Send, T>(
    states: &mut [S],
    items: impl Iterator<Item = Result<T>> + Send,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
) -> Result<()> {
    let threads = states.len().min(pool_threads());
    let states = Mutex::new(states.iter_mut());
    let items = Mutex::new(items);
    let first_error = Mutex::new(None);
    let next = || {
        lock(&first_error)
            .is_none()
            .then(|| lock(&items).next())
            .flatten()
    };
    spread(threads, &|| {
        let Some(state) = lock(&states).next() else {
            return;
        };
        if let Err(error) = std::iter::from_fn(next).try_for_each(|item| work(state, item?)) {
            lock(&first_error).get_or_insert(error);
        }
    });
    first_error
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .map_or(Ok(()), Err)
}

/// Works on items in parallel, and takes the results in the order of the items.
///
/// Each thread has a `state`, in which it does the `work` of one item. It then waits until the
/// earlier items have been taken, and gives its state to `take`. Since threads wait for each other,
/// neither function may itself use the pool.
pub fn in_order<S: Send, T>(
    items: impl Iterator<Item = Result<T>> + Send,
    state: impl Fn() -> Result<S>,
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
    take: impl FnMut(&mut S) -> Result<()> + Send,
) -> Result<()> {
    let mut states = (0..pool_threads())
        .map(|_| state())
        .collect::<Result<Vec<_>>>()?;
    let sequencer = Sequencer::default();
    let take = Mutex::new(take);
    let items = items.enumerate().map(Ok);
    in_parallel_with(&mut states, items, |state, (number, item)| {
        let mut ticket = Ticket {
            sequencer: &sequencer,
            next: Sequencer::FAILED,
        };
        work(state, item?)?;
        if sequencer.wait_for(number) {
            lock(&take)(state)?;
            ticket.next = number + 1;
        }
        Ok(())
    })
}

/// Lets threads pass one at a time, in the order of their items.
#[derive(Default)]
struct Sequencer {
    /// The number of the item that may pass.
    current: Mutex<usize>,
    advanced: Condvar,
}

impl Sequencer {
    /// The current number once an item has failed.
    const FAILED: usize = usize::MAX;

    /// Waits until this item may pass. Returns `false` if it never will.
    fn wait_for(&self, number: usize) -> bool {
        let current = self
            .advanced
            .wait_while(lock(&self.current), |current| *current < number);
        *current.unwrap_or_else(PoisonError::into_inner) == number
    }
}

/// Advances the sequencer when dropped, so that an error or a panic leaves no thread waiting.
struct Ticket<'a> {
    sequencer: &'a Sequencer,
    next: usize,
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        let mut current = lock(&self.sequencer.current);
        *current = self.next.max(*current);
        self.sequencer.advanced.notify_all();
    }
}

/// Locks, even if a holder has panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on this many threads of the pool. It is not generic, so that rayon's machinery is
/// compiled once.
fn spread(threads: usize, work: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return work();
    }
    rayon::join(
        || spread(threads / 2, work),
        || spread(threads.div_ceil(2), work),
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_taken_in_order_and_an_error_ends_the_work() -> Result<()> {
        for failing in [0, 137, 500] {
            let mut taken = Vec::new();
            let work = |state: &mut u32, item: u32| {
                *state = item;
                if item == failing {
                    Err(Error::Limit("failed".into()))
                } else {
                    Ok(())
                }
            };
            let take = |state: &mut u32| {
                taken.push(*state);
                Ok(())
            };
            let outcome = Pool::new(4)?.run(|| in_order((0..500).map(Ok), || Ok(0), work, take));
            assert_eq!(outcome.is_ok(), failing == 500);
            assert!(taken.len() <= failing as usize && (outcome.is_err() || taken.len() == 500));
            assert!(taken.iter().copied().eq(0..taken.len() as u32));
        }
        Ok(())
    }
}
