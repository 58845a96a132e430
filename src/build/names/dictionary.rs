//! Numbers any names, a memory-sized stretch of the input at a time.
//!
//! Within a stretch a hash table gives each name a ticket, and edges are kept as tickets. When the
//! table is full, its names leave as a sorted run. Merging the runs numbers the names, and dealing
//! those numbers back gives each stretch its own small table from tickets to nodes.

use std::hint::black_box;

use byteorder::{ByteOrder, LittleEndian};
use xxhash_rust::xxh3::xxh3_64;

use super::list::NameListWriter;
use super::numbered::{Numbered, Stretch, Translation};
use crate::error::Result;
use crate::spill::{Buckets, NameRuns, RecordWriter, Scratch};
use crate::sys::buffer::Buffer;
use crate::sys::threads::{in_parallel, sort_in_parallel};

/// An entry is a ticket in four bytes, a length in two, and then the name.
const HEAD_BYTES: usize = 6;
/// How many names are looked up together.
const GROUP: usize = 32;
const FIRST_SLOTS: usize = 1 << 10;

#[derive(Debug)]
pub struct Dictionary {
    entries: Buffer<u8>,
    /// Open addressing. A slot is 0, or half a hash above an entry's offset plus 1.
    slots: Buffer<u64>,
    most_slots: usize,
    open: Stretch,
    closed: Vec<Stretch>,
    runs: NameRuns,
    ends: RecordWriter<u32>,
}

impl Dictionary {
    pub fn new(scratch: &Scratch, memory: usize) -> Result<Self> {
        let (entries, slots, most_slots) = empty_table(memory)?;
        Ok(Self {
            entries,
            slots,
            most_slots,
            open: Stretch { ends: 0, tickets: 0 },
            closed: Vec::new(),
            runs: NameRuns::new(scratch)?,
            ends: scratch.writer()?,
        })
    }

    /// Begins a new stretch, in a smaller table.
    pub fn shrink_to(&mut self, memory: usize) -> Result<()> {
        self.close_stretch()?;
        (self.entries, self.slots, self.most_slots) = empty_table(memory)?;
        Ok(())
    }

    /// Takes the next ends of edges, or else nodes that exist whether or not they have edges.
    pub fn push(&mut self, names: &[&[u8]], are_ends: bool) -> Result<()> {
        for names in names.chunks(GROUP) {
            let mut hashes = [0; GROUP];
            hashes.iter_mut().zip(names).for_each(|(hash, name)| *hash = xxh3_64(name) >> 32);
            // Reading ahead lets the group's cache misses overlap: its slots', then its entries'.
            let slots = hashes.map(|hash| self.slots[home(hash, self.slots.len())]);
            black_box(slots.map(|slot| self.entries.get(slot as u32 as usize).copied()));
            for (name, hash) in names.iter().zip(hashes) {
                let ticket = self.ticket(name, hash)?;
                if are_ends {
                    self.open.ends += 1;
                    self.ends.push(ticket)?;
                }
            }
        }
        Ok(())
    }

    /// As [`push`](Self::push), for the names that are these integers' digits.
    pub fn push_integers<T: itoa::Integer>(&mut self, values: &[T], are_ends: bool) -> Result<()> {
        let mut digits = [itoa::Buffer::new(); GROUP];
        let mut values = values.chunks(GROUP);
        values.try_for_each(|values| {
            let spelled =
                digits.iter_mut().zip(values).map(|(digits, &value)| digits.format(value));
            self.push(&spelled.map(str::as_bytes).collect::<Vec<_>>(), are_ends)
        })
    }

    /// The ticket of a name in the open stretch. This may first begin a new stretch.
    #[inline]
    fn ticket(&mut self, name: &[u8], hash: u64) -> Result<u32> {
        if self.entries.room() < HEAD_BYTES + name.len()
            || self.open.tickets as usize >= self.slots.len() / 4 * 3
        {
            self.make_room(name.len())?;
        }
        let mut at = home(hash, self.slots.len());
        while let slot @ 1.. = self.slots[at] {
            if slot >> 32 == hash {
                let (ticket, found) = entry(&self.entries, slot);
                if found == name {
                    return Ok(ticket);
                }
            }
            at = if at + 1 == self.slots.len() { 0 } else { at + 1 };
        }
        self.slots[at] = hash << 32 | (self.entries.len() as u64 + 1);
        self.entries.extend_from_slice(&self.open.tickets.to_le_bytes());
        self.entries.extend_from_slice(&(name.len() as u16).to_le_bytes());
        self.entries.extend_from_slice(name);
        self.open.tickets += 1;
        Ok(self.open.tickets - 1)
    }

    #[cold]
    fn make_room(&mut self, length: usize) -> Result<()> {
        if self.entries.room() < HEAD_BYTES + length || 2 * self.slots.len() > self.most_slots {
            self.close_stretch()?;
            self.slots.fill(0);
            return Ok(());
        }
        let mut slots: Buffer<u64> = Buffer::zeroed(2 * self.slots.len())?;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut at = home(slot >> 32, slots.len());
            while slots[at] != 0 {
                at = (at + 1) % slots.len();
            }
            slots[at] = slot;
        }
        self.slots = slots;
        Ok(())
    }

    fn close_stretch(&mut self) -> Result<()> {
        let entries = &self.entries[..];
        let mut count = 0;
        for at in 0..self.slots.len() {
            self.slots[count] = self.slots[at];
            count += usize::from(self.slots[at] != 0);
        }
        let slots = &mut self.slots[..count];
        sort_slots(slots, entries, None);
        let mut group = Vec::with_capacity(GROUP);
        for slots in slots.chunks(GROUP) {
            group.extend(slots.iter().map(|&slot| entry(entries, slot)));
            for (ticket, name) in group.drain(..) {
                self.runs.push(name, (self.closed.len() as u64) << 32 | u64::from(ticket))?;
            }
        }
        self.runs.end_run();
        self.closed.push(std::mem::replace(&mut self.open, Stretch { ends: 0, tickets: 0 }));
        self.entries.clear();
        Ok(())
    }

    pub fn finish(mut self, scratch: &Scratch) -> Result<Numbered> {
        self.close_stretch()?;
        let Self { entries, slots, closed, runs, ends, .. } = self;
        drop((entries, slots));
        let sizes: Vec<u64> = closed.iter().map(|stretch| stretch.tickets.into()).collect();
        scratch.stage("numbering names", Some(sizes.iter().sum()));
        let mut merge = runs.merge(scratch.work() / 2)?;
        let mut names = NameListWriter::new(scratch)?;
        let mut answers = Buckets::new(scratch, &sizes, scratch.work() / 2)?;
        let mut previous = Vec::new();
        let mut node = 0;
        let mut steps = scratch.steps();
        while let Some((name, ticket)) = merge.peek() {
            if name != previous {
                node = names.push(name)?;
                name.clone_into(&mut previous);
            }
            answers.push((ticket >> 32) as usize, [ticket as u32, node])?;
            merge.advance()?;
            steps.add(1)?;
        }
        drop(merge);
        let mut answers = answers.finish()?.reader();
        let mut nodes = scratch.writer()?;
        for stretch in &closed {
            let mut table = Buffer::zeroed(stretch.tickets as usize)?;
            for _ in 0..stretch.tickets {
                let [ticket, node] = answers.pull()?;
                table[ticket as usize] = node;
            }
            nodes.extend(&table)?;
        }
        let translation = Translation::Tickets { nodes: nodes.finish()?, stretches: closed };
        Ok(Numbered { names: names.finish()?, ends: ends.finish()?, translation })
    }
}

/// Room for entries, the first slots, and the most slots that `memory` allows.
fn empty_table(memory: usize) -> Result<(Buffer<u8>, Buffer<u64>, usize)> {
    // While the slots double, the old ones are held too.
    let memory = memory.clamp(256 << 10, u32::MAX as usize);
    let most_slots = memory / 3 / size_of::<u64>();
    let slots = Buffer::zeroed(most_slots >> (most_slots / FIRST_SLOTS).ilog2())?;
    Ok((Buffer::with_capacity(memory / 2)?, slots, most_slots))
}

#[inline]
fn home(hash: u64, slots: usize) -> usize {
    ((hash * slots as u64) >> 32) as usize
}

/// The ticket and the name that a slot points to.
#[inline]
fn entry(entries: &[u8], slot: u64) -> (u32, &[u8]) {
    let entry = &entries[slot as u32 as usize - 1..];
    let length = usize::from(LittleEndian::read_u16(&entry[4..]));
    (LittleEndian::read_u32(entry), &entry[HEAD_BYTES..][..length])
}

/// Sorts slots by their names, which have one length and agree in their first `agreed` bytes, or
/// may differ even in length. The next four bytes take the place of each hash, so that most
/// comparisons touch no name.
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
            None => {
                (at..at + 4).fold(0, |word, at| word << 8 | u32::from(*name.get(at).unwrap_or(&0)))
            }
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
        in_parallel(slots.chunk_by_mut(is_tied).filter(|tied| tied.len() > 1), deepen);
    }
}

/// How many bytes from `start` on are the same in all these names, which have one length.
fn shared_bytes(slots: &[u64], entries: &[u8], start: usize) -> usize {
    let rest = |slot: u64| entry(entries, slot).1.get(start..).unwrap_or_default();
    let mut shared = rest(slots[0]);
    for &slot in &slots[1..] {
        shared = &shared[..shared.iter().zip(rest(slot)).take_while(|(a, b)| a == b).count()];
        if shared.is_empty() {
            break;
        }
    }
    shared.len()
}
