//! An object with lists of nodes and of edges, as networkx, D3, Cytoscape, vis.js, Graphology and
//! the JSON Graph Format write it.

use super::items::{JsonItem, JsonToken, JsonTokens};
use crate::error::Result;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::formats::graphs::document::{Document, Element, NamePreference};
use crate::input::summary::Reading;
use crate::input::table::headings::named_ends;
use crate::input::text::lines::listed;

struct NodeLinkReader<'a, 't, 'c> {
    tokens: &'a mut JsonTokens<'t>,
    document: Document<'c>,
    /// The key of the list of edges.
    list: Option<String>,
    /// The range of the nodes' ids that are numbers.
    node_ids: Option<NumberRange>,
    /// The range of the edges' ends that are numbers.
    end_ids: Option<NumberRange>,
    /// Whether any end is a string.
    has_named_ends: bool,
    /// Whether networkx wrote the file. It puts a node's id last, under any key that it was given.
    is_networkx: bool,
}

#[derive(Clone, Copy)]
struct NumberRange {
    least: u64,
    greatest: u64,
}

/// What one object holds besides nodes and edges.
#[derive(Default)]
struct ObjectSummary {
    /// Its first keys.
    keys: Vec<String>,
    directed: Option<bool>,
}

/// Reads the rest of a list of Cytoscape's elements.
pub fn read_elements(
    first: JsonItem,
    tokens: &mut JsonTokens<'_>,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let mut reader = NodeLinkReader::new(tokens, collector)?;
    reader.element(first)?;
    while let Some(item) = reader.tokens.next_item()? {
        reader.element(item)?;
    }
    reader.document.finish("Cytoscape's JSON", collector)
}

/// Reads an object whose `{` has been taken.
pub fn read(tokens: &mut JsonTokens<'_>, collector: &mut Collector<'_>) -> Result<Reading> {
    let mut reader = NodeLinkReader::new(tokens, collector)?;
    let ObjectSummary { keys, directed } = reader.object()?;
    reader.document.directed = directed;
    if reader.list.is_none() {
        return Err(reader.tokens.error(format!(
            "expected a list named links or edges, found {}; write a table as a list of records, \
             and a graph as nodes and links",
            if keys.is_empty() {
                "nothing".into()
            } else {
                listed(&keys, 8)
            }
        )));
    }
    reader.document.has_positions = reader.are_ends_positions();
    if reader.document.has_positions {
        collector.note("the links give their ends by their places in the list of nodes");
    }
    reader.document.finish("node-link JSON", collector)
}

impl<'a, 't, 'c> NodeLinkReader<'a, 't, 'c> {
    fn new(tokens: &'a mut JsonTokens<'t>, collector: &Collector<'c>) -> Result<Self> {
        let document = Document::new(NamePreference::Ids, collector)?;
        Ok(Self {
            tokens,
            document,
            list: None,
            node_ids: None,
            end_ids: None,
            has_named_ends: false,
            is_networkx: false,
        })
    }

    /// Old D3 and networkx give a link's ends by their places in the list of nodes.
    fn are_ends_positions(&self) -> bool {
        let Some(ends) = self.end_ids.filter(|_| !self.has_named_ends) else {
            return false;
        };
        let nodes = self.document.node_count();
        let Some(ids) = self.node_ids else {
            return nodes > 0;
        };
        let are_outside_ids = ends.least < ids.least || ends.greatest > ids.greatest;
        are_outside_ids && ends.greatest < nodes
    }

    /// An object's own `directed` beats its `type`, and that beats whatever an inner object says.
    fn object(&mut self) -> Result<ObjectSummary> {
        let mut keys = Vec::new();
        let mut own = None;
        let mut by_type = None;
        let mut inner = None;
        while let JsonToken::Key(key) = self.tokens.token()? {
            match (key.to_lowercase().as_str(), self.tokens.token()?) {
                ("directed", JsonToken::Value(Cell::Exact(value, _))) => own = Some(value != 0),
                ("multigraph", JsonToken::Value(_)) => self.is_networkx = true,
                ("type", JsonToken::Value(Cell::Text(kind))) => match &*kind {
                    "directed" | "mixed" => by_type = Some(true),
                    "undirected" => by_type = Some(false),
                    _ => {}
                },
                // These are the graph's attributes, which may have any names.
                ("graph", value) if self.is_networkx => self.tokens.skip(&value)?,
                (name @ ("graph" | "elements" | "options"), JsonToken::Object) => {
                    let had_list = self.list.is_some();
                    inner = self.object()?.directed.or(inner);
                    // The JSON Graph Format is directed unless it says otherwise.
                    let is_jgf =
                        name == "graph" && !had_list && self.list.as_deref() == Some("edges");
                    inner = inner.or(is_jgf.then_some(true));
                }
                ("nodes" | "vertices", JsonToken::Array) => {
                    while let Some(item) = self.tokens.next_item()? {
                        self.node(item)?;
                    }
                }
                ("nodes", JsonToken::Object) => {
                    while let JsonToken::Key(id) = self.tokens.token()? {
                        let first = self.tokens.token()?;
                        let mut item = self.tokens.item(first)?;
                        item.insert(0, ("id".into(), Cell::Text(id.into())));
                        self.node(item)?;
                    }
                }
                (list @ ("links" | "edges" | "elements"), JsonToken::Array) => {
                    if let Some(other) = self.list.replace(key.clone()) {
                        let message = format!("it has two lists of edges, {other} and {key}");
                        return Err(self.tokens.error(message));
                    }
                    while let Some(item) = self.tokens.next_item()? {
                        if list == "elements" {
                            self.element(item)?
                        } else {
                            self.edge(item)?
                        }
                    }
                }
                (_, value) => self.tokens.skip(&value)?,
            }
            keys.extend((keys.len() < 9).then_some(key));
        }
        Ok(ObjectSummary {
            keys,
            directed: own.or(by_type).or(inner),
        })
    }

    fn element(&mut self, item: JsonItem) -> Result<()> {
        if ends_of(&item).is_none() {
            self.node(item)
        } else {
            self.edge(item)
        }
    }

    /// A node without an id has its name for one, or else its place.
    fn node(&mut self, values: JsonItem) -> Result<()> {
        let find = |wanted: &str| {
            let exact = values.iter().find(|(key, _)| key == wanted);
            exact.or_else(|| {
                values
                    .iter()
                    .find(|(key, _)| key.eq_ignore_ascii_case(wanted))
            })
        };
        let place = Cell::Exact(self.document.node_count().into(), 0);
        let name = find("name");
        let own = if self.is_networkx {
            values.iter().find(|(key, _)| key == "id").or(values.last())
        } else {
            ["id", "key", "0"].into_iter().find_map(find)
        };
        let own = own.or(name.filter(|(_, name)| name.integer().is_some()));
        let id = own.or(name).map_or(&place, |(_, cell)| cell).text("id");
        let id = id.map_err(|_| self.tokens.error("a node's id is a list or an object"))?;
        if own.is_some() || name.is_none() {
            widen(&mut self.node_ids, &id);
        }
        self.document.node(Element {
            ends: [id.into_owned(), String::new()],
            ..with_attributes(values)
        })
    }

    fn edge(&mut self, mut values: JsonItem) -> Result<()> {
        let Some(places) = ends_of(&values) else {
            let keys: Vec<_> = values.iter().map(|(key, _)| key).collect();
            let message = format!(
                "expected an edge's source and target, found {}",
                listed(&keys, 8)
            );
            return Err(self.tokens.error(message));
        };
        let mut ends = [String::new(), String::new()];
        for (end, place) in ends.iter_mut().zip(places) {
            let (_, cell) = &values[place];
            self.has_named_ends |= matches!(cell, Cell::Text(_));
            *end = cell
                .text("")
                .map_err(|_| self.tokens.error("an edge's end is a list or an object"))?
                .into_owned();
            widen(&mut self.end_ids, end);
        }
        let mut directed = None;
        let mut place = 0;
        values.retain_mut(|(key, cell)| {
            place += 1;
            match (key.as_str(), &*cell) {
                ("2", _) => *key = "weight".into(),
                ("directed" | "undirected", Cell::Exact(value, _)) => {
                    directed = Some((*value != 0) == (key == "directed"));
                    return false;
                }
                _ => {}
            }
            !places.contains(&(place - 1))
        });
        self.document.edge(Element {
            ends,
            directed,
            ..with_attributes(values)
        })
    }
}

/// Makes the range cover `id`, if that is a number.
fn widen(range: &mut Option<NumberRange>, id: &str) {
    if let Ok(id) = id.parse() {
        let range = range.get_or_insert(NumberRange {
            least: id,
            greatest: id,
        });
        range.least = range.least.min(id);
        range.greatest = range.greatest.max(id);
    }
}

fn ends_of(values: &JsonItem) -> Option<[usize; 2]> {
    let keys: Vec<&str> = values.iter().map(|(key, _)| key.as_str()).collect();
    let find = |wanted| keys.iter().position(|key| *key == wanted);
    let mut usual = [["source", "target"], ["0", "1"]].into_iter();
    usual
        .find_map(|[source, target]| Some([find(source)?, find(target)?]))
        .or_else(|| named_ends(&keys))
}

fn with_attributes(values: JsonItem) -> Element {
    let text = |cell: Cell<'_>| cell.text("").unwrap_or("[…]".into()).into_owned();
    let attributes = values
        .into_iter()
        .map(|(key, cell)| (key, text(cell)))
        .collect();
    Element {
        attributes,
        ..Element::default()
    }
}
