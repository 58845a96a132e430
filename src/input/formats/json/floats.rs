//! Python writes `NaN` and `Infinity` into JSON, which has no such words. They are respelled.

use std::collections::VecDeque;
use std::io::{self, Read};

#[derive(Default)]
struct Speller {
    is_in_string: bool,
    is_escaped: bool,
    /// What is left of the word that has been respelled.
    rest: &'static [u8],
}

impl Speller {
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
    Speller::default().push(line.as_bytes(), &mut bytes);
    bytes
}

pub struct Respelled<R> {
    bytes: R,
    speller: Speller,
    ready: VecDeque<u8>,
}

impl<R> Respelled<R> {
    pub fn new(bytes: R) -> Self {
        Self { bytes, speller: Speller::default(), ready: VecDeque::new() }
    }
}

impl<R: Read> Read for Respelled<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.is_empty()
            && let count @ 1.. = self.bytes.read(buffer)?
        {
            self.speller.push(&buffer[..count], &mut self.ready);
        }
        self.ready.read(buffer)
    }
}
