//! The end of a store: two commit slots, and then the records of small updates.
//!
//! A slot gives the length and the checksum of the log. An update appends to the log, writes the
//! first slot and syncs; it then writes the second slot, which commits it, and syncs again. Readers
//! go by the second slot, or by the first if the second fails its checksum. So a torn write leaves
//! the old graph or the new, and damage to one slot cannot undo an update that has returned.

use byteorder::{ByteOrder, LittleEndian};

use crate::error::{Error, Result};
use crate::store::PageId;
use crate::store::format::header::SLOTS;
use crate::store::read::page_file::PageFile;
use crate::sys::disk::DiskFile;

/// The most bytes in a log. Opening reads them all, and holds about as many in memory.
pub const LOG_LIMIT: usize = 2 << 20;
/// How often the slots are read before they count as damaged. An update may be writing them.
const TRIES: usize = 3;
/// The slot that an update writes before its commit.
const FIRST_SLOT: u32 = 0;
/// The slot whose writing commits an update.
const SECOND_SLOT: u32 = 1;

/// What a slot says. A new store's slots hold zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Commit {
    length: u32,
    checksum: u32,
    /// The sum of the balances of the rows that the log's updates added.
    balance: u64,
}

impl Commit {
    /// The commit after more records, whose rows have this balance.
    fn extended(self, records: &[u8], balance: u64) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(records);
        Self {
            length: self.length + records.len() as u32,
            checksum: hasher.finalize(),
            balance: self.balance.wrapping_add(balance),
        }
    }
}

/// A log as far as one commit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UpdateLog {
    first_slot: u32,
    commit: Commit,
}

impl UpdateLog {
    /// The newest commit and its records.
    pub fn open(pages: &PageFile, first_slot: u32) -> Result<(Self, Vec<u8>)> {
        with_retries(|| {
            let log = Self::newest(pages, first_slot)?;
            Ok((log, log.read(pages)?))
        })
    }

    /// The newest commit and the records that it has added to this one. `None` if it does not
    /// continue this one.
    pub fn continued(&self, pages: &PageFile) -> Result<Option<(Self, Vec<u8>)>> {
        with_retries(|| {
            let log = Self::newest(pages, self.first_slot)?;
            if log.commit.length < self.commit.length {
                return Ok(None);
            }
            let records = log.read_after(pages, self.commit)?;
            Ok(records.map(|records| (log, records)))
        })
    }

    /// Whether no update has been committed since.
    pub fn is_newest(&self, pages: &PageFile) -> bool {
        Self::newest(pages, self.first_slot).is_ok_and(|newest| newest == *self)
    }

    pub fn bytes(&self) -> usize {
        self.commit.length as usize
    }

    pub fn balance(&self) -> u64 {
        self.commit.balance
    }

    /// The page after the last that the log reaches into.
    pub fn end(&self, pages: &PageFile) -> u32 {
        (self.first_slot + SLOTS)
            .saturating_add(self.commit.length.div_ceil(pages.page_size as u32))
    }

    fn newest(pages: &PageFile, first_slot: u32) -> Result<Self> {
        let commit = match read_slot(pages, first_slot + SECOND_SLOT) {
            Err(Error::Damaged { .. }) => read_slot(pages, first_slot),
            second => second,
        };
        Ok(Self {
            first_slot,
            commit: commit?,
        })
    }

    fn read(&self, pages: &PageFile) -> Result<Vec<u8>> {
        let records = self.read_after(pages, Commit::default())?;
        records.ok_or_else(|| pages.damaged("its pending changes fail their checksum"))
    }

    /// The records since an earlier commit, if they take its checksum to this one's.
    fn read_after(&self, pages: &PageFile, earlier: Commit) -> Result<Option<Vec<u8>>> {
        pages.check_size(self.end(pages))?;
        let whole_pages = earlier.length / pages.page_size as u32;
        let first = self.first_slot + SLOTS + whole_pages;
        let mut bytes = pages.read_unchecked(first..self.end(pages))?;
        bytes.drain(..earlier.length as usize % pages.page_size);
        bytes.truncate((self.commit.length - earlier.length) as usize);
        let checksum = earlier.extended(&bytes, 0).checksum;
        Ok((checksum == self.commit.checksum).then_some(bytes))
    }

    /// Checks the records and both slots.
    pub fn verify(&self, pages: &PageFile) -> Result<()> {
        self.read(pages)?;
        with_retries(|| {
            let newest = Self::newest(pages, self.first_slot)?;
            // An update keeps a spare page at the end until both slots are whole.
            if pages.size()? > u64::from(newest.end(pages)) * pages.page_size as u64 {
                return Ok(());
            }
            (0..SLOTS).try_for_each(|slot| read_slot(pages, self.first_slot + slot).map(drop))
        })
    }

    /// Commits `records`. `file` is the same file as `pages`, locked and open for writing, and this
    /// must be its newest commit.
    pub fn append(
        &self,
        pages: &PageFile,
        file: &DiskFile,
        records: &[u8],
        balance: u64,
    ) -> Result<()> {
        let next = Self {
            commit: self.commit.extended(records, balance),
            ..*self
        };

        // The first slot is about to be overwritten, so the second must be whole and on the disk.
        if read_slot(pages, self.first_slot + SECOND_SLOT).ok() != Some(self.commit) {
            self.write_slot(pages, file, SECOND_SLOT)?;
            file.sync_data()?;
        }
        let offset = |page: u32| u64::from(page) * pages.page_size as u64;
        let start = offset(self.first_slot + SLOTS) + u64::from(self.commit.length);
        // The padding covers whatever an interrupted update left.
        let write_padded = |log: &Self, records: &[u8]| {
            let mut bytes = records.to_vec();
            bytes.resize((offset(log.end(pages)) - start) as usize, 0);
            file.write_at(&bytes, start)
        };
        let prepare = || {
            // A spare page at the end tells `verify` that a slot may be torn.
            file.set_size(offset(next.end(pages)) + offset(1))?;
            write_padded(&next, records)?;
            next.write_slot(pages, file, FIRST_SLOT)?;
            file.sync_data()
        };
        let undo = || {
            self.write_slot(pages, file, FIRST_SLOT)?;
            write_padded(self, &[])?;
            file.set_size(offset(self.end(pages)))
        };
        if let Err(error) = prepare() {
            // Readers have not seen the update, so undoing it only gives the room back.
            let _ = undo();
            return Err(error);
        }
        next.write_slot(pages, file, SECOND_SLOT)?;
        file.sync_data()?;
        // The update stands whether or not the spare page goes.
        let _ = file.set_size(offset(next.end(pages)));
        Ok(())
    }

    fn write_slot(&self, pages: &PageFile, file: &DiskFile, slot: u32) -> Result<()> {
        let page = PageId(self.first_slot + slot);
        let mut bytes = vec![0; pages.page_size];
        LittleEndian::write_u32_into(&[self.commit.length, self.commit.checksum], &mut bytes[..8]);
        LittleEndian::write_u64(&mut bytes[8..], self.commit.balance);
        pages.header.stamp.seal(page, &mut bytes);
        file.write_at(&bytes, u64::from(page.0) * pages.page_size as u64)
    }
}

fn read_slot(pages: &PageFile, page: u32) -> Result<Commit> {
    let mut space = Vec::new();
    let payload = pages.read(PageId(page), &mut space)?;
    let length = LittleEndian::read_u32(payload);
    let checksum = LittleEndian::read_u32(&payload[4..]);
    let balance = LittleEndian::read_u64(&payload[8..]);
    let commit = (length as usize <= LOG_LIMIT).then_some(Commit {
        length,
        checksum,
        balance,
    });
    commit.ok_or_else(|| pages.malformed(PageId(page)))
}

/// Repeats a read that finds damage, since an update may have been writing at that moment.
fn with_retries<T>(mut read: impl FnMut() -> Result<T>) -> Result<T> {
    for _ in 1..TRIES {
        match read() {
            Err(Error::Damaged { .. }) => std::thread::yield_now(),
            outcome => return outcome,
        }
    }
    read()
}
