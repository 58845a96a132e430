//! Page 0 of a store, and the checksum that ends every page.

use byteorder::{ByteOrder, LittleEndian};

use super::types::{CHECKSUM_BYTES, PageId};
use crate::error::{Result, require};

/// The version that this release writes.
pub const FORMAT_VERSION: u32 = 3;
pub const MAGIC: [u8; 8] = crate::sys::disk::STORE_MAGIC;
/// Magic, version, page size and their checksum: the part that every version keeps.
pub const PREAMBLE_BYTES: usize = 20;
/// The commit slots, a page each, that follow the metadata from format 2 on.
pub const SLOTS: u32 = 2;

/// Refuses a page size that the format does not allow.
pub fn check_page_size(size: u64) -> Result<()> {
    require(
        size.is_power_of_two() && (256..=65536).contains(&size),
        || format!("--page-size must be a power of two from 256 to 64K, not {size}"),
    )
}

/// What page 0 holds after the preamble.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StoreHeader {
    pub metadata_page: u32,
    pub metadata_bytes: u32,
    pub stamp: Stamp,
    /// A checksum of the checksums of the later pages, up to the end of the metadata.
    pub digest: u32,
}

impl StoreHeader {
    pub fn to_bytes(self, page_size: u32) -> Vec<u8> {
        let words = [
            self.metadata_page,
            self.metadata_bytes,
            self.stamp.0,
            self.digest,
        ];
        let mut bytes = preamble(FORMAT_VERSION, page_size).to_vec();
        bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
        bytes
    }

    pub fn from_bytes(payload: &[u8]) -> Self {
        let word = |index: usize| LittleEndian::read_u32(&payload[PREAMBLE_BYTES + 4 * index..]);
        Self {
            metadata_page: word(0),
            metadata_bytes: word(1),
            stamp: Stamp(word(2)),
            digest: word(3),
        }
    }
}

/// A hash that tells one store from another.
///
/// A page's checksum starts from the stamp and the page's number, so it fails if the page is in the
/// wrong place or the wrong store. Page 0 holds the stamp, so its own checksum starts from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stamp(pub u32);

impl Stamp {
    pub fn of(bytes: &[u8]) -> Self {
        Self(crc32fast::hash(bytes))
    }

    fn checksum(self, page: PageId, payload: &[u8]) -> u32 {
        let start = if page.0 == 0 { 0 } else { self.0 ^ page.0 };
        let mut hasher = crc32fast::Hasher::new_with_initial(start);
        hasher.update(payload);
        hasher.finalize()
    }

    /// Fills in the checksum that ends a whole page, and returns it.
    pub fn seal(self, page: PageId, bytes: &mut [u8]) -> &[u8] {
        let (payload, sum) = bytes.split_at_mut(bytes.len() - CHECKSUM_BYTES);
        LittleEndian::write_u32(sum, self.checksum(page, payload));
        sum
    }

    /// The payload of a whole page, if its checksum holds.
    pub fn unseal(self, page: PageId, bytes: &[u8]) -> Option<&[u8]> {
        let (payload, sum) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
        (LittleEndian::read_u32(sum) == self.checksum(page, payload)).then_some(payload)
    }
}

/// The first bytes of a store of this version and page size.
pub fn preamble(version: u32, page_size: u32) -> [u8; PREAMBLE_BYTES] {
    let mut bytes = [0; PREAMBLE_BYTES];
    bytes[..8].copy_from_slice(&MAGIC);
    LittleEndian::write_u32_into(&[version, page_size], &mut bytes[8..16]);
    let sum = crc32fast::hash(&bytes[..16]);
    LittleEndian::write_u32(&mut bytes[16..], sum);
    bytes
}
