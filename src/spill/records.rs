//! Files of fixed-size records: written once, then read any number of times.
//!
//! A file stays in memory while the budget's file share lasts and moves to disk when it does not.
//! Each reader and writer holds one block of 64 KiB, which the budget's reserve covers.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::scratch::{FileClaim, Scratch};
use crate::error::Result;
use crate::sys::buffer::{Buffer, HUGE_PAGE};
use crate::sys::disk::DiskFile;

const BLOCK_BYTES: usize = 64 << 10;

const fn block_records<T>() -> usize {
    BLOCK_BYTES.div_ceil(size_of::<T>())
}

/// Where a file's records are.
#[derive(Debug)]
enum Backing<T> {
    Memory(Buffer<T>),
    Disk(DiskFile),
}

#[derive(Debug)]
struct FileContents<T> {
    backing: Backing<T>,
    len: u64,
    claim: FileClaim,
}

/// Appends records to a new [`RecordFile`].
#[derive(Debug)]
pub struct RecordWriter<T> {
    contents: FileContents<T>,
    block: Vec<T>,
}

impl Scratch {
    /// Begins a file that vanishes when it is dropped.
    pub fn writer<T: Pod>(&self) -> Result<RecordWriter<T>> {
        let memory = Buffer::with_capacity(self.file_memory() / size_of::<T>())?;
        Ok(self.writer_in(Backing::Memory(memory)))
    }

    /// Begins a file that is known to be too large for memory.
    pub(super) fn disk_writer<T: Pod>(&self) -> Result<RecordWriter<T>> {
        Ok(self.writer_in(Backing::Disk(self.anonymous_file()?)))
    }

    fn writer_in<T>(&self, backing: Backing<T>) -> RecordWriter<T> {
        let contents = FileContents {
            backing,
            len: 0,
            claim: self.claim(),
        };
        RecordWriter {
            contents,
            block: Vec::with_capacity(block_records::<T>()),
        }
    }

    /// A file of these records.
    pub fn file_of<T: Pod>(&self, records: &[T]) -> Result<RecordFile<T>> {
        let mut writer = self.writer()?;
        writer.extend(records)?;
        writer.finish()
    }

    /// Opens what [`RecordFile::save`] left.
    pub fn reopen<T: Pod>(&self, path: &Path) -> Result<RecordFile<T>> {
        let file = self.disk().open(path)?;
        let bytes = file.size()?;
        let mut claim = self.claim();
        claim.add_disk_bytes(bytes);
        let len = bytes / size_of::<T>() as u64;
        Ok(RecordFile(Arc::new(FileContents {
            backing: Backing::Disk(file),
            len,
            claim,
        })))
    }
}

impl<T: Pod> RecordWriter<T> {
    /// How many records have been written.
    pub fn len(&self) -> u64 {
        self.contents.len + self.block.len() as u64
    }

    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.block.len() == block_records::<T>() {
            self.flush()?;
        }
        self.block.push(record);
        Ok(())
    }

    #[inline]
    pub fn extend(&mut self, records: &[T]) -> Result<()> {
        if self.block.len() + records.len() > block_records::<T>() {
            self.flush()?;
            if records.len() > block_records::<T>() {
                return self.append(records);
            }
        }
        self.block.extend_from_slice(records);
        Ok(())
    }

    pub fn finish(mut self) -> Result<RecordFile<T>> {
        self.flush()?;
        // Each writer reserves addresses for the whole file share, and a build keeps many files.
        if let Backing::Memory(memory) = &mut self.contents.backing {
            memory.shrink_to_fit();
        }
        Ok(RecordFile(Arc::new(self.contents)))
    }

    #[cold]
    fn flush(&mut self) -> Result<()> {
        let block = std::mem::take(&mut self.block);
        let outcome = self.append(&block);
        self.block = block;
        self.block.clear();
        outcome
    }

    fn append(&mut self, records: &[T]) -> Result<()> {
        let FileContents {
            backing,
            len,
            claim,
        } = &mut self.contents;
        claim.scratch.progress().check()?;
        match backing {
            Backing::Memory(memory) => {
                let bytes = size_of_val(&memory[..]) + size_of_val(records);
                let step = if bytes > HUGE_PAGE { HUGE_PAGE } else { 4096 };
                // A map need not start on a huge page's boundary, so its last one may reach a
                // whole step beyond the records.
                if records.len() > memory.room() || !claim.hold_memory(bytes + step) {
                    let file = claim.scratch.anonymous_file()?;
                    file.write_at(cast_slice(memory), 0)?;
                    claim.add_disk_bytes(size_of_val(&memory[..]) as u64);
                    *backing = Backing::Disk(file);
                    claim.release_memory();
                    return self.append(records);
                }
                memory.extend_from_slice(records);
            }
            Backing::Disk(_) if records.is_empty() => {}
            Backing::Disk(file) => {
                file.write_at(cast_slice(records), *len * size_of::<T>() as u64)?;
                claim.add_disk_bytes(size_of_val(records) as u64);
            }
        }
        *len += records.len() as u64;
        Ok(())
    }
}

/// A file of known length that is filled in any order.
#[derive(Debug)]
pub(super) struct RandomAccessWriter<T>(FileContents<T>);

impl<T: Pod> RandomAccessWriter<T> {
    pub fn new(scratch: &Scratch, len: u64) -> Result<Self> {
        let mut claim = scratch.claim();
        let bytes = len * size_of::<T>() as u64;
        let backing = if usize::try_from(bytes).is_ok_and(|bytes| claim.hold_memory(bytes)) {
            Backing::Memory(Buffer::zeroed(len as usize)?)
        } else {
            claim.add_disk_bytes(bytes);
            Backing::Disk(scratch.anonymous_file()?)
        };
        Ok(Self(FileContents {
            backing,
            len,
            claim,
        }))
    }

    pub fn write_at(&mut self, records: &[T], start: u64) -> Result<()> {
        self.0.claim.scratch.progress().check()?;
        match &mut self.0.backing {
            Backing::Memory(memory) => {
                memory[start as usize..][..records.len()].copy_from_slice(records);
                Ok(())
            }
            Backing::Disk(file) => {
                file.write_at(cast_slice(records), start * size_of::<T>() as u64)
            }
        }
    }

    pub fn finish(self) -> RecordFile<T> {
        RecordFile(Arc::new(self.0))
    }
}

/// A finished file of records. Clones share it, and any number of threads may read it.
#[derive(Clone, Debug)]
pub struct RecordFile<T>(Arc<FileContents<T>>);

impl<T: Pod> RecordFile<T> {
    pub fn len(&self) -> u64 {
        self.0.len
    }

    /// All the records, if they have stayed in memory.
    pub fn as_slice(&self) -> Option<&[T]> {
        match &self.0.backing {
            Backing::Memory(memory) => Some(memory),
            Backing::Disk(_) => None,
        }
    }

    /// Fills `records` from record number `start`.
    pub fn read_at(&self, records: &mut [T], start: u64) -> Result<()> {
        self.0.claim.scratch.progress().check()?;
        match &self.0.backing {
            Backing::Memory(memory) => {
                records.copy_from_slice(&memory[start as usize..][..records.len()]);
                Ok(())
            }
            Backing::Disk(file) => {
                file.read_at(cast_slice_mut(records), start * size_of::<T>() as u64)
            }
        }
    }

    /// A range of the records: borrowed if the file is in memory, or else read into `buffer`.
    pub fn view<'a>(&'a self, range: Range<u64>, buffer: &'a mut Vec<T>) -> Result<&'a [T]> {
        if let Some(all) = self.as_slice() {
            self.0.claim.scratch.progress().check()?;
            return Ok(&all[range.start as usize..range.end as usize]);
        }
        let count = (range.end - range.start) as usize;
        buffer.reserve_exact(count.saturating_sub(buffer.len()));
        buffer.resize(buffer.len().max(count), T::zeroed());
        self.read_at(&mut buffer[..count], range.start)?;
        Ok(&buffer[..count])
    }

    /// A copy of some records, which the caller counts against its work memory.
    pub fn load(&self, range: Range<u64>) -> Result<Buffer<T>> {
        let mut records = Buffer::zeroed((range.end - range.start) as usize)?;
        self.read_at(&mut records, range.start)?;
        Ok(records)
    }

    /// Leaves the records at `path` too, for [`Scratch::reopen`]. Where the system can give the
    /// file a name, nothing is copied.
    pub fn save(&self, path: &Path) -> Result<()> {
        if matches!(&self.0.backing, Backing::Disk(file) if file.link(path)?) {
            return Ok(());
        }
        let copy = self.0.claim.scratch.disk().create(path)?;
        let mut records = self.reader();
        let mut offset = 0;
        while let Some(block) = records.next_block()? {
            copy.write_at(cast_slice(block), offset)?;
            offset += size_of_val(block) as u64;
        }
        Ok(())
    }

    pub fn reader(&self) -> RecordReader<T> {
        self.range(0..self.len())
    }

    /// Reads the records with these numbers.
    pub fn range(&self, range: Range<u64>) -> RecordReader<T> {
        self.range_in_blocks(range, BLOCK_BYTES)
    }

    /// As [`range`](Self::range), for one of many readers, with a block of at most `bytes`.
    pub fn range_in_blocks(&self, range: Range<u64>, bytes: usize) -> RecordReader<T> {
        let block_records = bytes.clamp(1, BLOCK_BYTES).div_ceil(size_of::<T>());
        RecordReader {
            file: self.clone(),
            unread: range,
            block: Vec::new(),
            block_records,
            at: 0,
        }
    }
}

/// Reads a range of a [`RecordFile`] from front to back.
#[derive(Debug)]
pub struct RecordReader<T> {
    file: RecordFile<T>,
    unread: Range<u64>,
    block: Vec<T>,
    block_records: usize,
    /// The index in `block` of the next record.
    at: usize,
}

impl<T: Pod> RecordReader<T> {
    #[inline]
    pub fn peek(&mut self) -> Result<Option<T>> {
        if self.at == self.block.len() {
            self.refill(0)?;
        }
        Ok(self.block.get(self.at).copied())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<T>> {
        let record = self.peek()?;
        self.at += usize::from(record.is_some());
        Ok(record)
    }

    /// The next record, which the caller knows to exist.
    #[inline]
    pub fn pull(&mut self) -> Result<T> {
        Ok(self.take(1)?[0])
    }

    /// The next `count` records, or all that are left. The block grows to hold them if it must.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[T]> {
        if self.block.len() - self.at < count {
            self.refill(count)?;
        }
        let start = self.at;
        self.at = self.block.len().min(start + count);
        Ok(&self.block[start..self.at])
    }

    /// The next records, as far as they are already in the block.
    #[inline]
    pub fn buffered(&self) -> &[T] {
        &self.block[self.at..]
    }

    /// Some more records, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[T]>> {
        Ok(Some(self.take(self.block_records)?).filter(|block| !block.is_empty()))
    }

    /// Reads on until the block holds `least` records or its usual number, or the range ends.
    #[cold]
    fn refill(&mut self, least: usize) -> Result<()> {
        let kept = self.block.len() - self.at;
        self.block.copy_within(self.at.., 0);
        self.at = 0;
        let wanted = least.max(self.block_records) - kept;
        let count = (self.unread.end - self.unread.start).min(wanted as u64);
        self.block
            .reserve_exact((kept + count as usize).saturating_sub(self.block.len()));
        self.block.resize(kept + count as usize, T::zeroed());
        if count > 0 {
            self.file
                .read_at(&mut self.block[kept..], self.unread.start)?;
            self.unread.start += count;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_the_same_in_memory_and_on_disk() -> Result<()> {
        let records: Vec<u32> = (0..100_000).collect();
        for (file_memory, stays) in [(0, false), (200_000, false), (1 << 20, true)] {
            let disk = Default::default();
            let progress = Default::default();
            let scratch =
                Scratch::with_shares(disk, &std::env::temp_dir(), 0, file_memory, progress);
            let mut writer = scratch.writer()?;
            records[..40_000]
                .iter()
                .try_for_each(|&record| writer.push(record))?;
            writer.extend(&records[40_000..])?;
            let file = writer.finish()?;
            assert_eq!(file.as_slice().is_some(), stays);
            assert_eq!(scratch.peak_disk_bytes(), if stays { 0 } else { 400_000 });
            assert_eq!(file.load(0..file.len())?[..], records);

            let mut reader = file.range(5..90_000);
            assert_eq!(reader.next()?, Some(5));
            assert_eq!(reader.take(50_000)?, &records[6..50_006]);
            assert_eq!(reader.take(50_000)?, &records[50_006..90_000]);
            assert_eq!(reader.next()?, None);
        }
        Ok(())
    }
}
