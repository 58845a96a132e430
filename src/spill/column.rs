//! An array of records that is read and written by ranges: in memory if it fits, or else in a file.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::error::Result;
use crate::sys::buffer::Buffer;
use crate::sys::disk::{Disk, DiskFile};

pub enum Column<T> {
    InMemory(Buffer<T>),
    OnDisk(DiskFile),
}

impl<T: Pod> Column<T> {
    /// `length` records of zero bytes, in at most `bytes` of memory.
    pub fn new(length: usize, bytes: usize, disk: &Disk, folder: &Path) -> Result<Self> {
        if length * size_of::<T>() <= bytes {
            return Buffer::zeroed(length).map(Self::InMemory);
        }
        let file = disk.anonymous(folder)?;
        // A byte past the end extends the file, so that unwritten records read as zeros.
        file.write_at(&[0], (length * size_of::<T>()) as u64)?;
        Ok(Self::OnDisk(file))
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::InMemory(records) => size_of_val(&records[..]),
            Self::OnDisk(_) => 0,
        }
    }

    /// Moves the records to a file, if they are in memory.
    pub fn spill(&mut self, disk: &Disk, folder: &Path) -> Result<()> {
        if let Self::InMemory(records) = self {
            let file = disk.anonymous(folder)?;
            file.write_at(cast_slice(records), 0)?;
            *self = Self::OnDisk(file);
        }
        Ok(())
    }

    /// A range of the records. If they are on disk, they are read into `buffer`.
    pub fn read<'a>(&'a self, range: Range<u32>, buffer: &'a mut Vec<T>) -> Result<&'a [T]> {
        match self {
            Self::InMemory(records) => Ok(&records[range.start as usize..range.end as usize]),
            Self::OnDisk(file) => {
                buffer.resize(range.len(), T::zeroed());
                file.read_at(cast_slice_mut(buffer), offset::<T>(range.start))?;
                Ok(buffer)
            }
        }
    }

    /// Fills `records` with those from `first` on.
    pub fn read_into(&self, first: u32, records: &mut [T]) -> Result<()> {
        match self {
            Self::InMemory(all) => records.copy_from_slice(&all[first as usize..][..records.len()]),
            Self::OnDisk(file) => file.read_at(cast_slice_mut(records), offset::<T>(first))?,
        }
        Ok(())
    }

    pub fn write(&mut self, first: u32, new: &[T]) -> Result<()> {
        match self {
            Self::InMemory(records) => records[first as usize..][..new.len()].copy_from_slice(new),
            Self::OnDisk(file) => file.write_at(cast_slice(new), offset::<T>(first))?,
        }
        Ok(())
    }

    /// Lets `change` edit a range of the records.
    #[inline]
    pub fn edit<R>(&mut self, range: Range<u32>, change: impl FnOnce(&mut [T]) -> R) -> Result<R> {
        if let Self::InMemory(records) = self {
            return Ok(change(
                &mut records[range.start as usize..range.end as usize],
            ));
        }
        let mut buffer = Vec::new();
        self.read(range.clone(), &mut buffer)?;
        let outcome = change(&mut buffer);
        self.write(range.start, &buffer)?;
        Ok(outcome)
    }
}

fn offset<T>(record: u32) -> u64 {
    u64::from(record) * size_of::<T>() as u64
}
