//! Bytes to UTF-8.
//!
//! A byte-order mark decides the encoding, then the user, then zero bytes (UTF-16), then the first
//! block that is not ASCII, however late it comes. Bytes that the encoding does not allow become
//! NUL, which no name may hold: they are then a fault of their line, and harmless in a comment.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::Result;
use crate::input::bytes::unwrap::Unwrapped;

const BLOCK: usize = 64 << 10;

pub struct Decoder {
    pub bytes: Unwrapped,
    block: Vec<u8>,
    /// Bytes at the start of `block` that wait for more before the encoding can be told.
    held: usize,
    named: Option<&'static Encoding>,
    /// `None` for as long as everything has been ASCII.
    decoder: Option<encoding_rs::Decoder>,
    has_begun: bool,
}

impl Decoder {
    pub fn new(bytes: Unwrapped, named: Option<&'static Encoding>) -> Self {
        Self { bytes, block: vec![0; 2 * BLOCK], held: 0, named, decoder: None, has_begun: false }
    }

    /// The encoding, as far as the file has been read.
    pub fn encoding(&self) -> &'static str {
        self.decoder.as_ref().map_or(UTF_8, |decoder| decoder.encoding()).name()
    }

    /// Reads once and appends to `text`. Returns whether there may be more.
    pub fn append(&mut self, text: &mut String) -> Result<bool> {
        let count = self.bytes.read(&mut self.block[self.held..][..BLOCK])?;
        let (filled, is_last) = (std::mem::take(&mut self.held) + count, count == 0);
        let mut bytes = &self.block[..filled];
        if !self.has_begun {
            if filled < 4 && !is_last && !bytes.ends_with(b"\n") {
                self.held = filled;
                return Ok(true);
            }
            if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
                return Err(self.bytes.error("the file is UTF-32; save it as UTF-8"));
            }
            let marked = Encoding::for_bom(bytes);
            let encoding = marked.map(|(encoding, _)| encoding).or(self.named).or(utf16(bytes));
            bytes = &bytes[marked.map_or(0, |(_, length)| length)..];
            self.decoder = encoding.map(Encoding::new_decoder_without_bom_handling);
            self.has_begun = true;
        }
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            None => {
                if let Some(ascii) = str::from_utf8(bytes).ok().filter(|text| text.is_ascii()) {
                    text.push_str(ascii);
                    return Ok(!is_last);
                }
                let first = Encoding::ascii_valid_up_to(bytes);
                if !is_last && bytes.len() - first < 4 && !bytes.ends_with(b"\n") {
                    text.extend(bytes[..first].iter().map(|&byte| char::from(byte)));
                    self.held = filled - first;
                    self.block.copy_within(first..filled, 0);
                    return Ok(true);
                }
                self.decoder.insert(narrow(bytes).new_decoder_without_bom_handling())
            }
        };
        let mut piece = String::with_capacity(4096);
        loop {
            let (result, read) =
                decoder.decode_to_string_without_replacement(bytes, &mut piece, is_last);
            text.push_str(&piece);
            piece.clear();
            bytes = &bytes[read..];
            match result {
                DecoderResult::InputEmpty => return Ok(!is_last),
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => text.push('\0'),
            }
        }
    }
}

/// UTF-16 without a mark: most separators and line ends have a zero byte on one side.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let is_separator = |byte: &u8| b" \t,;|\r\n".contains(byte);
    let all = bytes.iter().filter(|byte| is_separator(byte)).count();
    let is_usual = |zero: usize| {
        let is_wide = |pair: &&[u8]| pair[zero] == 0 && is_separator(&pair[1 - zero]);
        2 * bytes.chunks_exact(2).filter(is_wide).count() > all
    };
    is_usual(1).then_some(UTF_16LE).or(is_usual(0).then_some(UTF_16BE))
}

/// Windows-1252 text almost never holds a well-formed sequence of UTF-8.
fn narrow(bytes: &[u8]) -> &'static Encoding {
    let is_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    if is_utf8 { UTF_8 } else { WINDOWS_1252 }
}
