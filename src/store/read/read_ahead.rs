//! Pages that are about to be asked for, so that their reads can overlap with each other or with
//! work.
//!
//! The system's cache is only advised of them. Past that cache they are read through a [`Ring`].
//! Where there is none, or a read fails, each is left to be read when it is asked for.

use std::ops::Range;

use super::page_file::PageFile;
use crate::error::Result;
use crate::store::PageId;
use crate::sys::aligned;
use crate::sys::ring::{MOST_READS, Ring};

/// The most bytes, and pages, in a batch.
const BATCH_BYTES: usize = 128 << 10;
const BATCH_PAGES: usize = MOST_READS;

/// Scattered pages that a search will want.
#[derive(Default)]
pub struct ExpectedPages {
    /// The pages that have not been tried yet, ascending.
    expected: Vec<PageId>,
    /// The pages that the ring has read, ascending.
    batch: Vec<PageId>,
    ring: Ring,
}

impl ExpectedPages {
    /// Takes these rising pages in place of any earlier ones.
    pub fn expect(&mut self, pages: impl Iterator<Item = PageId>) {
        self.batch.clear();
        self.expected.clear();
        self.expected.extend(pages);
    }

    /// Starts on the expected pages from this one on, and returns how many it has read.
    pub fn fetch(&mut self, file: &PageFile, page: PageId) -> usize {
        let Ok(first) = self.expected.binary_search(&page) else {
            return 0;
        };
        let end = self
            .expected
            .len()
            .min(first + BATCH_PAGES.min(BATCH_BYTES / file.page_size));
        self.batch.clear();
        self.batch.extend(self.expected.drain(first..end));
        if !self.read_batch(file) {
            self.batch.clear();
        }
        self.batch.len()
    }

    /// Returns whether the ring now holds the batch. If not, the caller reads its first page.
    fn read_batch(&mut self, file: &PageFile) -> bool {
        if self.batch.len() <= 1 {
            return false;
        }
        if !file.is_direct() {
            self.batch[1..]
                .iter()
                .for_each(|page| file.read_ahead(page.0..page.0 + 1));
            return false;
        }
        let runs = self.batch.iter().map(|page| page.0..page.0 + 1);
        self.ring.start(file.handle(), file.page_size, runs);
        self.ring.finish().is_some()
    }

    /// A page of the last batch, not yet checked.
    pub fn get(&mut self, page: PageId, page_size: usize) -> Option<&[u8]> {
        let at = self.batch.binary_search(&page).ok()?;
        aligned(self.ring.finish()?, self.batch.len() * page_size)
            .chunks(page_size)
            .nth(at)
    }
}

/// The run of pages that a scan will want next.
#[derive(Default)]
pub struct NextRun {
    pages: Range<u32>,
    ring: Ring,
}

impl NextRun {
    /// Starts reading these pages, and returns at once.
    pub fn start(&mut self, file: &PageFile, pages: Range<u32>) {
        if file.is_direct() && !pages.is_empty() {
            self.ring
                .start(file.handle(), file.page_size, [pages.clone()].into_iter());
            self.pages = pages;
        } else {
            file.read_ahead(pages);
        }
    }

    /// Brings these pages to the [`aligned`] part of `space`, not yet checked.
    pub fn take(&mut self, file: &PageFile, pages: Range<u32>, space: &mut Vec<u8>) -> Result<()> {
        let is_started = std::mem::take(&mut self.pages) == pages;
        match self.ring.finish().filter(|_| is_started) {
            Some(read) => std::mem::swap(read, space),
            None => file.read_run(pages, space)?,
        }
        Ok(())
    }
}
