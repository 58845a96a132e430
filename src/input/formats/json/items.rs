//! JSON as a stream of items, each of which is one node or one edge.

use std::borrow::Cow;

use json_event_parser::JsonEvent;

use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::stream::{MAX_DEPTH, MAX_TOKEN, too_deep};

/// Keys whose objects hold an item's own attributes, as in Cytoscape, Graphology and Neo4j.
const WRAPPERS: [&str; 4] = ["data", "attributes", "properties", "metadata"];

pub enum Token {
    Value(Cell<'static>),
    Key(String),
    Array,
    Object,
    Close,
}

impl From<JsonEvent<'_>> for Token {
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
pub type Item = Vec<(String, Cell<'static>)>;

pub fn size(item: &Item) -> usize {
    let text = |cell: &Cell<'_>| if let Cell::Text(text) = cell { text.len() } else { 0 };
    item.iter().map(|(key, cell)| 64 + key.len() + text(cell)).sum()
}

pub struct Tokens<'a> {
    next: &'a mut dyn FnMut() -> Result<Option<Token>>,
    file: &'a str,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(file: &'a str, next: &'a mut dyn FnMut() -> Result<Option<Token>>) -> Self {
        Self { next, file, depth: 0 }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(self.file, None, message)
    }

    pub fn token(&mut self) -> Result<Token> {
        let token = (self.next)()?.ok_or_else(|| self.error("the JSON is cut short"))?;
        match token {
            Token::Array | Token::Object if self.depth == MAX_DEPTH => {
                return Err(self.error(too_deep()));
            }
            Token::Array | Token::Object => self.depth += 1,
            Token::Close => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        Ok(token)
    }

    /// Reads on after the value, so that the parser refuses anything there.
    pub fn end(self) -> Result<()> {
        (self.next)().map(drop)
    }

    /// Passes the rest of the value that `first` begins.
    pub fn skip(&mut self, first: &Token) -> Result<()> {
        let depth = self.depth;
        while matches!(first, Token::Array | Token::Object) && self.depth >= depth {
            self.token()?;
        }
        Ok(())
    }

    /// The next item of an array; `None` at its end.
    pub fn next_item(&mut self) -> Result<Option<Item>> {
        match self.token()? {
            Token::Close => Ok(None),
            first => self.item(first).map(Some),
        }
    }

    /// The item that `first` begins. A bare value is an `id`.
    pub fn item(&mut self, first: Token) -> Result<Item> {
        let (mut item, mut bytes) = (Item::new(), 0);
        if let Token::Value(cell) = first {
            return Ok(vec![("id".into(), cell)]);
        }
        loop {
            let (key, token) = match self.token()? {
                Token::Close => return Ok(item),
                Token::Key(key) => (key, self.token()?),
                token => (item.len().to_string(), token),
            };
            let is_wrapper = WRAPPERS.contains(&key.as_str())
                || matches!(first, Token::Array) && item.len() >= 2;
            let added = match token {
                Token::Value(cell) => vec![(key, cell)],
                Token::Object if is_wrapper => self.item(token)?,
                // D3 replaces the ends of a link by their nodes.
                Token::Object if ["source", "target", "start", "end"].contains(&key.as_str()) => {
                    let id = self.item(token)?.into_iter().find(|(key, _)| key == "id");
                    vec![(key, id.map_or(Cell::Unfit, |(_, id)| id))]
                }
                _ => self.skip(&token).map(|()| vec![(key, Cell::Unfit)])?,
            };
            bytes += size(&added);
            item.extend(added);
            if item.len() > MAX_FIELDS || bytes > 2 * MAX_TOKEN {
                let limits = format!("{MAX_FIELDS} values, or of {} bytes", 2 * MAX_TOKEN);
                return Err(
                    self.error(format!("a node or an edge is beyond the limit of {limits}"))
                );
            }
        }
    }
}
