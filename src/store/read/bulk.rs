//! Runs of graph pages, read in large pieces on several threads, for work that needs them all.
//!
//! A scan uses the pages that the buffer holds, and adds none to it: a sweep larger than the buffer
//! would only push out what local searches need. Its reads are counted as any other fault is.

use std::ops::Range;

use super::buffer::Buffer;
use super::list::{ClassTable, Lens, ListPage, Lists};
use super::read_ahead::NextRun;
use crate::error::{Error, Result};
use crate::store::codec::decode::Decoder;
use crate::store::{Direction, PageId, Reader, StoreFile};
use crate::sys::aligned;

/// An edge within a page can take two bits, and is two arcs.
pub const MOST_ARCS_A_BYTE: usize = 8;
/// What a page takes while it is decoded and used: for a node, for an arc, and for an arc's weight,
/// layer and probability.
const BYTES_A_NODE: usize = 28;
const BYTES_AN_ARC: usize = 20;
const BYTES_FOR_VALUES: usize = 30;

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
    next_run: NextRun,
    decoder: Decoder,
    lists: Lists,
    /// The pages read from the file, until [`Reader::charge`] takes them.
    read: Vec<Range<u32>>,
}

impl Bulk<'_> {
    /// Shows `each` these pages in order. It reads up to `run_pages` at once, and the next of them
    /// while it decodes those.
    pub fn scan(
        self,
        pages: Range<u32>,
        run_pages: usize,
        space: &mut ScanSpace,
        each: &mut dyn FnMut(PageId, ListPage) -> Result<()>,
    ) -> Result<()> {
        let file = &self.file.pages;
        let coding = self.file.coding(self.direction);
        let ScanSpace { bytes, next_run, decoder, lists, read } = space;
        let run_from = |first: u32| {
            let most = (first..pages.end).take(run_pages);
            first..first + most.take_while(|&page| !self.buffer.holds(PageId(page))).count() as u32
        };
        let mut next = pages.start;
        while next < pages.end {
            if let Some(held) = self.buffer.held(PageId(next), self.table) {
                each(PageId(next), held)?;
                next += 1;
                continue;
            }
            let run = run_from(next);
            next = run.end;
            match read.last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => read.push(run.clone()),
            }
            next_run.take(file, run.clone(), bytes)?;
            next_run.start(file, run_from(next));
            let sealed = aligned(bytes, run.len() * file.page_size).chunks(file.page_size);
            for (page, sealed) in run.map(PageId).zip(sealed) {
                let payload = file.unseal(page, sealed)?;
                let decoded = coding.decode(decoder, page, payload, self.lens, lists);
                decoded.ok_or_else(|| file.malformed(page))?;
                each(page, ListPage { lists, table: self.table })?;
            }
        }
        Ok(())
    }

    /// The most that a scan takes, if no page has more than these nodes and arcs. An empty list
    /// takes two bits in a page, so the size of a page says little of that.
    pub fn scan_bytes(self, run_pages: usize, nodes: usize, arcs: usize) -> usize {
        let shape = &self.file.metadata.shape;
        let has_values = shape.weighted || shape.uncertain || !shape.layers.is_empty();
        let bytes_an_arc = BYTES_AN_ARC + if has_values { BYTES_FOR_VALUES } else { 0 };
        (2 * run_pages + 1) * self.file.pages.page_size + nodes * BYTES_A_NODE + arcs * bytes_an_arc
    }

    /// The error for a page that does not hold the nodes that it should.
    pub fn malformed(self, page: PageId) -> Error {
        self.file.pages.malformed(page)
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
        let Self { file, buffer, table, .. } = self;
        Bulk { file, buffer, lens: self.lens(), table, direction }
    }

    /// Shows `each` every page of one direction's lists with its nodes, and whether the last one's
    /// list goes on in the next page. It reads only the directory.
    pub fn each_page_span(
        &mut self,
        direction: Direction,
        mut each: impl FnMut(u32, Range<u32>, bool),
    ) -> Result<()> {
        let directory = self.file.directory(direction);
        let pages = directory.pages.range();
        let nodes = self.file.metadata.shape.nodes;
        let mut first = 0;
        for page in pages.clone() {
            let next = match page + 1 < pages.end {
                true => {
                    directory.first_node(PageId(page + 1), &self.file.pages, &mut self.buffer)?
                }
                false => nodes,
            };
            if first >= nodes || !(first..=nodes).contains(&next) {
                return Err(self.file.damaged("a page directory is malformed"));
            }
            each(page, first..next.max(first + 1), next == first);
            first = next;
        }
        Ok(())
    }

    /// Adds a pass over one direction's lists to the audit. The pages that no space has read were
    /// in memory.
    pub fn charge<'a>(
        &mut self,
        direction: Direction,
        spaces: impl Iterator<Item = &'a mut ScanSpace>,
    ) {
        let pages = self.pages(direction);
        let mut faults = 0;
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
