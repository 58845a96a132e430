//! JSON and JSON Lines. A list of edges is a table, and an object is nodes and links.
//!
//! `floats` mends what Python writes, `items` turns the parser's events into one node or edge at a
//! time, and `node_link` reads an object of nodes and links. Tables are read here.

mod floats;
mod items;
mod node_link;

use foldhash::HashMap;
use json_event_parser::{JsonParseError, ReaderJsonParser, SliceJsonParser};

use self::floats::{RewrittenFloats, respelled};
use self::items::{JsonItem, JsonToken, JsonTokens};
use super::records::{Records, TableHead};
use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::InputFault;
use crate::input::summary::Reading;
use crate::input::table::head::SAMPLE_ROWS;
use crate::input::table::headings::named_ends;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{LineReader, Sample, trim};
use crate::input::text::stream::{MAX_TOKEN, TextStream};

pub fn read(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let file = collector.file.clone();
    let above = lines.number;
    let stream = TextStream::new(lines, &collector.context.progress);
    let mut parser =
        ReaderJsonParser::new(RewrittenFloats::new(stream)).with_max_buffer_size(MAX_TOKEN);
    let explain = |error| match error {
        JsonParseError::Syntax(error) => {
            let line = above + error.location().start.line + 1;
            Error::input(
                &file,
                Some(line),
                format!("the JSON is broken or cut short: {}", error.message()),
            )
        }
        JsonParseError::Io(error) => error.downcast().unwrap_or_else(|_| {
            Error::input(
                &file,
                None,
                format!("a value is longer than the limit of {MAX_TOKEN} bytes"),
            )
        }),
    };
    let mut next = || {
        parser
            .parse_next()
            .map(|event| event.map(JsonToken::from))
            .transpose()
            .map_err(explain)
    };
    let mut tokens = JsonTokens::new(&file, &mut next);
    let reading = match tokens.token()? {
        JsonToken::Object if collector.side_table.is_some() => {
            read_table("JSON", |_| next_pair(&mut tokens), collector)?
        }
        JsonToken::Object => node_link::read(&mut tokens, collector)?,
        JsonToken::Array => match tokens.next_item()? {
            Some(first) if tokens.is_element => {
                node_link::read_elements(first, &mut tokens, collector)?
            }
            None => Reading::of("JSON"),
            mut first => {
                let next = |_: &mut Collector<'_>| {
                    first
                        .take()
                        .map_or_else(|| tokens.next_item(), |it| Ok(Some(it)))
                };
                read_table("JSON", next, collector)?
            }
        },
        _ => return Err(tokens.error("expected a JSON object or list")),
    };
    tokens.end().map(|()| reading)
}

/// The next node and its value, in an object such as pandas writes for a series.
fn next_pair(tokens: &mut JsonTokens<'_>) -> Result<Option<JsonItem>> {
    let JsonToken::Key(node) = tokens.token()? else {
        return Ok(None);
    };
    let JsonToken::Value(value) = tokens.token()? else {
        return Err(tokens.error("expected a plain value for each node, or a list of records"));
    };
    Ok(Some(vec![
        ("node".into(), Cell::Text(node.into())),
        ("value".into(), value),
    ]))
}

pub fn read_lines(lines: &mut LineReader, collector: &mut Collector<'_>) -> Result<Reading> {
    let next = |collector: &mut Collector<'_>| loop {
        lines.report(&collector.context.progress)?;
        let Some(line) = lines.line()?.map(trim) else {
            return Ok(None);
        };
        if line.is_empty() {
            continue;
        }
        match item_of(line) {
            Ok(item) => return Ok(Some(item)),
            Err(fault) => collector.bad_line(lines.number, fault)?,
        }
    };
    read_table("JSON Lines", next, collector)
}

/// Whether the first line is a whole object, and either is an edge or has another below it.
pub fn are_lines(sample: Sample<'_>) -> bool {
    let mut rows = sample.rows();
    let Some(first) = rows.next().filter(|row| row.starts_with('{')) else {
        return false;
    };
    item_of(first).is_ok() && (rows.next().is_some() || named_ends(&plain_keys(first)).is_some())
}

/// The keys that have plain values, if the line is a whole object.
pub fn plain_keys(line: &str) -> Vec<String> {
    let item = item_of(line).unwrap_or_default().into_iter();
    item.filter(|(_, cell)| *cell != Cell::Unfit)
        .map(|(key, _)| key)
        .collect()
}

fn item_of(line: &str) -> Result<JsonItem, InputFault> {
    let bytes = respelled(line);
    let mut parser = SliceJsonParser::new(&bytes);
    let mut next = || {
        let token = parser
            .next()
            .map(|event| event.map(JsonToken::from))
            .transpose();
        token.map_err(|error| {
            Error::input("", None, format!("the JSON is broken: {}", error.message()))
        })
    };
    let mut tokens = JsonTokens::new("", &mut next);
    let item = tokens.token().and_then(|first| tokens.item(first));
    item.and_then(|item| tokens.end().map(|()| item))
        .map_err(|error| match error {
            Error::Input { message, .. } => message,
            other => other.to_string(),
        })
}

/// An item's values, by the columns of its table.
struct JsonRow {
    cells: Vec<Cell<'static>>,
    /// Whether it has a weight for which the table has no column.
    has_new_weight: bool,
}

impl JsonRow {
    /// Of two values with one key, the first counts.
    fn new(item: JsonItem, columns: &HashMap<String, usize>) -> Self {
        let mut cells = vec![Cell::Null; columns.len()];
        let mut has_new_weight = false;
        for (key, cell) in item.into_iter().rev() {
            match columns.get(&key) {
                Some(&column) => cells[column] = cell,
                None => has_new_weight |= key.eq_ignore_ascii_case("weight") || key == "2",
            }
        }
        Self {
            cells,
            has_new_weight,
        }
    }
}

/// Reads the items that `next` gives as a table, whose columns are the keys of the first items.
fn read_table<'c>(
    format: &str,
    mut next: impl FnMut(&mut Collector<'c>) -> Result<Option<JsonItem>>,
    collector: &mut Collector<'c>,
) -> Result<Reading> {
    let mut first = Vec::new();
    let mut bytes = 0;
    let mut is_over = false;
    let mut head = TableHead::default();
    let mut columns = HashMap::default();
    while first.len() < SAMPLE_ROWS && bytes < MAX_TOKEN && !is_over {
        let item = next(collector)?;
        for (key, _) in item.iter().flatten() {
            if !columns.contains_key(key) && columns.len() < MAX_FIELDS {
                columns.insert(key.clone(), columns.len());
                head.names.push(key.clone());
            }
        }
        is_over = item.is_none();
        bytes += item.as_ref().map_or(0, items::size);
        first.extend(item);
    }
    if first.is_empty() {
        return Ok(Reading::of(format));
    }
    for item in first.iter().take(head.wanted()) {
        let row = JsonRow::new(item.clone(), &columns);
        head.rows.push(row.cells.iter().map(Cell::sample).collect());
    }
    let mut records = Records::open(head, collector)?;
    let mut first = first.into_iter();
    loop {
        let item = match first.next() {
            None if !is_over => next(collector)?,
            item => item,
        };
        let Some(item) = item else {
            return records.finish(format, collector);
        };
        let row = JsonRow::new(item, &columns);
        if row.has_new_weight && !collector.options.unweighted {
            let fault = "this edge has a weight, but the first have none; pass --unweighted";
            records.refuse(fault.into(), collector)?;
        } else {
            records.add(|column| row.cells[column].borrowed(), collector)?;
        }
    }
}
