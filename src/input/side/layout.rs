//! Whether a side file is a name a line or a table, and which of a table's columns are wanted.

use crate::error::Result;
use crate::input::collect::rows::InputFault;
use crate::input::options::CommentLines;
use crate::input::sniff::delimiter::{sample_delimiter, sample_rows};
use crate::input::sniff::header::{is_header, is_odd_header};
use crate::input::sniff::preamble::separator_line;
use crate::input::sniff::top::TITLE_ROWS;
use crate::input::table::headings::{is_nameless, named_ends, word};
use crate::input::table::kinds::names_things;
use crate::input::text::fields::{Fields, Splitter, width};
use crate::input::text::lines::{LineReader, each_line, is_blank, is_comment, trim};
use crate::input::text::number::{Decimal, is_number};

/// What a header calls a column of nodes, the surest first.
const NODE_WORDS: &str = "node nodes nodeid vertex seed seeds id name names";
/// What it calls a seed's weight, and any other value that goes with a node.
const WEIGHT_WORDS: &str = "weight weights score value";
const VALUE_WORDS: &str = "label class group part partition cluster community page";

/// Says whether the store has a node of this name.
pub type NameTest = dyn FnMut(&str) -> bool + Send;

/// What the caller wants from each row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Names,
    /// Names, perhaps with weights.
    Seeds,
    /// A node and its value, or two nodes.
    Pairs,
}

/// How one side file is split, and which of its columns are wanted.
pub struct SideLayout {
    pub splitter: Splitter,
    pub decimal: Decimal,
    /// Empty if there is none.
    pub header: Vec<String>,
    /// The rows above the header.
    pub titles: usize,
    /// The columns that are wanted, in order, of a row that has at most `width`.
    columns: Vec<usize>,
    width: usize,
}

impl SideLayout {
    /// A name a line. No line holds a line feed, so that delimiter leaves each whole.
    pub fn lines() -> Self {
        let splitter = Splitter::new(b'\n');
        Self {
            splitter,
            decimal: Decimal::Unknown,
            header: Vec::new(),
            titles: 0,
            columns: Vec::new(),
            width: 0,
        }
    }

    pub fn is_table(&self) -> bool {
        self.splitter.delimiter != b'\n'
    }

    /// `lines` are at the first row. Of a list of names it reads no further, as a pipe may be slow.
    pub fn of(
        lines: &mut LineReader,
        wanted: Wanted,
        has_header: bool,
        delimiter: Option<u8>,
        is_name: &mut NameTest,
    ) -> Result<Self> {
        let first = lines.peek()?.unwrap_or_default();
        if wanted == Wanted::Names && !has_header && !begins_table(first, is_name) {
            return Ok(Self::lines());
        }
        let sample = each_line(lines.sample()?.whole_lines());
        let sample = Vec::from_iter(sample.filter(|line| is_row(line, &mut |_| false)));
        if wanted == Wanted::Seeds
            && !has_header
            && sample.iter().take(2).any(|line| is_name(trim(line)))
        {
            return Ok(Self::lines());
        }
        let text = sample.join("\n");
        let delimiter = delimiter.or(has_header.then_some(b'\t'));
        let detected = || sample_delimiter(&text, CommentLines::AreRows).unwrap_or(b' ');
        let delimiter = delimiter.unwrap_or_else(detected);
        let mut layout = Self {
            splitter: Splitter::new(delimiter),
            ..Self::lines()
        };
        let mut rows = sample_rows(&text, layout.splitter, CommentLines::AreRows).rows;
        rows.iter_mut().for_each(|row| row.truncate(width(row)));
        let header = if has_header {
            Some(0)
        } else {
            find_header(&rows, delimiter, is_name)
        };
        if let Some(index) = header.filter(|&index| index < rows.len()) {
            layout.header = rows[index].iter().map(|name| name.to_string()).collect();
            layout.titles = index;
            layout.width = layout.header.len();
            let columns = wanted_columns(&layout.header, &rows[index + 1..], wanted, is_name);
            layout.columns = columns.map_err(|fault| lines.file().error(fault))?;
        } else if wanted != Wanted::Pairs
            && let Some(first) = rows
                .first()
                .filter(|row| row[1..].iter().all(|it| is_number(it)))
        {
            layout.width = first.len();
            let most = if wanted == Wanted::Seeds { 2 } else { 1 };
            layout.columns = (0..first.len().min(most)).collect();
        }
        let second = layout.columns.get(1).copied().unwrap_or(1);
        layout.decimal = Decimal::of(
            rows.iter()
                .filter_map(|row| row.get(second).map(|it| &**it)),
        );
        Ok(layout)
    }

    /// The wanted ones among the `fields` of a `line`, or all if there are too many.
    pub fn pick(&self, mut fields: Vec<String>, line: &str) -> Vec<String> {
        // Our own aligned tables have two spaces between columns, and may have one in a name.
        if fields.len() > self.width && self.splitter.delimiter == b' ' && !self.header.is_empty() {
            let cells = line.split("  ").map(trim).filter(|cell| !cell.is_empty());
            let cells = Vec::from_iter(cells.map(String::from));
            if cells.len() == self.width {
                fields = cells;
            }
        }
        if fields.len() > self.width || self.header.is_empty() && fields.len() < self.width {
            return fields;
        }
        self.columns
            .iter()
            .map(|&column| fields.get(column).cloned().unwrap_or_default())
            .collect()
    }
}

/// Whether the line is no comment, blank or `sep=` line. A node's name is a row whatever it holds.
pub fn is_row(line: &str, is_name: &mut NameTest) -> bool {
    let line = trim(line);
    let after_marks = line.trim_start_matches(['#', '%']);
    let is_remark = is_comment(line) && (after_marks.is_empty() || after_marks.starts_with(' '));
    !is_remark && !is_blank(line) && separator_line(line).is_none()
        || !line.is_empty() && is_name(line)
}

fn is_among(words: &str, name: &str) -> bool {
    let is_plain = name
        .chars()
        .all(|c| c.is_alphanumeric() || " _-.".contains(c));
    is_plain && words.split(' ').any(|known| known == word(name))
}

pub fn is_node_word(name: &str) -> bool {
    is_among(NODE_WORDS, name)
}

/// Whether a lone name may head a column of nodes. pandas calls a column without a name `0`.
pub fn is_heading(name: &str) -> bool {
    let is_words = name.chars().all(|c| c.is_alphabetic() || " _-".contains(c));
    name == "0" || is_words && (is_node_word(name) || names_things(name))
}

/// Whether the first line of a list of names is a table's header, or a name with numbers beside it.
fn begins_table(line: &str, is_name: &mut NameTest) -> bool {
    let is_split =
        b"\t,;| ".iter().any(
            |&delimiter| match &Splitter::new(delimiter).fields(line)[..] {
                [] | [_] => false,
                [first, ..] if first.is_empty() => true,
                [first, rest @ ..] if is_name(first) => {
                    rest.iter().all(|it| is_number(it) && !is_name(it))
                }
                fields if delimiter == b' ' => fields.iter().any(|name| name == "node"),
                fields => fields.iter().any(|name| name != "0" && is_heading(name)),
            },
        );
    is_split && !is_name(trim(line))
}

/// The index of the header among the first rows. A row that starts with a node's name is none,
/// unless it also has a word such as `node`.
fn find_header(rows: &[Fields<'_>], delimiter: u8, is_name: &mut NameTest) -> Option<usize> {
    let heads = |&index: &usize| {
        let row = &rows[index];
        let rest = &rows[index + 1..];
        let is_new = |name| {
            !rest
                .iter()
                .filter(|&other| other != row)
                .flatten()
                .any(|it| it == name)
        };
        let is_word = |name: &str| !name.starts_with(|c: char| c.is_ascii_digit());
        let names_nodes = row.len() > 1 && row.iter().any(|name| is_node_word(name));
        rows[..index].iter().all(|title| title.len() != row.len())
            && (row.len() > 1 && row[0].is_empty() && rest.iter().all(|it| !it[0].is_empty())
                || names_nodes && row.iter().all(|name| is_word(name) && is_new(name))
                || is_header(row, rest) == Some(true)
                || row[0] == "0" && is_odd_header(row, rest, delimiter) == Some(true))
    };
    let index = (0..rows.len().min(TITLE_ROWS)).find(heads)?;
    (!is_name(&rows[index][0]) || rows[index].iter().any(|name| is_node_word(name)))
        .then_some(index)
}

/// The column of the nodes, and then that of their values if one is wanted and found.
fn wanted_columns(
    header: &[String],
    rows: &[Fields<'_>],
    wanted: Wanted,
    is_name: &mut NameTest,
) -> Result<Vec<usize>, InputFault> {
    if let Some(ends) = named_ends(header).filter(|_| wanted == Wanted::Pairs) {
        return Ok(ends.into());
    }
    let cells = |column: usize| rows.iter().take(20).filter_map(move |row| row.get(column));
    let by_words = |words: &str| {
        words
            .split(' ')
            .find_map(|known| header.iter().position(|name| is_among(known, name)))
    };
    let mut are_names =
        |column| 2 * cells(column).filter(|it| is_name(it)).count() > cells(column).count();
    let node = match by_words(NODE_WORDS) {
        Some(column) => column,
        None if !is_nameless(&header[0]) => {
            (0..header.len()).find(|&it| are_names(it)).unwrap_or(0)
        }
        // The first column is pandas' index, which holds either the nodes or the numbers of the rows.
        None if wanted == Wanted::Pairs => usize::from(header.len() > 2),
        None => match (are_names(0), are_names(1)) {
            (true, true) if cells(0).zip(0..).all(|(cell, row)| cell.parse() == Ok(row)) => {
                return Err(
                    "either of the first two columns may hold the nodes; write `node` above \
                            the one that does"
                        .into(),
                );
            }
            (is_index_named, is_next_named) => usize::from(is_next_named && !is_index_named),
        },
    };
    let is_other = |column: &usize| *column != node && !is_nameless(&header[*column]);
    let next = (node..header.len()).chain(0..node).find(is_other);
    let is_numeric = |&column: &usize| column > node && cells(column).any(|cell| is_number(cell));
    let value = match wanted {
        Wanted::Names => None,
        Wanted::Seeds => by_words(WEIGHT_WORDS).or(next.filter(is_numeric)),
        Wanted::Pairs => by_words(VALUE_WORDS).or(next),
    };
    Ok([node]
        .into_iter()
        .chain(value.filter(|&column| column != node))
        .collect())
}
