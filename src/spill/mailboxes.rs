//! Queues of records in one scratch file. A record waits in its queue, or mailbox, until the work
//! reaches the part that it is addressed to.
//!
//! Each mailbox has one block in memory. Full blocks go to slots in the file, which are used again
//! once their records have been delivered.

use std::path::Path;

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::error::Result;
use crate::sys::buffer::Buffer;
use crate::sys::disk::{Disk, DiskFile};

/// Larger blocks gain nothing.
const MOST_BLOCK_BYTES: usize = 128 << 10;

pub struct Mailboxes<T> {
    file: DiskFile,
    /// A block for each mailbox, and one to read into.
    blocks: Buffer<T>,
    block_records: usize,
    mailboxes: Vec<Mailbox>,
    /// How many slots the file has, and which of them are free.
    slots: u32,
    free_slots: Vec<u32>,
}

#[derive(Clone, Default)]
struct Mailbox {
    /// The records in its block.
    held: usize,
    /// The slots of its full blocks, oldest first.
    on_disk: Vec<u32>,
}

impl<T: Pod> Mailboxes<T> {
    /// This many mailboxes, whose blocks take about `bytes` together.
    pub fn new(count: usize, bytes: usize, disk: &Disk, folder: &Path) -> Result<Self> {
        let block_records = ((bytes / (count + 1)).min(MOST_BLOCK_BYTES) / size_of::<T>()).max(1);
        Ok(Self {
            file: disk.anonymous(folder)?,
            blocks: Buffer::zeroed((count + 1) * block_records)?,
            block_records,
            mailboxes: vec![Mailbox::default(); count],
            slots: 0,
            free_slots: Vec::new(),
        })
    }

    #[inline]
    pub fn send(&mut self, to: usize, record: T) -> Result<()> {
        if self.mailboxes[to].held == self.block_records {
            self.flush_block(to)?;
        }
        let held = &mut self.mailboxes[to].held;
        self.blocks[to * self.block_records + *held] = record;
        *held += 1;
        Ok(())
    }

    /// The record that was sent last, unless it has been delivered.
    #[inline]
    pub fn last(&mut self, to: usize) -> Option<&mut T> {
        let index = self.mailboxes[to].held.checked_sub(1)?;
        Some(&mut self.blocks[to * self.block_records + index])
    }

    /// Empties a mailbox, and shows `each` its records in the order that they were sent.
    pub fn deliver(&mut self, to: usize, mut each: impl FnMut(&[T])) -> Result<()> {
        let Mailbox { held, on_disk } = std::mem::take(&mut self.mailboxes[to]);
        let spare = self.mailboxes.len() * self.block_records;
        for slot in on_disk {
            let offset = self.offset(slot);
            self.file
                .read_at(cast_slice_mut(&mut self.blocks[spare..]), offset)?;
            each(&self.blocks[spare..]);
            self.free_slots.push(slot);
        }
        if held > 0 {
            each(&self.blocks[to * self.block_records..][..held]);
        }
        Ok(())
    }

    #[cold]
    fn flush_block(&mut self, to: usize) -> Result<()> {
        let slot = self.free_slots.pop().unwrap_or(self.slots);
        self.slots = self.slots.max(slot + 1);
        let block = &self.blocks[to * self.block_records..][..self.block_records];
        self.file.write_at(cast_slice(block), self.offset(slot))?;
        self.mailboxes[to].on_disk.push(slot);
        self.mailboxes[to].held = 0;
        Ok(())
    }

    fn offset(&self, slot: u32) -> u64 {
        u64::from(slot) * (self.block_records * size_of::<T>()) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_mailbox_gets_its_own_records_in_order_and_the_file_is_used_again() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let mut mail = Mailboxes::<u32>::new(3, 64, &Disk::default(), folder.path())?;
        for _ in 0..2 {
            (0..100).try_for_each(|record| mail.send(record as usize % 3, record))?;
            for to in 0..3 {
                let mut delivered = Vec::new();
                mail.deliver(to as usize, |records| delivered.extend_from_slice(records))?;
                assert!(delivered.into_iter().eq((to..100).step_by(3)));
            }
        }
        assert!(mail.file.size()? <= 400);
        Ok(())
    }
}
