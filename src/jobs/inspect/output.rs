//! What every export writes through.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::input::Spelling;
use crate::spill::Scratch;

/// Buffered output that names its place in errors.
pub struct ExportWriter<'a> {
    pub out: BufWriter<&'a mut dyn Write>,
    pub path: &'a Path,
    pub spelling: Spelling,
    field: String,
}

impl<'a> ExportWriter<'a> {
    pub fn new(out: &'a mut dyn Write, path: &'a Path, spelling: Spelling) -> Self {
        Self {
            out: BufWriter::with_capacity(64 << 10, out),
            path,
            spelling,
            field: String::new(),
        }
    }

    pub fn put(&mut self, text: &str) -> Result<()> {
        self.out
            .write_all(text.as_bytes())
            .map_err(|error| Error::io("write", self.path, error))
    }

    /// A line of a name and a number.
    pub fn pair(&mut self, name: &str, number: u32) -> Result<()> {
        self.field.clear();
        self.spelling.push(&mut self.field, name);
        self.field
            .extend(["\t", itoa::Buffer::new().format(number), "\n"]);
        self.out
            .write_all(self.field.as_bytes())
            .map_err(|error| Error::io("write", self.path, error))
    }
}

/// Reports progress, and looks for an interruption, at every so many of the nodes.
pub fn poll(scratch: &Scratch, node: u32) -> Result<()> {
    const BLOCK: u32 = 4096;
    if node % BLOCK == BLOCK - 1 {
        scratch.progress().advance(BLOCK.into())
    } else {
        Ok(())
    }
}
