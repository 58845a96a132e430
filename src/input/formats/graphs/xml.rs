//! XML as a run of tags. Nothing is fetched, and no entity is expanded but XML's own five.

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::{Error, Result};
use crate::input::text::lines::{LineReader, quoted};
use crate::input::text::stream::{MAX_DEPTH, MAX_TOKEN, TextStream, too_deep};
use crate::monitor::Progress;

pub struct Tag {
    /// Without its namespace.
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Tag {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(name, _)| name == key)
            .map(|(_, value)| value.as_str())
    }

    #[cfg(feature = "workbooks")]
    pub fn has_key(&self, test: impl Fn(&str) -> bool) -> bool {
        self.attributes.iter().any(|(name, _)| test(name))
    }

    /// Empty if it is absent.
    pub fn owned(&self, key: &str) -> String {
        self.get(key).unwrap_or_default().to_owned()
    }
}

pub struct Xml<'a> {
    reader: Reader<TextStream<'a>>,
    buffer: Vec<u8>,
    depth: usize,
    /// The text between the last two tags.
    text: String,
}

impl<'a> Xml<'a> {
    /// Reads up to the inside of the root element, which must be named `root`.
    pub fn open(lines: &'a mut LineReader, root: &str, progress: &'a Progress) -> Result<Self> {
        let mut reader = Reader::from_reader(TextStream::new(lines, progress));
        reader.config_mut().expand_empty_elements = true;
        let mut this = Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
            text: String::new(),
        };
        match this.child()? {
            Some(tag) if tag.name == root => Ok(this),
            _ => Err(this.error(format!("expected the element <{root}>"))),
        }
    }

    pub fn line(&self) -> u64 {
        self.reader.get_ref().line()
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.reader.get_ref().error(message)
    }

    /// Enters the next child of the current element. `None` leaves that element, or ends the file.
    pub fn child(&mut self) -> Result<Option<Tag>> {
        self.text.clear();
        loop {
            self.buffer.clear();
            self.reader.get_mut().end_token();
            let event = self.reader.read_event_into(&mut self.buffer);
            let stream = self.reader.get_mut();
            let event = event.map_err(|error| {
                stream
                    .failure()
                    .unwrap_or_else(|| stream.error(format!("the XML is broken: {error}")))
            })?;
            let text = match event {
                Event::Start(_) if self.depth == MAX_DEPTH => return Err(stream.error(too_deep())),
                Event::Start(start) => {
                    self.depth += 1;
                    return tag(&start).map(Some).map_err(|fault| stream.error(fault));
                }
                Event::End(_) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(None);
                }
                Event::Eof if self.depth == 0 => return Ok(None),
                Event::Eof => return Err(stream.error("the XML is cut short")),
                Event::Text(text) => text.xml10_content(),
                Event::CData(text) => text.xml10_content(),
                Event::GeneralRef(entity) => {
                    let name = entity.xml10_content();
                    let character = entity.resolve_char_ref().ok().flatten().map(String::from);
                    let text = character.or(resolve_xml_entity(&name).map(String::from));
                    let fault = || {
                        format!(
                            "the entity {} is never expanded; write it out",
                            quoted(&name)
                        )
                    };
                    text.ok_or_else(|| stream.error(fault()))?.into()
                }
                _ => continue,
            };
            if self.text.len() < MAX_TOKEN {
                self.text.push_str(&text);
            }
        }
    }

    /// The text that the last call of [`child`](Self::child) passed.
    pub fn last_text(&self) -> String {
        self.text.clone()
    }

    /// Leaves the current element, and returns the text before any element within it.
    pub fn text(&mut self) -> Result<String> {
        let depth = self.depth.max(1);
        self.child()?;
        let text = std::mem::take(&mut self.text);
        while self.depth >= depth {
            self.child()?;
        }
        Ok(text)
    }

    /// Leaves the current element, and returns the length of all the text within it.
    #[cfg(feature = "workbooks")]
    pub fn size_of_rest(&mut self) -> Result<u64> {
        let depth = self.depth.max(1);
        let mut size = 0;
        while self.depth >= depth {
            self.child()?;
            size += self.text.len() as u64;
        }
        Ok(size)
    }

    pub fn skip(&mut self) -> Result<()> {
        self.text().map(drop)
    }

    /// Reads what follows the root element, so that a second document is not lost.
    pub fn end(mut self) -> Result<()> {
        self.child()?
            .map_or(Ok(()), |_| Err(self.error("a second document begins here")))
    }
}

fn tag(start: &BytesStart<'_>) -> Result<Tag, String> {
    let mut attributes = Vec::new();
    for attribute in start.attributes() {
        let attribute = attribute.map_err(|error| format!("the XML is broken: {error}"))?;
        let value = attribute
            .normalized_value(XmlVersion::Implicit1_0)
            .map_err(|error| {
                format!("the XML is broken, or has an entity, which is never expanded: {error}")
            })?;
        attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
    }
    Ok(Tag {
        name: start.local_name().into_inner().to_owned(),
        attributes,
    })
}
