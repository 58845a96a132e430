//! The small tables that go with a graph: batches, filters, labels, groups, partitions and pairs.
//!
//! They are unwrapped, decoded and split as edge lists are, and stream. Their names come from a
//! store, where `#rust` is as good as any, so a comment here has a space after its `#` or `%`.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bytes::folder::parts;
use super::bytes::magic::Content;
use super::bytes::unwrap::{USUAL_WINDOW, Unwrapped};
use super::collect::rows::check_name;
use super::sniff::delimiter::{sample_delimiter, sample_rows};
use super::sniff::header::is_header;
use super::sniff::preamble::separator_line;
use super::sniff::shapes::is_numbering;
use super::sniff::top::TITLE_ROWS;
use super::table::headings::{named_ends, word};
use super::text::fields::{Fields, Splitter, Unsplit, width};
use super::text::lines::{Lines, MAX_LINE, each_line, is_blank, is_comment, quoted, trim};
use super::text::number::Decimal;
use super::text::spelling::{NOTICE, Spelling};
use crate::disk::Disk;
use crate::error::{Error, Result};
use crate::monitor::Progress;

/// What a header calls a column of nodes, the surest first.
const NODE_WORDS: [&str; 9] =
    ["node", "nodes", "nodeid", "vertex", "seed", "seeds", "id", "name", "names"];

/// What it calls the column that goes with them.
const VALUE_WORDS: [&str; 8] =
    ["label", "class", "group", "part", "partition", "cluster", "community", "page"];

/// A value may always be as long as a name in a store with pages of the usual size.
const USUAL_NAME_LIMIT: usize = 2032;

/// What reading a side file may use.
#[derive(Clone, Debug, Default)]
pub(crate) struct SideContext {
    pub disk: Disk,
    pub progress: Progress,
    /// The longest name that the graph can have, in bytes.
    pub name_limit: usize,
}

/// One row of a side file.
#[derive(Clone, Debug)]
pub(crate) struct SideRow {
    /// As many as were asked for, none of them empty.
    pub fields: Vec<String>,
    /// Whether this is a first line such as `node`. It is a header unless a node has that name.
    pub may_be_header: bool,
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
        let number = self.fields.get(1).map(|text| self.decimal.parse(text, what));
        number.transpose().map_err(|fault| self.error(remedy(fault)))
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
    /// How many columns a row may have; `None` if a line is one name.
    widths: Option<RangeInclusive<usize>>,
    /// If the file may hold names or rows, this says whether a line is a node's name.
    is_name: Option<Box<NameTest>>,
    part: Option<Part>,
}

type NameTest = dyn FnMut(&str) -> bool + Send;

impl SideFile {
    /// A name a line, spaces and commas included. A line from a pipe is given as soon as it comes.
    pub fn names(path: &Path, context: SideContext) -> Result<Self> {
        Self::open(path, context, None)
    }

    /// Rows that all have the same number of columns, within `widths`. A header is skipped.
    pub fn rows(path: &Path, context: SideContext, widths: RangeInclusive<usize>) -> Result<Self> {
        Self::open(path, context, Some(widths))
    }

    /// A name a line if one of the first two lines is a name, and otherwise rows of a name and a value.
    pub fn names_or_rows(
        path: &Path,
        context: SideContext,
        is_name: Box<NameTest>,
    ) -> Result<Self> {
        Ok(Self { is_name: Some(is_name), ..Self::rows(path, context, 1..=2)? })
    }

    fn open(
        path: &Path,
        context: SideContext,
        widths: Option<RangeInclusive<usize>>,
    ) -> Result<Self> {
        let waiting = parts(path, &context.disk)?.into_iter();
        Ok(Self { context, waiting, widths, is_name: None, part: None })
    }

    fn advance(&mut self) -> Result<Option<SideRow>> {
        let SideContext { disk, progress, name_limit } = &self.context;
        loop {
            if let Some(part) = &mut self.part
                && let Some(row) = part.row(&mut self.widths, USUAL_NAME_LIMIT.max(*name_limit))?
            {
                return Ok(Some(row));
            }
            self.part = None;
            let Some(path) = self.waiting.next() else { return Ok(None) };
            let file = Unwrapped::open(&path, disk, progress, USUAL_WINDOW)?;
            if file.content != Content::Text {
                let what = file.content.name();
                return Err(file.error(format!("the file is {what}; save it as text")));
            }
            let (name, mut lines) = (file.name.as_str().into(), Lines::new(file, None));
            let mut is_name = self.is_name.take();
            if let Some(is_name) = &mut is_name {
                let rows = each_line(lines.sample()?.whole_lines()).filter(|line| is_row(line));
                let has_names = rows.take(2).any(|line| is_name(trim(line)));
                self.widths.take_if(|_| has_names);
            }
            let most = self.widths.as_ref().map(|widths| *widths.end());
            self.part = Some(Part::new(name, lines, most, is_name)?);
        }
    }
}

impl Iterator for SideFile {
    type Item = Result<SideRow>;

    fn next(&mut self) -> Option<Self::Item> {
        let outcome = self.advance();
        if outcome.is_err() {
            (self.part, self.waiting) = Default::default();
        }
        outcome.transpose()
    }
}

struct Part {
    lines: Lines,
    file: Arc<str>,
    splitter: Splitter,
    spelling: Spelling,
    decimal: Decimal,
    header: Option<Vec<String>>,
    /// The columns under the header that are wanted, in order.
    columns: Vec<usize>,
    /// The rows above the header that are still to be skipped.
    titles: usize,
    is_first: bool,
}

impl Part {
    /// `most` is the most columns, if the file is a table. A row that starts with a node's name is
    /// no header, however odd its value.
    fn new(
        name: Arc<str>,
        mut lines: Lines,
        most: Option<usize>,
        is_name: Option<Box<NameTest>>,
    ) -> Result<Self> {
        let (mut columns, mut decimal) = (Vec::new(), Decimal::Unknown);
        // No line holds a line feed, so this leaves each whole.
        let (mut splitter, mut header, mut titles) = (Splitter::new(b'\n'), None::<Vec<String>>, 0);
        if let Some(most) = most {
            let all = each_line(lines.sample()?.whole_lines());
            let told = all.clone().next().and_then(separator_line);
            let text: String =
                all.filter(|line| is_row(line)).flat_map(|line| [line, "\n"]).collect();
            let found = told.map_or_else(|| sample_delimiter(&text, false), Ok);
            splitter = Splitter::new(found.unwrap_or(b' '));
            let (mut rows, _) = sample_rows(&text, splitter, false);
            rows.iter_mut().for_each(|row| row.truncate(width(row)));
            let heads = |&index: &usize| {
                let is_title = |above: &Fields<'_>| above.len() != rows[index].len();
                rows[..index].iter().all(is_title)
                    && (is_side_header(&rows[index], &rows[index + 1..])
                        || splitter.delimiter == b','
                            && is_numbering(&rows[index..])
                            && rows[index].len() == 2)
            };
            let is_nodes_row = |row: &Fields<'_>| {
                let is_named = |mut test: Box<NameTest>| row.first().is_some_and(|it| test(it));
                is_name.is_some_and(is_named) && !row.iter().any(|name| is_node_word(name))
            };
            let found = (0..rows.len().min(TITLE_ROWS)).find(heads);
            if let Some(index) = found.filter(|&index| !is_nodes_row(&rows[index])) {
                header = Some(rows[index].iter().map(|name| name.to_string()).collect());
                titles = index;
            }
            columns = header.as_deref().map_or(Vec::new(), |header| wanted_columns(header, most));
            let second = columns.get(1).copied().unwrap_or(1);
            decimal = Decimal::of(rows.iter().filter_map(|row| row.get(second).map(|it| &**it)));
        }
        let (file, spelling, is_first) = (name, Spelling::Exact, true);
        Ok(Self { lines, file, splitter, spelling, decimal, header, columns, titles, is_first })
    }

    /// The first row narrows `widths` to its own.
    fn row(
        &mut self,
        widths: &mut Option<RangeInclusive<usize>>,
        limit: usize,
    ) -> Result<Option<SideRow>> {
        loop {
            let Some(text) = self.lines.whole_line()? else { return Ok(None) };
            if !is_row(text) {
                if trim(text) == NOTICE {
                    self.spelling = Spelling::Escaped;
                }
                continue;
            }
            let (text, line) = (text.to_owned(), self.lines.number);
            let fields = self.split(text, widths.is_some())?;
            if fields.is_empty() || self.header.as_ref() == Some(&fields) {
                continue;
            }
            if self.titles > 0 {
                self.titles -= 1;
                continue;
            }
            let may_be_header = std::mem::take(&mut self.is_first) && is_node_word(&fields[0]);
            let (decimal, file) = (self.decimal, self.file.clone());
            let mut row = SideRow { fields, may_be_header, decimal, line, file };
            if self.header.as_ref().is_some_and(|header| row.fields.len() <= header.len()) {
                let cell = |&column: &usize| row.fields.get(column).cloned().unwrap_or_default();
                row.fields = self.columns.iter().map(cell).collect();
            }
            if let Some(widths) = widths {
                let found = row.fields.len();
                if !widths.contains(&found) {
                    let (least, most) = (widths.start(), widths.end());
                    let count = if least == most {
                        least.to_string()
                    } else {
                        format!("{least} to {most}")
                    };
                    let (by, text) = (self.splitter.describe(), quoted(&row.fields.join(" ")));
                    return Err(row.error(format!(
                        "expected {count} columns split by {by}, found {found} in {text}"
                    )));
                }
                *widths = found..=found;
            }
            let check = |field: &String| check_name(field, "value", limit);
            let saved = |fault: String| fault.replace("pass --encoding", "save it as UTF-8");
            row.fields.iter().try_for_each(check).map_err(|fault| row.error(saved(fault)))?;
            return Ok(Some(row));
        }
    }

    /// In a table, a row goes on for as long as a quote is open.
    fn split(&mut self, mut text: String, is_table: bool) -> Result<Vec<String>> {
        let line = self.lines.number;
        let error = |unsplit: Unsplit| Error::input(&self.file, Some(line), unsplit.message());
        loop {
            let mut fields = Vec::new();
            match self.splitter.split(&text, &mut fields) {
                Ok(_) => {
                    let restored = self.spelling.restore(&mut fields);
                    restored.map_err(|fault| Error::input(&self.file, Some(line), fault))?;
                    return Ok(fields[..width(&fields)]
                        .iter()
                        .map(|field| field.to_string())
                        .collect());
                }
                Err(_) if !is_table => return Ok(vec![trim(&text).to_owned()]),
                Err(Unsplit::Unfinished) => {}
                Err(unsplit) => return Err(error(unsplit)),
            }
            // Only a quote can end the field, so the row is not split again before one comes.
            loop {
                let more = self.lines.whole_line()?.filter(|_| text.len() <= MAX_LINE);
                text += more.ok_or_else(|| error(Unsplit::Unclosed))?;
                if more.is_some_and(|more| more.contains('"')) {
                    break;
                }
            }
        }
    }
}

fn is_row(line: &str) -> bool {
    let line = trim(line);
    let after_marks = line.trim_start_matches(['#', '%']);
    let is_remark = is_comment(line) && (after_marks.is_empty() || after_marks.starts_with(' '));
    !is_remark && !is_blank(line) && separator_line(line).is_none()
}

fn is_node_word(name: &str) -> bool {
    NODE_WORDS.contains(&word(name).as_str())
}

/// A node and its value, or an edge's ends, if the header names them and `most` is 2. Otherwise
/// every column that has a name.
fn wanted_columns(header: &[String], most: usize) -> Vec<usize> {
    let named: Vec<usize> = (0..header.len()).filter(|&at| !header[at].is_empty()).collect();
    let only = |words: &[&str]| {
        words.iter().find_map(|&wanted| {
            let mut found = named.iter().copied().filter(|&at| word(&header[at]) == wanted);
            found.next().filter(|_| found.next().is_none())
        })
    };
    let pair = only(&NODE_WORDS).and_then(|node| {
        let other = named.iter().copied().find(|&at| at != node).filter(|_| named.len() == 2);
        Some([node, other.or(only(&VALUE_WORDS))?])
    });
    named_ends(header).or(pair).filter(|_| most == 2).map_or(named, Vec::from)
}

fn is_side_header(first: &Fields<'_>, rest: &[Fields<'_>]) -> bool {
    let is_new =
        |name| !rest.iter().filter(|&row| row != first).flatten().any(|field| field == name);
    let is_word = |name: &str| !name.starts_with(|c: char| c.is_ascii_digit());
    let names_nodes = first.len() > 1 && first.iter().any(|name| is_node_word(name));
    (names_nodes && first.iter().all(|name| is_word(name) && is_new(name)))
        || is_header(first, rest) == Some(true)
}
