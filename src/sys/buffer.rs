//! Large arrays in anonymous maps.
//!
//! A map costs memory only where it has been written, and gives all of it back when dropped,
//! which the allocator does not promise.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicU32;

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use super::os::memory;
use crate::error::{Error, Result};

/// Beyond its first this many bytes, a buffer may become resident in steps of this size.
pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// A vector of fixed capacity. It is never resident beyond that capacity.
#[derive(Debug)]
pub struct Buffer<T> {
    map: MmapMut,
    len: usize,
    capacity: usize,
    records: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    /// An empty buffer with room for `capacity` records.
    pub fn with_capacity(capacity: usize) -> Result<Self> {
        const { assert!(align_of::<T>() <= 4096) };
        let bytes = capacity.saturating_mul(size_of::<T>()).max(1);
        let map = MmapOptions::new()
            .len(bytes)
            .no_reserve_swap()
            .map_anon()
            .map_err(|error| {
                Error::Limit(format!(
                    "cannot get {bytes} bytes of memory ({error}); lower --memory"
                ))
            })?;
        if bytes > HUGE_PAGE {
            // Huge pages spare a table most of its page faults and TLB misses. The start keeps
            // small ones, so that a buffer that is hardly used stays small.
            memory::use_huge_pages_from(&map, HUGE_PAGE);
        }
        Ok(Self {
            map,
            len: 0,
            capacity,
            records: PhantomData,
        })
    }

    /// `len` records of zero bytes.
    pub fn zeroed(len: usize) -> Result<Self> {
        Ok(Self {
            len,
            ..Self::with_capacity(len)?
        })
    }

    /// `len` copies of `value`.
    pub fn filled(len: usize, value: T) -> Result<Self> {
        let mut buffer = Self::zeroed(len)?;
        buffer.fill(value);
        Ok(buffer)
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// How many more records fit.
    #[inline]
    pub fn room(&self) -> usize {
        self.capacity - self.len
    }

    /// Sets the length, within the capacity. Records that come into view keep their old bytes.
    #[inline]
    pub fn set_len(&mut self, len: usize) {
        assert!(len <= self.capacity, "a buffer cannot grow");
        self.len = len;
    }

    /// Gives back the addresses beyond the records, so that no more fit.
    pub fn shrink_to_fit(&mut self) {
        self.capacity = self.len;
        let bytes = size_of_val(&self[..]).max(1);
        memory::shrink_map(&mut self.map, bytes);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends a record, for which there must be room.
    #[inline]
    pub fn push(&mut self, record: T) {
        let at = self.len;
        self.set_len(at + 1);
        self[at] = record;
    }

    /// Appends records, for which there must be room.
    #[inline]
    pub fn extend_from_slice(&mut self, records: &[T]) {
        let at = self.len;
        self.set_len(at + records.len());
        self[at..].copy_from_slice(records);
    }
}

impl Buffer<u32> {
    /// The same numbers, for threads to change together.
    pub fn as_atomic(&mut self) -> &[AtomicU32] {
        // SAFETY: an atomic has the layout of its number, and the map is borrowed exclusively.
        unsafe { std::slice::from_raw_parts(self.map.as_mut_ptr().cast(), self.len) }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: the map is page-aligned and holds `capacity >= len` records, and any bytes are
        // a valid `Pod`. A checked cast would repeat its checks at every index of a hot loop.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.len) }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and the map is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.len) }
    }
}
