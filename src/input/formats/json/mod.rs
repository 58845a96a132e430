//! JSON and JSON Lines. A list of edges is a table, and an object is nodes and links.

mod floats;
mod items;
mod node_link;

use foldhash::HashMap;
use json_event_parser::{JsonParseError, ReaderJsonParser, SliceJsonParser};

use self::floats::{Respelled, respelled};
use self::items::{Item, Token, Tokens};
use super::records::{Head, Records};
use crate::error::{Error, Result};
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::collect::rows::Fault;
use crate::input::summary::Reading;
use crate::input::table::head::SAMPLE_ROWS;
use crate::input::table::headings::named_ends;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{Lines, Sample, trim};
use crate::input::text::stream::{MAX_TOKEN, Stream};

pub fn read(lines: &mut Lines, collector: &mut Collector<'_>) -> Result<Reading> {
    let file = collector.file.clone();
    let above = lines.number;
    let stream = Stream::new(lines, &collector.context.progress);
    let mut parser = ReaderJsonParser::new(Respelled::new(stream)).with_max_buffer_size(MAX_TOKEN);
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
    let mut next =
        || parser.parse_next().map(|event| event.map(Token::from)).transpose().map_err(explain);
    let mut tokens = Tokens::new(&file, &mut next);
    let reading = match tokens.token()? {
        Token::Object if collector.copy.is_some() => {
            read_table("JSON", |_| next_pair(&mut tokens), collector)?
        }
        Token::Object => node_link::read(&mut tokens, collector)?,
        Token::Array => match tokens.next_item()? {
            Some(first) if tokens.is_element => {
                node_link::read_elements(first, &mut tokens, collector)?
            }
            None => Reading::of("JSON"),
            mut first => {
                let next = |_: &mut Collector<'_>| {
                    first.take().map_or_else(|| tokens.next_item(), |it| Ok(Some(it)))
                };
                read_table("JSON", next, collector)?
            }
        },
        _ => return Err(tokens.error("expected a JSON object or list")),
    };
    tokens.end().map(|()| reading)
}

/// The next node and its value, in an object such as pandas writes for a series.
fn next_pair(tokens: &mut Tokens<'_>) -> Result<Option<Item>> {
    let Token::Key(node) = tokens.token()? else { return Ok(None) };
    let Token::Value(value) = tokens.token()? else {
        return Err(tokens.error("expected a plain value for each node, or a list of records"));
    };
    Ok(Some(vec![("node".into(), Cell::Text(node.into())), ("value".into(), value)]))
}

pub fn read_lines(lines: &mut Lines, collector: &mut Collector<'_>) -> Result<Reading> {
    let next = |collector: &mut Collector<'_>| loop {
        lines.report(&collector.context.progress)?;
        match lines.line()?.map(trim).map(|line| (!line.is_empty()).then(|| item_of(line))) {
            None => return Ok(None),
            Some(None) => {}
            Some(Some(Ok(item))) => return Ok(Some(item)),
            Some(Some(Err(fault))) => collector.bad_line(lines.number, fault)?,
        }
    };
    read_table("JSON Lines", next, collector)
}

/// Whether the first line is a whole object, and either is an edge or has another below it.
pub fn are_lines(sample: Sample<'_>) -> bool {
    let mut rows = sample.rows();
    let Some(first) = rows.next().filter(|row| row.starts_with('{')) else { return false };
    item_of(first).is_ok() && (rows.next().is_some() || named_ends(&plain_keys(first)).is_some())
}

/// The keys that have plain values, if the line is a whole object.
pub fn plain_keys(line: &str) -> Vec<String> {
    let item = item_of(line).unwrap_or_default().into_iter();
    item.filter(|(_, cell)| *cell != Cell::Unfit).map(|(key, _)| key).collect()
}

fn item_of(line: &str) -> Result<Item, Fault> {
    let bytes = respelled(line);
    let mut parser = SliceJsonParser::new(&bytes);
    let mut next = || {
        let token = parser.next().map(|event| event.map(Token::from)).transpose();
        token.map_err(|error| {
            Error::input("", None, format!("the JSON is broken: {}", error.message()))
        })
    };
    let mut tokens = Tokens::new("", &mut next);
    let item = tokens.token().and_then(|first| tokens.item(first));
    item.and_then(|item| tokens.end().map(|()| item)).map_err(|error| match error {
        Error::Input { message, .. } => message,
        other => other.to_string(),
    })
}

/// The columns are the keys of the first items.
fn read_table<'c>(
    format: &str,
    mut next: impl FnMut(&mut Collector<'c>) -> Result<Option<Item>>,
    collector: &mut Collector<'c>,
) -> Result<Reading> {
    let mut first = Vec::new();
    let mut bytes = 0;
    let mut is_over = false;
    let mut head = Head::default();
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
    let row_of = |item: Item| {
        let mut row = vec![Cell::Null; columns.len()];
        let mut has_new_weight = false;
        for (key, cell) in item.into_iter().rev() {
            match columns.get(&key) {
                Some(&column) => row[column] = cell,
                None => has_new_weight |= key.eq_ignore_ascii_case("weight") || key == "2",
            }
        }
        (row, has_new_weight)
    };
    let sampled = first.iter().take(head.wanted()).map(|item| row_of(item.clone()).0);
    head.rows = sampled.map(|row| row.iter().map(Cell::sample).collect()).collect();
    let mut records = Records::open(head, collector)?;
    let mut first = first.into_iter();
    loop {
        let item = match first.next() {
            None if !is_over => next(collector)?,
            item => item,
        };
        match item.map(row_of) {
            None => return records.finish(format, collector),
            Some((_, true)) if !collector.options.unweighted => {
                let fault = "this edge has a weight, but the first have none; pass --unweighted";
                records.refuse(fault.into(), collector)?;
            }
            Some((row, _)) => records.add(|column| row[column].borrowed(), collector)?,
        }
    }
}
