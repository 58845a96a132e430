//! Looks up a known sequence of keys in a table that need not fit memory.
//!
//! A table that fits is simply loaded. A larger one is cut into windows that do fit. The keys are
//! partitioned by window, and each window is loaded once to answer its own keys in order. A second
//! pass over the keys then takes each answer from its window's stream. That costs two writes and
//! two reads for each key, and no sort.

use bytemuck::Pod;

use super::buckets::Buckets;
use super::records::{RecordFile, RecordReader};
use super::scratch::Scratch;
use crate::error::Result;
use crate::sys::buffer::Buffer;
use crate::sys::fetching;

/// How many keys are looked up together, so that their cache misses overlap.
const BATCH: usize = 4096;

/// Gives `table[key]` for each of a file's keys in turn.
#[derive(Debug)]
pub struct Lookup<T> {
    keys: RecordReader<u32>,
    answers: AnswerSource<T>,
    /// The values from `at` on are still to be given.
    values: Vec<T>,
    at: usize,
}

impl<T: Pod> Lookup<T> {
    /// Preparing the lookup and using it both stay within `memory` bytes.
    pub fn new(
        scratch: &Scratch,
        table: &RecordFile<T>,
        keys: &RecordFile<u32>,
        memory: usize,
    ) -> Result<Self> {
        let answers = AnswerSource::new(scratch, table, keys, memory)?;
        Ok(Self {
            keys: keys.reader(),
            answers,
            values: Vec::new(),
            at: 0,
        })
    }

    /// The values of the next `count` keys, which must exist.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&[T]> {
        if self.values.len() - self.at < count {
            self.values.drain(..std::mem::take(&mut self.at));
            self.answers
                .append(self.keys.take(count.max(BATCH))?, &mut self.values)?;
        }
        self.at += count;
        Ok(&self.values[self.at - count..self.at])
    }
}

#[derive(Debug)]
enum AnswerSource<T> {
    /// The whole table, in memory.
    Table(Buffer<T>),
    /// A stream of answers for each window of `1 << shift` entries.
    Streams {
        answers: Vec<RecordReader<T>>,
        shift: u32,
    },
}

impl<T: Pod> AnswerSource<T> {
    fn new(
        scratch: &Scratch,
        table: &RecordFile<T>,
        keys: &RecordFile<u32>,
        memory: usize,
    ) -> Result<Self> {
        let fitting = (memory / size_of::<T>()).max(2);
        if table.len() <= fitting as u64 {
            return Ok(Self::Table(table.load(0..table.len())?));
        }
        let shift = fitting.ilog2();
        let windows = table.len().div_ceil(1 << shift) as usize;
        let sizes = count_by_window(keys, shift, windows)?;
        let partitioned = partition_by_window(scratch, keys, shift, &sizes, memory)?;
        let mut answers = scratch.writer()?;
        let mut ranges = Vec::with_capacity(sizes.len());
        for (first, size) in (0..table.len()).step_by(1 << shift).zip(&sizes) {
            let window = table.load(first..table.len().min(first + (1 << shift)))?;
            let range = answers.len()..answers.len() + size;
            let mut reader = partitioned.range(range.clone());
            let mut found = Vec::new();
            while let Some(block) = reader.next_block()? {
                found.clear();
                let index = |&key: &u32| key as usize - first as usize;
                found.extend(fetching(&window[..], block, index).map(|key| window[index(key)]));
                answers.extend(&found)?;
            }
            ranges.push(range);
        }
        let file = answers.finish()?;
        let block_bytes = memory / sizes.len();
        let answers = ranges
            .into_iter()
            .map(|range| file.range_in_blocks(range, block_bytes));
        Ok(Self::Streams {
            answers: answers.collect(),
            shift,
        })
    }

    fn append(&mut self, keys: &[u32], values: &mut Vec<T>) -> Result<()> {
        match self {
            Self::Table(table) => {
                let table = &table[..];
                let keys = fetching(table, keys, |&key| key as usize);
                values.extend(keys.map(|&key| table[key as usize]));
            }
            Self::Streams { answers, shift } => {
                for key in keys {
                    values.push(answers[(key >> *shift) as usize].pull()?);
                }
            }
        }
        Ok(())
    }
}

/// How many of the keys fall in each window of `1 << shift` entries.
fn count_by_window(keys: &RecordFile<u32>, shift: u32, windows: usize) -> Result<Vec<u64>> {
    let mut sizes = vec![0; windows];
    let mut reader = keys.reader();
    while let Some(block) = reader.next_block()? {
        block
            .iter()
            .for_each(|key| sizes[(key >> shift) as usize] += 1);
    }
    Ok(sizes)
}

/// The keys window by window, and those of one window in their original order.
fn partition_by_window(
    scratch: &Scratch,
    keys: &RecordFile<u32>,
    shift: u32,
    sizes: &[u64],
    memory: usize,
) -> Result<RecordFile<u32>> {
    let mut buckets = Buckets::new(scratch, sizes, memory)?;
    let mut reader = keys.reader();
    while let Some(block) = reader.next_block()? {
        block
            .iter()
            .try_for_each(|&key| buckets.push((key >> shift) as usize, key))?;
    }
    buckets.finish()
}
