//! Writes cells to a scratch file as text split by tabs, so that the reader of text can read them.

use crate::error::Result;
use crate::input::bytes::region::FileRegion;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::context::Context;
use crate::sys::disk::DiskFile;

/// The bytes that are gathered before a write.
const BLOCK: usize = 64 << 10;

/// A workbook's sheet, written out as text.
pub struct SheetText {
    pub name: String,
    pub text: Unwrapped,
}

/// Where a cell is. Positions are ordered as the cells are written.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct GridPosition {
    pub row: u64,
    pub column: usize,
}

/// A table that is being written. Each row goes on the line of its number, so errors can cite it.
pub struct Grid<'a> {
    context: &'a Context,
    file: DiskFile,
    size: u64,
    block: String,
    /// The position that the text has reached, once it has a cell.
    pub place: Option<GridPosition>,
    /// The last column of any row so far.
    pub last_column: usize,
    /// Whether its first row is known to name the columns.
    pub has_header: bool,
}

impl<'a> Grid<'a> {
    pub fn new(context: &'a Context) -> Result<Self> {
        let file = context.disk.anonymous(&context.tmp_dir)?;
        Ok(Self {
            context,
            file,
            size: 0,
            block: String::new(),
            place: None,
            last_column: 0,
            has_header: false,
        })
    }

    /// Adds a cell after those that it has.
    pub fn put(&mut self, row: u64, column: usize, text: &str) -> Result<()> {
        let reached = self.place.unwrap_or_default().row;
        if row > reached {
            self.pad(self.last_column);
            self.block.extend((reached..row).map(|_| '\n'));
            self.place = Some(GridPosition { row, column: 0 });
        }
        self.pad(column);
        self.last_column = self.last_column.max(column);
        // In quotes, a cell is never taken for a comment.
        if text.contains(['\t', '\n', '\r', '"']) || text.starts_with(['#', '%', '\'']) {
            return self.push(&format!("\"{}\"", text.trim().replace('"', "\"\"")));
        }
        self.push(text)
    }

    /// Adds text as it is.
    pub fn push(&mut self, text: &str) -> Result<()> {
        self.block += text;
        if self.block.len() < BLOCK {
            Ok(())
        } else {
            self.drain()
        }
    }

    fn pad(&mut self, column: usize) {
        let reached = self.place.unwrap_or_default();
        self.block.extend((reached.column..column).map(|_| '\t'));
        self.place = Some(GridPosition { column, ..reached });
    }

    fn drain(&mut self) -> Result<()> {
        self.file.write_at(self.block.as_bytes(), self.size)?;
        self.size += std::mem::take(&mut self.block).len() as u64;
        self.context.progress.check()
    }

    pub fn finish(mut self) -> Result<FileRegion> {
        self.pad(self.last_column);
        self.drain()?;
        FileRegion::of(self.file)
    }
}
