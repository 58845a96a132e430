//! Pages that a search is about to ask for, so that their reads can overlap.
//!
//! The system's cache is only advised of them. Past that cache they are read in one batch, through
//! `io_uring`. Where there is none, or a read fails, each is left to be read when it is asked for.

use super::PageId;
use super::page_file::{PageFile, aligned};

/// The most bytes, and pages, in a batch.
const BATCH_BYTES: usize = 128 << 10;
const BATCH_PAGES: usize = 32;

#[derive(Default)]
pub struct Ahead {
    /// In order: the pages that have not been tried yet, and those in `space`.
    expected: Vec<PageId>,
    batch: Vec<PageId>,
    space: Vec<u8>,
    ring: ring::Ring,
}

impl Ahead {
    /// Takes these rising pages in place of any earlier ones.
    pub fn expect(&mut self, pages: impl Iterator<Item = PageId>) {
        self.batch.clear();
        self.expected.clear();
        self.expected.extend(pages);
    }

    /// Starts on the expected pages from this one on, and returns how many it has read.
    pub fn fetch(&mut self, file: &PageFile, page: PageId) -> usize {
        let Ok(first) = self.expected.binary_search(&page) else { return 0 };
        let end = self.expected.len().min(first + BATCH_PAGES.min(BATCH_BYTES / file.page_size));
        self.batch.clear();
        self.batch.extend(self.expected.drain(first..end));
        let is_read = self.batch.len() > 1
            && if file.is_direct() {
                self.ring.read(file, &self.batch, &mut self.space)
            } else {
                self.batch[1..].iter().for_each(|page| file.read_ahead(page.0..page.0 + 1));
                false
            };
        if !is_read {
            self.batch.clear();
        }
        self.batch.len()
    }

    /// A page of the last batch, not yet checked.
    pub fn get(&mut self, page: PageId, page_size: usize) -> Option<&[u8]> {
        let at = self.batch.binary_search(&page).ok()?;
        aligned(&mut self.space, self.batch.len() * page_size).chunks(page_size).nth(at)
    }
}

#[cfg(target_os = "linux")]
mod ring {
    use std::io::ErrorKind;
    use std::os::fd::AsRawFd;

    use io_uring::{IoUring, opcode, types};

    use super::{BATCH_PAGES, PageFile, PageId, aligned};

    /// The process that tried to make it, since a forked child must not use its parent's.
    #[derive(Default)]
    pub struct Ring(u32, Option<IoUring>);

    impl Ring {
        /// Reads the pages into `space`, and says whether all are there.
        pub fn read(&mut self, file: &PageFile, pages: &[PageId], space: &mut Vec<u8>) -> bool {
            if self.0 != std::process::id() {
                *self = Self(std::process::id(), IoUring::new(BATCH_PAGES as u32).ok());
            }
            let Some(ring) = &mut self.1 else { return false };
            let (handle, size) = (types::Fd(file.handle().as_raw_fd()), file.page_size);
            let mut waiting = 0;
            for (page, bytes) in
                pages.iter().zip(aligned(space, pages.len() * size).chunks_mut(size))
            {
                let read = opcode::Read::new(handle, bytes.as_mut_ptr(), size as u32);
                let read = read.offset(u64::from(page.0) * size as u64).build();
                // SAFETY: `space` is not touched again until the read has ended, or is never freed.
                waiting += usize::from(unsafe { ring.submission().push(&read) }.is_ok());
            }
            let mut whole = 0;
            while waiting > 0 {
                if ring
                    .submit_and_wait(waiting)
                    .is_err_and(|it| it.kind() != ErrorKind::Interrupted)
                {
                    std::mem::forget(std::mem::take(space));
                    self.1 = None;
                    return false;
                }
                for ended in ring.completion() {
                    waiting -= 1;
                    whole += usize::from(ended.result() == size as i32);
                }
            }
            whole == pages.len()
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod ring {
    use super::{PageFile, PageId};

    #[derive(Default)]
    pub struct Ring;

    impl Ring {
        pub fn read(&mut self, _: &PageFile, _: &[PageId], _: &mut Vec<u8>) -> bool {
            false
        }
    }
}
