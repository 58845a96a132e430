//! Writes the names twice: by node, and sorted under a static B-tree.

use super::pages::{PageSink, UnfinishedStore, misuse};
use crate::error::Result;
use crate::store::codec::bits::width;
use crate::store::codec::names::{NamePage, NamePageBuilder};
use crate::store::format::types::Section;
use crate::store::{Extent, name_limit, shortlex};

/// Consecutive pages of names.
struct NamePages {
    first_page: u32,
    page: NamePageBuilder,
    names: u32,
}

impl NamePages {
    fn new(sink: &PageSink, value_bits: u32) -> Self {
        Self {
            first_page: sink.next_page(),
            page: NamePageBuilder::new(value_bits),
            names: 0,
        }
    }

    fn push(&mut self, sink: &mut PageSink, name: &[u8], value: u32) -> Result<()> {
        if name.len() > name_limit(sink.page_size as u32) {
            return Err(misuse("a name is over the limit"));
        }
        while !self.page.try_push(name, value, sink.page_size) {
            self.end_page(sink)?;
        }
        self.names += 1;
        Ok(())
    }

    fn end_page(&mut self, sink: &mut PageSink) -> Result<()> {
        let first = self.names - self.page.count() as u32;
        sink.append(|payload| self.page.finish(first, payload))
    }

    fn finish(mut self, sink: &mut PageSink, expected: u32) -> Result<Extent> {
        if self.names != expected {
            return Err(misuse("every node needs one name"));
        }
        self.end_page(sink)?;
        Ok(sink.since(self.first_page))
    }
}

/// Takes every node's name, in node order.
pub struct NameWriter<'w, 'a> {
    writer: &'w mut UnfinishedStore<'a>,
    pages: NamePages,
}

impl<'w, 'a> NameWriter<'w, 'a> {
    pub(super) fn new(writer: &'w mut UnfinishedStore<'a>) -> Self {
        Self {
            pages: NamePages::new(&writer.sink, 0),
            writer,
        }
    }

    pub fn push(&mut self, name: &[u8]) -> Result<()> {
        self.pages.push(&mut self.writer.sink, name, 0)
    }

    pub fn finish(self) -> Result<()> {
        let UnfinishedStore { sink, metadata } = self.writer;
        let extent = self.pages.finish(sink, metadata.shape.nodes)?;
        metadata.names = sink.end_with_directory(extent.first)?;
        Ok(())
    }
}

/// Takes every name with its node, in [`shortlex`] order.
pub struct IndexWriter<'w, 'a> {
    writer: &'w mut UnfinishedStore<'a>,
    pages: NamePages,
    previous: Vec<u8>,
}

impl<'w, 'a> IndexWriter<'w, 'a> {
    pub(super) fn new(writer: &'w mut UnfinishedStore<'a>) -> Self {
        let pages = NamePages::new(&writer.sink, width(writer.metadata.shape.nodes));
        Self {
            pages,
            writer,
            previous: Vec::new(),
        }
    }

    pub fn push(&mut self, name: &[u8], node: u32) -> Result<()> {
        if self.pages.names > 0 && shortlex(&self.previous, name).is_ge() {
            return Err(misuse("the index's names must ascend"));
        }
        name.clone_into(&mut self.previous);
        self.pages.push(&mut self.writer.sink, name, node)
    }

    /// Ends the leaves, and adds levels until one takes a single page. Each level has the first
    /// name of each page of the level below.
    pub fn finish(self) -> Result<()> {
        let UnfinishedStore { sink, metadata } = self.writer;
        let mut below = self.pages.finish(sink, metadata.shape.nodes)?;
        metadata.index = Section {
            pages: below,
            levels: Vec::new(),
        };
        let mut payload = vec![0; sink.payload_size()];
        while below.count > 1 {
            let mut level = NamePages::new(sink, u32::BITS);
            for page in below.pages() {
                sink.read_back(page, &mut payload)?;
                let first = NamePage::new(&payload).and_then(|names| names.at(0));
                let first = first.ok_or_else(|| misuse("a page did not read back"))?;
                level.push(sink, &first.name, page.0)?;
            }
            below = level.finish(sink, below.count)?;
            metadata.index.levels.push(below);
        }
        Ok(())
    }
}
