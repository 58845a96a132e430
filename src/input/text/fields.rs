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
pub enum Style {
    /// A quote within quotes is doubled, or follows a backslash where that alone makes sense.
    Plain,
    /// A quote or a backslash within quotes follows a backslash.
    Backslashes,
    /// Fields are split by this text, as by `::` or `->`.
    Mark(&'static str),
    /// A row is a Python tuple or list.
    Tuple,
}

impl Style {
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
    pub style: Style,
    pub max_fields: usize,
}

/// Why a row has no fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsplit {
    /// The text ends inside quotes, which later text may close.
    Unfinished,
    Unclosed,
    TooWide,
}

impl Unsplit {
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
        Self { delimiter, comments_from: 2, style: Style::Plain, max_fields: MAX_FIELDS }
    }

    pub fn describe(self) -> String {
        match self.delimiter {
            _ if let Style::Mark(mark) = self.style => format!("{mark:?}"),
            _ if self.style == Style::Tuple => "commas in brackets".into(),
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

    /// Splits the first row of `text`. Returns what follows it, and how many lines it takes.
    #[inline]
    pub fn split<'a>(
        self,
        text: &'a str,
        fields: &mut Fields<'a>,
    ) -> Result<(&'a str, u64), Unsplit> {
        if let Style::Mark(_) | Style::Tuple = self.style {
            return self.split_line(text, fields);
        }
        let bytes = text.as_bytes();
        let by_space = self.delimiter == b' ';
        let is_blank =
            |byte: u8| matches!(byte, b' ' | b'\t') && (by_space || byte != self.delimiter);
        let skip_blanks = |at: usize| at + bytes[at..].iter().take_while(|&&b| is_blank(b)).count();
        let also = if by_space { b'\t' } else { self.delimiter };
        let stops =
            |byte: u8| byte == self.delimiter || byte == also || matches!(byte, b'\n' | b'\r');
        // Where the next delimiter or the line's end is, if a field can end at `after`.
        let field_end = |after: usize| {
            let after = if by_space { after } else { skip_blanks(after) };
            bytes.get(after).is_none_or(|&byte| stops(byte)).then_some(after)
        };
        let mut at = if text.starts_with('\u{feff}') { 3 } else { 0 };
        let mut lines = 1;
        fields.clear();
        loop {
            at = skip_blanks(at);
            let mut quoted = None;
            match bytes.get(at) {
                None | Some(b'\n' | b'\r') if by_space => break,
                Some(b'#') if by_space && fields.len() >= self.comments_from => {
                    return Ok((first_line(&text[at..]).1, lines));
                }
                Some(b'{') if fields.len() == 2 => {
                    let (line, rest) = first_line(&text[at..]);
                    if is_dictionary(trim(line)) {
                        fields.push(trim(line).into());
                        return Ok((rest, lines));
                    }
                }
                Some(b'\'') => {
                    let line = first_line(&text[at + 1..]).0;
                    let cell = line.split('\t').next().unwrap_or_default();
                    let mut ends = cell.match_indices('\'').map(|(length, _)| length);
                    let closing =
                        ends.find_map(|length| Some((length, field_end(at + length + 2)?)));
                    if let Some((length @ 1.., after)) = closing {
                        quoted = Some(cell[..length].replace("''", "'").into());
                        at = after;
                    }
                }
                Some(b'"') => 'quotes: {
                    let doubled = closed(&text[at + 1..], by_space);
                    let is_sound = doubled.is_ok_and(|(inner, _)| {
                        !inner.contains('\\')
                            || self.style == Style::Plain
                                && field_end(at + inner.len() + 2).is_some()
                                && !inner.contains(['\n', '\r'])
                    });
                    if !is_sound
                        && let Some((field, length)) = backslashed(&text[at + 1..])
                        && (field.contains('"') || self.style == Style::Backslashes)
                        && let Some(after) = field_end(at + length + 2)
                    {
                        quoted = Some(field.into());
                        at = after;
                        break 'quotes;
                    }
                    let (inner, is_escaped) = doubled?;
                    let breaks = each_line(&text[at..at + inner.len() + 2]).count() as u64 - 1;
                    if let Some(after) = field_end(at + inner.len() + 2) {
                        let field = if is_escaped {
                            inner.replace("\"\"", "\"").into()
                        } else {
                            inner.into()
                        };
                        quoted = Some(field);
                        at = after;
                        lines += breaks;
                    } else if breaks > 0 {
                        return Err(Unsplit::Unclosed);
                    }
                    // Otherwise the quotes are part of a name, as in `"Weird Al" Yankovic`.
                }
                _ => {}
            }
            if fields.len() == self.max_fields {
                return Err(Unsplit::TooWide);
            }
            fields.push(quoted.unwrap_or_else(|| {
                let start = at;
                at += bytes[at..].iter().position(|&byte| stops(byte)).unwrap_or(bytes.len() - at);
                trim(&text[start..at]).into()
            }));
            match bytes.get(at) {
                None | Some(b'\n' | b'\r') => break,
                Some(_) => at += 1,
            }
        }
        Ok((&text[at + ending_length(&bytes[at..])..], lines))
    }

    /// As [`split`](Self::split), for the styles whose rows never leave their line.
    fn split_line<'a>(
        self,
        text: &'a str,
        fields: &mut Fields<'a>,
    ) -> Result<(&'a str, u64), Unsplit> {
        let (line, rest) = first_line(text);
        let most = self.max_fields + 1;
        let line = trim(line);
        fields.clear();
        match self.style {
            Style::Mark(mark) => {
                let parts = line.trim_end_matches(';').split(mark);
                fields.extend(parts.take(most).map(|part| unquoted(trim(part))));
            }
            _ => match tuple(line) {
                Some(items) => fields.extend(items.take(most).map(unquoted)),
                None => fields.push(line.into()),
            },
        }
        if fields.len() == most { Err(Unsplit::TooWide) } else { Ok((rest, 1)) }
    }
}

/// The text up to its closing quote, and whether it holds doubled quotes.
fn closed(text: &str, within_line: bool) -> Result<(&str, bool), Unsplit> {
    let scope = if within_line { first_line(text).0 } else { text };
    let bytes = &scope.as_bytes()[..scope.len().min(MAX_LINE)];
    let mut at = 0;
    while let Some(found) = memchr(b'"', &bytes[at..]) {
        if bytes.get(at + found + 1) != Some(&b'"') {
            return Ok((&text[..at + found], at > 0));
        }
        at += found + 2;
    }
    Err(if within_line || text.len() > MAX_LINE { Unsplit::Unclosed } else { Unsplit::Unfinished })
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
    fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
}
