//! Merges sorted runs a block at a time.
//!
//! Each run shows a window of its records. Nothing unread can come before the least of the
//! windows' last keys, so all records up to that key are gathered and radix-sorted, which uses
//! every thread where a heap would use one. The windows, the block and the sort's spare array take
//! a third of the memory each. Runs too many for that are first merged in groups.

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
pub(super) struct Runs<T> {
    pub file: RecordFile<T>,
    pub ends: Vec<u64>,
}

#[derive(Debug)]
struct Run {
    /// The records that are still in the file.
    unread: Range<u64>,
    /// The part of the run's window that is still to be merged.
    shown: Range<usize>,
}

#[derive(Debug)]
pub(super) struct Merge<T> {
    file: RecordFile<T>,
    runs: Vec<Run>,
    window: usize,
    windows: Buffer<T>,
    spare: Buffer<T>,
    /// The last record of a block waits for the next one, where it may have more to absorb.
    held: Option<T>,
}

impl<T: Sortable> Merge<T> {
    /// Merges any number of runs within `memory` bytes.
    pub fn of_all(mut runs: Runs<T>, memory: usize, scratch: &Scratch) -> Result<Self> {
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
            runs = Runs { file: file.finish()?, ends };
        }
        Self::new(&runs.file, 0, &runs.ends, memory)
    }

    fn new(file: &RecordFile<T>, mut start: u64, ends: &[u64], memory: usize) -> Result<Self> {
        let window = ((memory / 3 / ends.len()).min(WINDOW_BYTES.end) / size_of::<T>()).max(4);
        let run = |&end| Run { unread: std::mem::replace(&mut start, end)..end, shown: 0..0 };
        Ok(Self {
            file: file.clone(),
            runs: ends.iter().map(run).collect(),
            window,
            windows: Buffer::zeroed(window * ends.len())?,
            spare: Buffer::zeroed(window * ends.len() + 1)?,
            held: None,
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
            block.extend_from_slice(self.held.take().as_slice());
            let limit = self.advance_windows()?;
            let windows = self.windows.chunks(self.window);
            for (index, (run, window)) in self.runs.iter_mut().zip(windows).enumerate() {
                let shown = &window[run.shown.clone()];
                let due = |record: &T| limit.is_none_or(|limit| (record.key(), index) <= limit);
                let count = shown.partition_point(due);
                block.extend_from_slice(&shown[..count]);
                run.shown.start += count;
            }
            radix::sort(block, &mut self.spare);
            combine(block);
            if limit.is_some() {
                self.held = block.last().copied();
                block.set_len(block.len() - 1);
            }
            if limit.is_none() || !block.is_empty() {
                return Ok(!block.is_empty());
            }
        }
    }

    /// Tops up the windows that are half empty. Returns the key and the run before which no
    /// unread record can come, or `None` if all have been read.
    fn advance_windows(&mut self) -> Result<Option<(u64, usize)>> {
        let mut limit: Option<(u64, usize)> = None;
        let windows = self.windows.chunks_mut(self.window);
        for (index, (run, window)) in self.runs.iter_mut().zip(windows).enumerate() {
            let kept = run.shown.len();
            if kept <= window.len() / 2 && !run.unread.is_empty() {
                window.copy_within(run.shown.clone(), 0);
                let count = (run.unread.end - run.unread.start).min((window.len() - kept) as u64);
                run.shown = 0..kept + count as usize;
                self.file.read_at(&mut window[kept..run.shown.end], run.unread.start)?;
                run.unread.start += count;
            }
            if !run.unread.is_empty() {
                let last = (window[run.shown.end - 1].key(), index);
                limit = Some(limit.map_or(last, |limit| limit.min(last)));
            }
        }
        Ok(limit)
    }
}
