//! GML: keys, each with a number, a string or a list of further keys in brackets.

use std::io::BufRead;

use super::document::{Document, Element, NamePreference};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::text::lines::{LineReader, quoted};
use crate::input::text::stream::{MAX_DEPTH, TextStream, too_deep};

enum GmlToken {
    Open,
    Close,
    Text(String),
    End,
}

struct GmlParser<'a> {
    stream: TextStream<'a>,
    depth: usize,
}

pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let mut parser = GmlParser {
        stream: TextStream::new(lines, &collector.context.progress),
        depth: 0,
    };
    let mut document = Document::new(NamePreference::Labels, collector)?;
    while let Some((key, value)) = parser.pair()? {
        match (key.as_str(), value) {
            ("graph", None) if document.directed.is_some() => {
                return Err(parser
                    .stream
                    .error("a second graph begins here; give each its own file"));
            }
            ("graph", None) => {
                document.directed = Some(false);
                parser.graph(&mut document)?;
            }
            (_, None) => parser.skip()?,
            (_, Some(value)) => note_creator(&key, &value, &mut document),
        }
    }
    if document.directed.is_none() {
        return Err(collector.error(None, "expected GML's `graph [`"));
    }
    document.finish("GML", collector)
}

impl GmlParser<'_> {
    fn graph(&mut self, document: &mut Document<'_>) -> Result<()> {
        while let Some((key, value)) = self.pair()? {
            match (key.as_str(), value) {
                ("directed", Some(value)) => document.directed = Some(is_true(&value)),
                ("node", None) => document.node(self.item(["id", "id"])?)?,
                ("edge", None) => document.edge(self.item(["source", "target"])?)?,
                (_, None) => self.skip()?,
                (_, Some(value)) => note_creator(&key, &value, document),
            }
        }
        Ok(())
    }

    fn item(&mut self, ends: [&str; 2]) -> Result<Element> {
        let mut item = Element {
            line: Some(self.stream.line()),
            ..Element::default()
        };
        while let Some((key, value)) = self.pair()? {
            match (value, ends.iter().position(|end| *end == key)) {
                (None, _) => self.skip()?,
                (Some(value), Some(side)) => item.ends[side] = value,
                (Some(value), _) if key == "directed" => item.directed = Some(is_true(&value)),
                (Some(value), _) => item.set(&key, &value).map_err(|it| self.stream.error(it))?,
            }
        }
        Ok(item)
    }

    /// Leaves the current list.
    fn skip(&mut self) -> Result<()> {
        let depth = self.depth;
        while self.depth >= depth {
            self.pair()?;
        }
        Ok(())
    }

    /// The next key and its value, which is `None` if it enters a list. `None` at a list's end.
    fn pair(&mut self) -> Result<Option<(String, Option<String>)>> {
        let key = match (self.token()?, self.depth) {
            (GmlToken::Text(key), _) => key,
            (GmlToken::End, 0) => return Ok(None),
            (GmlToken::Close, 1..) => {
                self.depth -= 1;
                return Ok(None);
            }
            (GmlToken::End, _) => return Err(self.stream.error("the GML is cut short")),
            _ => return Err(self.stream.error("expected a key, found a bracket")),
        };
        if !key.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err(self
                .stream
                .error(format!("expected a key, found {}", quoted(&key))));
        }
        match self.token()? {
            GmlToken::Text(value) => Ok(Some((key, Some(value)))),
            GmlToken::Open if self.depth == MAX_DEPTH => Err(self.stream.error(too_deep())),
            GmlToken::Open => {
                self.depth += 1;
                Ok(Some((key, None)))
            }
            _ => Err(self
                .stream
                .error(format!("the key {} has no value", quoted(&key)))),
        }
    }

    /// Takes the bytes before the first that `stops`. That byte is returned too, but is not taken.
    fn until(&mut self, stops: impl Fn(u8) -> bool) -> Result<(Vec<u8>, Option<u8>)> {
        let mut taken = Vec::new();
        self.stream.end_token();
        loop {
            let bytes = self.stream.bytes()?;
            let count = bytes
                .iter()
                .position(|&byte| stops(byte))
                .unwrap_or(bytes.len());
            let next = bytes.get(count).copied();
            taken.extend_from_slice(&bytes[..count]);
            self.stream.consume(count);
            if next.is_some() || count == 0 {
                return Ok((taken, next));
            }
        }
    }

    fn token(&mut self) -> Result<GmlToken> {
        let is_blank = |byte: u8| byte.is_ascii_whitespace() || byte == 0x1a;
        loop {
            let (_blanks, first) = self.until(|byte| !is_blank(byte))?;
            let Some(first) = first else {
                return Ok(GmlToken::End);
            };
            self.stream.consume(usize::from(b"[]\"#".contains(&first)));
            let text = match first {
                b'[' => return Ok(GmlToken::Open),
                b']' => return Ok(GmlToken::Close),
                b'#' => {
                    self.until(|byte| matches!(byte, b'\n' | b'\r'))?;
                    continue;
                }
                b'"' => {
                    let (text, quote) = self.until(|byte| byte == b'"')?;
                    quote.ok_or_else(|| self.stream.error("a quote is opened and never closed"))?;
                    self.stream.consume(1);
                    text
                }
                _ => {
                    self.until(|byte| is_blank(byte) || b"[]\"".contains(&byte))?
                        .0
                }
            };
            let text = String::from_utf8_lossy(&text);
            return Ok(GmlToken::Text(
                htmlize::unescape_attribute(text).into_owned(),
            ));
        }
    }
}

fn is_true(value: &str) -> bool {
    value != "0" && !value.eq_ignore_ascii_case("false")
}

/// Gephi, and Newman's collection of networks, call an edge's weight its `value`.
fn note_creator(key: &str, value: &str, document: &mut Document<'_>) {
    if key == "Creator" && ["Gephi", "Newman"].iter().any(|name| value.contains(name)) {
        document.weigh_by("value");
    }
}
