//! Numbers names of any kind, in a fixed amount of memory.
//!
//! 1. The input is taken in *segments*. Within one, a hash table gives each name a *local id*, and
//!    the edges are kept as those ids. When the table is full, its names leave as a sorted run, and
//!    the next segment begins.
//! 2. Merging the runs numbers the names.
//! 3. Each number is sent back to the segments that had the name, which gives each its own small
//!    table from local ids to nodes.

use std::hint::black_box;

use byteorder::{ByteOrder, LittleEndian};
use xxhash_rust::xxh3::xxh3_64;

use super::list::NameListWriter;
use super::numbered::{InputSegment, NameRole, Numbered, Translation};
use crate::error::Result;
use crate::spill::{Buckets, NameRuns, RecordFile, RecordWriter, Scratch};
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel, sort_in_parallel};

/// An entry is a local id in four bytes, a length in two, and then the name.
const HEAD_BYTES: usize = 6;
/// How many names are looked up together.
const GROUP: usize = 32;
const FIRST_SLOTS: usize = 1 << 10;

/// The names of the open segment.
#[derive(Debug)]
struct NameTable {
    entries: Buffer<u8>,
    /// Open addressing. A slot is 0, or half a hash above an entry's offset plus 1.
    slots: Buffer<u64>,
    /// The most slots that the memory allows.
    most_slots: usize,
}

impl NameTable {
    fn new(memory: usize) -> Result<Self> {
        // While the slots double, the old ones are held too.
        let memory = memory.clamp(256 << 10, u32::MAX as usize);
        let most_slots = memory / 3 / size_of::<u64>();
        let doublings = (most_slots / FIRST_SLOTS).ilog2();
        let slots = Buffer::zeroed(most_slots >> doublings)?;
        Ok(Self {
            entries: Buffer::with_capacity(memory / 2)?,
            slots,
            most_slots,
        })
    }
}

#[derive(Debug)]
pub struct NameDictionary {
    table: NameTable,
    open: InputSegment,
    closed: Vec<InputSegment>,
    runs: NameRuns,
    ends: RecordWriter<u32>,
}

impl NameDictionary {
    pub fn new(scratch: &Scratch, memory: usize) -> Result<Self> {
        Ok(Self {
            table: NameTable::new(memory)?,
            open: InputSegment::default(),
            closed: Vec::new(),
            runs: NameRuns::new(scratch)?,
            ends: scratch.writer()?,
        })
    }

    /// Begins a new segment, in a smaller table.
    pub fn shrink_to(&mut self, memory: usize) -> Result<()> {
        self.close_segment()?;
        self.table = NameTable::new(memory)?;
        Ok(())
    }

    pub fn push(&mut self, names: &[&[u8]], role: NameRole) -> Result<()> {
        for names in names.chunks(GROUP) {
            let mut hashes = [0; GROUP];
            hashes
                .iter_mut()
                .zip(names)
                .for_each(|(hash, name)| *hash = xxh3_64(name) >> 32);
            // Reading ahead lets the group's cache misses overlap: its slots', then its entries'.
            let slots = hashes.map(|hash| self.table.slots[home(hash, self.table.slots.len())]);
            black_box(slots.map(|slot| self.table.entries.get(slot as u32 as usize).copied()));
            for (name, hash) in names.iter().zip(hashes) {
                let local_id = self.local_id(name, hash)?;
                if role == NameRole::EdgeEnd {
                    self.open.ends += 1;
                    self.ends.push(local_id)?;
                }
            }
        }
        Ok(())
    }

    /// As [`push`](Self::push), for the names that are these integers' digits.
    pub fn push_integers<T: itoa::Integer>(&mut self, values: &[T], role: NameRole) -> Result<()> {
        let mut digits = [itoa::Buffer::new(); GROUP];
        let mut values = values.chunks(GROUP);
        values.try_for_each(|values| {
            let spelled = digits
                .iter_mut()
                .zip(values)
                .map(|(digits, &value)| digits.format(value));
            self.push(&spelled.map(str::as_bytes).collect::<Vec<_>>(), role)
        })
    }

    /// The local id of a name in the open segment. This may first begin a new segment.
    #[inline]
    fn local_id(&mut self, name: &[u8], hash: u64) -> Result<u32> {
        if self.table.entries.room() < HEAD_BYTES + name.len()
            || self.open.id_count as usize >= self.table.slots.len() / 4 * 3
        {
            self.make_room(name.len())?;
        }
        let mut at = home(hash, self.table.slots.len());
        while let slot @ 1.. = self.table.slots[at] {
            if slot >> 32 == hash {
                let (local_id, found) = entry(&self.table.entries, slot);
                if found == name {
                    return Ok(local_id);
                }
            }
            at = if at + 1 == self.table.slots.len() {
                0
            } else {
                at + 1
            };
        }
        self.table.slots[at] = hash << 32 | (self.table.entries.len() as u64 + 1);
        self.table
            .entries
            .extend_from_slice(&self.open.id_count.to_le_bytes());
        self.table
            .entries
            .extend_from_slice(&(name.len() as u16).to_le_bytes());
        self.table.entries.extend_from_slice(name);
        self.open.id_count += 1;
        Ok(self.open.id_count - 1)
    }

    /// Doubles the slots or, if the table is full, begins a new segment.
    #[cold]
    fn make_room(&mut self, length: usize) -> Result<()> {
        if self.table.entries.room() < HEAD_BYTES + length
            || 2 * self.table.slots.len() > self.table.most_slots
        {
            self.close_segment()?;
            self.table.slots.fill(0);
            return Ok(());
        }
        let mut slots: Buffer<u64> = Buffer::zeroed(2 * self.table.slots.len())?;
        for &slot in self.table.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = home(slot >> 32, slots.len());
            while slots[at] != 0 {
                at = (at + 1) % slots.len();
            }
            slots[at] = slot;
        }
        self.table.slots = slots;
        Ok(())
    }

    /// Writes the open segment's names as a sorted run. It leaves the slots in disorder.
    fn close_segment(&mut self) -> Result<()> {
        let entries = &self.table.entries[..];
        // Packs the slots that are in use at the front.
        let mut count = 0;
        for at in 0..self.table.slots.len() {
            self.table.slots[count] = self.table.slots[at];
            count += usize::from(self.table.slots[at] != 0);
        }
        let slots = &mut self.table.slots[..count];
        sort_slots(slots, entries, None);
        let mut group = Vec::with_capacity(GROUP);
        for slots in slots.chunks(GROUP) {
            group.extend(slots.iter().map(|&slot| entry(entries, slot)));
            for (local_id, name) in group.drain(..) {
                let origin = (self.closed.len() as u64) << 32 | u64::from(local_id);
                self.runs.push(name, origin)?;
            }
        }
        self.runs.end_run();
        self.closed.push(std::mem::take(&mut self.open));
        self.table.entries.clear();
        Ok(())
    }

    pub fn finish(mut self, scratch: &Scratch) -> Result<Numbered> {
        self.close_segment()?;
        drop(self.table);
        let closed = self.closed;
        let sizes: Vec<u64> = closed
            .iter()
            .map(|segment| segment.id_count.into())
            .collect();
        scratch.stage("numbering names", Some(sizes.iter().sum()));
        let mut merge = self.runs.merge(scratch.work() / 2)?;
        let mut names = NameListWriter::new(scratch)?;
        let mut answers = Buckets::new(scratch, &sizes, scratch.work() / 2)?;
        let mut previous = Vec::new();
        let mut node = 0;
        let mut steps = scratch.steps();
        while let Some((name, origin)) = merge.peek() {
            if name != previous {
                node = names.push(name)?;
                name.clone_into(&mut previous);
            }
            let segment = (origin >> 32) as usize;
            let local_id = origin as u32;
            answers.push(segment, [local_id, node])?;
            merge.advance()?;
            steps.add(1)?;
        }
        drop(merge);
        let nodes = id_tables(scratch, &closed, &answers.finish()?)?;
        let translation = Translation::LocalIds {
            nodes,
            segments: closed,
        };
        Ok(Numbered {
            names: names.finish()?,
            ends: self.ends.finish()?,
            translation,
        })
    }
}

/// The table from local ids to nodes of each segment in turn. `answers` has the pairs
/// `[local id, node]` segment by segment.
fn id_tables(
    scratch: &Scratch,
    segments: &[InputSegment],
    answers: &RecordFile<[u32; 2]>,
) -> Result<RecordFile<u32>> {
    let mut answers = answers.reader();
    let mut nodes = scratch.writer()?;
    for segment in segments {
        let mut table = Buffer::zeroed(segment.id_count as usize)?;
        for _ in 0..segment.id_count {
            let [local_id, node] = answers.pull()?;
            table[local_id as usize] = node;
        }
        nodes.extend(&table)?;
    }
    nodes.finish()
}

/// The first slot to try for a hash of 32 bits.
#[inline]
fn home(hash: u64, slots: usize) -> usize {
    ((hash * slots as u64) >> 32) as usize
}

/// The local id and the name that a slot points to.
#[inline]
fn entry(entries: &[u8], slot: u64) -> (u32, &[u8]) {
    let entry = &entries[slot as u32 as usize - 1..];
    let length = usize::from(LittleEndian::read_u16(&entry[4..]));
    (
        LittleEndian::read_u32(entry),
        &entry[HEAD_BYTES..][..length],
    )
}

/// Sorts slots by their names, most significant bytes first.
///
/// With `agreed` as `None` it sorts by length. Otherwise the names have one length and agree in
/// their first `agreed` bytes, and it sorts by the next four. That key takes the place of each
/// slot's hash, so that most comparisons touch no name. Slots with equal keys are then sorted
/// again.
fn sort_slots(slots: &mut [u64], entries: &[u8], agreed: Option<usize>) {
    if let Some(agreed) = agreed.filter(|&agreed| slots.len() < 8 || agreed > 128) {
        return slots.sort_unstable_by_key(|&slot| entry(entries, slot).1.get(agreed..));
    }
    // Bytes that all share, such as a URL's scheme, take no round of their own.
    let agreed = agreed.map(|agreed| agreed + shared_bytes(slots, entries, agreed));
    for slot in &mut *slots {
        let name = entry(entries, *slot).1;
        let word = |at: usize| match name.get(at..).and_then(<[u8]>::first_chunk) {
            Some(&bytes) => u32::from_be_bytes(bytes),
            None => (at..at + 4).fold(0, |word, at| {
                word << 8 | u32::from(*name.get(at).unwrap_or(&0))
            }),
        };
        *slot = u64::from(agreed.map_or(name.len() as u32, word)) << 32 | u64::from(*slot as u32);
    }
    let is_tied = |a: &u64, b: &u64| a >> 32 == b >> 32;
    let agreed = agreed.map_or(0, |at| at + 4);
    let deepen = |tied: &mut [u64]| {
        if tied.len() > 1 {
            sort_slots(tied, entries, Some(agreed));
        }
    };
    if slots.len() < 1 << 14 {
        slots.sort_unstable_by_key(|slot| (slot >> 32) as u32);
        slots.chunk_by_mut(is_tied).for_each(deepen);
    } else {
        sort_in_parallel(slots);
        in_parallel(
            slots.chunk_by_mut(is_tied).filter(|tied| tied.len() > 1),
            deepen,
        );
    }
}

/// How many bytes from `start` on are the same in all these names, which have one length.
fn shared_bytes(slots: &[u64], entries: &[u8], start: usize) -> usize {
    let rest = |slot: u64| entry(entries, slot).1.get(start..).unwrap_or_default();
    let mut shared = rest(slots[0]);
    for &slot in &slots[1..] {
        shared = &shared[..shared
            .iter()
            .zip(rest(slot))
            .take_while(|(a, b)| a == b)
            .count()];
        if shared.is_empty() {
            break;
        }
    }
    shared.len()
}
