//! Runs of graph pages, read in large pieces on several threads, for work that needs them all.
//!
//! A scan uses the pages that the buffer holds, and adds none to it: a sweep larger than the buffer
//! would only push out what local searches need. Its reads are counted as any other fault is.

use std::ops::Range;

use super::buffer::Buffer;
use super::codec::decode::Decoder;
use super::list::{ClassTable, Lens, ListPage, Lists};
use super::{Direction, PageId, Reader, StoreFile};
use crate::error::Result;

/// A reader's view of one direction's lists, for threads to share.
#[derive(Clone, Copy)]
pub struct Bulk<'a> {
    file: &'a StoreFile,
    buffer: &'a Buffer,
    lens: &'a Lens,
    table: &'a ClassTable,
    direction: Direction,
}

/// What one thread scans with.
#[derive(Default)]
pub struct ScanSpace {
    bytes: Vec<u8>,
    decoder: Decoder,
    lists: Lists,
    /// The pages read from the file, until [`Reader::charge`] takes them.
    read: Vec<Range<u32>>,
}

impl Bulk<'_> {
    /// Shows `each` these pages in order.
    pub fn scan(
        self,
        pages: Range<u32>,
        space: &mut ScanSpace,
        each: &mut dyn FnMut(ListPage),
    ) -> Result<()> {
        let (file, coding) = (&self.file.pages, self.file.coding(self.direction));
        let ScanSpace { bytes, decoder, lists, read } = space;
        let mut next = pages.start;
        while next < pages.end {
            if let Some(lists) = self.buffer.held(PageId(next)) {
                each(ListPage { lists, table: self.table });
                next += 1;
                continue;
            }
            let held = (next..pages.end).find(|&page| self.buffer.holds(PageId(page)));
            let run = next..held.unwrap_or(pages.end);
            next = run.end;
            match read.last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => read.push(run.clone()),
            }
            file.read_run(run, bytes, |page, payload| {
                let decoded = coding.decode(decoder, page, payload, self.lens, lists);
                decoded.ok_or_else(|| file.malformed(page))?;
                each(ListPage { lists, table: self.table });
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Asks the system to start reading pages that a scan will want next.
    pub fn expect(self, pages: Range<u32>) {
        self.file.pages.read_ahead(pages);
    }

    /// The faults that scanning these pages would take.
    pub fn missing(self, pages: Range<u32>) -> u64 {
        pages.filter(|&page| !self.buffer.holds(PageId(page))).count() as u64
    }
}

impl Reader {
    pub fn bulk(&self, direction: Direction) -> Bulk<'_> {
        let (file, buffer, table) = (&*self.file, &self.buffer, &*self.table);
        Bulk { file, buffer, lens: self.lens(), table, direction }
    }

    /// Adds a pass over one direction's lists to the audit. The pages that no space has read were
    /// in memory.
    pub fn charge<'a>(
        &mut self,
        direction: Direction,
        spaces: impl Iterator<Item = &'a mut ScanSpace>,
    ) {
        let (pages, mut faults) = (self.pages(direction), 0);
        for run in spaces.flat_map(|space| space.read.drain(..)) {
            faults += run.len() as u64;
            self.buffer.fault_log.iter_mut().for_each(|log| log.extend(run.clone().map(PageId)));
        }
        self.buffer.note_asked(pages);
        let audit = &mut self.buffer.audit;
        audit.page_faults += faults;
        audit.page_hits += u64::from(pages.count).saturating_sub(faults);
        audit.bytes_read += faults * self.file.pages.page_size as u64;
    }
}
