//! Merges sorted runs a block at a time.
//!
//! A window of each run is carried in memory. No unread record can come before the least of the
//! windows' last keys, so all records up to that key are gathered into a block and radix-sorted.
//! That uses every thread, where a heap would use one.
//!
//! The windows, the block and the sort's spare array take a third of the memory each. If the runs
//! are too many for that, groups of them are first merged into longer runs.

use std::ops::Range;

use super::radix;
use super::records::RecordFile;
use super::scratch::Scratch;
use super::sortable::{Sortable, combine};
use crate::error::Result;
use crate::sys::buffer::Buffer;

/// Smaller reads would be mostly seeks, and larger ones gain nothing.
const WINDOW_BYTES: Range<usize> = 8 << 10..512 << 10;

/// Sorted runs, end to end in one file.
pub(super) struct SortedRuns<T> {
    pub file: RecordFile<T>,
    /// Where each run ends in the file.
    pub ends: Vec<u64>,
}

/// The order in which records leave the merge. Of equal keys, the earlier run's comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MergeKey {
    key: u64,
    run: usize,
}

#[derive(Debug)]
struct RunWindow {
    /// The records that are still in the file.
    unread: Range<u64>,
    /// The part of the run's window that is still to be merged.
    unmerged: Range<usize>,
}

#[derive(Debug)]
pub(super) struct RunMerge<T> {
    file: RecordFile<T>,
    runs: Vec<RunWindow>,
    /// The capacity of one window, in records.
    window: usize,
    windows: Buffer<T>,
    spare: Buffer<T>,
    /// The last record of a block waits for the next one, where it may have more to absorb.
    carried: Option<T>,
}

impl<T: Sortable> RunMerge<T> {
    /// Merges any number of runs within `memory` bytes.
    pub fn of_all(mut runs: SortedRuns<T>, memory: usize, scratch: &Scratch) -> Result<Self> {
        let fan_in = (memory / 3 / WINDOW_BYTES.start).max(4);
        while runs.ends.len() > fan_in {
            let mut file = scratch.disk_writer()?;
            let mut ends = Vec::new();
            let mut start = 0;
            for group in runs.ends.chunks(fan_in) {
                let mut merge = Self::new(&runs.file, start, group, memory)?;
                let mut block = merge.block()?;
                while merge.fill(&mut block)? {
                    file.extend(&block)?;
                }
                ends.push(file.len());
                start = group[group.len() - 1];
            }
            runs = SortedRuns {
                file: file.finish()?,
                ends,
            };
        }
        Self::new(&runs.file, 0, &runs.ends, memory)
    }

    fn new(file: &RecordFile<T>, mut start: u64, ends: &[u64], memory: usize) -> Result<Self> {
        let window_bytes = (memory / 3 / ends.len()).min(WINDOW_BYTES.end);
        let window = (window_bytes / size_of::<T>()).max(4);
        let run = |&end| RunWindow {
            unread: std::mem::replace(&mut start, end)..end,
            unmerged: 0..0,
        };
        Ok(Self {
            file: file.clone(),
            runs: ends.iter().map(run).collect(),
            window,
            windows: Buffer::zeroed(window * ends.len())?,
            spare: Buffer::zeroed(window * ends.len() + 1)?,
            carried: None,
        })
    }

    /// An empty block of the size that [`fill`](Self::fill) needs.
    pub fn block(&self) -> Result<Buffer<T>> {
        Buffer::with_capacity(self.spare.len())
    }

    /// Replaces `block` with the next records, and says whether there were any.
    pub fn fill(&mut self, block: &mut Buffer<T>) -> Result<bool> {
        loop {
            block.clear();
            block.extend_from_slice(self.carried.take().as_slice());
            let limit = self.advance_windows()?;
            let windows = self.windows.chunks(self.window);
            for (index, (run, window)) in self.runs.iter_mut().zip(windows).enumerate() {
                let unmerged = &window[run.unmerged.clone()];
                let is_ready = |record: &T| {
                    limit.is_none_or(|limit| {
                        MergeKey {
                            key: record.key(),
                            run: index,
                        } <= limit
                    })
                };
                let count = unmerged.partition_point(is_ready);
                block.extend_from_slice(&unmerged[..count]);
                run.unmerged.start += count;
            }
            radix::sort(block, &mut self.spare);
            combine(block);
            if limit.is_some() {
                self.carried = block.last().copied();
                block.set_len(block.len() - 1);
            }
            if limit.is_none() || !block.is_empty() {
                return Ok(!block.is_empty());
            }
        }
    }

    /// Tops up the windows that are half empty. Returns the key and the run before which no
    /// unread record can come, or `None` if all have been read.
    fn advance_windows(&mut self) -> Result<Option<MergeKey>> {
        let mut limit: Option<MergeKey> = None;
        let windows = self.windows.chunks_mut(self.window);
        for (index, (run, window)) in self.runs.iter_mut().zip(windows).enumerate() {
            let kept = run.unmerged.len();
            if kept <= window.len() / 2 && !run.unread.is_empty() {
                window.copy_within(run.unmerged.clone(), 0);
                let count = (run.unread.end - run.unread.start).min((window.len() - kept) as u64);
                run.unmerged = 0..kept + count as usize;
                self.file
                    .read_at(&mut window[kept..run.unmerged.end], run.unread.start)?;
                run.unread.start += count;
            }
            if !run.unread.is_empty() {
                let last = MergeKey {
                    key: window[run.unmerged.end - 1].key(),
                    run: index,
                };
                limit = Some(limit.map_or(last, |limit| limit.min(last)));
            }
        }
        Ok(limit)
    }
}
