//! Text as lines, or as chunks of whole lines. A line ends with LF, CR LF or CR.

use memchr::{memchr2, memrchr2};

use crate::error::{Error, Result};
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::text::decode::TextDecoder;
use crate::monitor::Progress;

/// The longest line, in bytes.
pub const MAX_LINE: usize = 1 << 20;
/// How many bytes a file is judged by.
pub const SAMPLE: usize = 64 << 10;

/// The lines at the reading position, not consumed.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub text: &'a str,
    /// Whether the file ends with them.
    pub is_all: bool,
}

impl<'a> Sample<'a> {
    pub fn of(text: &'a str) -> Self {
        let is_all = text.len() <= SAMPLE;
        Self {
            text: if is_all {
                text
            } else {
                &text[..text.floor_char_boundary(SAMPLE)]
            },
            is_all,
        }
    }

    /// Without the last line, if that is cut off and is not the only one.
    pub fn whole_lines(self) -> &'a str {
        let end = memrchr2(b'\n', b'\r', self.text.as_bytes()).filter(|_| !self.is_all);
        end.map_or(self.text, |end| &self.text[..=end])
    }

    /// The whole lines that are neither blank nor comments, trimmed.
    pub fn rows(self) -> impl Iterator<Item = &'a str> + Clone {
        each_line(self.whole_lines())
            .map(trim)
            .filter(|line| !is_blank(line) && !is_comment(line))
    }
}

/// A line, and its number in its file.
#[derive(Clone, Debug)]
pub struct NumberedLine {
    pub number: u64,
    pub text: String,
}

/// A line, or a part of one that is too long to hold.
pub struct LinePiece<'a> {
    pub text: &'a str,
    /// Whether the line ends with it.
    pub is_last: bool,
}

/// Decodes a file and hands out its text, holding little more than the longest line.
pub struct LineReader {
    decoder: TextDecoder,
    buffer: String,
    /// Where the unread part of `buffer` starts.
    at: usize,
    has_more: bool,
    /// The number of the last line that was begun.
    pub number: u64,
    /// Whether [`piece`](Self::piece) has given only a part of the current line.
    is_mid_line: bool,
}

impl LineReader {
    pub fn new(bytes: Unwrapped, encoding: Option<&'static encoding_rs::Encoding>) -> Self {
        let decoder = TextDecoder::new(bytes, encoding);
        let buffer = String::new();
        Self {
            decoder,
            buffer,
            at: 0,
            has_more: true,
            number: 0,
            is_mid_line: false,
        }
    }

    pub fn file(&self) -> &Unwrapped {
        &self.decoder.bytes
    }

    /// Reports the bytes taken from the file since the last call, if there are any.
    pub fn report(&self, progress: &Progress) -> Result<()> {
        match self.file().take_progress() {
            0 => Ok(()),
            take_progress => progress.advance(take_progress),
        }
    }

    pub fn encoding(&self) -> &'static str {
        self.decoder.encoding()
    }

    /// An error at the line last read.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(&self.file().name, Some(self.number), message)
    }

    pub fn unread(&self) -> &[u8] {
        &self.buffer.as_bytes()[self.at..]
    }

    /// Reads until more than `bytes` are unread, or the file ends.
    fn fill(&mut self, bytes: usize) -> Result<()> {
        while self.has_more && self.unread().len() <= bytes {
            self.buffer.drain(..std::mem::take(&mut self.at));
            self.has_more = self.decoder.append(&mut self.buffer)?;
        }
        Ok(())
    }

    /// The length of the next line with its ending, or `None` if it is longer than `limit`.
    fn measure(&mut self, limit: usize) -> Result<Option<usize>> {
        let mut searched = 0;
        loop {
            let unread = self.unread();
            let found = memchr2(b'\n', b'\r', &unread[searched..]).map(|at| searched + at);
            searched = found.unwrap_or(unread.len());
            match &unread[searched..] {
                _ if searched > limit => return Ok(None),
                [] | [b'\r'] if self.has_more => self.fill(unread.len())?,
                ending => return Ok(Some(searched + ending_length(ending))),
            }
        }
    }

    fn take(&mut self, length: usize) -> &str {
        self.at += length;
        &self.buffer[self.at - length..self.at]
    }

    /// Some unread bytes, or none at the end. Once [`consume`](Self::consume) has cut a character
    /// in two, only these two may be called.
    pub fn bytes(&mut self) -> Result<&[u8]> {
        self.fill(0)?;
        Ok(self.unread())
    }

    /// Passes some of [`bytes`](Self::bytes), and counts the lines that end in them.
    pub fn consume(&mut self, count: usize) {
        self.number += memchr::memchr_iter(b'\n', &self.unread()[..count]).count() as u64;
        self.at += count;
    }

    pub fn sample(&mut self) -> Result<Sample<'_>> {
        self.fill(SAMPLE)?;
        Ok(Sample::of(&self.buffer[self.at..]))
    }

    /// The next line, without its ending.
    pub fn line(&mut self) -> Result<Option<&str>> {
        Ok(self
            .whole_line()?
            .map(|line| line.trim_end_matches(['\r', '\n'])))
    }

    /// As [`line`](Self::line), but it stays unread. It is empty if it is too long.
    pub fn peek(&mut self) -> Result<Option<&str>> {
        let length = self.measure(MAX_LINE)?;
        let line = &self.buffer[self.at..][..length.unwrap_or(0)];
        Ok((length != Some(0)).then(|| first_line(line).0))
    }

    /// The next line, with its ending.
    pub fn whole_line(&mut self) -> Result<Option<&str>> {
        let length = self.measure(MAX_LINE)?;
        self.number += u64::from(length != Some(0));
        match length {
            None => Err(self.error(too_long())),
            Some(0) => Ok(None),
            Some(length) => Ok(Some(self.take(length))),
        }
    }

    /// As [`line`](Self::line), but a line of any length comes in pieces, cut after a
    /// `separator` or a tab.
    pub fn piece(&mut self, separator: u8) -> Result<Option<LinePiece<'_>>> {
        let length = self.measure(SAMPLE)?;
        if length == Some(0) && !self.is_mid_line {
            return Ok(None);
        }
        if !self.is_mid_line {
            self.number += 1;
        }
        self.is_mid_line = length.is_none();
        if let Some(length) = length {
            let (text, _) = first_line(self.take(length));
            return Ok(Some(LinePiece {
                text,
                is_last: true,
            }));
        }
        match memrchr2(separator, b'\t', &self.unread()[..SAMPLE]) {
            Some(cut) => Ok(Some(LinePiece {
                text: self.take(cut + 1),
                is_last: false,
            })),
            None => Err(self.error(format!("a word is longer than {SAMPLE} bytes"))),
        }
    }

    /// Whole lines that take at most `size` bytes, or one longer line; empty at the end. The caller
    /// counts them. `None` if the next line is too long.
    pub fn chunk(&mut self, size: usize) -> Result<Option<String>> {
        self.fill(size)?;
        let unread = self.unread();
        let length = match memrchr2(b'\n', b'\r', &unread[..size.min(unread.len())]) {
            Some(end) => Some(end + ending_length(&unread[end..])),
            None => self.measure(MAX_LINE)?,
        };
        Ok(length.map(|length| self.take(length).to_owned()))
    }
}

pub fn too_long() -> String {
    format!("the line is longer than the limit of {MAX_LINE} bytes")
}

/// The length of the line ending that `bytes` begin with, if they are not empty.
#[inline]
pub fn ending_length(bytes: &[u8]) -> usize {
    if bytes.starts_with(b"\r\n") {
        2
    } else {
        bytes.len().min(1)
    }
}

/// The first line without its ending, and what follows it.
#[inline]
pub fn first_line(text: &str) -> (&str, &str) {
    let end = memchr2(b'\n', b'\r', text.as_bytes()).unwrap_or(text.len());
    (
        &text[..end],
        &text[end + ending_length(&text.as_bytes()[end..])..],
    )
}

pub fn each_line(mut text: &str) -> impl Iterator<Item = &str> + Clone {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = first_line(text);
        text = rest;
        Some(line)
    })
}

/// Whether a trimmed line begins as a comment does.
pub fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%'])
}

/// Whether the line is empty, or a spreadsheet's row of empty cells.
pub fn is_blank(line: &str) -> bool {
    line.chars()
        .all(|character| is_padding(character) || ",;|".contains(character))
}

/// Whether the character is invisible padding around a name: white space, the byte-order mark that
/// joining files leaves behind, a space of no width, or DOS's end of file.
pub fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\x1a')
}

#[inline]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(is_padding),
    }
}

/// The start of `text` in quotes, for a message.
pub fn quoted(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(60)];
    format!(
        "{start:?}{}",
        if start.len() < text.len() { "…" } else { "" }
    )
}

/// The first few names, for a message.
pub fn listed<T: AsRef<str>>(names: &[T], most: usize) -> String {
    let shown = names.iter().take(most).map(T::as_ref);
    let shown = shown.map(|name| &name[..name.floor_char_boundary(80)]);
    shown
        .chain((names.len() > most).then_some("…"))
        .collect::<Vec<_>>()
        .join(", ")
}
