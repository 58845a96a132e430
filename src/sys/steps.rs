//! Many short steps, each shared among threads and finished before the next begins.
//!
//! A step may take only tens of microseconds, so threads wait for each other by spinning. They wait
//! only for items that another thread has begun, so one that starts late holds nobody up.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use super::threads::lock;
use crate::error::{Error, Result};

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
    let queue = TaskQueue {
        steps,
        items,
        ..TaskQueue::default()
    };
    std::thread::scope(|scope| {
        let queue = &queue;
        for worker in 1..threads.min(items) {
            // If a thread cannot start, the others do its share.
            let _ = std::thread::Builder::new()
                .spawn_scoped(scope, move || queue.serve(worker, &|| Ok(true), work));
        }
        queue.serve(0, may_go_on, work);
    });
    match queue
        .first_error
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
    {
        Some(error) => Err(error),
        None => Ok(!queue.is_stopped.into_inner()),
    }
}

/// The tasks of all steps, numbered in order.
#[derive(Default)]
struct TaskQueue {
    steps: usize,
    /// The tasks in each step.
    items: usize,
    taken: AtomicUsize,
    finished: AtomicUsize,
    is_stopped: AtomicBool,
    first_error: Mutex<Option<Error>>,
}

impl TaskQueue {
    /// Does tasks until none is left or the work is stopped.
    fn serve(
        &self,
        worker: usize,
        may_go_on: &dyn Fn() -> Result<bool>,
        work: &dyn Fn(Task) -> Result<()>,
    ) {
        let _guard = StopOnPanic(&self.is_stopped);
        let do_tasks = || {
            while let Some(task) = self.take(worker) {
                if !may_go_on()? {
                    self.is_stopped.store(true, Relaxed);
                    break;
                }
                work(task)?;
                self.finished.fetch_add(1, Release);
            }
            Ok(())
        };
        if let Err(error) = do_tasks() {
            lock(&self.first_error).get_or_insert(error);
            self.is_stopped.store(true, Relaxed);
        }
    }

    /// The next task, once every task of the steps before it has finished.
    fn take(&self, worker: usize) -> Option<Task> {
        let number = self.taken.fetch_add(1, Relaxed);
        let step = number / self.items;
        if step >= self.steps {
            return None;
        }
        let is_stopped = || self.is_stopped.load(Relaxed);
        let mut spins = 0;
        while self.finished.load(Acquire) < step * self.items && !is_stopped() {
            spins += 1;
            if spins < SPINS {
                std::hint::spin_loop()
            } else {
                std::thread::yield_now()
            }
        }
        (!is_stopped()).then_some(Task {
            step,
            item: number % self.items,
            worker,
        })
    }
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
        let fail = |Task { step, .. }| {
            if step == 7 {
                Err(Error::Interrupted)
            } else {
                Ok(())
            }
        };
        assert!(matches!(
            in_steps(3, 99, 4, &|| Ok(true), &fail),
            Err(Error::Interrupted)
        ));
        assert!(!in_steps(1, 99, 4, &|| Ok(false), &fail).unwrap());
    }
}
