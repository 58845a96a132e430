//! Reads that go on while their thread does other work, through Linux's `io_uring`. Where there is
//! none, every read fails, and the caller reads in the ordinary way.

/// The most runs of pages that may be started at once.
pub const MOST_READS: usize = 32;

#[cfg(target_os = "linux")]
pub use linux::Ring;
#[cfg(not(target_os = "linux"))]
pub use other::Ring;

#[cfg(target_os = "linux")]
mod linux {
    use std::io::ErrorKind;
    use std::ops::Range;
    use std::os::fd::AsRawFd;

    use io_uring::{IoUring, opcode, types};

    use super::MOST_READS;
    use crate::store::read::page_file::{PageFile, aligned};

    #[derive(Default)]
    pub struct Ring {
        ring: Option<IoUring>,
        /// The process that tried to make it, since a forked child must not use its parent's.
        process: u32,
        /// The system writes here until no read is waited for.
        space: Vec<u8>,
        waiting: usize,
        is_whole: bool,
    }

    impl Ring {
        /// Starts reading some runs of pages, end to end.
        pub fn start(&mut self, file: &PageFile, runs: impl Iterator<Item = Range<u32>> + Clone) {
            self.finish();
            if self.process != std::process::id() {
                self.process = std::process::id();
                self.ring = IoUring::new(MOST_READS as u32).ok();
            }
            self.is_whole = self.ring.is_some();
            let Some(ring) = &mut self.ring else { return };
            let handle = types::Fd(file.handle().as_raw_fd());
            let pages: usize = runs.clone().map(|run| run.len()).sum();
            let mut space = aligned(&mut self.space, pages * file.page_size);
            for run in runs {
                let length = run.len() * file.page_size;
                let read = opcode::Read::new(handle, space.as_mut_ptr(), length as u32)
                    .offset(u64::from(run.start) * file.page_size as u64)
                    .build()
                    .user_data(length as u64);
                space = &mut space[length..];
                // SAFETY: the space is not touched or freed before `finish` has seen the read end.
                let is_queued = unsafe { ring.submission().push(&read) }.is_ok();
                self.waiting += usize::from(is_queued);
                self.is_whole &= is_queued;
            }
            // If this fails, `finish` submits them.
            let _ = ring.submit();
        }

        /// Waits for the reads. If all have succeeded, gives the space whose aligned part has them.
        pub fn finish(&mut self) -> Option<&mut Vec<u8>> {
            while let Some(ring) = self.ring.as_mut().filter(|_| self.waiting > 0) {
                let outcome = ring.submit_and_wait(self.waiting);
                if outcome.is_err_and(|error| error.kind() != ErrorKind::Interrupted) {
                    std::mem::forget(std::mem::take(&mut self.space));
                    self.ring = None;
                    self.waiting = 0;
                    self.is_whole = false;
                    break;
                }
                for ended in ring.completion() {
                    self.waiting -= 1;
                    self.is_whole &= i64::from(ended.result()) == ended.user_data() as i64;
                }
            }
            self.is_whole.then_some(&mut self.space)
        }
    }

    impl Drop for Ring {
        fn drop(&mut self) {
            self.finish();
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod other {
    use std::ops::Range;

    use crate::store::read::page_file::PageFile;

    #[derive(Default)]
    pub struct Ring;

    impl Ring {
        pub fn start(&mut self, _: &PageFile, _: impl Iterator<Item = Range<u32>> + Clone) {}

        pub fn finish(&mut self) -> Option<&mut Vec<u8>> {
            None
        }
    }
}
