//! Reads that go on while their thread does other work, through `io_uring`. If the kernel does not
//! allow that, every read fails, and the caller reads in the ordinary way.

use std::fs::File;
use std::io::ErrorKind;
use std::ops::Range;
use std::os::fd::AsRawFd;

use io_uring::{IoUring, opcode, types};

use crate::sys::aligned;

/// The most runs of pages that may be started at once.
pub const MOST_READS: usize = 32;

/// One batch of reads at a time, and the memory that they fill.
#[derive(Default)]
pub struct Ring {
    ring: Option<IoUring>,
    /// The process that tried to make `ring`, since a forked child must not use its parent's.
    process: u32,
    /// The kernel writes here for as long as any read is in flight.
    space: Vec<u8>,
    in_flight: usize,
    /// Whether every read of the batch was queued, and none has failed or come short.
    is_whole: bool,
}

impl Ring {
    /// Starts reading some runs of pages, end to end.
    pub fn start(
        &mut self,
        file: &File,
        page_size: usize,
        runs: impl Iterator<Item = Range<u32>> + Clone,
    ) {
        self.finish();
        if self.process != std::process::id() {
            self.process = std::process::id();
            self.ring = IoUring::new(MOST_READS as u32).ok();
        }
        self.is_whole = self.ring.is_some();
        let Some(ring) = &mut self.ring else { return };
        let handle = types::Fd(file.as_raw_fd());
        let pages: usize = runs.clone().map(|run| run.len()).sum();
        let mut space = aligned(&mut self.space, pages * page_size);
        for run in runs {
            let length = run.len() * page_size;
            // The length comes back with the result, to tell a short read.
            let read = opcode::Read::new(handle, space.as_mut_ptr(), length as u32)
                .offset(u64::from(run.start) * page_size as u64)
                .build()
                .user_data(length as u64);
            space = &mut space[length..];
            // SAFETY: the space is not touched or freed before `finish` has seen the read end.
            let is_queued = unsafe { ring.submission().push(&read) }.is_ok();
            self.in_flight += usize::from(is_queued);
            self.is_whole &= is_queued;
        }
        // If this fails, `finish` submits them.
        let _ = ring.submit();
    }

    /// Waits for the reads. If all have succeeded, gives the space whose [`aligned`] part has them.
    pub fn finish(&mut self) -> Option<&mut Vec<u8>> {
        while let Some(ring) = self.ring.as_mut().filter(|_| self.in_flight > 0) {
            let outcome = ring.submit_and_wait(self.in_flight);
            if outcome.is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
                self.abandon();
                break;
            }
            for ended in ring.completion() {
                self.in_flight -= 1;
                self.is_whole &= i64::from(ended.result()) == ended.user_data() as i64;
            }
        }
        self.is_whole.then_some(&mut self.space)
    }

    /// Gives up on a ring that cannot be waited on. The kernel may yet write to the space, so that
    /// is leaked.
    fn abandon(&mut self) {
        std::mem::forget(std::mem::take(&mut self.space));
        self.ring = None;
        self.in_flight = 0;
        self.is_whole = false;
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        self.finish();
    }
}
