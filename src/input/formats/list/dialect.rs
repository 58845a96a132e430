//! How one edge list is written: all that a thread needs to parse any chunk of it.

use std::ops::RangeInclusive;

use crate::input::table::plan::ColumnPlan;
use crate::input::text::fields::Splitter;
use crate::input::text::lines::NumberedLine;
use crate::input::text::number::Decimal;
use crate::input::text::spelling::Spelling;

/// What a row may hold beyond the usual columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extras {
    None,
    Numbers,
    /// Whatever follows an empty cell, as a note beside a sheet's table does.
    AfterGap,
    Any,
}

/// What becomes of a line that would be an edge but for its first character, as `#rust,ann` would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hashtags {
    Comments,
    Edges,
    /// The user must say.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Dialect {
    pub splitter: Splitter,
    pub has_comments: bool,
    pub hashtags: Hashtags,
    pub decimal: Decimal,
    pub spelling: Spelling,
    pub plan: ColumnPlan,
    /// How many columns a row may have.
    pub widths: RangeInclusive<usize>,
    pub extras: Extras,
    /// The first rows' attributes had no weight, so a row further on that has one is refused.
    pub refuses_weights: bool,
    /// Whether a row without a weight has weight 1, as in KONECT.
    pub has_unit_weights: bool,
    /// Whether the first rows could also be nodes with their neighbours.
    pub may_be_adjacency: bool,
    /// Whether they could also be numbered nodes with their labels.
    pub may_be_tgf: bool,
    /// Whether the graph is read as directed; `None` if the user has made it undirected.
    pub directed: Option<bool>,
    /// The header's row, which comes again where parts have been joined.
    pub header: Option<Vec<String>>,
    /// The names of the columns, from the header, a comment or the table before.
    pub names: Option<Vec<String>>,
}

/// An edge list as its first rows show it.
pub struct ListLayout {
    pub dialect: Dialect,
    /// The lines of the title and the header.
    pub skip: u64,
    /// The direction that the file declares.
    pub directed: Option<bool>,
    /// The number of rows that the file claims.
    pub claimed_rows: Option<u64>,
    /// The comments above it that may be rows.
    pub comments: Vec<NumberedLine>,
    pub format: String,
    pub columns: String,
    /// If so many rows follow the first, that may give the numbers of nodes and edges.
    pub rows_under_size_line: Option<Vec<u64>>,
}
