//! Many short steps, each shared among threads and finished before the next begins.
//!
//! A step may take only tens of microseconds, so threads wait for each other by spinning. They wait
//! only for items that another thread has begun, so one that starts late holds nobody up.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use super::threads::lock;
use crate::error::Result;

/// How often a waiting thread looks again before it offers its core to others.
const SPINS: u32 = 2000;

/// One item of one step.
#[derive(Clone, Copy)]
pub struct Task {
    pub step: usize,
    pub item: usize,
    /// The number of the thread that has taken it.
    pub worker: usize,
}

/// Calls `work` for each item of each step. This thread takes part, and asks `may_go_on`
/// between its items. Returns whether all the work was done.
pub fn in_steps(
    threads: usize,
    steps: usize,
    items: usize,
    may_go_on: &dyn Fn() -> Result<bool>,
    work: &(dyn Fn(Task) -> Result<()> + Sync),
) -> Result<bool> {
    let next = AtomicUsize::new(0);
    let done = AtomicUsize::new(0);
    let is_stopped = AtomicBool::new(false);
    let failure = Mutex::new(None);
    let serve = |worker: usize, may_go_on: &dyn Fn() -> Result<bool>| {
        let _guard = StopOnPanic(&is_stopped);
        loop {
            let task = next.fetch_add(1, Relaxed);
            let step = task / items;
            let task = Task { step, item: task % items, worker };
            let mut spins = 0;
            while step < steps && done.load(Acquire) < step * items && !is_stopped.load(Relaxed) {
                spins += 1;
                if spins < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
            }
            if step >= steps || is_stopped.load(Relaxed) {
                return;
            }
            match may_go_on().and_then(|may| may.then(|| work(task)).transpose()) {
                Ok(Some(())) => done.fetch_add(1, Release),
                outcome => {
                    let mut failure = lock(&failure);
                    *failure = failure.take().or(outcome.err());
                    return is_stopped.store(true, Relaxed);
                }
            };
        }
    };
    std::thread::scope(|scope| {
        for worker in 1..threads.min(items) {
            // If a thread cannot start, the others do its share.
            let _ = std::thread::Builder::new()
                .spawn_scoped(scope, move || serve(worker, &|| Ok(true)));
        }
        serve(0, may_go_on);
    });
    let failure = failure.into_inner().unwrap_or_else(PoisonError::into_inner);
    failure.map_or(Ok(!is_stopped.into_inner()), Err)
}

/// Keeps the other threads from waiting for ever on one that has panicked.
struct StopOnPanic<'a>(&'a AtomicBool);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.store(true, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn no_item_begins_before_the_step_before_has_ended() {
        let ended = AtomicUsize::new(0);
        let work = |Task { step, .. }| {
            assert_eq!(ended.fetch_add(1, Relaxed) / 5, step);
            Ok(())
        };
        assert!(in_steps(3, 200, 5, &|| Ok(true), &work).unwrap());
        assert_eq!(ended.into_inner(), 1000);
    }

    #[test]
    fn an_error_or_a_refusal_ends_the_work() {
        let fail = |Task { step, .. }| if step == 7 { Err(Error::Interrupted) } else { Ok(()) };
        assert!(matches!(in_steps(3, 99, 4, &|| Ok(true), &fail), Err(Error::Interrupted)));
        assert!(!in_steps(1, 99, 4, &|| Ok(false), &fail).unwrap());
    }
}
