//! Python writes `NaN` and `Infinity` into JSON, which has no such words. They are rewritten as
//! `"NaN"` and `1e999` before the parser sees them.

use std::collections::VecDeque;
use std::io::{self, Read};

#[derive(Default)]
struct FloatRewriter {
    is_in_string: bool,
    is_escaped: bool,
    /// What must still come of the word that has been rewritten. Any other byte becomes a `?`, which
    /// the parser refuses.
    rest: &'static [u8],
}

impl FloatRewriter {
    fn push(&mut self, bytes: &[u8], out: &mut impl Extend<u8>) {
        for &byte in bytes {
            match (self.is_in_string, byte, std::mem::take(&mut self.rest)) {
                (_, _, [next, rest @ ..]) if *next == byte => self.rest = rest,
                (_, _, [_, ..]) => out.extend([b'?']),
                (false, b'N', _) => {
                    out.extend(*b"\"NaN\"");
                    self.rest = b"aN";
                }
                (false, b'I', _) => {
                    out.extend(*b"1e999");
                    self.rest = b"nfinity";
                }
                _ => {
                    self.is_in_string ^= byte == b'"' && !self.is_escaped;
                    self.is_escaped = byte == b'\\' && !self.is_escaped;
                    out.extend([byte]);
                }
            }
        }
    }
}

pub fn respelled(line: &str) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(line.len());
    FloatRewriter::default().push(line.as_bytes(), &mut bytes);
    bytes
}

pub struct RewrittenFloats<R> {
    bytes: R,
    rewriter: FloatRewriter,
    ready: VecDeque<u8>,
}

impl<R> RewrittenFloats<R> {
    pub fn new(bytes: R) -> Self {
        Self {
            bytes,
            rewriter: FloatRewriter::default(),
            ready: VecDeque::new(),
        }
    }
}

impl<R: Read> Read for RewrittenFloats<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty()
            && let count @ 1.. = self.bytes.read(buffer)?
        {
            self.rewriter.push(&buffer[..count], &mut self.ready);
        }
        self.ready.read(buffer)
    }
}
