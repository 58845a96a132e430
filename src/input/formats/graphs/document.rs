//! The nodes and edges of one file. They wait in spools until its end, since a format may declare a
//! node, a weight or a direction after the edges that it concerns.

use bincode::{Decode, Encode};

pub use super::names::NamePreference;
use super::names::{DocumentNodes, ID_FIELD};
use crate::error::Result;
use crate::input::bytes::dictionary::SpooledMap;
use crate::input::bytes::spool::RecordSpool;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::NamingRules;
use crate::input::collect::rows::{EdgeValues, InputFault, Mirroring, RowBuffer};
use crate::input::options::{Column, Columns, SOURCE};
use crate::input::summary::{Reading, counted};
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::lines::{listed, quoted};
use crate::input::text::number::Decimal;
use crate::input::text::stream::MAX_TOKEN;

/// A node or an edge that is being read.
#[derive(Default)]
pub struct Element {
    /// A node has only the first, which is its id.
    pub ends: [String; 2],
    pub attributes: Vec<(String, String)>,
    /// An edge's own direction, if it has one.
    pub directed: Option<bool>,
    pub line: Option<u64>,
}

impl Element {
    /// Where the attribute is. One in the key's exact case beats any other.
    pub fn position(&self, key: &str) -> Option<usize> {
        let names = || self.attributes.iter().map(|(name, _)| name);
        let exact = names().position(|name| name == key);
        exact.or_else(|| names().position(|name| name.eq_ignore_ascii_case(key)))
    }

    /// A later value replaces an earlier one. A value too long to be a name is kept only in part.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), InputFault> {
        let value = value[..value.floor_char_boundary(MAX_TOKEN / 16)].to_owned();
        self.attributes.retain(|(other, _)| other != key);
        self.attributes.push((key.to_owned(), value));
        let size: usize = self
            .attributes
            .iter()
            .map(|(key, value)| key.len() + value.len())
            .sum();
        if self.attributes.len() > MAX_FIELDS || size > MAX_TOKEN {
            return Err(format!(
                "the attributes are beyond the limit of {MAX_FIELDS}, or of {MAX_TOKEN} bytes"
            ));
        }
        Ok(())
    }
}

/// Which of the two an element is.
#[derive(Clone, Copy)]
pub enum ElementKind {
    Node,
    Edge,
}

/// One value for nodes, and one for edges.
#[derive(Default)]
pub struct ByKind<T> {
    node: T,
    edge: T,
}

impl<T> ByKind<T> {
    pub fn of(&mut self, kind: ElementKind) -> &mut T {
        match kind {
            ElementKind::Node => &mut self.node,
            ElementKind::Edge => &mut self.edge,
        }
    }
}

/// How many names of ignored attributes a note lists.
const LISTED_ATTRIBUTES: usize = 12;

/// An edge as the file spells it.
#[derive(Encode, Decode)]
struct PendingEdge {
    ends: [String; 2],
    weight: Option<String>,
    probability: Option<String>,
    layer: Option<String>,
    directed: Option<bool>,
    line: Option<u64>,
}

/// The attribute that holds the edges' weights, probabilities or layers.
#[derive(Default)]
struct RoleAttribute<'a> {
    /// `None` if the role is not read.
    key: Option<&'a str>,
    /// How many edges have it.
    count: u64,
}

impl<'a> RoleAttribute<'a> {
    fn of(column: &'a Option<Column>) -> Self {
        match column {
            Some(Column::Name(name)) => Self {
                key: Some(name),
                count: 0,
            },
            _ => Self::default(),
        }
    }

    fn position(&self, item: &Element) -> Option<usize> {
        item.position(self.key?)
    }

    /// The item's value at `position`, unless that is empty. It is counted.
    fn take(&mut self, item: &Element, position: Option<usize>) -> Option<String> {
        let (_, value) = &item.attributes[position?];
        self.count += u64::from(!value.is_empty());
        (!value.is_empty()).then(|| value.clone())
    }

    /// An edge's `value`, or `absent` if it has none. `None` if the role is not read.
    fn text<'v>(&self, value: &'v Option<String>, absent: &'v str) -> Option<&'v str> {
        self.key.map(|_| value.as_deref().unwrap_or(absent).trim())
    }
}

/// Gathers a file's nodes and edges, and hands them to the collector at its end.
pub struct Document<'a> {
    /// The direction of edges that have none of their own.
    pub directed: Option<bool>,
    /// Whether edges give their ends by their places among the nodes, from 0.
    pub has_positions: bool,
    nodes: DocumentNodes<'a>,
    links: RecordSpool<'a, PendingEdge>,
    weight: RoleAttribute<'a>,
    probability: RoleAttribute<'a>,
    layer: RoleAttribute<'a>,
    /// The attribute that stands in for `weight` in an edge without one.
    other_weight: Option<&'a str>,
    /// Whether any edge says that it is directed.
    has_directed_edge: bool,
    /// Whether any says that it is not.
    has_undirected_edge: bool,
    /// The first few attributes of edges that have no role.
    ignored: Vec<String>,
}

impl<'a> Document<'a> {
    pub fn new(style: NamePreference, collector: &Collector<'a>) -> Result<Self> {
        let options = collector.options;
        let context = collector.context;
        let is_chosen = options.columns != Columns::default();
        let stored = context
            .stored
            .as_ref()
            .filter(|_| !is_chosen && !options.unweighted);
        let columns = stored.map_or(&options.columns, |stored| &stored.flags.columns);
        let is_number = |column| matches!(column, Some(&Column::Number(_)));
        if is_chosen && (columns.has_ends() || columns.roles().into_iter().any(is_number)) {
            let message = "its edges have their own ends, and attributes instead of \
                                   columns; give --columns only the names of attributes";
            return Err(collector.error(None, message));
        }
        if options.bipartite == Some(true) {
            let message = "the file gives each node its own id, so --bipartite does not apply";
            return Err(collector.error(None, message));
        }
        let mut weight = RoleAttribute::of(&columns.weight);
        let probability = RoleAttribute::of(&columns.probability);
        let layer = RoleAttribute::of(&columns.layer);
        let has_other_role = probability.key == Some("weight") || layer.key == Some("weight");
        if weight.key.is_none() && !options.unweighted && !has_other_role {
            weight.key = Some("weight");
        }
        Ok(Self {
            directed: None,
            has_positions: false,
            nodes: DocumentNodes::new(style, options.node_names.as_deref(), context),
            links: RecordSpool::new(context),
            weight,
            probability,
            layer,
            other_weight: None,
            has_directed_edge: false,
            has_undirected_edge: false,
            ignored: Vec::new(),
        })
    }

    pub fn node_count(&self) -> u64 {
        self.nodes.spool.count
    }

    pub fn node(&mut self, item: Element) -> Result<()> {
        self.nodes.add(&item.ends[0], |key| {
            Some(&item.attributes[item.position(key)?].1)
        })
    }

    /// Takes weights from this attribute in place of `weight`.
    pub fn weigh_by(&mut self, key: &'a str) {
        self.other_weight = Some(key);
    }

    pub fn edge(&mut self, item: Element) -> Result<()> {
        let mut weight_at = self.weight.position(&item);
        if self.weight.key == Some("weight") {
            weight_at = weight_at.or_else(|| item.position(self.other_weight?));
        }
        let probability_at = self.probability.position(&item);
        let layer_at = self.layer.position(&item);
        let link = PendingEdge {
            weight: self.weight.take(&item, weight_at),
            probability: self.probability.take(&item, probability_at),
            layer: self.layer.take(&item, layer_at),
            ends: item.ends,
            directed: item.directed,
            line: item.line,
        };
        for (position, (name, _)) in item.attributes.into_iter().enumerate() {
            // One more is kept than is listed, to show that the list goes on.
            let is_new = self.ignored.len() <= LISTED_ATTRIBUTES && !self.ignored.contains(&name);
            if is_new
                && ![weight_at, probability_at, layer_at].contains(&Some(position))
                && !["id", "key", "networkx_key"].contains(&name.as_str())
            {
                self.ignored.push(name);
            }
        }
        self.has_directed_edge |= link.directed == Some(true);
        self.has_undirected_edge |= link.directed == Some(false);
        self.links.push(&link)
    }

    pub fn finish(mut self, format: &str, collector: &mut Collector<'_>) -> Result<Reading> {
        let options = collector.options;
        self.check_attributes(collector)?;
        let declared = if self.has_directed_edge {
            Some(true)
        } else {
            self.directed.or(self.has_undirected_edge.then_some(false))
        };
        let is_directed = collector.declare_row_direction(declared)? == Some(true);
        let naming = NamingRules::new(options, Default::default());
        let names = self.add_nodes(&naming, collector)?;
        let decimal = Decimal::given(options.decimal);
        collector.allow_parallel_edges();
        for (row, link) in (1..).zip(self.links.records()) {
            let mut link = link?;
            let unknown = match &names {
                Some(names) => rename_ends(&mut link, names)?,
                None => None,
            };
            let is_undirected = link.directed.or(self.directed) == Some(false);
            let mirroring = Mirroring::both_ways_if(is_directed && is_undirected);
            let added = match unknown {
                Some(fault) => Err(fault),
                None => self.add_link(&link, &naming, decimal, mirroring, &mut collector.rows),
            };
            match added {
                Ok(()) => collector.flush_if_full()?,
                Err(fault) => collector.bad_line_or_row(link.line, row, fault)?,
            }
        }
        Ok(Reading {
            columns: self.describe_roles(),
            ..Reading::of(format)
        })
    }

    fn add_link(
        &self,
        link: &PendingEdge,
        naming: &NamingRules,
        decimal: Decimal,
        mirroring: Mirroring,
        rows: &mut RowBuffer,
    ) -> Result<(), InputFault> {
        let weight = self.weight.text(&link.weight, "1");
        let probability = self.probability.text(&link.probability, "");
        if rows.drops(naming, weight.into_iter().chain(probability)) {
            return Ok(());
        }
        let parse = |text: Option<&str>, role| text.map(|it| number(it, decimal, role)).transpose();
        let values = EdgeValues {
            weight: parse(weight, "weight")?,
            probability: parse(probability, "probability")?,
            layer: self.layer.text(&link.layer, ""),
        };
        let [source, target] = &link.ends;
        rows.named_edge(naming, [source, target], values, mirroring)
    }

    /// The attributes that were read, as `--columns` would give them.
    fn describe_roles(&self) -> Option<String> {
        let mut roles = Vec::new();
        roles.extend(self.weight.key.map(|key| format!("weight={key}")));
        roles.extend(self.probability.key.map(|key| format!("probability={key}")));
        roles.extend(self.layer.key.map(|key| format!("layer={key}")));
        (!roles.is_empty()).then(|| roles.join(","))
    }

    /// Drops the roles that no edge has a value for, which is an error if one was asked for. Notes
    /// the attributes that were ignored.
    fn check_attributes(&mut self, collector: &mut Collector<'_>) -> Result<()> {
        let options = collector.options;
        let ignored = listed(&self.ignored, LISTED_ATTRIBUTES);
        for (attribute, chosen) in [
            (&mut self.weight, &options.columns.weight),
            (&mut self.probability, &options.columns.probability),
            (&mut self.layer, &options.columns.layer),
        ] {
            if attribute.count == 0
                && let Some(key) = attribute.key.take()
                && (chosen.is_some() || key != "weight")
                && self.links.count > 0
            {
                let others = if ignored.is_empty() { "none" } else { &ignored };
                let message = format!("no edge has the attribute {key:?}; they have {others}");
                return Err(collector.error(None, message));
            }
        }
        let bare = self.links.count - self.weight.count;
        if self.weight.key.is_some() && bare > 0 {
            collector.note(format!(
                "gave the weight 1 to {} without one",
                counted(bare, "edge")
            ));
        }
        if !ignored.is_empty() {
            let is_offered = self.weight.key.is_none() && !options.unweighted;
            let offer = if is_offered {
                "; --columns weight=NAME takes weights from one"
            } else {
                ""
            };
            collector.note(format!("ignored the edge attributes {ignored}{offer}"));
        }
        Ok(())
    }

    /// Adds the nodes. Returns the name for each id, unless the ids are the names.
    fn add_nodes<'c>(
        &self,
        naming: &NamingRules,
        collector: &mut Collector<'c>,
    ) -> Result<Option<SpooledMap<'c>>> {
        let field = self.nodes.choose(collector)?;
        if self.has_positions
            && let Some(name) = self.nodes.repeat(field, collector)?
        {
            let message = format!(
                "several nodes are named {}; give each its own id",
                quoted(&name)
            );
            return Err(collector.error(None, message));
        }
        let mut names = (field != ID_FIELD || self.has_positions)
            .then(|| SpooledMap::new(collector.context, self.node_count()));
        for (position, record) in self.nodes.spool.records().enumerate() {
            let record = record?;
            let id = if self.has_positions {
                &position.to_string()
            } else {
                &record[ID_FIELD]
            };
            let name = &record[field];
            let is_new = names
                .as_mut()
                .map_or(Ok(true), |names| names.insert(id, name))?;
            let added = if is_new {
                collector.rows.named_node(naming, SOURCE, name)
            } else {
                Err(format!("an earlier node has the id {}", quoted(id)))
            };
            added.map_err(|fault| {
                collector.error(None, format!("node {}: {fault}", position + 1))
            })?;
            collector.flush_if_full()?;
        }
        Ok(names)
    }
}

/// Replaces the ids of an edge's ends by their names. Returns the fault if an id has none.
fn rename_ends(link: &mut PendingEdge, names: &SpooledMap<'_>) -> Result<Option<InputFault>> {
    let mut unknown = None;
    for end in &mut link.ends {
        match names.get(end)? {
            Some(name) => *end = name,
            None => unknown = Some(format!("no node has the id {}", quoted(end))),
        }
    }
    Ok(unknown)
}

/// graph-tool writes its floats in hexadecimal, as `0x1.4p+1`.
fn number(text: &str, decimal: Decimal, role: &str) -> Result<f64, InputFault> {
    decimal
        .parse(text, role)
        .or_else(|fault| hexf_parse::parse_hexf64(text, false).or(Err(fault)))
}
