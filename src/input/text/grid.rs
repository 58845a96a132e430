//! Cells as text split by tabs, in a scratch file, to be read as any such file is.

use crate::error::Result;
use crate::input::bytes::region::Region;
use crate::input::context::Context;
use crate::sys::disk::DiskFile;

/// Each row is on the line of its number.
pub struct Grid<'a> {
    context: &'a Context,
    file: DiskFile,
    size: u64,
    block: String,
    /// The row and the column that the text has reached, once it has a cell.
    pub place: Option<(u64, usize)>,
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
        let (reached, _) = self.place.unwrap_or_default();
        if row > reached {
            self.pad(self.last_column);
            self.block.extend((reached..row).map(|_| '\n'));
            self.place = Some((row, 0));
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
        if self.block.len() < 64 << 10 { Ok(()) } else { self.drain() }
    }

    fn pad(&mut self, column: usize) {
        let (row, reached) = self.place.unwrap_or_default();
        self.block.extend((reached..column).map(|_| '\t'));
        self.place = Some((row, column));
    }

    fn drain(&mut self) -> Result<()> {
        self.file.write_at(self.block.as_bytes(), self.size)?;
        self.size += std::mem::take(&mut self.block).len() as u64;
        self.context.progress.check()
    }

    pub fn finish(mut self) -> Result<Region> {
        self.pad(self.last_column);
        self.drain()?;
        Region::of(self.file)
    }
}
