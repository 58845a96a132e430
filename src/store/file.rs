//! An open store: what is read once and then shared by every thread's [`Reader`](super::Reader).

use std::fmt::Display;
use std::path::Path;

use super::coding::Coding;
use super::directory::Directory;
use super::format::{self, Header, Metadata};
use super::page_file::PageFile;
use super::{Direction, PageId};
use crate::disk::{Disk, DiskFile};
use crate::error::{Error, Result};

/// A larger directory is left to the buffer whatever the memory, so that opening stays quick.
const LARGEST_DIRECTORY: usize = 4 << 20;

pub struct StoreFile {
    pub(super) pages: PageFile,
    pub metadata: Metadata,
    /// The pages in the file, of every kind.
    pub page_count: u32,
    out_directory: Directory,
    in_directory: Option<Directory>,
    pub(super) name_directory: Directory,
    /// Of the out-lists, and of the in-lists.
    codings: [Coding; 2],
}

impl StoreFile {
    /// Reads the header, the metadata and as much of the directories as `directory_bytes` allows.
    pub fn open(disk: &Disk, path: &Path, directory_bytes: usize, direct_io: bool) -> Result<Self> {
        // Opening a pipe would wait for a writer.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(Error::NotAStore { path: path.to_owned() });
        }
        Self::of(disk, disk.open(path)?, directory_bytes, direct_io)
    }

    /// As [`open`](Self::open), for a file that is open already and may have no name.
    pub fn of(
        disk: &Disk,
        file: DiskFile,
        directory_bytes: usize,
        direct_io: bool,
    ) -> Result<Self> {
        let pages = PageFile::open(file)?;
        let (metadata, page_count) = read_metadata(&pages)?;

        let directory_bytes = LARGEST_DIRECTORY.min(directory_bytes / 3);
        let directory = |section| Directory::open(&pages, section, directory_bytes);
        let out_directory = directory(&metadata.out_lists)?;
        let in_directory = metadata.shape.directed.then(|| directory(&metadata.in_lists));
        let name_directory = directory(&metadata.names)?;
        let in_directory = in_directory.transpose()?;
        if direct_io {
            pages.bypass_cache(disk)?;
        }
        let cost = metadata.cost();
        let codings = [Direction::Out, Direction::In].map(|it| Coding { cost: cost.along(it) });
        Ok(Self {
            pages,
            metadata,
            page_count,
            out_directory,
            in_directory,
            name_directory,
            codings,
        })
    }

    pub fn path(&self) -> &Path {
        self.pages.path()
    }

    pub fn damaged(&self, detail: impl Display) -> Error {
        self.pages.damaged(detail)
    }

    /// The version of the format that the file has.
    pub fn version(&self) -> u32 {
        self.pages.version
    }

    /// Whether small updates have changed the graph since its pages were written. Whatever was
    /// worked out from those pages and stored with them is then out of date.
    pub fn has_pending_changes(&self) -> bool {
        false
    }

    #[inline]
    pub(super) fn coding(&self, direction: Direction) -> &Coding {
        &self.codings[direction as usize]
    }

    pub(super) fn directory(&self, direction: Direction) -> &Directory {
        match (direction, &self.in_directory) {
            (Direction::In, Some(directory)) => directory,
            _ => &self.out_directory,
        }
    }
}

/// Returns the metadata and the count of pages.
fn read_metadata(pages: &PageFile) -> Result<(Metadata, u32)> {
    let Header { metadata_page: first, metadata_bytes: length, .. } = pages.header;
    let count = length.div_ceil((pages.page_size - format::CHECKSUM_BYTES) as u32);
    let end = first.checked_add(count).filter(|_| length as usize <= format::METADATA_LIMIT);
    let end = end.ok_or_else(|| pages.malformed(PageId(0)))?;

    pages.check_size(end)?;
    let mut bytes = Vec::new();
    pages.read_all(first..end, |payload, _| {
        bytes.extend(payload);
        Ok(())
    })?;
    // Fields that came after this store was written read as zeros.
    bytes.truncate(length as usize);
    bytes.extend([0; 256]);
    let metadata = Metadata::from_bytes(&bytes)
        .filter(|found| found.shape.page_size as usize == pages.page_size && found.is_sound(first));
    Ok((metadata.ok_or_else(|| pages.damaged("its metadata is malformed"))?, end))
}
