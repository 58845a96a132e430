//! What a user can say about an input, where its content does not say enough.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require};

/// How to read edge files. By default everything is worked out from their content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct InputOptions {
    /// The format of every file.
    pub format: Option<InputFormat>,
    /// The ASCII character between columns. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// A label of the WHATWG Encoding Standard, such as `utf-16le` or `shift_jis`. By default
    /// text is UTF-8, unless a byte-order mark or an XML declaration says otherwise.
    pub encoding: Option<String>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// Which column holds what.
    pub columns: Columns,
    /// The decimal mark: `.` or `,`. The other may then group thousands.
    pub decimal: Option<char>,
    /// Read lines that begin with `#` or `%` as rows.
    pub no_comments: bool,
    /// Skip such lines even where they are shaped like an edge.
    pub comments: bool,
    /// Take the edges that are there, though the file claims another number of them.
    pub ignore_counts: bool,
    /// Count and skip the lines that cannot be read, instead of stopping at the first.
    pub skip_bad_lines: bool,
    /// Ignore all weights.
    pub unweighted: bool,
    /// Make each file a layer, named after the file.
    pub layer_per_file: bool,
    /// Whether sources and targets are different things, even where they have the same id. By
    /// default they are if the header names two kinds of thing and their ids collide.
    pub bipartite: Option<bool>,
    /// The spellings of a missing value, such as `NA`. A row that holds one is dropped.
    pub missing: Vec<String>,
    /// Take any other name that looks like a missing value as a node.
    pub no_missing: bool,
    /// Read names that are whole numbers as numbers, so that `2.0`, `2e+00` and `02` are all `2`.
    pub numeric_ids: bool,
    /// Keep `2.0` and `2` apart, even where every name is a whole number.
    pub no_numeric_ids: bool,
    /// What to read of an archive, a workbook or an `.npz` file: files, folders, sheets or arrays.
    pub member: Vec<String>,
    /// The attribute that names the nodes of GraphML, GEXF, GML, JSON or TGF. It may be `id`.
    pub node_names: Option<String>,
}

/// What lines that begin with `#` or `%` are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CommentLines {
    AreSkipped,
    AreRows,
}

impl InputOptions {
    pub(super) fn comment_lines(&self) -> CommentLines {
        if self.no_comments {
            CommentLines::AreRows
        } else {
            CommentLines::AreSkipped
        }
    }

    /// Refuses options that no input could satisfy.
    pub(crate) fn check(&self) -> Result<()> {
        let separates = |c: char| c.is_ascii() && !c.is_alphanumeric() && !"\"\r\n\0".contains(c);
        require(self.delimiter.is_none_or(separates), || {
            "--delimiter must be one ASCII character, and no letter, digit, quote or line break"
                .into()
        })?;
        require(matches!(self.decimal, None | Some('.' | ',')), || {
            "--decimal must be '.' or ','".into()
        })?;
        require(!(self.unweighted && self.columns.weight.is_some()), || {
            "--unweighted contradicts the weight in --columns".into()
        })?;
        require(!(self.comments && self.no_comments), || {
            "--comments contradicts --no-comments".into()
        })?;
        require(!(self.numeric_ids && self.no_numeric_ids), || {
            "--numeric-ids contradicts --no-numeric-ids".into()
        })?;
        require(
            !(self.layer_per_file && self.columns.layer.is_some()),
            || "--layer-per-file contradicts the layer in --columns".into(),
        )?;
        require(
            !self.columns.roles().contains(&Some(&Column::Number(0))),
            || "--columns counts from 1".into(),
        )?;
        self.named_encoding().map(drop)
    }

    pub(crate) fn named_encoding(&self) -> Result<Option<&'static encoding_rs::Encoding>> {
        let Some(label) = &self.encoding else {
            return Ok(None);
        };
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let found = find(label)
            .or_else(|| find(&label.replace(['-', '_'], "")))
            .or_else(|| find(&label.to_lowercase().replace("utf16", "utf-16")));
        found.map(Some).ok_or_else(|| {
            Error::option(format!(
                "unknown encoding {label:?}; try utf-8, utf-16 or windows-1252"
            ))
        })
    }
}

/// A kind of edge file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// An edge a row: CSV, TSV, SNAP, KONECT, networkx, Gephi, Neo4j, Gremlin, STRING.
    EdgeList,
    /// Matrix Market.
    MatrixMarket,
    /// A METIS graph file.
    Metis,
    /// DIMACS shortest-path (`.gr`) and edge files.
    Dimacs,
    /// A Pajek network.
    Pajek,
    /// Apache Parquet, with the feature `parquet`.
    Parquet,
    /// A node and its neighbours a line.
    AdjacencyList,
    /// A dense matrix, with or without the names of its rows and columns.
    Matrix,
    /// A row of sources above a row of targets, as PyG and OGB keep them.
    EdgeIndex,
    /// Cytoscape's simple interaction format.
    Sif,
    /// The trivial graph format.
    Tgf,
    /// GraphML.
    GraphMl,
    /// Gephi's GEXF.
    Gexf,
    /// The graph modelling language.
    Gml,
    /// One JSON value: nodes and links, or a list of edges.
    Json,
    /// An edge a line, in JSON.
    JsonLines,
    /// N-Triples or N-Quads, with the feature `rdf`.
    NTriples,
    /// Turtle or TriG, with the feature `rdf`.
    Turtle,
    /// An Arrow or Feather table, with the feature `arrow`.
    Arrow,
}

/// The names of one format.
struct FormatNames {
    format: InputFormat,
    /// What messages call it.
    title: &'static str,
    /// Its name as an option, and then its aliases, with spaces between.
    options: &'static str,
}

impl FormatNames {
    const fn new(format: InputFormat, title: &'static str, options: &'static str) -> Self {
        Self {
            format,
            title,
            options,
        }
    }
}

const FORMATS: [FormatNames; 19] = [
    FormatNames::new(
        InputFormat::EdgeList,
        "edge list",
        "edge-list edges csv tsv snap konect networkx gephi neo4j gremlin string",
    ),
    FormatNames::new(
        InputFormat::MatrixMarket,
        "Matrix Market",
        "matrix-market mtx mm",
    ),
    FormatNames::new(InputFormat::Metis, "METIS", "metis"),
    FormatNames::new(InputFormat::Dimacs, "DIMACS", "dimacs gr"),
    FormatNames::new(InputFormat::Pajek, "Pajek", "pajek net"),
    FormatNames::new(InputFormat::Parquet, "Parquet", "parquet"),
    FormatNames::new(
        InputFormat::AdjacencyList,
        "adjacency lists",
        "adjacency-list adjlist adjacency",
    ),
    FormatNames::new(InputFormat::Matrix, "matrix", "matrix adjacencymatrix"),
    FormatNames::new(InputFormat::EdgeIndex, "edge index", "edge-index"),
    FormatNames::new(InputFormat::Sif, "SIF", "sif"),
    FormatNames::new(InputFormat::Tgf, "TGF", "tgf"),
    FormatNames::new(InputFormat::GraphMl, "GraphML", "graphml"),
    FormatNames::new(InputFormat::Gexf, "GEXF", "gexf"),
    FormatNames::new(InputFormat::Gml, "GML", "gml"),
    FormatNames::new(InputFormat::Json, "JSON", "json nodelink"),
    FormatNames::new(
        InputFormat::JsonLines,
        "JSON Lines",
        "json-lines jsonl ndjson",
    ),
    FormatNames::new(InputFormat::NTriples, "N-Triples", "n-triples nt nquads nq"),
    FormatNames::new(InputFormat::Turtle, "Turtle", "turtle ttl trig"),
    FormatNames::new(InputFormat::Arrow, "Arrow", "arrow feather"),
];

impl InputFormat {
    /// The names of all formats, without their aliases, for a message.
    pub(super) fn choices() -> String {
        FORMATS
            .map(|names| names.options.split(' ').next().unwrap_or_default())
            .join(", ")
    }
}

impl FromStr for InputFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let bare = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
        let wanted = bare(name);
        let is_wanted = |option: &str| bare(option) == wanted;
        let found = FORMATS
            .iter()
            .find(|names| names.options.split(' ').any(is_wanted));
        found.map(|names| names.format).ok_or_else(|| {
            Error::option(format!(
                "unknown format {name:?}; choose from {}",
                Self::choices()
            ))
        })
    }
}

impl fmt::Display for InputFormat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let found = FORMATS.iter().find(|names| names.format == *self);
        formatter.write_str(found.map_or("", |names| names.title))
    }
}

/// One column of a table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Column {
    /// By position, from 1.
    Number(usize),
    /// By its name in the header, or by a key of a networkx attribute dictionary.
    Name(String),
}

/// The columns that a user has chosen. It parses from text such as `source=2,weight=score`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Columns {
    /// Where an edge starts.
    pub source: Option<Column>,
    /// Where it ends.
    pub target: Option<Column>,
    /// Its weight.
    pub weight: Option<Column>,
    /// The probability that it exists.
    pub probability: Option<Column>,
    /// The name of its layer.
    pub layer: Option<Column>,
}

/// The roles of [`Columns`], in the order of its fields.
pub(super) const ROLES: [&str; 5] = ["source", "target", "weight", "probability", "layer"];

// Indexes into `ROLES`, and into any array that has an entry for each role. The first two also
// index a pair of ends.
pub(super) const SOURCE: usize = 0;
pub(super) const TARGET: usize = 1;
pub(super) const WEIGHT: usize = 2;
pub(super) const LAYER: usize = 4;

impl Columns {
    /// Whether the user has chosen either end.
    pub(super) fn has_ends(&self) -> bool {
        self.source.is_some() || self.target.is_some()
    }

    pub(super) fn roles(&self) -> [Option<&Column>; 5] {
        [
            &self.source,
            &self.target,
            &self.weight,
            &self.probability,
            &self.layer,
        ]
        .map(Option::as_ref)
    }

    pub(super) fn of([source, target, weight, probability, layer]: [Option<Column>; 5]) -> Self {
        Self {
            source,
            target,
            weight,
            probability,
            layer,
        }
    }
}

impl FromStr for Columns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut chosen = [const { None }; 5];
        for pair in text.split(',') {
            let (role, column) = pair.split_once('=').unwrap_or((pair, ""));
            let role = ROLES.iter().position(|&r| r == role.trim());
            let column = column.trim();
            let Some(role) = role.filter(|_| !column.is_empty()) else {
                let roles = ROLES.join(", ");
                return Err(Error::option(format!(
                    "expected ROLE=COLUMN, found {pair:?}; the roles are {roles}"
                )));
            };
            let column = column
                .parse()
                .map_or(Column::Name(column.into()), Column::Number);
            require(column != Column::Number(0), || {
                "columns count from 1".into()
            })?;
            let is_new = chosen[role].replace(column).is_none();
            require(is_new, || {
                format!("the {} column is given twice", ROLES[role])
            })?;
        }
        Ok(Self::of(chosen))
    }
}
