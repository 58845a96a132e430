//! Sorted runs of names, each with a number, and their merge through a loser tree. The order is by
//! length, then by bytes, and then by number.
//!
//! All runs share one file. A merge holds a block and a name for each run. If the runs are too many
//! for its memory, groups of them are first merged into longer runs.

use std::mem;

use byteorder::{ByteOrder, LittleEndian};

use super::records::{RecordFile, RecordReader, RecordWriter};
use super::scratch::Scratch;
use crate::error::Result;

/// A record is a length in two bytes, a number in eight, and then the name.
pub(super) const HEAD_BYTES: usize = 10;
/// Smaller reads would be mostly seeks.
const LEAST_BLOCK_BYTES: usize = 16 << 10;

/// Records order as these keys do, then as their names' bytes, then as their numbers. A key settles
/// most comparisons without following a pointer.
#[inline]
fn key(name: &[u8]) -> u128 {
    let prefix = name.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..name.len()].copy_from_slice(name);
        padded
    });
    (name.len() as u128) << 111 | u128::from_be_bytes(prefix) >> 17
}

/// Takes sorted runs, one after another.
#[derive(Debug)]
pub struct NameRuns {
    scratch: Scratch,
    file: RecordWriter<u8>,
    ends: Vec<u64>,
    longest: usize,
}

impl NameRuns {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            scratch: scratch.clone(),
            file: scratch.writer()?,
            ends: Vec::new(),
            longest: 0,
        })
    }

    /// Adds to the open run a name of under 64 KiB.
    #[inline]
    pub fn push(&mut self, name: &[u8], number: u64) -> Result<()> {
        let mut head = [0; HEAD_BYTES];
        LittleEndian::write_u16(&mut head, name.len() as u16);
        LittleEndian::write_u64(&mut head[2..], number);
        self.longest = self.longest.max(name.len());
        self.file.extend(&head)?;
        self.file.extend(name)
    }

    pub fn end_run(&mut self) {
        self.ends.push(self.file.len());
    }

    /// Merges the runs within `memory` bytes.
    pub fn merge(self, memory: usize) -> Result<NameMerge> {
        let ends = self.ends;
        // A run holds its least name, and a block that grows to hold that name too.
        let name_bytes = 2 * self.longest;
        let fan_in = (memory / (LEAST_BLOCK_BYTES + name_bytes)).max(2);
        let run_bytes = memory / ends.len().clamp(1, fan_in);
        let block_bytes = run_bytes.saturating_sub(name_bytes).max(LEAST_BLOCK_BYTES);
        let file = self.file.finish()?;
        if ends.len() <= fan_in {
            return NameMerge::new(&file, 0, &ends, block_bytes);
        }
        let mut longer = Self::new(&self.scratch)?;
        let mut start = 0;
        for group in ends.chunks(fan_in) {
            let mut merge = NameMerge::new(&file, start, group, block_bytes)?;
            while let Some((name, number)) = merge.peek() {
                longer.push(name, number)?;
                merge.advance()?;
            }
            longer.end_run();
            start = group[group.len() - 1];
        }
        drop(file);
        longer.merge(memory)
    }
}

/// A run, and the least record that is left of it.
#[derive(Debug)]
struct NameRunReader {
    reader: RecordReader<u8>,
    name: Vec<u8>,
    number: u64,
}

/// The key of a run that has ended. No record's is as large.
const ENDED: u128 = u128::MAX;

impl NameRunReader {
    /// Moves on to the next record, and returns its key.
    #[inline]
    fn read(&mut self) -> Result<u128> {
        let head = self.reader.take(HEAD_BYTES)?;
        if head.is_empty() {
            return Ok(ENDED);
        }
        let length = LittleEndian::read_u16(head);
        self.number = LittleEndian::read_u64(&head[2..]);
        let name = self.reader.take(length.into())?;
        self.name.clear();
        self.name.reserve_exact(name.len());
        self.name.extend_from_slice(name);
        Ok(key(name))
    }
}

/// Named records in order, to be read once.
#[derive(Debug)]
pub struct NameMerge {
    runs: Vec<NameRunReader>,
    keys: Vec<u128>,
    /// A loser tree: the winning run, and then the loser of each match. The matches below number
    /// `i` are `2i` and `2i + 1`, and run `r` enters as number `runs.len() + r`.
    tree: Vec<usize>,
}

impl NameMerge {
    fn new(
        file: &RecordFile<u8>,
        mut start: u64,
        ends: &[u64],
        block_bytes: usize,
    ) -> Result<Self> {
        let count = ends.len();
        let mut merge = Self {
            runs: Vec::new(),
            keys: Vec::new(),
            tree: vec![0; count],
        };
        for &end in ends {
            let reader = file.range_in_blocks(mem::replace(&mut start, end)..end, block_bytes);
            let mut run = NameRunReader {
                reader,
                name: Vec::new(),
                number: 0,
            };
            merge.keys.push(run.read()?);
            merge.runs.push(run);
        }
        let mut winners: Vec<usize> = (0..count).chain(0..count).collect();
        for game in (1..count).rev() {
            let a = winners[2 * game];
            let b = winners[2 * game + 1];
            (winners[game], merge.tree[game]) = if merge.beats(a, b) { (a, b) } else { (b, a) };
        }
        if count > 0 {
            merge.tree[0] = winners[1];
        }
        Ok(merge)
    }

    #[inline]
    fn beats(&self, a: usize, b: usize) -> bool {
        if self.keys[a] != self.keys[b] {
            return self.keys[a] < self.keys[b];
        }
        let a = &self.runs[a];
        let b = &self.runs[b];
        (&a.name, a.number) < (&b.name, b.number)
    }

    /// The least record that is left.
    #[inline]
    pub fn peek(&self) -> Option<(&[u8], u64)> {
        let &least = self.tree.first().filter(|&&run| self.keys[run] != ENDED)?;
        Some((&self.runs[least].name, self.runs[least].number))
    }

    /// Moves past the record that [`peek`](Self::peek) shows.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        let Some(mut winner) = self.tree.first().copied() else {
            return Ok(());
        };
        self.keys[winner] = self.runs[winner].read()?;
        let mut game = self.runs.len().midpoint(winner);
        while game > 0 {
            let rival = self.tree[game];
            let rival_wins = self.beats(rival, winner);
            self.tree[game] = std::hint::select_unpredictable(rival_wins, winner, rival);
            winner = std::hint::select_unpredictable(rival_wins, rival, winner);
            game /= 2;
        }
        self.tree[0] = winner;
        Ok(())
    }
}
