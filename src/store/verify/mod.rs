//! Checks a whole store: every checksum, and then everything that a reader takes on trust.
//!
//! What is stored twice (an edge from both ends, a name by node and in the index) is compared by
//! sums of 64-bit hashes, so the memory is a few pages whatever the size of the graph.
//!
//! This file checks the checksums and the directories, and [`lists`] and [`names`] check the rest.

mod lists;
mod names;

use std::sync::Arc;

use byteorder::{ByteOrder, LittleEndian};

use super::format::types::Section;
use super::{PageId, Reader, StoreFile};
use crate::error::Result;
use crate::monitor::Progress;

impl StoreFile {
    /// Fails with the first damage found.
    pub fn verify(self: &Arc<Self>, progress: &Progress) -> Result<()> {
        if let Some(inducer) = &self.inducer {
            return inducer.whole.verify(progress);
        }
        self.verify_checksums(progress)?;
        let metadata = &self.stored;
        for section in [&metadata.out_lists, &metadata.in_lists, &metadata.names] {
            verify_directory(self, section)?;
        }
        for table in metadata
            .hub_tables
            .iter()
            .filter(|table| !table.has_fixed_rows())
        {
            verify_directory(self, &table.records)?;
        }
        lists::verify(self, progress)?;
        names::verify(self, progress)
    }

    fn verify_checksums(&self, progress: &Progress) -> Result<()> {
        progress.stage("checking checksums", Some(self.page_count.into()));
        match &self.log {
            Some(log) => log.verify(&self.pages)?,
            None => self.pages.check_size(self.page_count)?,
        }
        self.pages.read(PageId(0), &mut Vec::new())?;
        let mut digest = crc32fast::Hasher::new();
        self.pages.read_all(1..self.page_count, |_, checksum| {
            digest.update(checksum);
            progress.advance(1)
        })?;
        let is_whole = digest.finalize() == self.pages.header.digest;
        self.ensure(is_whole, "its pages are not all of one store")
    }

    fn ensure(&self, holds: bool, otherwise: &str) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.damaged(otherwise))
        }
    }

    fn ensure_page(&self, holds: bool, page: PageId) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.pages.malformed(page))
        }
    }
}

impl Reader {
    fn payload(&mut self, page: PageId) -> Result<&[u8]> {
        self.buffer.bytes(&self.file.pages, page)
    }
}

/// Each level must list the first word of each page of the level below.
fn verify_directory(file: &Arc<StoreFile>, section: &Section) -> Result<()> {
    let mut reader = file.scanner();
    let mut below = section.pages.pages();
    for level in &section.levels {
        for page in level.pages() {
            let words = reader.payload(page)?.to_vec();
            for (word, child) in words.chunks(4).map(LittleEndian::read_u32).zip(&mut below) {
                file.ensure_page(word == LittleEndian::read_u32(reader.payload(child)?), page)?;
            }
        }
        file.ensure(below.next().is_none(), "a page directory is malformed")?;
        below = level.pages();
    }
    Ok(())
}
