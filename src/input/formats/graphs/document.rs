//! The nodes and edges of one file. They wait on tapes until its end, since a format may declare a
//! node, a weight or a direction after the edges that it concerns.

use bincode::{Decode, Encode};

use super::names::Nodes;
pub use super::names::Style;
use crate::error::Result;
use crate::input::bytes::dictionary::Dictionary;
use crate::input::bytes::spool::Tape;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::Naming;
use crate::input::collect::rows::{Fault, Values};
use crate::input::options::{Column, Columns, ROLES};
use crate::input::summary::{Reading, counted};
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{listed, quoted};
use crate::input::text::number::Decimal;
use crate::input::text::stream::MAX_TOKEN;

/// A node or an edge that is being read.
#[derive(Default)]
pub struct Item {
    /// A node has only the first, which is its id.
    pub ends: [String; 2],
    pub attributes: Vec<(String, String)>,
    /// An edge's own direction, if it has one.
    pub directed: Option<bool>,
    pub line: Option<u64>,
}

impl Item {
    /// Where the attribute is. One in the key's exact case beats any other.
    pub fn position(&self, key: &str) -> Option<usize> {
        let names = || self.attributes.iter().map(|(name, _)| name);
        let exact = names().position(|name| name == key);
        exact.or_else(|| names().position(|name| name.eq_ignore_ascii_case(key)))
    }

    /// A later value replaces an earlier one. A value too long to be a name is kept only in part.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Fault> {
        let value = value[..value.floor_char_boundary(MAX_TOKEN / 16)].to_owned();
        self.attributes.retain(|(other, _)| other != key);
        self.attributes.push((key.to_owned(), value));
        let size: usize = self.attributes.iter().map(|(key, value)| key.len() + value.len()).sum();
        match self.attributes.len() > MAX_FIELDS || size > MAX_TOKEN {
            true => Err(format!(
                "the attributes are beyond the limit of {MAX_FIELDS}, or of {MAX_TOKEN} bytes"
            )),
            false => Ok(()),
        }
    }
}

#[derive(Encode, Decode)]
struct Link {
    ends: [String; 2],
    /// Its weight, probability and layer.
    values: [Option<String>; 3],
    directed: Option<bool>,
    line: Option<u64>,
}

pub struct Document<'a> {
    /// The direction of edges that have none of their own.
    pub directed: Option<bool>,
    /// Whether edges give their ends by their places among the nodes, from 0.
    pub has_positions: bool,
    nodes: Nodes<'a>,
    links: Tape<'a, Link>,
    /// The attributes that hold the weight, the probability and the layer.
    keys: [Option<&'a str>; 3],
    other_weight: Option<&'a str>,
    /// How many edges have each.
    counts: [u64; 3],
    /// Whether any edge says that it is undirected, and whether any that it is directed.
    directions: [bool; 2],
    ignored: Vec<String>,
}

impl<'a> Document<'a> {
    pub fn new(style: Style, collector: &Collector<'a>) -> Result<Self> {
        let options = collector.options;
        let context = collector.context;
        let mut keys = [None; 3];
        let is_chosen = options.columns != Columns::default();
        let stored = context.stored.as_ref().filter(|_| !is_chosen && !options.unweighted);
        let columns = stored.map_or(&options.columns, |stored| &stored.flags.columns);
        for (role, column) in columns.roles().into_iter().enumerate() {
            match column {
                Some(Column::Name(name)) if role >= 2 => keys[role - 2] = Some(name.as_str()),
                _ if column.is_none() || !is_chosen => {}
                _ => {
                    let message = "its edges have their own ends, and attributes instead of \
                                   columns; give --columns only the names of attributes";
                    return Err(collector.error(None, message));
                }
            }
        }
        if options.bipartite == Some(true) {
            let message = "the file gives each node its own id, so --bipartite does not apply";
            return Err(collector.error(None, message));
        }
        if keys[0].is_none() && !options.unweighted && !keys.contains(&Some("weight")) {
            keys[0] = Some("weight");
        }
        let nodes = Nodes::new(style, options.node_names.as_deref(), context);
        let links = Tape::new(context);
        let (counts, directions, ignored) = Default::default();
        Ok(Self {
            directed: None,
            has_positions: false,
            nodes,
            links,
            keys,
            other_weight: None,
            counts,
            directions,
            ignored,
        })
    }

    pub fn node_count(&self) -> u64 {
        self.nodes.tape.count
    }

    pub fn node(&mut self, item: Item) -> Result<()> {
        self.nodes.add(&item.ends[0], |key| Some(&item.attributes[item.position(key)?].1))
    }

    /// Takes weights from this attribute in place of `weight`.
    pub fn weigh_by(&mut self, key: &'a str) {
        self.other_weight = Some(key);
    }

    pub fn edge(&mut self, item: Item) -> Result<()> {
        let mut places = self.keys.map(|key| item.position(key?));
        if self.keys[0] == Some("weight") {
            places[0] = places[0].or_else(|| item.position(self.other_weight?));
        }
        let Item { ends, attributes, directed, line } = item;
        let values =
            places.map(|place| Some(attributes[place?].1.clone()).filter(|it| !it.is_empty()));
        for (count, value) in self.counts.iter_mut().zip(&values) {
            *count += u64::from(value.is_some());
        }
        for (place, (name, _)) in attributes.into_iter().enumerate() {
            let is_new = self.ignored.len() < 13 && !self.ignored.contains(&name);
            if is_new
                && !places.contains(&Some(place))
                && !["id", "key", "networkx_key"].contains(&name.as_str())
            {
                self.ignored.push(name);
            }
        }
        directed.into_iter().for_each(|directed| self.directions[usize::from(directed)] = true);
        self.links.push(&Link { ends, values, directed, line })
    }

    pub fn finish(mut self, format: &str, collector: &mut Collector<'_>) -> Result<Reading> {
        let options = collector.options;
        self.check_attributes(collector)?;
        let declared = match self.directions {
            [_, true] => Some(true),
            [true, _] => self.directed.or(Some(false)),
            _ => self.directed,
        };
        let is_directed = collector.declare_rows(declared)? == Some(true);
        let naming = Naming::new(options, Default::default());
        let names = self.add_nodes(&naming, collector)?;
        let decimal = options.decimal.map_or(Decimal::Unknown, Decimal::Told);
        collector.count_repeats();
        for (row, link) in (1..).zip(self.links.records()) {
            let Link { mut ends, values, directed, line } = link?;
            let mut unknown = None;
            if let Some(names) = &names {
                for end in &mut ends {
                    match names.get(end)? {
                        Some(name) => *end = name,
                        None => unknown = Some(format!("no node has the id {}", quoted(end))),
                    }
                }
            }
            let add = || {
                unknown.map_or(Ok(()), Err)?;
                let [weight, probability, layer] = [0, 1, 2].map(|role| {
                    let absent = if role == 0 { "1" } else { "" };
                    self.keys[role].map(|_| values[role].as_deref().unwrap_or(absent).trim())
                });
                if collector.rows.drops(&naming, weight.into_iter().chain(probability)) {
                    return Ok(());
                }
                let parse =
                    |text: Option<&str>, role| text.map(|it| number(it, decimal, role)).transpose();
                let weight = parse(weight, "weight")?;
                let probability = parse(probability, "probability")?;
                let both_ways = is_directed && directed.or(self.directed) == Some(false);
                let values = Values { weight, probability, layer };
                collector.rows.named_edge(&naming, [&ends[0], &ends[1]], values, both_ways)
            };
            match (add(), line) {
                (Ok(()), _) => collector.pass()?,
                (Err(fault), Some(line)) => collector.bad_line(line, fault)?,
                (Err(fault), None) => collector.bad_row(row, fault)?,
            }
        }
        let roles = ROLES[2..].iter().zip(self.keys);
        let roles: Vec<_> =
            roles.filter_map(|(role, key)| Some(format!("{role}={}", key?))).collect();
        Ok(Reading { columns: (!roles.is_empty()).then(|| roles.join(",")), ..Reading::of(format) })
    }

    /// Leaves only the keys that some edge has, and says what else there was.
    fn check_attributes(&mut self, collector: &mut Collector<'_>) -> Result<()> {
        let options = collector.options;
        let ignored = listed(&self.ignored, 12);
        for role in (0..3).filter(|&role| self.counts[role] == 0) {
            if let Some(key) = self.keys[role].take()
                && (options.columns.roles()[role + 2].is_some() || key != "weight")
                && self.links.count > 0
            {
                let others = if ignored.is_empty() { "none" } else { &ignored };
                let message = format!("no edge has the attribute {key:?}; they have {others}");
                return Err(collector.error(None, message));
            }
        }
        if let (Some(_), bare @ 1..) = (self.keys[0], self.links.count - self.counts[0]) {
            collector.note(format!("gave the weight 1 to {} without one", counted(bare, "edge")));
        }
        if !ignored.is_empty() {
            let is_offered = self.keys[0].is_none() && !options.unweighted;
            let offer =
                if is_offered { "; --columns weight=NAME takes weights from one" } else { "" };
            collector.note(format!("ignored the edge attributes {ignored}{offer}"));
        }
        Ok(())
    }

    /// Returns the name for each id, unless they are the same.
    fn add_nodes<'c>(
        &self,
        naming: &Naming,
        collector: &mut Collector<'c>,
    ) -> Result<Option<Dictionary<'c>>> {
        let item = self.nodes.choose(collector)?;
        if self.has_positions
            && let Some(name) = self.nodes.repeat(item, collector)?
        {
            let message =
                format!("several nodes are named {}; give each its own id", quoted(&name));
            return Err(collector.error(None, message));
        }
        let mut names = (item > 0 || self.has_positions)
            .then(|| Dictionary::new(collector.context, self.node_count()));
        for (position, record) in self.nodes.tape.records().enumerate() {
            let record = record?;
            let id = if self.has_positions { &position.to_string() } else { &record[0] };
            let is_new =
                names.as_mut().map_or(Ok(true), |names| names.insert(id, &record[item]))?;
            let added = match is_new {
                true => collector.rows.named_node(naming, 0, &record[item]),
                false => Err(format!("an earlier node has the id {}", quoted(id))),
            };
            added.map_err(|fault| {
                collector.error(None, format!("node {}: {fault}", position + 1))
            })?;
            collector.pass()?;
        }
        Ok(names)
    }
}

/// graph-tool writes its floats in hexadecimal, as `0x1.4p+1`.
fn number(text: &str, decimal: Decimal, role: &str) -> Result<f64, Fault> {
    decimal.parse(text, role).or_else(|fault| hexf_parse::parse_hexf64(text, false).or(Err(fault)))
}
