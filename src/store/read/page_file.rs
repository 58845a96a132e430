//! A store as a file of checksummed pages, whatever they hold.

use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use byteorder::{ByteOrder, LittleEndian};

use crate::error::{Error, Result};
use crate::store::format::header::{FORMAT_VERSION, MAGIC, PREAMBLE_BYTES, StoreHeader, preamble};
use crate::store::{PageId, check_page_size};
use crate::sys::disk::{Disk, DiskFile, Operation};
use crate::sys::{aligned, os};

/// How much [`PageFile::read_all`] reads at once.
const SCAN_BYTES: usize = 128 << 10;

/// Reads and checks whole pages.
pub struct PageFile {
    file: DiskFile,
    is_direct: AtomicBool,
    pub page_size: usize,
    pub version: u32,
    pub header: StoreHeader,
}

impl PageFile {
    /// Reads the header.
    pub fn open(file: DiskFile) -> Result<Self> {
        let FileHead { version, page_size } = read_preamble(&file)?;
        let mut pages = Self {
            file,
            is_direct: AtomicBool::new(false),
            page_size,
            version,
            header: StoreHeader::default(),
        };
        pages.header = StoreHeader::from_bytes(pages.read(PageId(0), &mut Vec::new())?);
        Ok(pages)
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn handle(&self) -> &File {
        self.file.handle()
    }

    /// Whether reads bypass the system's cache.
    pub fn is_direct(&self) -> bool {
        self.is_direct.load(Ordering::Relaxed)
    }

    pub fn damaged(&self, detail: impl Display) -> Error {
        damaged(self.file.path(), detail)
    }

    /// The error for a page whose checksum holds but whose contents cannot be right.
    pub fn malformed(&self, page: PageId) -> Error {
        self.damaged(format_args!("page {} is malformed", page.0))
    }

    /// Reads one page with one system call, using `space`, and returns its payload.
    pub fn read<'a>(&self, page: PageId, space: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let bytes = aligned(space, self.page_size);
        self.fill(bytes, page)?;
        self.unseal(page, bytes)
    }

    /// Reads consecutive pages with one system call into the [`aligned`] part of `space`. They are
    /// not yet checked.
    pub fn read_run(&self, pages: Range<u32>, space: &mut Vec<u8>) -> Result<()> {
        self.fill(
            aligned(space, pages.len() * self.page_size),
            PageId(pages.start),
        )
    }

    /// Advises the system that these pages will be read soon.
    pub fn read_ahead(&self, pages: Range<u32>) {
        if !self.is_direct() {
            let size = self.page_size as u64;
            self.file
                .read_ahead(u64::from(pages.start) * size, pages.len() as u64 * size);
        }
    }

    /// Shows `each` the payloads and checksums of consecutive pages, in few system calls. This is
    /// for opening and verifying, and is not audited.
    pub fn read_all(
        &self,
        pages: Range<u32>,
        mut each: impl FnMut(&[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let step = SCAN_BYTES / self.page_size;
        let mut space = Vec::new();
        for first in pages.clone().step_by(step) {
            let count = step.min((pages.end - first) as usize);
            let bytes = aligned(&mut space, count * self.page_size);
            self.fill(bytes, PageId(first))?;
            for (bytes, page) in bytes.chunks(self.page_size).zip(first..pages.end) {
                let payload = self.unseal(PageId(page), bytes)?;
                each(payload, &bytes[payload.len()..])?;
            }
        }
        Ok(())
    }

    /// Consecutive pages that have no checksums of their own.
    pub fn read_unchecked(&self, pages: Range<u32>) -> Result<Vec<u8>> {
        let length = pages.len() * self.page_size;
        let mut space = Vec::new();
        let bytes = aligned(&mut space, length);
        self.fill(bytes, PageId(pages.start))?;
        let start = bytes.as_ptr().addr() - space.as_ptr().addr();
        space.drain(..start);
        space.truncate(length);
        Ok(space)
    }

    pub fn size(&self) -> Result<u64> {
        self.file.size()
    }

    /// Whether `path` leads to this file, and no other store has been copied over it.
    pub fn is_at(&self, path: &Path) -> bool {
        let is_same = |payload: &[u8]| StoreHeader::from_bytes(payload) == self.header;
        self.file.is_at(path).unwrap_or(false)
            && self.read(PageId(0), &mut Vec::new()).is_ok_and(is_same)
    }

    /// Refuses a file that does not have this many pages. From format 2 on, later updates may have
    /// added more.
    pub fn check_size(&self, page_count: u32) -> Result<()> {
        let size = self.size()?;
        let expected = u64::from(page_count) * self.page_size as u64;
        let has_more_pages = size > expected && size % self.page_size as u64 == 0;
        if size == expected || (self.version > 1 && has_more_pages) {
            return Ok(());
        }
        let how = if size < expected {
            "cut short"
        } else {
            "too long"
        };
        Err(self.damaged(format_args!("it is {how}, with {size} bytes of {expected}")))
    }

    /// Makes all further reads bypass the system's cache, and tries one.
    pub fn bypass_cache(&self, disk: &Disk) -> Result<()> {
        let bypass = || os::bypass_cache(self.file.handle());
        let trial = disk.attempt(Operation::Open, self.file.path(), bypass);
        self.is_direct.store(trial.is_ok(), Ordering::Relaxed);
        trial
            .and_then(|()| self.read(PageId(0), &mut Vec::new()).map(drop))
            .map_err(|error| {
                let size = self.page_size;
                Error::option(format!(
                    "--direct-io does not work here with pages of {size} bytes: {error}"
                ))
            })
    }

    fn fill(&self, bytes: &mut [u8], first: PageId) -> Result<()> {
        match self
            .file
            .read_at(bytes, u64::from(first.0) * self.page_size as u64)
        {
            Err(Error::Io { source, .. }) if source.kind() == std::io::ErrorKind::UnexpectedEof => {
                Err(self.damaged(format_args!(
                    "it is cut short, as found at page {}",
                    first.0
                )))
            }
            outcome => outcome,
        }
    }

    /// The payload of a page that has been read.
    pub fn unseal<'a>(&self, page: PageId, bytes: &'a [u8]) -> Result<&'a [u8]> {
        let failed = || self.damaged(format_args!("page {} fails its checksum", page.0));
        self.header.stamp.unseal(page, bytes).ok_or_else(failed)
    }
}

fn damaged(path: &Path, detail: impl Display) -> Error {
    Error::Damaged {
        path: path.to_owned(),
        detail: detail.to_string(),
    }
}

/// What the first bytes of a store say, in every version of the format.
struct FileHead {
    version: u32,
    page_size: usize,
}

fn read_preamble(file: &DiskFile) -> Result<FileHead> {
    let size = file.size()?;
    let path = file.path();
    let mut found = [0; PREAMBLE_BYTES];
    let length = size.min(PREAMBLE_BYTES as u64) as usize;
    file.read_at(&mut found[..length], 0)?;
    let version = LittleEndian::read_u32(&found[8..]);
    let page_size = LittleEndian::read_u32(&found[12..]);
    let expected = preamble(version, page_size);

    // Either the magic number or the checksum shows that this once was a store.
    let has_magic = length > 0 && MAGIC.starts_with(&found[..length.min(MAGIC.len())]);
    if !has_magic && found[16..] != expected[16..] {
        Err(Error::NotAStore {
            path: path.to_owned(),
        })
    } else if length < PREAMBLE_BYTES {
        Err(damaged(path, "it is cut short within its header"))
    } else if found != expected {
        Err(damaged(path, "its header fails its checksum"))
    } else if version > FORMAT_VERSION {
        Err(Error::NewerVersion {
            path: path.to_owned(),
            version,
        })
    } else if version == 0 || check_page_size(page_size.into()).is_err() {
        Err(damaged(path, "its header is malformed"))
    } else {
        Ok(FileHead {
            version,
            page_size: page_size as usize,
        })
    }
}
