//! The file as the Parquet library sees it: read through the I/O seam, and never in a piece larger
//! than the memory allows.

use std::io::BufReader;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

use crate::error::Error;
use crate::input::bytes::region::FileRegion;
use crate::input::context::shortage;

/// The magic number and the footer's length.
const TAIL: u64 = 8;

/// A parsed footer is several times its size in the file.
const FOOTER_COPIES: u64 = 5;

struct PageBudget {
    file: FileRegion,
    size: u64,
    memory: u64,
    /// How many pieces like the largest may be in memory at once.
    copies: AtomicU64,
    /// The size of the largest piece so far.
    largest: AtomicU64,
    /// Bytes read and not yet reported as progress.
    taken: AtomicU64,
}

#[derive(Clone)]
pub struct PageSource(Arc<PageBudget>);

impl PageSource {
    pub fn new(file: FileRegion, memory: u64) -> Self {
        let size = file.size;
        let copies = FOOTER_COPIES.into();
        let largest = AtomicU64::new(0);
        let taken = AtomicU64::new(0);
        Self(Arc::new(PageBudget {
            file,
            size,
            memory,
            copies,
            largest,
            taken,
        }))
    }

    /// Each column holds a page of values and a dictionary.
    pub fn share_among(&self, columns: usize) {
        self.0.copies.store(2 * columns as u64, Relaxed);
        self.0.largest.store(0, Relaxed);
    }

    /// Looks at the size of a page that is yet to be read. Any fault shows when it is.
    pub fn foresee(&self, start: u64) {
        let _ = self.get_read(start);
    }

    /// The memory that the pages so far call for.
    pub fn needed(&self) -> usize {
        (self.0.largest.load(Relaxed) * self.0.copies.load(Relaxed)) as usize
    }

    /// Bytes read since the last call.
    pub fn take_progress(&self) -> u64 {
        self.0.taken.swap(0, Relaxed)
    }

    fn admit(&self, bytes: u64) -> Result<()> {
        let needed = bytes.saturating_mul(self.0.copies.load(Relaxed));
        if needed > self.0.memory {
            return Err(external(Error::Limit(shortage(
                "holding its pages or its footer",
                needed,
            ))));
        }
        self.0.largest.fetch_max(bytes, Relaxed);
        Ok(())
    }

    fn bytes(&self, start: u64, length: usize) -> Result<Vec<u8>> {
        if length as u64 > self.0.size.saturating_sub(start) {
            return Err(beyond_the_end());
        }
        self.admit(length as u64)?;
        let mut bytes = vec![0; length];
        self.0.file.read_at(&mut bytes, start).map_err(external)?;
        Ok(bytes)
    }
}

fn beyond_the_end() -> ParquetError {
    ParquetError::EOF("a page lies beyond the end".into())
}

fn external(error: Error) -> ParquetError {
    ParquetError::External(Box::new(error))
}

/// What a page needs once unpacked, from the start of its header. That is Thrift's compact
/// encoding of: its kind, its two sizes, perhaps a checksum, then a record that begins with its
/// number of values.
fn unpacked_size(header: &[u8]) -> Option<u64> {
    const NEXT_INTEGER: u8 = 0x15;
    const DICTIONARY: u64 = 2;
    let mut bytes = header.iter().copied().peekable();
    let mut numbers = Vec::new();
    while numbers.len() < 5 {
        let is_record = bytes.next_if(|tag| tag & 15 == 12).is_some();
        bytes.next_if_eq(&NEXT_INTEGER)?;
        let mut zigzag = 0;
        let mut shift = 0;
        while let Some(byte) = bytes.next().filter(|_| shift < 35) {
            zigzag |= u64::from(byte & 127) << shift;
            shift += 7;
            if byte < 128 {
                break;
            }
        }
        numbers.push(zigzag.div_ceil(2));
        if is_record {
            break;
        }
    }
    match numbers[..] {
        // A dictionary's entries are decoded all at once, and none takes under four bytes.
        [DICTIONARY, size, _, .., values] => Some(size.max(4 * values)),
        [_, size, _, _, ..] => Some(size),
        _ => None,
    }
}

impl Length for PageSource {
    fn len(&self) -> u64 {
        self.0.size
    }
}

impl ChunkReader for PageSource {
    type T = BufReader<FileRegion>;

    /// Called for the file's tail, and for each page's header.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let left = self.0.size.saturating_sub(start);
        if left > TAIL {
            let size = unpacked_size(&self.bytes(start, left.min(40) as usize)?);
            self.admit(size.ok_or_else(|| ParquetError::General("a page has no header".into()))?)?;
        }
        let rest = self.0.file.part(start, left).ok_or_else(beyond_the_end)?;
        Ok(BufReader::with_capacity(1024, rest))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.0.taken.fetch_add(length as u64, Relaxed);
        self.bytes(start, length).map(Bytes::from)
    }
}
