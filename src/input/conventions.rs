//! How an input was read. A store keeps this, so that its updates are read in the same way.

use serde::{Deserialize, Serialize};

use super::options::{Columns, InputOptions};

/// What goes before the name of an edge's source, and before that of its target.
pub type Prefixes = [String; 2];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conventions {
    pub sides: SideNames,
    /// The layout of the last table.
    pub table: Option<TableLayout>,
    /// The format of the last file, if it is one whose lines could be mistaken for an edge list's.
    pub line_format: Option<String>,
    pub listing: Listing,
    pub ids: IdKinds,
    pub flags: LastingFlags,
}

/// How the two ends of an edge are told apart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SideNames {
    /// An id is the same node at either end.
    #[default]
    Shared,
    /// Names have these prefixes.
    Prefixed(Vec<Prefixes>),
    /// The ends are two kinds of thing, which needed no prefixes because they share no id.
    Disjoint(Option<IdBoundary>),
}

/// A place in the [order of ids](id_order) that has all sources on one side and all targets on the other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IdBoundary {
    /// The least id of the upper side.
    pub id: String,
    /// 0 if the sources are below it, and 1 if the targets are.
    pub lower_side: usize,
}

/// An id's sort key. Ids are ordered by their stems, and then as numbers.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct IdOrder<'a> {
    /// What stands before the first digit.
    pub stem: &'a str,
    length: usize,
    pub id: &'a str,
}

pub fn id_order(id: &str) -> IdOrder<'_> {
    let stem = id
        .split(|c: char| c.is_ascii_digit())
        .next()
        .unwrap_or_default();
    IdOrder {
        stem,
        length: id.len(),
        id,
    }
}

/// How a table was laid out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TableLayout {
    /// Empty if it had no header.
    pub headings: Vec<String>,
    /// For each column, whether it held numbers.
    pub numeric: Vec<bool>,
    pub delimiter: Option<char>,
    pub decimal: Option<char>,
    /// The roles, by the columns' numbers or by the keys of networkx's attributes.
    pub columns: Columns,
    /// The column of arrows between the ends, from 0.
    pub arrows: Option<usize>,
    /// Whether the user chose the ends.
    pub is_chosen: bool,
}

/// What the files say of weights and of repeated edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Listing {
    /// Whether some file gives weights.
    pub weights: bool,
    /// Whether some file is of a format in which a repeated edge is a second, parallel edge.
    pub parallel_edges: bool,
    /// Whether some file is a list without weights, in which a repeated edge is the same edge.
    pub plain_rows: bool,
}

impl Listing {
    pub fn and(self, other: Self) -> Self {
        Self {
            weights: self.weights || other.weights,
            parallel_edges: self.parallel_edges || other.parallel_edges,
            plain_rows: self.plain_rows || other.plain_rows,
        }
    }
}

/// Which kinds of id the tables held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct IdKinds {
    pub integers: bool,
    pub words: bool,
    /// Whole numbers such as `2.0` that were read as integers.
    pub respelled_floats: bool,
    /// Those that were kept as text.
    pub kept_floats: bool,
}

/// The options that say what values mean, and so hold for later rows too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LastingFlags {
    missing: Vec<String>,
    no_missing: bool,
    numeric_ids: bool,
    no_numeric_ids: bool,
    comments: bool,
    no_comments: bool,
    unweighted: bool,
    node_names: Option<String>,
    /// As the user gave them. Files of nodes and edges find their attributes by these.
    pub columns: Columns,
}

impl LastingFlags {
    pub fn of(options: &InputOptions) -> Self {
        Self {
            missing: options.missing.clone(),
            no_missing: options.no_missing,
            numeric_ids: options.numeric_ids,
            no_numeric_ids: options.no_numeric_ids,
            comments: options.comments,
            no_comments: options.no_comments,
            unweighted: options.unweighted,
            node_names: options.node_names.clone(),
            columns: options.columns.clone(),
        }
    }

    /// `options`, with these flags wherever it does not say otherwise.
    pub fn complete(&self, options: &InputOptions) -> InputOptions {
        let mut options = options.clone();
        options.missing.extend_from_slice(&self.missing);
        options.no_missing |= self.no_missing;
        options.numeric_ids |= self.numeric_ids && !options.no_numeric_ids;
        options.no_numeric_ids |= self.no_numeric_ids && !options.numeric_ids;
        options.comments |= self.comments && !options.no_comments;
        options.no_comments |= self.no_comments && !options.comments;
        options.unweighted |= self.unweighted && options.columns.weight.is_none();
        options.node_names = options.node_names.or_else(|| self.node_names.clone());
        options
    }
}
