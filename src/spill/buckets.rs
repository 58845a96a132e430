//! Partitions records into buckets whose sizes are known, in one pass and one file.
//!
//! Each bucket owns a range of the file, and buffers one block in memory. Where the order within a
//! bucket does not matter yet, this takes the place of a sort, with one write and one read.

use std::ops::Range;

use bytemuck::Pod;

use super::records::{RandomAccessWriter, RecordFile};
use super::scratch::Scratch;
use crate::error::Result;
use crate::sys::buffer::Buffer;

/// Larger blocks gain nothing.
const MOST_BLOCK_BYTES: usize = 128 << 10;

#[derive(Debug)]
pub struct Buckets<T> {
    file: RandomAccessWriter<T>,
    blocks: Buffer<T>,
    block_records: usize,
    cursors: Vec<BucketCursor>,
    /// Where each bucket begins in the file.
    starts: Vec<u64>,
}

#[derive(Clone, Copy, Debug)]
struct BucketCursor {
    /// Where in the file the bucket's block will be written.
    position: u64,
    /// How many records the block holds.
    held: usize,
}

impl<T: Pod> Buckets<T> {
    /// Buckets that will take at most `sizes` records, with `memory` bytes for their blocks.
    pub fn new(scratch: &Scratch, sizes: &[u64], memory: usize) -> Result<Self> {
        let block_bytes = (memory / sizes.len().max(1)).min(MOST_BLOCK_BYTES);
        let block_records = (block_bytes / size_of::<T>()).max(1);
        let mut total = 0;
        let mut cursors = Vec::with_capacity(sizes.len());
        for size in sizes {
            cursors.push(BucketCursor {
                position: total,
                held: 0,
            });
            total += size;
        }
        let blocks = Buffer::zeroed(block_records * sizes.len())?;
        let starts = cursors.iter().map(|cursor| cursor.position).collect();
        let file = RandomAccessWriter::new(scratch, total)?;
        Ok(Self {
            file,
            blocks,
            block_records,
            cursors,
            starts,
        })
    }

    #[inline]
    pub fn push(&mut self, bucket: usize, record: T) -> Result<()> {
        if self.cursors[bucket].held == self.block_records {
            self.flush(bucket)?;
        }
        let held = &mut self.cursors[bucket].held;
        self.blocks[bucket * self.block_records + *held] = record;
        *held += 1;
        Ok(())
    }

    #[inline]
    pub fn extend(&mut self, bucket: usize, mut records: &[T]) -> Result<()> {
        loop {
            let held = &mut self.cursors[bucket].held;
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
        let (file, _) = self.finish_with_ranges()?;
        Ok(file)
    }

    /// The file of buckets that may not be full, and the range of it that each has filled.
    pub fn finish_with_ranges(mut self) -> Result<(RecordFile<T>, Vec<Range<u64>>)> {
        (0..self.cursors.len()).try_for_each(|bucket| self.flush(bucket))?;
        let filled = self
            .starts
            .iter()
            .zip(&self.cursors)
            .map(|(&start, cursor)| start..cursor.position);
        Ok((self.file.finish(), filled.collect()))
    }

    #[cold]
    fn flush(&mut self, bucket: usize) -> Result<()> {
        let BucketCursor { position, held } = self.cursors[bucket];
        self.cursors[bucket] = BucketCursor {
            position: position + held as u64,
            held: 0,
        };
        self.file.write_at(
            &self.blocks[bucket * self.block_records..][..held],
            position,
        )
    }
}
