//! Results on standard output as a table, JSON or CSV, and notes on standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::error::{Error, Result};
use crate::interface::Interface;
use crate::sys::disk::DiskFile;
use crate::text;

/// How a command reports.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    #[default]
    Table,
    /// One object a line, with numbers in full
    Json,
    /// A header, then a row a result
    Csv,
}

/// Writes one line to standard error, with control characters spelled out.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", text::terminal(&line.to_string()));
}

/// Writes an error to standard error, with options named as flags.
pub fn note_error(error: &Error) {
    note(format_args!("error: {}", error.message(Interface::Command)));
}

/// Tells people of a summary on standard error, and prints it too if a format was asked for.
pub fn report(summary: &(impl Display + Serialize), format: Option<Format>) -> Result<()> {
    summary.to_string().lines().for_each(note);
    let Some(format) = format else { return Ok(()) };
    let mut output = Output::new(format);
    output.record(summary)?;
    output.finish()
}

/// The error for a failed write to standard output.
pub fn stdout_error(source: impl Into<io::Error>) -> Error {
    Error::io("write", Path::new("standard output"), source.into())
}

/// A table is aligned this many rows or bytes at a time, so that a long one streams.
const BLOCK_ROWS: usize = 1000;
const BLOCK_BYTES: usize = 256 << 10;

struct TableCell {
    text: String,
    is_number: bool,
}

impl TableCell {
    fn left_aligned(text: String) -> Self {
        Self {
            text,
            is_number: false,
        }
    }
}

/// How a column of a table is set. One that holds any number is aligned to the right.
#[derive(Clone, Copy, Default)]
struct ColumnStyle {
    width: usize,
    has_number: bool,
}

impl ColumnStyle {
    fn pad(self, text: &str) -> String {
        let padding = " ".repeat(self.width - text.width());
        if self.has_number {
            padding + text
        } else {
            format!("{text}{padding}")
        }
    }
}

/// Standard output or a file, in one format. Call [`finish`](Self::finish) at the end.
pub struct Output {
    pub format: Format,
    out: BufWriter<Box<dyn Write>>,
    /// What errors call it.
    name: PathBuf,
    has_header: bool,
    /// Table rows that wait to be aligned.
    block: Vec<Vec<TableCell>>,
    block_bytes: usize,
}

impl Output {
    pub fn new(format: Format) -> Self {
        Self::to(format, Box::new(io::stdout()), Path::new("standard output"))
    }

    pub fn to_file(format: Format, file: &DiskFile) -> Result<Self> {
        let out = file
            .handle()
            .try_clone()
            .map_err(|error| Error::io("write", file.path(), error))?;
        Ok(Self::to(format, Box::new(out), file.path()))
    }

    fn to(format: Format, out: Box<dyn Write>, name: &Path) -> Self {
        let out = BufWriter::new(out);
        Self {
            format,
            out,
            name: name.into(),
            has_header: false,
            block: Vec::new(),
            block_bytes: 0,
        }
    }

    fn failure(&self, source: impl Into<io::Error>) -> Error {
        Error::io("write", &self.name, source.into())
    }

    /// A flat struct or JSON object: one line of JSON, or one row under its fields' names.
    pub fn row(&mut self, record: &impl Serialize) -> Result<()> {
        if self.format == Format::Json {
            return text::write_json_line(&mut self.out, record)
                .map_err(|error| self.failure(error));
        }
        let fields = fields_of(record)?;
        if !self.has_header {
            self.has_header = true;
            let names: Vec<Value> = fields.keys().map(|name| name.as_str().into()).collect();
            self.cells(names.iter())?;
        }
        self.cells(fields.values())
    }

    /// A record that stands alone: as [`row`](Self::row), but a table lists it a field a line.
    pub fn record(&mut self, record: &impl Serialize) -> Result<()> {
        if self.format != Format::Table {
            return self.row(record);
        }
        for (name, value) in fields_of(record)? {
            self.block.push(
                [name, for_table(&value)]
                    .map(TableCell::left_aligned)
                    .into(),
            );
        }
        self.align()
    }

    /// A heading or a footing, which only a table has. It ends the rows above it.
    pub fn prose(&mut self, line: impl Display) -> Result<()> {
        if self.format != Format::Table {
            return Ok(());
        }
        self.align()?;
        self.has_header = false;
        writeln!(self.out, "{}", text::terminal(&line.to_string()))
            .map_err(|error| self.failure(error))
    }

    pub fn finish(mut self) -> Result<()> {
        self.align()?;
        self.out.flush().map_err(|error| self.failure(error))
    }

    fn cells<'a>(&mut self, values: impl Iterator<Item = &'a Value>) -> Result<()> {
        if self.format == Format::Table {
            let cell = |value: &Value| TableCell {
                text: for_table(value),
                is_number: value.is_number(),
            };
            let row: Vec<_> = values.map(cell).collect();
            self.block_bytes += row.iter().map(|cell| cell.text.len()).sum::<usize>();
            self.block.push(row);
            let has_room = self.block.len() < BLOCK_ROWS && self.block_bytes < BLOCK_BYTES;
            return if has_room { Ok(()) } else { self.align() };
        }
        let mut line = csv::WriterBuilder::new()
            .buffer_capacity(256)
            .from_writer(Vec::new());
        line.write_record(values.map(for_csv))
            .map_err(|error| self.failure(error))?;
        let line = line
            .into_inner()
            .map_err(|error| self.failure(error.into_error()))?;
        self.out
            .write_all(&line)
            .map_err(|error| self.failure(error))
    }

    /// Writes the rows that wait, in aligned columns.
    fn align(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.block);
        self.block_bytes = 0;
        let longest_row = rows.iter().map(Vec::len).max().unwrap_or(0);
        let mut columns = vec![ColumnStyle::default(); longest_row];
        for row in &rows {
            for (column, cell) in columns.iter_mut().zip(row) {
                column.width = cell.text.width().max(column.width);
                column.has_number |= cell.is_number;
            }
        }
        for row in &rows {
            let padded = row
                .iter()
                .zip(&columns)
                .map(|(cell, column)| column.pad(&cell.text));
            let line = padded.collect::<Vec<_>>().join("  ");
            writeln!(self.out, "{}", line.trim_end()).map_err(|error| self.failure(error))?;
        }
        Ok(())
    }
}

fn fields_of(record: &impl Serialize) -> Result<serde_json::Map<String, Value>> {
    match serde_json::to_value(record).map_err(stdout_error)? {
        Value::Object(fields) => Ok(fields),
        value => Ok([("value".to_owned(), value)].into_iter().collect()),
    }
}

fn for_csv(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(cell) => text::spreadsheet(cell).into_owned(),
        other => text::json(&other.to_string()).into_owned(),
    }
}

fn for_table(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(cell) => text::terminal(cell).into_owned(),
        Value::Number(number) if number.is_f64() => short(number.as_f64().unwrap_or(f64::NAN)),
        Value::Array(items) => items.iter().map(for_table).collect::<Vec<_>>().join(", "),
        other => text::json(&other.to_string()).into_owned(),
    }
}

/// A number to five significant digits.
pub fn short(number: f64) -> String {
    match number.abs() {
        0.0 => "0".to_owned(),
        size if (1e-4..1e5).contains(&size) => {
            format!("{number:.*}", (4.0 - size.log10().floor()) as usize)
        }
        _ => format!("{number:.4e}"),
    }
}
