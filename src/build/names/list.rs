//! A graph's names, in the order of their nodes' numbers.

use crate::error::{Error, Result};
use crate::spill::{MAX_NODES, RecordFile, RecordReader, RecordWriter, Scratch};

/// Every name once, shortest first and then by bytes. Node `i` has the `i`th.
#[derive(Clone, Debug)]
pub struct NameList {
    pub lengths: RecordFile<u16>,
    /// The names end to end.
    pub bytes: RecordFile<u8>,
}

impl NameList {
    pub fn count(&self) -> u32 {
        self.lengths.len() as u32
    }

    pub fn reader(&self) -> NameReader {
        NameReader {
            lengths: self.lengths.reader(),
            bytes: self.bytes.reader(),
        }
    }

    /// One node's name, for a message. It takes a scan.
    pub fn name_of(&self, node: u32) -> Result<String> {
        let mut names = self.reader();
        for _ in 0..node {
            names.next()?;
        }
        Ok(String::from_utf8_lossy(names.next()?.unwrap_or_default()).into_owned())
    }
}

/// Reads names from first to last.
#[derive(Debug)]
pub struct NameReader {
    lengths: RecordReader<u16>,
    bytes: RecordReader<u8>,
}

impl NameReader {
    #[inline]
    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        self.lengths
            .next()?
            .map(|length| self.bytes.take(length.into()))
            .transpose()
    }
}

/// Takes names that are already in order.
#[derive(Debug)]
pub struct NameListWriter {
    lengths: RecordWriter<u16>,
    bytes: RecordWriter<u8>,
}

impl NameListWriter {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            lengths: scratch.writer()?,
            bytes: scratch.writer()?,
        })
    }

    /// Adds a name, and returns its node's number.
    #[inline]
    pub fn push(&mut self, name: &[u8]) -> Result<u32> {
        let node = self.lengths.len() as u32;
        if node == MAX_NODES {
            return Err(Error::Limit(format!(
                "a graph can have at most {MAX_NODES} nodes"
            )));
        }
        self.lengths.push(name.len() as u16)?;
        self.bytes.extend(name)?;
        Ok(node)
    }

    pub fn finish(self) -> Result<NameList> {
        Ok(NameList {
            lengths: self.lengths.finish()?,
            bytes: self.bytes.finish()?,
        })
    }
}

/// Whether a name is the one spelling of an integer of 64 bits, signed or not.
pub fn is_integer(name: &[u8]) -> bool {
    let parses = |text: &str| text.parse::<u64>().is_ok() || text.parse::<i64>().is_ok();
    matches!(name, [b'0'] | [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..])
        && str::from_utf8(name).is_ok_and(parses)
}
