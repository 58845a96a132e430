//! Bytes that a reader must keep: in memory while they are few, then in a scratch file.

use std::marker::PhantomData;

use bincode::config::standard;
use bincode::{Decode, Encode};

use crate::error::{Error, Result};
use crate::input::context::Context;
use crate::sys::disk::DiskFile;

/// A growing array of bytes. Those that were never written read as zeros.
pub struct ByteSpool<'a> {
    context: &'a Context,
    memory: Vec<u8>,
    file: Option<DiskFile>,
    pub len: u64,
}

impl<'a> ByteSpool<'a> {
    /// It keeps at most an eighth of the context's memory.
    pub fn new(context: &'a Context) -> Self {
        Self {
            context,
            memory: Vec::new(),
            file: None,
            len: 0,
        }
    }

    pub fn write(&mut self, bytes: &[u8], offset: u64) -> Result<()> {
        self.len = self.len.max(offset + bytes.len() as u64);
        if self.file.is_none() && self.len > self.context.memory as u64 / 8 {
            let file = self.context.disk.anonymous(&self.context.tmp_dir)?;
            file.write_at(&std::mem::take(&mut self.memory), 0)?;
            self.file = Some(file);
        }
        if let Some(file) = &self.file {
            return file.write_at(bytes, offset);
        }
        self.memory.resize(self.len as usize, 0);
        self.memory[offset as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    pub fn read(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        let offset = offset.min(self.len);
        let available = (self.len - offset).min(bytes.len() as u64);
        let (written, beyond) = bytes.split_at_mut(available as usize);
        beyond.fill(0);
        if let Some(file) = &self.file {
            return file.read_at(written, offset);
        }
        written.copy_from_slice(&self.memory[offset as usize..][..written.len()]);
        Ok(())
    }

    /// Word number `index`.
    pub fn word(&self, index: u64) -> Result<u64> {
        let mut bytes = [0; 8];
        self.read(&mut bytes, 8 * index)?;
        Ok(u64::from_ne_bytes(bytes))
    }

    pub fn set_word(&mut self, index: u64, word: u64) -> Result<()> {
        self.write(&word.to_ne_bytes(), 8 * index)
    }
}

/// The bytes of a [`RecordSpool`]'s records that are written at a time.
const BLOCK: usize = 32 << 10;

/// Records that wait until the end of the input says how to read them.
pub struct RecordSpool<'a, T> {
    /// Blocks of whole records, each after its length.
    spool: ByteSpool<'a>,
    block: Vec<u8>,
    pub count: u64,
    record: PhantomData<T>,
}

impl<'a, T: Encode + Decode<()>> RecordSpool<'a, T> {
    pub fn new(context: &'a Context) -> Self {
        Self {
            spool: ByteSpool::new(context),
            block: Vec::new(),
            count: 0,
            record: PhantomData,
        }
    }

    pub fn push(&mut self, record: &T) -> Result<()> {
        bincode::encode_into_std_write(record, &mut self.block, standard()).map_err(garbled)?;
        self.count += 1;
        if self.block.len() >= BLOCK {
            self.spool
                .write(&self.block.len().to_ne_bytes(), self.spool.len)?;
            self.spool.write(&self.block, self.spool.len)?;
            self.block.clear();
        }
        Ok(())
    }

    /// The records, in order.
    pub fn records(&self) -> impl Iterator<Item = Result<T>> {
        let mut block = Vec::new();
        let mut at = 0;
        let mut offset = 0;
        (0..self.count).map(move |_| {
            if at == block.len() && offset == self.spool.len {
                block = self.block.clone();
                at = 0;
            } else if at == block.len() {
                let mut length = [0; size_of::<usize>()];
                self.spool.read(&mut length, offset)?;
                block.resize(usize::from_ne_bytes(length), 0);
                self.spool.read(&mut block, offset + length.len() as u64)?;
                offset += (length.len() + block.len()) as u64;
                at = 0;
            }
            let (record, length) =
                bincode::decode_from_slice(&block[at..], standard()).map_err(garbled)?;
            at += length;
            Ok(record)
        })
    }
}

fn garbled(error: impl std::fmt::Display) -> Error {
    Error::input("a scratch file", None, error.to_string())
}
