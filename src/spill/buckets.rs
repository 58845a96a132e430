//! Deals records into buckets whose sizes are known, in one pass and one file.
//!
//! Each bucket is a stretch of the file, and has a block in memory. This does in a single write
//! and read what a sort would, wherever the order within a bucket can wait.

use std::ops::Range;

use bytemuck::Pod;

use super::records::{Patchwork, RecordFile};
use super::scratch::Scratch;
use crate::error::Result;
use crate::sys::buffer::Buffer;

/// Larger blocks gain nothing.
const MOST_BLOCK_BYTES: usize = 128 << 10;

#[derive(Debug)]
pub struct Buckets<T> {
    file: Patchwork<T>,
    blocks: Buffer<T>,
    block_records: usize,
    /// For each bucket, where its block will go in the file, and how many records the block has.
    cursors: Vec<(u64, usize)>,
    starts: Vec<u64>,
}

impl<T: Pod> Buckets<T> {
    /// Buckets that will take at most `sizes` records, with `memory` bytes for their blocks.
    pub fn new(scratch: &Scratch, sizes: &[u64], memory: usize) -> Result<Self> {
        let block_bytes = (memory / sizes.len().max(1)).min(MOST_BLOCK_BYTES);
        let block_records = (block_bytes / size_of::<T>()).max(1);
        let mut total = 0;
        let mut cursors = Vec::with_capacity(sizes.len());
        for size in sizes {
            cursors.push((total, 0));
            total += size;
        }
        let blocks = Buffer::zeroed(block_records * sizes.len())?;
        let starts = cursors.iter().map(|cursor| cursor.0).collect();
        Ok(Self { file: Patchwork::new(scratch, total)?, blocks, block_records, cursors, starts })
    }

    #[inline]
    pub fn push(&mut self, bucket: usize, record: T) -> Result<()> {
        if self.cursors[bucket].1 == self.block_records {
            self.flush(bucket)?;
        }
        let held = &mut self.cursors[bucket].1;
        self.blocks[bucket * self.block_records + *held] = record;
        *held += 1;
        Ok(())
    }

    #[inline]
    pub fn extend(&mut self, bucket: usize, mut records: &[T]) -> Result<()> {
        loop {
            let held = &mut self.cursors[bucket].1;
            let (fitting, rest) = records.split_at(records.len().min(self.block_records - *held));
            self.blocks[bucket * self.block_records + *held..][..fitting.len()]
                .copy_from_slice(fitting);
            *held += fitting.len();
            if rest.is_empty() {
                return Ok(());
            }
            self.flush(bucket)?;
            records = rest;
        }
    }

    /// The buckets end to end, each with its records in the order they came. All must be full.
    pub fn finish(self) -> Result<RecordFile<T>> {
        Ok(self.finish_short()?.0)
    }

    /// The same for buckets that may not be full, with the records that each has.
    pub fn finish_short(mut self) -> Result<(RecordFile<T>, Vec<Range<u64>>)> {
        (0..self.cursors.len()).try_for_each(|bucket| self.flush(bucket))?;
        let filled = self.starts.iter().zip(&self.cursors).map(|(&start, &(end, _))| start..end);
        Ok((self.file.finish(), filled.collect()))
    }

    #[cold]
    fn flush(&mut self, bucket: usize) -> Result<()> {
        let (start, held) = self.cursors[bucket];
        self.cursors[bucket] = (start + held as u64, 0);
        self.file.write_at(&self.blocks[bucket * self.block_records..][..held], start)
    }
}
