//! Splits a row into fields, with the quoting of RFC 4180, that of Spark, or single quotes.

use std::borrow::Cow;

use memchr::memchr;

use super::literal::{is_dictionary, tuple, unquoted};
use crate::input::text::lines::{MAX_LINE, each_line, ending_length, first_line, trim};

/// The most columns in a row.
pub const MAX_FIELDS: usize = 4096;

pub type Fields<'a> = Vec<Cow<'a, str>>;

/// How a row is written, besides its delimiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowStyle {
    /// A quote within quotes is doubled, or follows a backslash where that alone makes sense.
    Plain,
    /// A quote or a backslash within quotes follows a backslash.
    Backslashes,
    /// Fields are split by this text, as by `::` or `->`.
    Mark(&'static str),
    /// A row is a Python tuple or list.
    Tuple,
}

impl RowStyle {
    /// Whether one character splits the fields.
    pub fn has_delimiter(self) -> bool {
        matches!(self, Self::Plain | Self::Backslashes)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Splitter {
    /// A space stands for any run of spaces and tabs.
    pub delimiter: u8,
    /// Between spaces, a field from this index on that begins with `#` begins a comment.
    pub comments_from: usize,
    pub style: RowStyle,
    pub max_fields: usize,
}

/// Where a row that has been split ends.
pub struct RowEnd<'a> {
    /// The text after the row.
    pub rest: &'a str,
    /// The lines that the row takes: more than one if a quoted field holds line breaks.
    pub lines: u64,
}

/// Why a row cannot be split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SplitError {
    /// The text ends inside quotes, which later text may close.
    Unfinished,
    /// A quote is opened, and no later text can close it.
    Unclosed,
    /// The row has too many fields.
    TooWide,
}

impl SplitError {
    pub fn message(self) -> String {
        match self {
            Self::TooWide => format!(
                "the row has more columns than the limit of {MAX_FIELDS}; pass --input-format \
                 matrix, adjacency-list or edge-index if the file is one of those"
            ),
            _ => "a quote is opened and never closed".into(),
        }
    }
}

impl Splitter {
    pub fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            comments_from: 2,
            style: RowStyle::Plain,
            max_fields: MAX_FIELDS,
        }
    }

    pub fn describe(self) -> String {
        match self.delimiter {
            _ if let RowStyle::Mark(mark) = self.style => format!("{mark:?}"),
            _ if self.style == RowStyle::Tuple => "commas in brackets".into(),
            b' ' => "white space".into(),
            b'\t' => "tabs".into(),
            b',' => "commas".into(),
            b';' => "semicolons".into(),
            b'|' => "bars".into(),
            other => format!("{:?}", char::from(other)),
        }
    }

    /// The fields of one line; none if it is broken.
    pub fn fields(self, line: &str) -> Fields<'_> {
        let mut fields = Vec::new();
        self.split(line, &mut fields).map_or(Vec::new(), |_| fields)
    }

    /// Splits the first row of `text` into `fields`.
    #[inline]
    pub fn split<'a>(
        self,
        text: &'a str,
        fields: &mut Fields<'a>,
    ) -> Result<RowEnd<'a>, SplitError> {
        if let RowStyle::Mark(_) | RowStyle::Tuple = self.style {
            return self.split_line(text, fields);
        }
        let bytes = text.as_bytes();
        let by_space = self.delimiter == b' ';
        let scanner = FieldScanner::new(self, text);
        let mut at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        let mut lines = 1;
        fields.clear();
        loop {
            at = scanner.skip_blanks(at);
            let mut quoted = None;
            match bytes.get(at) {
                None | Some(b'\n' | b'\r') if by_space => break,
                Some(b'#') if by_space && fields.len() >= self.comments_from => {
                    let (_comment, rest) = first_line(&text[at..]);
                    return Ok(RowEnd { rest, lines });
                }
                Some(b'{') if fields.len() == 2 => {
                    let (line, rest) = first_line(&text[at..]);
                    if is_dictionary(trim(line)) {
                        fields.push(trim(line).into());
                        return Ok(RowEnd { rest, lines });
                    }
                }
                Some(b'\'') => quoted = scanner.single_quoted(at),
                Some(b'"') => quoted = scanner.double_quoted(at)?,
                _ => {}
            }
            if fields.len() == self.max_fields {
                return Err(SplitError::TooWide);
            }
            if let Some(field) = quoted {
                fields.push(field.text);
                at = field.end;
                lines += field.line_breaks;
            } else {
                let end = scanner.bare_end(at);
                fields.push(trim(&text[at..end]).into());
                at = end;
            }
            match bytes.get(at) {
                None | Some(b'\n' | b'\r') => break,
                Some(_) => at += 1,
            }
        }
        let rest = &text[at + ending_length(&bytes[at..])..];
        Ok(RowEnd { rest, lines })
    }

    /// As [`split`](Self::split), for the styles whose rows never leave their line.
    fn split_line<'a>(
        self,
        text: &'a str,
        fields: &mut Fields<'a>,
    ) -> Result<RowEnd<'a>, SplitError> {
        let (line, rest) = first_line(text);
        let most = self.max_fields + 1;
        let line = trim(line);
        fields.clear();
        match self.style {
            RowStyle::Mark(mark) => {
                let parts = line.trim_end_matches(';').split(mark);
                fields.extend(parts.take(most).map(|part| unquoted(trim(part))));
            }
            _ => match tuple(line) {
                Some(items) => fields.extend(items.take(most).map(unquoted)),
                None => fields.push(line.into()),
            },
        }
        if fields.len() == most {
            Err(SplitError::TooWide)
        } else {
            Ok(RowEnd { rest, lines: 1 })
        }
    }
}

/// A field that stood in quotes.
struct QuotedField<'a> {
    /// Without its quotes and escapes.
    text: Cow<'a, str>,
    /// The offset of the delimiter or the line's end that follows it.
    end: usize,
    line_breaks: u64,
}

/// Finds where the fields of a row end, in the styles that have one character for a delimiter.
struct FieldScanner<'a> {
    text: &'a str,
    style: RowStyle,
    delimiter: u8,
    /// A tab if the delimiter is a space, and otherwise the delimiter again.
    other_delimiter: u8,
    by_space: bool,
}

impl<'a> FieldScanner<'a> {
    #[inline]
    fn new(splitter: Splitter, text: &'a str) -> Self {
        let delimiter = splitter.delimiter;
        let by_space = delimiter == b' ';
        let other_delimiter = if by_space { b'\t' } else { delimiter };
        Self {
            text,
            style: splitter.style,
            delimiter,
            other_delimiter,
            by_space,
        }
    }

    #[inline]
    fn skip_blanks(&self, at: usize) -> usize {
        let is_blank =
            |byte: u8| matches!(byte, b' ' | b'\t') && (self.by_space || byte != self.delimiter);
        at + self.text.as_bytes()[at..]
            .iter()
            .take_while(|&&byte| is_blank(byte))
            .count()
    }

    #[inline]
    fn ends_field(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == self.other_delimiter || matches!(byte, b'\n' | b'\r')
    }

    /// Where the field without quotes that begins at `start` ends.
    #[inline]
    fn bare_end(&self, start: usize) -> usize {
        let rest = &self.text.as_bytes()[start..];
        start
            + rest
                .iter()
                .position(|&byte| self.ends_field(byte))
                .unwrap_or(rest.len())
    }

    /// Where the field that has `length` bytes between its quotes ends. `None` if more text follows
    /// the closing quote, which then does not close the field.
    #[inline]
    fn quoted_end(&self, opening: usize, length: usize) -> Option<usize> {
        let after = opening + length + 2;
        let end = if self.by_space {
            after
        } else {
            self.skip_blanks(after)
        };
        self.text
            .as_bytes()
            .get(end)
            .is_none_or(|&byte| self.ends_field(byte))
            .then_some(end)
    }

    /// `None` if the quote at `opening` is part of a name.
    #[inline]
    fn single_quoted(&self, opening: usize) -> Option<QuotedField<'a>> {
        let (line, _) = first_line(&self.text[opening + 1..]);
        let cell = line.split('\t').next().unwrap_or_default();
        let mut lengths = cell.match_indices('\'').map(|(length, _)| length);
        let (length, end) =
            lengths.find_map(|length| Some((length, self.quoted_end(opening, length)?)))?;
        (length > 0).then(|| QuotedField {
            text: cell[..length].replace("''", "'").into(),
            end,
            line_breaks: 0,
        })
    }

    /// `None` if the quote at `opening` is part of a name, as in `"Weird Al" Yankovic`.
    #[inline]
    fn double_quoted(&self, opening: usize) -> Result<Option<QuotedField<'a>>, SplitError> {
        let after_quote = &self.text[opening + 1..];
        let standard = until_closing_quote(after_quote, self.by_space);
        // A backslash is an escape only if the file uses such, or RFC 4180 makes no sense of it.
        let is_standard = standard.is_ok_and(|found| {
            !found.inner.contains('\\')
                || self.style == RowStyle::Plain
                    && self.quoted_end(opening, found.inner.len()).is_some()
                    && !found.inner.contains(['\n', '\r'])
        });
        if !is_standard
            && let Some((field, length)) = backslashed(after_quote)
            && (field.contains('"') || self.style == RowStyle::Backslashes)
            && let Some(end) = self.quoted_end(opening, length)
        {
            return Ok(Some(QuotedField {
                text: field.into(),
                end,
                line_breaks: 0,
            }));
        }
        let BetweenQuotes {
            inner,
            has_doubled_quotes,
        } = standard?;
        let with_quotes = &self.text[opening..opening + inner.len() + 2];
        let line_breaks = each_line(with_quotes).count() as u64 - 1;
        let Some(end) = self.quoted_end(opening, inner.len()) else {
            return if line_breaks > 0 {
                Err(SplitError::Unclosed)
            } else {
                Ok(None)
            };
        };
        let text = if has_doubled_quotes {
            inner.replace("\"\"", "\"").into()
        } else {
            inner.into()
        };
        Ok(Some(QuotedField {
            text,
            end,
            line_breaks,
        }))
    }
}

#[derive(Clone, Copy)]
struct BetweenQuotes<'a> {
    inner: &'a str,
    has_doubled_quotes: bool,
}

/// The text up to the first quote that is not doubled.
fn until_closing_quote(text: &str, within_line: bool) -> Result<BetweenQuotes<'_>, SplitError> {
    let scope = if within_line {
        first_line(text).0
    } else {
        text
    };
    let bytes = &scope.as_bytes()[..scope.len().min(MAX_LINE)];
    let mut at = 0;
    while let Some(found) = memchr(b'"', &bytes[at..]) {
        if bytes.get(at + found + 1) != Some(&b'"') {
            return Ok(BetweenQuotes {
                inner: &text[..at + found],
                has_doubled_quotes: at > 0,
            });
        }
        at += found + 2;
    }
    Err(if within_line || text.len() > MAX_LINE {
        SplitError::Unclosed
    } else {
        SplitError::Unfinished
    })
}

/// A field that ends at the first quote of its line without a backslash before it, and its length.
fn backslashed(text: &str) -> Option<(String, usize)> {
    let mut field = String::new();
    let mut characters = first_line(text).0.char_indices().peekable();
    loop {
        match characters.next()? {
            (at, '"') => return Some((field, at)),
            (_, '\\') => {
                let escaped = characters.next_if(|(_, next)| matches!(next, '"' | '\\'));
                field.push(escaped.map_or('\\', |(_, character)| character));
            }
            (_, character) => field.push(character),
        }
    }
}

/// The number of fields, not counting empty ones at the end.
pub fn width(fields: &[Cow<'_, str>]) -> usize {
    fields
        .iter()
        .rposition(|field| !field.is_empty())
        .map_or(0, |last| last + 1)
}
