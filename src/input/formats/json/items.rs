//! JSON as a stream of items, each of which is one node or one edge.

use std::borrow::Cow;

use json_event_parser::JsonEvent;

use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::table::headings::{is_end_heading, named_ends};
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::stream::{MAX_DEPTH, MAX_TOKEN, too_deep};

/// Keys whose objects hold an item's own attributes, as in Cytoscape, Graphology and Neo4j.
const WRAPPERS: [&str; 4] = ["data", "attributes", "properties", "metadata"];

pub enum JsonToken {
    Value(Cell<'static>),
    Key(String),
    Array,
    Object,
    Close,
}

impl From<JsonEvent<'_>> for JsonToken {
    fn from(event: JsonEvent<'_>) -> Self {
        let text = |text: Cow<'_, str>| Cell::Text(text.into_owned().into());
        Self::Value(match event {
            JsonEvent::StartArray => return Self::Array,
            JsonEvent::StartObject => return Self::Object,
            JsonEvent::EndArray | JsonEvent::EndObject => return Self::Close,
            JsonEvent::ObjectKey(key) => return Self::Key(key.into_owned()),
            JsonEvent::Null => Cell::Null,
            JsonEvent::Boolean(value) => Cell::Exact(value.into(), 0),
            JsonEvent::String(value) => text(value),
            JsonEvent::Number(digits) => match (digits.parse(), digits.parse::<f64>()) {
                (Ok(whole), _) => Cell::Exact(whole, 0),
                (_, Ok(value)) if value.is_normal() && digits.contains(['.', 'e', 'E']) => {
                    Cell::Float(value)
                }
                _ => text(digits),
            },
        })
    }
}

/// An object's values by their keys, or an array's by their positions from 0.
pub type JsonItem = Vec<(String, Cell<'static>)>;

/// Roughly the bytes of memory that the item takes.
pub fn size(item: &JsonItem) -> usize {
    let text = |cell: &Cell<'_>| {
        if let Cell::Text(text) = cell {
            text.len()
        } else {
            0
        }
    };
    item.iter()
        .map(|(key, cell)| 64 + key.len() + text(cell))
        .sum()
}

pub struct JsonTokens<'a> {
    next: &'a mut dyn FnMut() -> Result<Option<JsonToken>>,
    file: &'a str,
    depth: usize,
    /// Whether the last item kept all that matters under `data`, as Cytoscape's elements do.
    pub is_element: bool,
}

impl<'a> JsonTokens<'a> {
    pub fn new(file: &'a str, next: &'a mut dyn FnMut() -> Result<Option<JsonToken>>) -> Self {
        Self {
            next,
            file,
            depth: 0,
            is_element: false,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(self.file, None, message)
    }

    pub fn token(&mut self) -> Result<JsonToken> {
        let token = (self.next)()?.ok_or_else(|| self.error("the JSON is cut short"))?;
        match token {
            JsonToken::Array | JsonToken::Object if self.depth == MAX_DEPTH => {
                return Err(self.error(too_deep()));
            }
            JsonToken::Array | JsonToken::Object => self.depth += 1,
            JsonToken::Close => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        Ok(token)
    }

    /// Reads on after the value, so that the parser refuses anything there.
    pub fn end(self) -> Result<()> {
        (self.next)().map(drop)
    }

    /// Passes the rest of the value that `first` begins.
    pub fn skip(&mut self, first: &JsonToken) -> Result<()> {
        let depth = self.depth;
        while matches!(first, JsonToken::Array | JsonToken::Object) && self.depth >= depth {
            self.token()?;
        }
        Ok(())
    }

    /// The next item of an array; `None` at its end.
    pub fn next_item(&mut self) -> Result<Option<JsonItem>> {
        match self.token()? {
            JsonToken::Close => Ok(None),
            first => self.item(first).map(Some),
        }
    }

    /// The item that `first` begins. A bare value is an `id`. Its own keys beat those of a wrapper.
    pub fn item(&mut self, first: JsonToken) -> Result<JsonItem> {
        let mut item = JsonItem::new();
        let mut nested = JsonItem::new();
        let mut has_data = false;
        let mut bytes = 0;
        if let JsonToken::Value(cell) = first {
            return Ok(vec![("id".into(), cell)]);
        }
        loop {
            let (key, token) = match self.token()? {
                JsonToken::Close => break,
                JsonToken::Key(key) => (key, self.token()?),
                token => (item.len().to_string(), token),
            };
            let is_wrapper = WRAPPERS.contains(&key.as_str())
                || matches!(first, JsonToken::Array) && item.len() >= 2;
            let is_wrapper = is_wrapper && matches!(token, JsonToken::Object);
            has_data |= is_wrapper && key == "data";
            let is_node = ["id", "source", "target"].contains(&key.as_str());
            let added = match token {
                JsonToken::Value(cell) => vec![(key, cell)],
                JsonToken::Object if is_wrapper => self.item(token)?,
                // D3 replaces the ends of a link by their nodes.
                JsonToken::Object
                    if ["source", "target", "start", "end"].contains(&key.as_str()) =>
                {
                    let id = self.item(token)?.into_iter().find(|(key, _)| key == "id");
                    vec![(key, id.map_or(Cell::Unfit, |(_, id)| id))]
                }
                JsonToken::Array if is_node => vec![(key, self.tuple()?)],
                _ => self.skip(&token).map(|()| vec![(key, Cell::Unfit)])?,
            };
            bytes += size(&added);
            let owner = if is_wrapper { &mut nested } else { &mut item };
            owner.extend(added);
            if item.len() + nested.len() > MAX_FIELDS || bytes > 2 * MAX_TOKEN {
                let limits = format!("{MAX_FIELDS} values, or of {} bytes", 2 * MAX_TOKEN);
                return Err(
                    self.error(format!("a node or an edge is beyond the limit of {limits}"))
                );
            }
        }
        let has_ends = !nested.is_empty()
            && named_ends(&Vec::from_iter(item.iter().map(|(key, _)| key))).is_some();
        nested.retain(|(key, _)| {
            let is_end = is_end_heading(key);
            let is_own = item.iter().any(|(own, _)| own.eq_ignore_ascii_case(key));
            !(is_own || has_ends && is_end)
        });
        self.is_element = has_data && !has_ends;
        item.append(&mut nested);
        Ok(item)
    }

    /// The rest of a list that names a node, as Python shows the tuple that networkx wrote it from.
    fn tuple(&mut self) -> Result<Cell<'static>> {
        let mut parts = Vec::new();
        let mut bytes = 0;
        loop {
            let part = match self.token()? {
                JsonToken::Close => break,
                JsonToken::Value(Cell::Text(text)) => format!("'{text}'"),
                JsonToken::Value(Cell::Float(value)) => format!("{value:?}"),
                JsonToken::Value(cell) => cell.sample().into_owned(),
                JsonToken::Array => self.tuple()?.text("").unwrap_or_default().into_owned(),
                _ => return Err(self.error("a node's id holds an object")),
            };
            bytes += part.len() + 1;
            if bytes > MAX_TOKEN {
                return Err(self.error(format!(
                    "an id is longer than the limit of {MAX_TOKEN} bytes"
                )));
            }
            parts.push(part);
        }
        let comma = if parts.len() == 1 { "," } else { "" };
        Ok(Cell::Text(format!("({}{comma})", parts.join(", ")).into()))
    }
}
