//! A record for each node, read and written in runs: in memory if it fits, or else in a file.

use std::ops::Range;
use std::path::Path;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::error::Result;
use crate::sys::buffer::Buffer;
use crate::sys::disk::{Disk, DiskFile};

pub enum Column<T> {
    Held(Buffer<T>),
    Filed(DiskFile),
}

impl<T: Pod> Column<T> {
    /// `length` records of zero bytes, in at most `bytes` of memory.
    pub fn new(length: usize, bytes: usize, disk: &Disk, folder: &Path) -> Result<Self> {
        if length * size_of::<T>() <= bytes {
            return Buffer::zeroed(length).map(Self::Held);
        }
        let file = disk.anonymous(folder)?;
        file.write_at(&[0], (length * size_of::<T>()) as u64)?;
        Ok(Self::Filed(file))
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Held(records) => size_of_val(&records[..]),
            Self::Filed(_) => 0,
        }
    }

    /// Moves the records to a file, if they are in memory.
    pub fn spill(&mut self, disk: &Disk, folder: &Path) -> Result<()> {
        if let Self::Held(records) = self {
            let file = disk.anonymous(folder)?;
            file.write_at(cast_slice(records), 0)?;
            *self = Self::Filed(file);
        }
        Ok(())
    }

    /// Some records, which may have to be copied to `space`.
    pub fn read<'a>(&'a self, run: Range<u32>, space: &'a mut Vec<T>) -> Result<&'a [T]> {
        match self {
            Self::Held(records) => Ok(&records[run.start as usize..run.end as usize]),
            Self::Filed(file) => {
                space.resize(run.len(), T::zeroed());
                file.read_at(cast_slice_mut(space), offset::<T>(run.start))?;
                Ok(space)
            }
        }
    }

    /// Fills `records` with those from `first` on.
    pub fn read_into(&self, first: u32, records: &mut [T]) -> Result<()> {
        match self {
            Self::Held(all) => records.copy_from_slice(&all[first as usize..][..records.len()]),
            Self::Filed(file) => file.read_at(cast_slice_mut(records), offset::<T>(first))?,
        }
        Ok(())
    }

    pub fn write(&mut self, first: u32, new: &[T]) -> Result<()> {
        match self {
            Self::Held(records) => records[first as usize..][..new.len()].copy_from_slice(new),
            Self::Filed(file) => file.write_at(cast_slice(new), offset::<T>(first))?,
        }
        Ok(())
    }

    /// Lets `change` edit some records.
    #[inline]
    pub fn edit<R>(&mut self, run: Range<u32>, change: impl FnOnce(&mut [T]) -> R) -> Result<R> {
        if let Self::Held(records) = self {
            return Ok(change(&mut records[run.start as usize..run.end as usize]));
        }
        let mut space = Vec::new();
        self.read(run.clone(), &mut space)?;
        let outcome = change(&mut space);
        self.write(run.start, &space)?;
        Ok(outcome)
    }
}

fn offset<T>(record: u32) -> u64 {
    u64::from(record) * size_of::<T>() as u64
}
