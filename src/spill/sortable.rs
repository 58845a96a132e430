//! What the external sort needs to know of a record: its key, and how it combines with its repeats.

use crate::sys::buffer::Buffer;

/// A record that can be sorted.
pub trait Sortable: bytemuck::Pod + Send + Sync {
    /// Records come out by rising key, and those of one key in the order they went in.
    fn key(&self) -> u64;

    /// Merges a later record of the same key into this one and returns `true`, or returns `false`
    /// to keep both.
    ///
    /// How records are grouped depends on the sorter's memory, but never on the threads.
    #[inline]
    fn absorb(&mut self, _later: &Self) -> bool {
        false
    }
}

/// Repeats are kept.
impl Sortable for u64 {
    #[inline]
    fn key(&self) -> u64 {
        *self
    }
}

/// A key and a value.
impl Sortable for [u32; 2] {
    #[inline]
    fn key(&self) -> u64 {
        self[0].into()
    }
}

/// Lets each record of a sorted buffer absorb those after it that have the same key.
pub(super) fn combine<T: Sortable>(buffer: &mut Buffer<T>) {
    let records = &mut buffer[..];
    let mut last = 0;
    for index in 1..records.len() {
        let record = records[index];
        if records[last].key() != record.key() || !records[last].absorb(&record) {
            last += 1;
            records[last] = record;
        }
    }
    buffer.set_len(buffer.len().min(last + 1));
}
