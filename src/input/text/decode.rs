//! Bytes to UTF-8. The encoding is what a byte-order mark, the user or an XML declaration says, in
//! that order, and otherwise UTF-8. Bytes that it does not allow are an error.
//!
//! This calls encoding_rs itself because encoding_rs_io has no strict mode. That crate turns
//! malformed bytes into U+FFFD, which would silently make one node of two different names.

use encoding_rs::{DecoderResult, Encoding, UTF_8};
use memchr::memchr_iter;
use quick_xml::events::Event;

use crate::error::{Error, Result};
use crate::input::bytes::unwrap::Unwrapped;

const BLOCK: usize = 64 << 10;

pub struct TextDecoder {
    pub bytes: Unwrapped,
    decoder: encoding_rs::Decoder,
    block: Vec<u8>,
    /// Room for a block as UTF-8, in which a byte takes at most three.
    decoded: String,
    // The larger of these two counts is the number of lines, whether they end in LF, CR LF or CR.
    line_feeds: usize,
    carriage_returns: usize,
}

impl TextDecoder {
    pub fn new(bytes: Unwrapped, named: Option<&'static Encoding>) -> Self {
        let encoding = named.or_else(|| xml_encoding(&bytes.head)).unwrap_or(UTF_8);
        Self {
            bytes,
            decoder: encoding.new_decoder(),
            block: vec![0; BLOCK],
            decoded: String::with_capacity(3 * BLOCK + 16),
            line_feeds: 0,
            carriage_returns: 0,
        }
    }

    pub fn encoding(&self) -> &'static str {
        self.decoder.encoding().name()
    }

    /// Reads once and appends to `text`. Returns whether there may be more.
    pub fn append(&mut self, text: &mut String) -> Result<bool> {
        let count = self.bytes.read(&mut self.block)?;
        let is_last = count == 0;
        self.decoded.clear();
        let (result, _) = self.decoder.decode_to_string_without_replacement(
            &self.block[..count],
            &mut self.decoded,
            is_last,
        );
        self.line_feeds += memchr_iter(b'\n', self.decoded.as_bytes()).count();
        self.carriage_returns += memchr_iter(b'\r', self.decoded.as_bytes()).count();
        if result != DecoderResult::InputEmpty {
            let line = self.line_feeds.max(self.carriage_returns) as u64 + 1;
            let message = format!(
                "the text is not {}; pass --encoding windows-1252, or whichever encoding it has",
                self.encoding()
            );
            return Err(Error::input(&self.bytes.name, Some(line), message));
        }
        text.push_str(&self.decoded);
        Ok(!is_last)
    }
}

/// The encoding in the XML declaration that a file begins with. One that can be read as ASCII is
/// not in UTF-16, whatever it says.
fn xml_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let Ok(Event::Decl(declaration)) = quick_xml::Reader::from_reader(head).read_event() else {
        return None;
    };
    let label = declaration.encoding()?.ok()?;
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}
