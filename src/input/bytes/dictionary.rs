//! A map from text to text that moves to scratch files when it outgrows its memory.

use xxhash_rust::xxh3::xxh3_64;

use super::spool::ByteSpool;
use crate::error::Result;
use crate::input::context::Context;

/// Where a search for a key ended.
struct KeySlot {
    /// The key's slot, or the free one that it would take.
    slot: u64,
    value: Option<String>,
}

/// A hash table with open addressing, whose slots and entries are each in a spool.
pub struct SpooledMap<'a> {
    context: &'a Context,
    /// Each entry is the lengths of its key and its value in one word, and then the two.
    entries: ByteSpool<'a>,
    /// Where each entry starts, plus one, by its key's hash with linear probing; at most half full.
    table: ByteSpool<'a>,
    slots: u64,
    pub count: u64,
}

impl<'a> SpooledMap<'a> {
    /// It grows once it holds more than `expected` entries.
    pub fn new(context: &'a Context, expected: u64) -> Self {
        let entries = ByteSpool::new(context);
        let table = ByteSpool::new(context);
        Self {
            context,
            entries,
            table,
            slots: 2 * expected + 3,
            count: 0,
        }
    }

    pub fn get(&self, key: &str) -> Result<Option<String>> {
        Ok(self.find(key)?.value)
    }

    /// Returns `false`, and changes nothing, if it has the key already.
    pub fn insert(&mut self, key: &str, value: &str) -> Result<bool> {
        if 2 * (self.count + 1) > self.slots {
            self.grow()?;
        }
        let KeySlot { slot, value: None } = self.find(key)? else {
            return Ok(false);
        };
        let start = self.entries.len;
        let lengths = (key.len() as u64) << 32 | value.len() as u64;
        let entry = [&lengths.to_ne_bytes(), key.as_bytes(), value.as_bytes()].concat();
        self.entries.write(&entry, start)?;
        self.count += 1;
        self.table.set_word(slot, start + 1)?;
        Ok(true)
    }

    /// The key and the value that begin at `start`.
    fn entry(&self, start: u64) -> Result<(String, String)> {
        let mut lengths = [0; 8];
        self.entries.read(&mut lengths, start)?;
        let lengths = u64::from_ne_bytes(lengths);
        let key_length = (lengths >> 32) as usize;
        let value_length = lengths as u32 as usize;
        let mut bytes = vec![0; key_length + value_length];
        self.entries.read(&mut bytes, start + 8)?;
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let (key, value) = bytes.split_at(key_length);
        Ok((text(key), text(value)))
    }

    fn find(&self, key: &str) -> Result<KeySlot> {
        let mut slot = xxh3_64(key.as_bytes()) % self.slots;
        while let Some(start) = self.table.word(slot)?.checked_sub(1) {
            let (other, value) = self.entry(start)?;
            if other == key {
                return Ok(KeySlot {
                    slot,
                    value: Some(value),
                });
            }
            slot = (slot + 1) % self.slots;
        }
        Ok(KeySlot { slot, value: None })
    }

    fn grow(&mut self) -> Result<()> {
        self.table = ByteSpool::new(self.context);
        self.slots *= 4;
        let mut start = 0;
        while start < self.entries.len {
            self.context.progress.check()?;
            let (key, value) = self.entry(start)?;
            self.table.set_word(self.find(&key)?.slot, start + 1)?;
            start += (8 + key.len() + value.len()) as u64;
        }
        Ok(())
    }
}
