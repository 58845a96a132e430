//! The peak resident memory of one piece of work, in a process that has done other work before.
//!
//! The system keeps only the peak of the whole process. If the work raises it, that is the answer.
//! Otherwise the answer is the largest of samples taken every millisecond.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::sys::memory::{peak_memory, resident_memory};

/// Runs `work`, and returns its outcome and the most bytes that were resident meanwhile.
pub fn watch<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let before = peak_memory();
    let (running, ended) = mpsc::channel::<()>();
    let sample = move || {
        let mut most = resident_memory()?;
        while ended.recv_timeout(Duration::from_millis(1)) == Err(RecvTimeoutError::Timeout) {
            most = most.max(resident_memory()?);
        }
        Some(most)
    };
    let sampler = std::thread::Builder::new().spawn(sample);
    let outcome = work();
    drop(running);
    let sampled = sampler.ok().and_then(|thread| thread.join().ok()?);
    let after = peak_memory();
    (
        outcome,
        sampled.filter(|_| after <= before).unwrap_or(after),
    )
}
