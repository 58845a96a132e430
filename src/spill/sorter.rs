//! A stable external sort of fixed-size records.
//!
//! Records gather in half of the sorter's memory and are radix-sorted through the other half.
//! Those with equal keys are combined at once. Full runs go, end to end, into one scratch file,
//! which the system writes out while the next run gathers.

use super::merge::{RunMerge, SortedRuns};
use super::radix;
use super::records::{RecordFile, RecordWriter};
use super::scratch::Scratch;
use super::sortable::{Sortable, combine};
use crate::error::Result;
use crate::sys::buffer::Buffer;

/// The most records that [`Sorted::next_block`] gives at once.
const BLOCK_RECORDS: usize = 1 << 16;

/// Takes records in any order.
#[derive(Debug)]
pub struct Sorter<T> {
    scratch: Scratch,
    memory: usize,
    records: Buffer<T>,
    spare: Buffer<T>,
    /// `None` until the records outgrow the memory.
    runs: Option<RunWriter<T>>,
}

/// The sorted runs that have gone to disk.
#[derive(Debug)]
struct RunWriter<T> {
    file: RecordWriter<T>,
    ends: Vec<u64>,
}

impl<T: Sortable> RunWriter<T> {
    fn push(&mut self, run: &[T]) -> Result<()> {
        self.file.extend(run)?;
        self.ends.push(self.file.len());
        Ok(())
    }

    fn finish(self) -> Result<SortedRuns<T>> {
        Ok(SortedRuns {
            file: self.file.finish()?,
            ends: self.ends,
        })
    }
}

impl Scratch {
    /// A sorter that stays within `memory` bytes of the work share, as does its result.
    pub fn sorter<T: Sortable>(&self, memory: usize) -> Result<Sorter<T>> {
        let capacity = (memory / 2 / size_of::<T>()).max(16);
        let records = Buffer::with_capacity(capacity)?;
        let spare = Buffer::zeroed(capacity)?;
        Ok(Sorter {
            scratch: self.clone(),
            memory,
            records,
            spare,
            runs: None,
        })
    }
}

impl<T: Sortable> Sorter<T> {
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.records.room() == 0 {
            self.make_room()?;
        }
        self.records.push(record);
        Ok(())
    }

    pub fn extend(&mut self, mut records: &[T]) -> Result<()> {
        while let Some((fitting, rest)) = records.split_at_checked(self.records.room()) {
            self.records.extend_from_slice(fitting);
            self.make_room()?;
            records = rest;
        }
        self.records.extend_from_slice(records);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<T>> {
        self.sort()?;
        let scratch = self.scratch;
        let Some(mut runs) = self.runs else {
            return Ok(Sorted {
                scratch,
                block: self.records,
                at: 0,
                merge: None,
            });
        };
        runs.push(&self.records)?;
        // The merge takes over the sorter's memory.
        drop(self.records);
        drop(self.spare);
        let merge = RunMerge::of_all(runs.finish()?, self.memory, &scratch)?;
        Ok(Sorted {
            scratch,
            block: merge.block()?,
            at: 0,
            merge: Some(merge),
        })
    }

    fn sort(&mut self) -> Result<()> {
        self.scratch.progress().check()?;
        radix::sort(&mut self.records, &mut self.spare);
        combine(&mut self.records);
        Ok(())
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        self.sort()?;
        // Combining may have freed enough room to go on without writing a run.
        if self.records.len() <= self.records.capacity() / 4 {
            return Ok(());
        }
        let runs = match &mut self.runs {
            Some(runs) => runs,
            none => none.insert(RunWriter {
                file: self.scratch.disk_writer()?,
                ends: Vec::new(),
            }),
        };
        runs.push(&self.records)?;
        self.records.clear();
        Ok(())
    }
}

/// Sorted records, to be read once.
#[derive(Debug)]
pub struct Sorted<T> {
    scratch: Scratch,
    block: Buffer<T>,
    at: usize,
    merge: Option<RunMerge<T>>,
}

impl<T: Sortable> Sorted<T> {
    #[inline]
    pub fn peek(&mut self) -> Result<Option<T>> {
        if self.at == self.block.len() {
            self.refill()?;
        }
        Ok(self.block.get(self.at).copied())
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<T>> {
        self.next_if(|_| true)
    }

    /// The next record, if it is one that the caller wants.
    #[inline]
    pub fn next_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let record = self.peek()?.filter(wanted);
        self.at += usize::from(record.is_some());
        Ok(record)
    }

    /// Some more records, or `None` at the end.
    pub fn next_block(&mut self) -> Result<Option<&[T]>> {
        self.peek()?;
        let start = self.at;
        self.at = self.block.len().min(start + BLOCK_RECORDS);
        Ok(Some(&self.block[start..self.at]).filter(|block| !block.is_empty()))
    }

    /// Keeps the remaining records as a file, and frees the sorter's memory.
    pub fn into_file(mut self) -> Result<RecordFile<T>> {
        let mut file = self.scratch.writer()?;
        while let Some(block) = self.next_block()? {
            file.extend(block)?;
        }
        file.finish()
    }

    #[cold]
    fn refill(&mut self) -> Result<()> {
        if let Some(merge) = &mut self.merge {
            merge.fill(&mut self.block)?;
            self.at = 0;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use bytemuck::{Pod, Zeroable};
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C)]
    struct Summed([u32; 2]);

    impl Sortable for Summed {
        fn key(&self) -> u64 {
            self.0[0].into()
        }

        fn absorb(&mut self, later: &Self) -> bool {
            self.0[1] += later.0[1];
            true
        }
    }

    /// Numbered records with even, skewed, equal, rising and falling keys.
    fn cases() -> Vec<Vec<[u32; 2]>> {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let mut cases = vec![Vec::new(), vec![[7, 0]]];
        for shape in 0..6 {
            let mut key = |index: u32| match shape {
                0 => random.random(),
                1 => random.random::<u32>() >> random.random_range(0..32),
                2 => random.random_range(0..3),
                3 => 9,
                4 => index / 3,
                _ => u32::MAX - index / 3,
            };
            cases.push((0..40_000).map(|index| [key(index), index]).collect());
        }
        cases
    }

    fn sorted<T: Sortable>(records: &[T], memory: usize) -> Result<Buffer<T>> {
        let mut sorter = Scratch::tiny(memory).sorter(memory)?;
        let (single, together) = records.split_at(records.len() / 2);
        single.iter().try_for_each(|&record| sorter.push(record))?;
        sorter.extend(together)?;
        let file = sorter.finish()?.into_file()?;
        file.load(0..file.len())
    }

    #[test]
    fn sorting_is_stable_in_any_memory() -> Result<()> {
        for records in cases() {
            let mut expected = records.clone();
            expected.sort_by_key(|record| record[0]);
            for memory in [2_000, 300_000, 1 << 22] {
                assert!(
                    sorted(&records, memory)?[..] == expected,
                    "in {memory} bytes"
                );
            }
        }
        Ok(())
    }

    #[test]
    fn records_of_one_key_combine_in_any_memory() -> Result<()> {
        for records in cases() {
            let mut sums = BTreeMap::new();
            records
                .iter()
                .for_each(|&[key, value]| *sums.entry(key).or_insert(0) += value);
            let expected: Vec<[u32; 2]> = sums.into_iter().map(Into::into).collect();
            for memory in [2_000, 300_000, 1 << 22] {
                let found = sorted::<Summed>(bytemuck::cast_slice(&records), memory)?;
                assert!(
                    bytemuck::cast_slice::<_, [u32; 2]>(&found) == expected,
                    "in {memory}"
                );
            }
        }
        Ok(())
    }
}
