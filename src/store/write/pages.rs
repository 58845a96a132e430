//! Seals pages and appends them to the file. Look-up levels are made by reading back the level
//! below, so nothing is remembered for each page.

use crate::error::{Error, Result};
use crate::store::format::header::{SLOTS, Stamp, StoreHeader};
use crate::store::format::types::{CHECKSUM_BYTES, Section};
use crate::store::{Extent, Metadata, PageId};
use crate::sys::disk::DiskFile;

/// Pages are gathered until they take this much, and then written with one call.
const WRITE_BYTES: usize = 256 << 10;

/// A store so far: its pages, and what its metadata will say of them.
pub struct UnfinishedStore<'a> {
    pub sink: PageSink<'a>,
    pub metadata: Metadata,
}

/// Takes the pages of a new store in order, from page 1 on.
pub struct PageSink<'a> {
    file: &'a DiskFile,
    pub page_size: usize,
    /// Pages that are not yet sealed and written, and the number of the first.
    unwritten: Vec<u8>,
    first_unwritten: u32,
    /// It starts as a hash of what is known beforehand. The first write mixes in a hash of its
    /// pages, and fixes it.
    stamp: Stamp,
    digest: crc32fast::Hasher,
}

impl<'a> PageSink<'a> {
    pub fn new(file: &'a DiskFile, page_size: usize, stamp: Stamp) -> Self {
        let digest = crc32fast::Hasher::new();
        Self {
            file,
            page_size,
            unwritten: Vec::new(),
            first_unwritten: 1,
            stamp,
            digest,
        }
    }

    pub fn payload_size(&self) -> usize {
        self.page_size - CHECKSUM_BYTES
    }

    pub fn next_page(&self) -> u32 {
        self.first_unwritten + (self.unwritten.len() / self.page_size) as u32
    }

    fn offset(&self, page: u32) -> u64 {
        u64::from(page) * self.page_size as u64
    }

    /// The pages written since `first`.
    pub fn since(&self, first: u32) -> Extent {
        Extent {
            first,
            count: self.next_page() - first,
        }
    }

    /// Adds a page, whose payload `fill` appends to the vector that it is given.
    pub fn append<T>(&mut self, fill: impl FnOnce(&mut Vec<u8>) -> T) -> Result<T> {
        let page = PageId(self.next_page());
        let start = self.unwritten.len();
        if page.0 >= u32::MAX - SLOTS {
            return Err(Error::Limit(
                "the store needs 2^32 pages; raise --page-size".to_owned(),
            ));
        }
        let outcome = fill(&mut self.unwritten);
        if self.unwritten.len() - start > self.payload_size() {
            return Err(misuse("a page overflowed"));
        }
        self.unwritten.resize(start + self.page_size, 0);
        if self.unwritten.len() >= WRITE_BYTES {
            self.flush()?;
        }
        Ok(outcome)
    }

    fn flush(&mut self) -> Result<()> {
        if self.first_unwritten == 1 {
            self.stamp.0 ^= crc32fast::hash(&self.unwritten);
        }
        for (bytes, page) in self
            .unwritten
            .chunks_mut(self.page_size)
            .zip(self.first_unwritten..)
        {
            self.digest.update(self.stamp.seal(PageId(page), bytes));
        }
        self.file
            .write_at(&self.unwritten, self.offset(self.first_unwritten))?;
        self.first_unwritten = self.next_page();
        self.unwritten.clear();
        Ok(())
    }

    /// Fills `bytes` from the start of an earlier page.
    pub fn read_back(&self, page: PageId, bytes: &mut [u8]) -> Result<()> {
        let Some(waiting) = page.0.checked_sub(self.first_unwritten) else {
            return self.file.read_at(bytes, self.offset(page.0));
        };
        let length = bytes.len();
        bytes.copy_from_slice(&self.unwritten[waiting as usize * self.page_size..][..length]);
        Ok(())
    }

    /// Ends the section begun at `first` with its directory: the first word of each page, which
    /// is its first node, and so on upwards until a level takes one page.
    pub fn end_with_directory(&mut self, first: u32) -> Result<Section> {
        let mut section = Section {
            pages: self.since(first),
            levels: Vec::new(),
        };
        let mut below = section.pages;
        while below.count > 1 || section.levels.is_empty() {
            let first = self.next_page();
            let mut words = Vec::new();
            for page in below.pages() {
                let mut word = [0; 4];
                self.read_back(page, &mut word)?;
                words.extend(word);
                if words.len() == self.payload_size() || page.0 + 1 == below.range().end {
                    self.append(|payload| payload.append(&mut words))?;
                }
            }
            below = self.since(first);
            section.levels.push(below);
        }
        Ok(section)
    }

    /// Writes the metadata, the unwritten pages, the slots of an empty log, and then page 0.
    pub fn finish(mut self, metadata: &[u8]) -> Result<()> {
        let metadata_page = self.next_page();
        let metadata_bytes = metadata.len() as u32;
        for part in metadata.chunks(self.payload_size()) {
            self.append(|payload| payload.extend(part))?;
        }
        self.flush()?;
        let stamp = self.stamp;
        let digest = self.digest.clone().finalize();
        let mut slots = vec![0; SLOTS as usize * self.page_size];
        for (bytes, slot) in slots.chunks_mut(self.page_size).zip(0..) {
            stamp.seal(PageId(self.first_unwritten + slot), bytes);
        }
        self.file
            .write_at(&slots, self.offset(self.first_unwritten))?;
        let header = StoreHeader {
            metadata_page,
            metadata_bytes,
            stamp,
            digest,
        };
        let mut bytes = header.to_bytes(self.page_size as u32);
        bytes.resize(self.page_size, 0);
        stamp.seal(PageId(0), &mut bytes);
        self.file.write_at(&bytes, 0)
    }
}

/// The error for a caller that broke the writer's rules, which would make a store that lies.
pub fn misuse(rule: &str) -> Error {
    Error::Limit(format!("internal error while writing the store: {rule}"))
}
