//! Runs of graph pages, read in large pieces on several threads, for work that needs them all.
//!
//! A scan uses the pages that the buffer holds, and adds none to it: a sweep larger than the buffer
//! would only push out what local searches need. Its reads are counted as any other fault is.

use std::ops::Range;

use super::buffer::PageBuffer;
use super::file::StoreFile;
use super::list::{ClassTable, LayerView, ListPage, PageLists};
use super::read_ahead::NextRun;
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::store::codec::decode::ListDecoder;
use crate::store::{Direction, PageId};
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
    buffer: &'a PageBuffer,
    layer_view: &'a LayerView,
    table: &'a ClassTable,
    direction: Direction,
}

/// One page of lists, as the directory describes it.
pub struct PageSpan {
    pub page: u32,
    /// The nodes whose lists it has, whole or in part.
    pub nodes: Range<u32>,
    /// Whether the last node's list goes on in the next page.
    pub is_unfinished: bool,
}

/// What one thread scans with.
#[derive(Default)]
pub struct ScanSpace {
    bytes: Vec<u8>,
    next_run: NextRun,
    decoder: ListDecoder,
    lists: PageLists,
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
        let page_decoder = self.file.page_decoder(self.direction);
        // The run of missing pages that starts at `first`.
        let run_from = |first: u32| {
            let candidates = (first..pages.end).take(run_pages);
            let missing = candidates
                .take_while(|&page| !self.buffer.holds(PageId(page)))
                .count();
            first..first + missing as u32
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
            match space.read.last_mut() {
                Some(last) if last.end == run.start => last.end = run.end,
                _ => space.read.push(run.clone()),
            }
            space.next_run.take(file, run.clone(), &mut space.bytes)?;
            space.next_run.start(file, run_from(next));
            let bytes = aligned(&mut space.bytes, run.len() * file.page_size);
            for (page, sealed) in run.map(PageId).zip(bytes.chunks(file.page_size)) {
                let payload = file.unseal(page, sealed)?;
                let lists = &mut space.lists;
                let decoded =
                    page_decoder.decode(&mut space.decoder, page, payload, self.layer_view, lists);
                decoded.ok_or_else(|| file.malformed(page))?;
                each(
                    page,
                    ListPage {
                        lists,
                        table: self.table,
                    },
                )?;
            }
        }
        Ok(())
    }

    /// The most memory that a scan takes, if no page has more than these nodes and arcs. The page
    /// size alone says little of that, since an empty list takes only two bits of a page.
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
        pages
            .filter(|&page| !self.buffer.holds(PageId(page)))
            .count() as u64
    }
}

impl Reader {
    pub fn bulk(&self, direction: Direction) -> Bulk<'_> {
        Bulk {
            file: &self.file,
            buffer: &self.buffer,
            layer_view: self.layer_view(),
            table: &self.table,
            direction,
        }
    }

    /// Shows `each` every page of one direction's lists. It reads only the directory.
    pub fn each_page_span(
        &mut self,
        direction: Direction,
        mut each: impl FnMut(PageSpan),
    ) -> Result<()> {
        let directory = self.file.directory(direction);
        let pages = directory.pages.range();
        let nodes = self.file.metadata.shape.nodes;
        let mut first = 0;
        for page in pages.clone() {
            let next = if page + 1 < pages.end {
                directory.first_node(PageId(page + 1), &self.file.pages, &mut self.buffer)?
            } else {
                nodes
            };
            if first >= nodes || !(first..=nodes).contains(&next) {
                return Err(self.file.damaged("a page directory is malformed"));
            }
            each(PageSpan {
                page,
                nodes: first..next.max(first + 1),
                is_unfinished: next == first,
            });
            first = next;
        }
        Ok(())
    }

    /// Adds a pass over one direction's lists to the audit. The pages that the `spaces` have read
    /// count as faults, and all others as hits.
    pub fn charge<'a>(
        &mut self,
        direction: Direction,
        spaces: impl Iterator<Item = &'a mut ScanSpace>,
    ) {
        let pages = self.pages(direction);
        let mut faults = 0;
        for run in spaces.flat_map(|space| space.read.drain(..)) {
            faults += run.len() as u64;
            if let Some(log) = &mut self.buffer.fault_log {
                log.extend(run.map(PageId));
            }
        }
        self.buffer.note_asked(pages);
        let audit = &mut self.buffer.audit;
        audit.page_faults += faults;
        audit.page_hits += u64::from(pages.count).saturating_sub(faults);
        audit.bytes_read += faults * self.file.pages.page_size as u64;
    }
}
