//! Decoded text as a stream, for the parsers of formats whose lines mean nothing.

use std::io::{self, BufRead, Read};

use super::lines::LineReader;
use crate::error::{Error, Result};
use crate::monitor::Progress;

/// The most bytes of one token: a tag, a string or a statement.
pub const MAX_TOKEN: usize = 1 << 20;
/// The deepest nesting of elements, lists or objects.
pub const MAX_DEPTH: usize = 128;

pub fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {MAX_DEPTH}")
}

/// A file's text for a parser, which may hold at most [`MAX_TOKEN`] bytes of it at a time.
pub struct TextStream<'a> {
    lines: &'a mut LineReader,
    progress: &'a Progress,
    /// Bytes given since [`end_token`](Self::end_token).
    token: usize,
    failure: Option<Error>,
}

impl<'a> TextStream<'a> {
    pub fn new(lines: &'a mut LineReader, progress: &'a Progress) -> Self {
        lines.number += 1;
        Self {
            lines,
            progress,
            token: 0,
            failure: None,
        }
    }

    /// Says that the parser has let go of what it has read.
    pub fn end_token(&mut self) {
        self.token = 0;
    }

    /// The line that reading has reached.
    pub fn line(&self) -> u64 {
        self.lines.number
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.lines.error(message)
    }

    /// Some bytes, which stay until they are consumed. Empty at the end of the file.
    pub fn bytes(&mut self) -> Result<&[u8]> {
        if self.token > MAX_TOKEN {
            return Err(self.error(format!(
                "a value is longer than the limit of {MAX_TOKEN} bytes"
            )));
        }
        if self.lines.unread().is_empty() {
            self.progress.advance(self.lines.file().take_progress())?;
        }
        self.lines.bytes()
    }

    /// Why [`BufRead`] failed, for a parser that does not hand the error back.
    pub fn failure(&mut self) -> Option<Error> {
        self.failure.take()
    }
}

impl BufRead for TextStream<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.failure = self.bytes().err();
        if self.failure.is_some() {
            Err(io::ErrorKind::Other.into())
        } else {
            Ok(self.lines.unread())
        }
    }

    fn consume(&mut self, count: usize) {
        self.token += count;
        self.lines.consume(count);
    }
}

/// For a parser that limits its own buffer. A failure is an `io::Error` that wraps our [`Error`].
impl Read for TextStream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.end_token();
        let count = self.bytes().map_err(io::Error::other)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
