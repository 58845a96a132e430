//! Work on several threads, always in a pool that the call owns.
//!
//! Rayon's global pool is never used: a forked child inherits it without its threads, and would
//! wait on it for ever. Outside a pool these functions stay on the calling thread. `clippy.toml`
//! bars rayon's own entry points elsewhere, and a debug build of the command checks that no
//! dependency has used them.
#![expect(clippy::disallowed_methods, reason = "each call is inside a pool")]

use std::sync::{Mutex, PoisonError};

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
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().map(Self).map_err(failed)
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
    if pool_threads() > 1 { rayon::join(a, b) } else { (a(), b()) }
}

/// Sorts numbers in place.
pub fn sort_in_parallel(numbers: &mut [u64]) {
    if pool_threads() > 1 { numbers.par_sort_unstable() } else { numbers.sort_unstable() }
}

/// Calls `work` on every item. Each thread takes the next when it is free.
pub fn in_parallel<T>(items: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    spread(pool_threads(), &|| std::iter::from_fn(next).for_each(&work));
}

/// It is not generic, so that rayon's machinery is compiled once.
fn spread(threads: usize, work: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return work();
    }
    rayon::join(|| spread(threads / 2, work), || spread(threads.div_ceil(2), work));
}
