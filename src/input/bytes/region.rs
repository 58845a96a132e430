//! A range of a file's bytes that can be read in any order, through the I/O seam.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use crate::error::Result;
use crate::sys::disk::DiskFile;

/// Clones share the file, and each has its own position.
#[derive(Clone)]
pub struct FileRegion {
    file: Arc<DiskFile>,
    start: u64,
    pub size: u64,
    at: u64,
}

impl FileRegion {
    pub fn of(file: DiskFile) -> Result<Self> {
        Ok(Self {
            size: file.size()?,
            file: Arc::new(file),
            start: 0,
            at: 0,
        })
    }

    /// `None` if the part reaches beyond the end.
    pub fn part(&self, start: u64, size: u64) -> Option<Self> {
        let fits = start.checked_add(size)? <= self.size;
        fits.then(|| Self {
            file: self.file.clone(),
            start: self.start + start,
            size,
            at: 0,
        })
    }

    /// The caller keeps within [`size`](Self::size).
    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        self.file.read_at(bytes, self.start + offset)
    }
}

/// A failure is an `io::Error` that wraps our own error.
impl Read for FileRegion {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.size.saturating_sub(self.at).min(buffer.len() as u64) as usize;
        if count > 0 {
            self.read_at(&mut buffer[..count], self.at)
                .map_err(io::Error::other)?;
        }
        self.at += count as u64;
        Ok(count)
    }
}

impl Seek for FileRegion {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::End(by) => self.size.checked_add_signed(by),
            SeekFrom::Current(by) => self.at.checked_add_signed(by),
        };
        self.at = at.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.at)
    }
}
