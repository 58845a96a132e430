//! The small tables that go with a graph: batches, seeds, filters, labels, partitions and pairs.
//!
//! They are unwrapped, decoded and split as edge lists are, and stream. Their names come from a
//! store, where `#rust` is as good as any, so a comment here has a space after its `#` or `%`.
//!
//! `open` gives any such file as text, and `layout` finds its columns.

mod layout;
mod open;

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use self::layout::{NameTest, SideLayout, Wanted, is_heading, is_node_word, is_row};
pub use self::open::SideContext;
use self::open::SideText;
use super::bytes::folder::parts;
use super::collect::rows::check_name;
use super::text::fields::{SplitError, width};
use super::text::lines::{LineReader, MAX_LINE, quoted, trim};
use super::text::number::Decimal;
use super::text::spelling::{NOTICE, Spelling};
use crate::error::{Error, Result};
use crate::text::FORMULA_SIGNS;

/// A value may always be as long as a name in a store with pages of the usual size.
const USUAL_NAME_LIMIT: usize = 2032;

/// One row of a side file.
#[derive(Clone, Debug)]
pub(crate) struct SideRow {
    /// As many as were asked for, none of them empty.
    pub fields: Vec<String>,
    /// What the file's second column shows of its decimal mark.
    decimal: Decimal,
    line: u64,
    file: Arc<str>,
}

impl SideRow {
    /// The second field as a number, if there is one. It is read as an edge's weight is.
    pub fn number(&self, what: &str) -> Result<Option<f64>> {
        let remedy = |fault: String| match fault.split_once("pass --decimal") {
            Some((fault, _)) => format!("{fault}write it with a point and no thousands mark"),
            None => fault,
        };
        let number = self
            .fields
            .get(1)
            .map(|text| self.decimal.parse(text, what));
        number
            .transpose()
            .map_err(|fault| self.error(remedy(fault)))
    }

    /// An error that names this row's file and line.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(&self.file, Some(self.line), message)
    }
}

/// The rows of a file, a pipe, a folder of parts, or `-`. It ends at its first error.
pub(crate) struct SideFile {
    context: SideContext,
    waiting: std::vec::IntoIter<PathBuf>,
    wanted: Wanted,
    /// How many columns a row may have. The first row narrows it to its own.
    widths: RangeInclusive<usize>,
    is_name: Box<NameTest>,
    /// Whether every line that is not blank must give a row or a warning.
    is_batch: bool,
    part: Option<SidePart>,
}

/// The file that is being read.
struct SidePart {
    lines: LineReader,
    file: Arc<str>,
    layout: SideLayout,
    spelling: Spelling,
    /// The rows that have been met, titles and headers included.
    rows: usize,
    /// A first line such as `gene`, which is a header if names follow it.
    heading: Option<SideRow>,
}

impl SideFile {
    /// A name a line, spaces and commas included, or a table's column of nodes. A name from a pipe
    /// is given as soon as it comes. `is_name` says whether the store has a node.
    pub fn names(path: &Path, context: SideContext, is_name: Box<NameTest>) -> Result<Self> {
        Ok(Self {
            wanted: Wanted::Names,
            is_name,
            ..Self::rows(path, context, 1..=1)?
        })
    }

    /// As [`names`](Self::names), each perhaps with a weight.
    pub fn seeds(path: &Path, context: SideContext, is_name: Box<NameTest>) -> Result<Self> {
        Ok(Self {
            wanted: Wanted::Seeds,
            is_name,
            ..Self::rows(path, context, 1..=2)?
        })
    }

    /// Rows that all have the same number of columns, within `widths`. A header is skipped.
    pub fn rows(path: &Path, context: SideContext, widths: RangeInclusive<usize>) -> Result<Self> {
        let waiting = parts(path, &context.disk)?.into_iter();
        let is_name = Box::new(|_: &str| false);
        Ok(Self {
            context,
            waiting,
            wanted: Wanted::Pairs,
            widths,
            is_name,
            is_batch: false,
            part: None,
        })
    }

    /// Warns of every header, title and comment that it skips.
    pub fn into_batch(self) -> Self {
        Self {
            is_batch: true,
            ..self
        }
    }

    fn advance(&mut self) -> Result<Option<SideRow>> {
        loop {
            if let Some(mut part) = self.part.take()
                && let Some(row) = self.row(&mut part)?
            {
                self.part = Some(part);
                return Ok(Some(row));
            }
            let Some(path) = self.waiting.next() else {
                return Ok(None);
            };
            self.part = Some(self.open_part(&path)?);
        }
    }

    /// Opens a file, passes the lines above its first row, and finds its layout.
    fn open_part(&mut self, path: &Path) -> Result<SidePart> {
        let SideText { lines, has_header } =
            self.context.open(path, self.wanted, &mut self.is_name)?;
        let file = lines.file().name.as_str().into();
        let layout = SideLayout::lines();
        let mut part = SidePart {
            lines,
            file,
            layout,
            spelling: Spelling::Exact,
            rows: 0,
            heading: None,
        };
        let mut delimiter = None;
        while let Some(line) = part.lines.peek()?.map(str::to_owned)
            && !is_row(&line, &mut self.is_name)
        {
            delimiter = delimiter.or(super::sniff::preamble::separator_line(&line));
            part.lines.line()?;
            self.pass_over(&mut part, &line);
        }
        let layout = SideLayout::of(
            &mut part.lines,
            self.wanted,
            has_header,
            delimiter,
            &mut self.is_name,
        )?;
        Ok(SidePart { layout, ..part })
    }

    /// Heeds or reports a line that is no row.
    fn pass_over(&self, part: &mut SidePart, line: &str) {
        if trim(line) == NOTICE {
            part.spelling = Spelling::Escaped;
        } else if self.is_batch && !trim(line).is_empty() {
            self.warn(&part.file, part.lines.number, trim(line));
        }
    }

    fn warn(&self, file: &str, line: u64, text: &str) {
        let warning = format!(
            "skipped line {line} of {file:?} as a header or a comment: {}",
            quoted(text)
        );
        self.context.progress.warn(&warning);
    }

    fn row(&mut self, part: &mut SidePart) -> Result<Option<SideRow>> {
        loop {
            let Some(text) = part.lines.whole_line()?.map(str::to_owned) else {
                return Ok(part.heading.take());
            };
            if !is_row(&text, &mut self.is_name) {
                self.pass_over(part, &text);
                continue;
            }
            let line = part.lines.number;
            let fields = part.split(text.clone())?;
            part.rows += 1;
            if fields.is_empty() || part.rows <= part.layout.titles || part.layout.header == fields
            {
                self.pass_over(part, &text);
                continue;
            }
            let mut row = SideRow {
                fields,
                decimal: part.layout.decimal,
                line,
                file: part.file.clone(),
            };
            if part.layout.is_table() {
                row.fields = part.layout.pick(row.fields, &text);
            } else if part.rows == 1
                && is_heading(&row.fields[0])
                && !(self.is_name)(&row.fields[0])
            {
                part.heading = Some(row);
                continue;
            }
            if let Some(heading) = part
                .heading
                .take()
                .filter(|it| self.is_batch || !is_node_word(&it.fields[0]))
            {
                self.warn(&part.file, heading.line, &heading.fields[0]);
            }
            if !part.layout.header.is_empty() {
                self.strip_formula_guards(&mut row.fields);
            }
            self.check(&row, part)?;
            return Ok(Some(row));
        }
    }

    /// Our own CSV puts a quote before a name that a spreadsheet would run as a formula.
    fn strip_formula_guards(&mut self, fields: &mut [String]) {
        for field in fields {
            if field
                .strip_prefix('\'')
                .is_some_and(|it| it.starts_with(FORMULA_SIGNS))
                && !(self.is_name)(field)
            {
                field.remove(0);
            }
        }
    }

    fn check(&mut self, row: &SideRow, part: &SidePart) -> Result<()> {
        let found = row.fields.len();
        if !self.widths.contains(&found) {
            let mut count = self.widths.start().to_string();
            if self.widths.start() != self.widths.end() {
                count += &format!(" to {}", self.widths.end());
            }
            return Err(row.error(format!(
                "expected {count} columns split by {}, found {found} in {}",
                part.layout.splitter.describe(),
                quoted(&row.fields.join(" "))
            )));
        }
        self.widths = found..=found;
        let limit = USUAL_NAME_LIMIT.max(self.context.name_limit);
        let check = |field: &String| check_name(field, "value", limit);
        row.fields
            .iter()
            .try_for_each(check)
            .map_err(|fault| row.error(fault))
    }
}

impl Iterator for SideFile {
    type Item = Result<SideRow>;

    fn next(&mut self) -> Option<Self::Item> {
        let outcome = self.advance();
        if outcome.is_err() {
            self.waiting = Default::default();
        }
        outcome.transpose()
    }
}

impl SidePart {
    /// In a table, a row goes on for as long as a quote is open.
    fn split(&mut self, mut text: String) -> Result<Vec<String>> {
        let line = self.lines.number;
        let error = |unsplit: SplitError| Error::input(&self.file, Some(line), unsplit.message());
        loop {
            let mut fields = Vec::new();
            match self.layout.splitter.split(&text, &mut fields) {
                Ok(_) => {
                    let restored = self.spelling.restore(&mut fields);
                    restored.map_err(|fault| Error::input(&self.file, Some(line), fault))?;
                    let filled = &fields[..width(&fields)];
                    return Ok(filled.iter().map(|field| field.to_string()).collect());
                }
                Err(_) if !self.layout.is_table() => return Ok(vec![trim(&text).to_owned()]),
                Err(SplitError::Unfinished) => {}
                Err(unsplit) => return Err(error(unsplit)),
            }
            // Only a quote can end the field, so the row is not split again before one comes.
            loop {
                let more = self.lines.whole_line()?.filter(|_| text.len() <= MAX_LINE);
                text += more.ok_or_else(|| error(SplitError::Unclosed))?;
                if more.is_some_and(|more| more.contains('"')) {
                    break;
                }
            }
        }
    }
}
