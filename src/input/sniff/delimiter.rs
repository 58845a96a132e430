//! Finds what splits a file's rows.
//!
//! Each candidate is tried on the first 100 rows. One that reveals a known header wins. Otherwise
//! the one that gives the most rows the same width does, and must then beat white space.

use super::header::is_plain_header;
use super::preamble::Preamble;
use crate::input::collect::rows::InputFault;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, CommentLines, InputOptions};
use crate::input::table::head::{SAMPLE_FIELDS, SAMPLE_ROWS};
use crate::input::table::headings::arrow_of;
use crate::input::text::fields::{Fields, RowStyle, Splitter, width};
use crate::input::text::lines::{each_line, first_line, is_blank, is_comment, quoted, trim};
use crate::input::text::literal::{is_dictionary, tuple};
use crate::input::text::number::is_number;

/// How many lines choose the delimiter.
pub const DELIMITER_LINES: usize = 100;
/// Delimiters of several characters. One that holds another stands before it.
const MARKS: [&str; 8] = ["::", "<->", "-->", "->", "=>", "→", "↔", " -- "];
/// The rarer a character is within names, the earlier it stands.
const CANDIDATES: [u8; 4] = *b"\t;|,";

/// What one delimiter makes of some lines.
struct DelimiterTrial<'a> {
    delimiter: u8,
    /// The rows that have two fields or more.
    rows: Vec<Fields<'a>>,
    /// How many of them have the most common number of fields.
    alike: usize,
}

impl<'a> DelimiterTrial<'a> {
    fn new(delimiter: u8, lines: &[&'a str]) -> Self {
        let rows = lines
            .iter()
            .map(|line| Splitter::new(delimiter).fields(line));
        let rows: Vec<_> = rows.filter(|row| row.len() >= 2).collect();
        let of_one_length = mode(rows.iter().map(Vec::len)).count;
        let of_one_width = mode(rows.iter().map(|row| width(row))).count;
        let alike = of_one_length.max(of_one_width);
        Self {
            delimiter,
            rows,
            alike,
        }
    }

    /// Whether either of the first two fields of some row holds `byte`.
    fn ends_hold(&self, byte: u8) -> bool {
        self.rows
            .iter()
            .any(|row| row[..2].iter().any(|name| name.as_bytes().contains(&byte)))
    }

    fn has_header(&self) -> bool {
        self.rows.iter().take(10).any(|row| is_plain_header(row))
    }
}

/// The most common of some numbers of fields.
#[derive(Default)]
pub struct CommonWidth {
    pub width: usize,
    pub count: usize,
}

/// The earliest wins among equally common `widths`.
pub fn mode(widths: impl DoubleEndedIterator<Item = usize> + Clone) -> CommonWidth {
    let counted = |width| {
        let count = widths.clone().filter(|&other| other == width).count();
        CommonWidth { width, count }
    };
    widths
        .clone()
        .rev()
        .map(counted)
        .max_by_key(|it| it.count)
        .unwrap_or_default()
}

/// Whether a bare space stands before networkx's attributes, whose commas then mean nothing.
fn ends_in_attributes(line: &str) -> bool {
    let (ends, attributes) = line.split_at(line.find('{').unwrap_or(0));
    let is_split = |ends: &str| ends.bytes().any(|byte| CANDIDATES.contains(&byte));
    let is_pair = ends.split_whitespace().count() == 2 && !ends.contains('\t');
    let is_inner = |name: &str| !is_split(&name[name.floor_char_boundary(name.len() - 1)..]);
    is_dictionary(attributes.trim_end())
        && ends.ends_with(' ')
        && ends.split_whitespace().all(is_inner)
        && (!is_split(ends) || is_pair && attributes.starts_with("{'"))
}

/// The delimiter of `lines`. The error is a character that is just as likely as white space.
fn detect(lines: &[&str]) -> Result<u8, u8> {
    if lines.iter().all(|line| ends_in_attributes(line)) {
        return Ok(b' ');
    }
    let spaces = DelimiterTrial::new(b' ', lines);
    let mut trials: Vec<_> = CANDIDATES
        .iter()
        .map(|&byte| DelimiterTrial::new(byte, lines))
        .collect();
    let with_header = trials.iter().find(|trial| trial.has_header());
    if let Some(trial) = with_header.filter(|trial| trial.delimiter != b'\t') {
        return Ok(trial.delimiter);
    }
    let is_headed = with_header.is_some();
    if !is_headed
        && spaces.rows.first().is_some_and(|row| is_plain_header(row))
        && spaces.alike == lines.len()
    {
        return Ok(b' ');
    }
    let is_unquoted = |byte: u8| {
        lines
            .iter()
            .flat_map(|line| line.split('"').step_by(2))
            .any(|it| it.contains(char::from(byte)))
    };
    trials.retain(|trial| is_unquoted(trial.delimiter));
    let fewest = (lines.len() / 2 + 1).min(spaces.rows.len()).max(1);
    trials.retain(|trial| trial.rows.len() >= fewest || trial.has_header());
    let Some(mut best) = trials.iter().rev().max_by_key(|trial| trial.alike) else {
        return Ok(b' ');
    };
    // A rival within later columns only, as in `a,b,x|y`, is part of their text.
    let is_outer = |trial: &&DelimiterTrial<'_>| {
        trial.alike == best.alike && trial.rows[0].len() > 2 && !trial.ends_hold(best.delimiter)
    };
    best = trials
        .iter()
        .find(|trial| is_outer(trial) && best.ends_hold(trial.delimiter))
        .unwrap_or(best);
    against_spaces(best, &spaces, lines.len(), is_headed)
}

/// Decides between the `best` character and white space, as [`detect`] does. `is_headed` if tabs
/// reveal a header.
fn against_spaces(
    best: &DelimiterTrial<'_>,
    spaces: &DelimiterTrial<'_>,
    line_count: usize,
    is_headed: bool,
) -> Result<u8, u8> {
    if spaces.rows.len() < best.rows.len() || spaces.alike < best.alike {
        return Ok(best.delimiter);
    }
    let fields = || spaces.rows.iter().flatten();
    let holds = |field: &str| field.as_bytes().contains(&best.delimiter);
    if best.delimiter == b'\t' {
        let is_mixed = spaces.alike > best.alike && (!is_headed || spaces.alike == line_count);
        let has_spaces = best.rows.iter().flatten().any(|field| field.contains(' '));
        let is_numeric = has_spaces && fields().all(|field| is_number(field));
        return Ok(if is_mixed || is_numeric { b' ' } else { b'\t' });
    }
    // The rival is only within decimal numbers or dictionaries.
    let is_value = |field: &str| !holds(field) || is_number(field) || is_dictionary(field);
    if !spaces.ends_hold(best.delimiter) && fields().all(|field| is_value(field)) {
        let are_ends_alike = best
            .rows
            .iter()
            .all(|row| row[0].split_whitespace().count() > 2);
        if are_ends_alike {
            return Ok(b' ');
        }
    }
    // Both ends may be names with the same number of parts, as in `(0,1) (0,2)` or
    // `sp|P1|A sp|P2|B`. But `a,New York,5` has its weight last, and is split by commas.
    let inner = |name: &str| {
        let parts: Vec<_> = name.split(char::from(best.delimiter)).collect();
        if parts.contains(&"") {
            0
        } else {
            parts.len() - 1
        }
    };
    let has_like_ends = |row: &Fields<'_>| inner(&row[0]) > 0 && inner(&row[0]) == inner(&row[1]);
    let has_word = |row: &Fields<'_>| !row[1].split(' ').all(is_number);
    let is_weighted = best
        .rows
        .iter()
        .all(|row| row.len() == 3 && is_number(&row[2]))
        && best.rows.iter().any(has_word);
    if spaces.rows.iter().all(has_like_ends) && !(is_weighted && best.delimiter != b'|') {
        return Err(best.delimiter);
    }
    Ok(best.delimiter)
}

fn first_rows(text: &str, comments: CommentLines) -> Vec<&str> {
    let has_comments = comments == CommentLines::AreSkipped;
    let is_row = |line: &&str| !(is_blank(line) || has_comments && is_comment(trim(line)));
    each_line(text)
        .filter(is_row)
        .take(DELIMITER_LINES)
        .collect()
}

/// The delimiter that the first lines of `text` use.
pub fn sample_delimiter(text: &str, comments: CommentLines) -> Result<u8, InputFault> {
    let lines = first_rows(text, comments);
    detect(&lines).map_err(|rival| {
        let line = quoted(lines[0]);
        let rival = char::from(rival);
        format!(
            "{line} may be split by spaces or by '{rival}'; pass --delimiter space or --delimiter \
             '{rival}'"
        )
    })
}

/// A mark that is in every line, where no single character splits them more plainly.
fn mark_of(lines: &[&str]) -> Option<&'static str> {
    let is_mark = |mark: &&str| {
        lines
            .iter()
            .all(|line| line.contains(mark) && !line.contains('\t'))
    };
    let mark = MARKS.into_iter().find(is_mark)?;
    let is_spaced = |line: &&str| line.contains(&format!(" {} ", mark.trim()));
    let is_split = |line: &&str| line.trim_end_matches(';').contains([' ', ',', ';', '|']);
    // `a -> b` and `a -> b 2` are columns between spaces, of which the second is a direction.
    let has_columns = |line: &&str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [_, arrow, target] => arrow_of(arrow).is_some() && !target.ends_with(';'),
        [_, arrow, _, weight] => arrow_of(arrow).is_some() && is_number(weight),
        _ => false,
    };
    let is_even = |line: &&str| match mark {
        "::" => line.matches(mark).count() == lines[0].matches(mark).count(),
        _ => line.matches(mark).count() == 1,
    };
    let is_outer = lines.iter().all(is_spaced) || !lines.iter().all(is_split);
    let is_even = 10 * lines.iter().copied().filter(is_even).count() >= 9 * lines.len();
    (is_outer && is_even && !lines.iter().all(has_columns)).then_some(mark)
}

/// How the rows are written, if it is not just with one character between fields.
fn style_of(text: &str, given: Option<u8>, options: &InputOptions) -> RowStyle {
    let lines = first_rows(text, options.comment_lines());
    let is_tuple = |line: &&str| tuple(trim(line)).is_some_and(|items| items.count() >= 2);
    let mark = mark_of(&lines).filter(|&mark| match given {
        Some(given) => given == b':' && mark == "::" && !options.columns.has_ends(),
        None => true,
    });
    let is_escape = |(at, _): (usize, &str)| text[at + 2..].starts_with(char::is_alphanumeric);
    match mark {
        _ if lines.is_empty() => RowStyle::Plain,
        _ if given.is_none() && lines.iter().all(is_tuple) => RowStyle::Tuple,
        Some(mark) => RowStyle::Mark(mark),
        None if text.match_indices("\\\"").any(is_escape) => RowStyle::Backslashes,
        None => RowStyle::Plain,
    }
}

/// The delimiter of the rows that came `earlier`, if it gives these as many columns. White space
/// would split almost any row, so it counts only where there is nothing else.
pub fn earlier_delimiter(text: &str, earlier: &TableLayout) -> Option<u8> {
    let delimiter = earlier.delimiter? as u8;
    let lines = first_rows(text, CommentLines::AreSkipped);
    let fits = |line: &&str| Splitter::new(delimiter).fields(line).len() == earlier.numeric.len();
    let is_other = delimiter == b' ' && !matches!(detect(&lines), Ok(b' ' | b'\t') | Err(_));
    (!lines.is_empty() && lines.iter().all(fits) && !is_other).then_some(delimiter)
}

/// How to split the rows of `text`: as the user or the file says, or else as the rows show.
pub fn splitter_of(
    text: &str,
    preamble: &Preamble,
    options: &InputOptions,
) -> Result<Splitter, InputFault> {
    let declared = preamble.roles.as_ref().map(|_| b'\t');
    let given = preamble.given_delimiter(options).or(declared);
    let style = if declared.is_some() {
        RowStyle::Plain
    } else {
        style_of(text, given, options)
    };
    let delimiter = match (style, given) {
        (RowStyle::Mark(_) | RowStyle::Tuple, _) => b',',
        (_, Some(given)) => given,
        (_, None) => sample_delimiter(text, options.comment_lines())?,
    };
    let numbers = options
        .columns
        .roles()
        .into_iter()
        .map(|column| match column {
            Some(Column::Number(number)) => *number,
            _ => 2,
        });
    let comments_from = if options.no_comments {
        usize::MAX
    } else {
        numbers.fold(2, usize::max)
    };
    Ok(Splitter {
        comments_from,
        style,
        ..Splitter::new(delimiter)
    })
}

/// The first rows of a file, split.
pub struct SampleRows<'a> {
    pub rows: Vec<Fields<'a>>,
    /// The line on which each row ends, from 1.
    pub last_lines: Vec<u64>,
}

/// Leaves out rows that are empty or cannot be split.
pub fn sample_rows(mut text: &str, splitter: Splitter, comments: CommentLines) -> SampleRows<'_> {
    let mut rows = Vec::new();
    let mut last_lines = Vec::new();
    let mut line = 0;
    let mut fields = 0;
    while !text.is_empty() && rows.len() < SAMPLE_ROWS && fields < SAMPLE_FIELDS {
        let (first, rest) = first_line(text);
        let mut row = Vec::new();
        let is_skipped = comments == CommentLines::AreSkipped && is_comment(trim(first));
        let end = if is_skipped {
            None
        } else {
            splitter.split(text, &mut row).ok()
        };
        let Some(end) = end else {
            text = rest;
            line += 1;
            continue;
        };
        text = end.rest;
        line += end.lines;
        if width(&row) > 0 {
            fields += row.len();
            rows.push(row);
            last_lines.push(line);
        }
    }
    SampleRows { rows, last_lines }
}
