//! Which column of a table holds what, in the form that the readers of its rows use.

use super::headings::{Arrow, arrow_of, gephi_type};
use crate::error::Result;
use crate::input::collect::collector::Collector;
use crate::input::collect::naming::NamingRules;
use crate::input::collect::rows::{InputFault, Mirroring};
use crate::input::collect::sides::SideClaim;
use crate::input::conventions::TableLayout;
use crate::input::options::{Column, SOURCE, TARGET};
use crate::input::text::lines::quoted;

/// The refusal of rows that look like ratings.
pub const RATINGS: &str = "the rows look like users, items and ratings; pass --bipartite if the ends \
                           are two kinds of thing, or --no-bipartite if an id is one node in both";

/// Where in a row a value is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FieldPlace {
    /// In this column, from 0.
    Column(usize),
    /// Under this key of networkx's attributes.
    Key(String),
}

/// The column that gives each edge's direction.
#[derive(Clone, Copy, Debug)]
pub struct DirectionColumn {
    pub column: usize,
    /// Whether any of the first rows is directed.
    pub has_arcs: bool,
}

/// How to turn the rows of one table into edges.
#[derive(Clone, Debug)]
pub struct ColumnPlan {
    /// The columns of the source and the target.
    pub ends: [usize; 2],
    /// It has its prefixes once the plan has [begun](Self::begin).
    pub naming: NamingRules,
    pub claim: SideClaim,
    /// Whether the ranges of all the ids must show that the ends are one kind of thing.
    pub may_be_ratings: bool,
    pub weight: Option<FieldPlace>,
    pub probability: Option<FieldPlace>,
    /// What a certain edge has in its probability column.
    pub certainty: f64,
    pub layer: Option<FieldPlace>,
    pub direction: Option<DirectionColumn>,
    /// What the user should know about the plan.
    pub notes: Vec<String>,
    /// For the rows that come later.
    pub layout: TableLayout,
    /// The first rows, as the end of a message.
    pub(super) first_rows: String,
}

impl From<FieldPlace> for Column {
    fn from(place: FieldPlace) -> Self {
        match place {
            FieldPlace::Column(index) => Self::Number(index + 1),
            FieldPlace::Key(key) => Self::Name(key),
        }
    }
}

/// What a value in the column of directions says, if it is not empty.
pub fn direction_of(field: &str) -> Result<Option<Arrow>, InputFault> {
    match gephi_type(field).or_else(|| arrow_of(field)) {
        None if !field.is_empty() => Err(format!(
            "{} is no known direction; write Directed or Undirected",
            quoted(field)
        )),
        arrow => Ok(arrow),
    }
}

/// How a row's ends become arcs.
pub struct Orientation {
    /// The ends as the arc has them: [`SOURCE`] and [`TARGET`], or the reverse.
    pub order: [usize; 2],
    pub mirroring: Mirroring,
}

/// Orients an edge by its `arrow`. `directed` is whether the graph is read as directed, or `None`
/// if the user has made it undirected.
pub fn orient(arrow: Option<Arrow>, directed: Option<bool>) -> Result<Orientation, InputFault> {
    match (arrow, directed) {
        (Some(Arrow::Forward | Arrow::Backward), Some(false)) => {
            Err("this edge is directed, but the first are not; pass --directed".into())
        }
        (Some(Arrow::Backward), _) => Ok(Orientation {
            order: [TARGET, SOURCE],
            mirroring: Mirroring::OneWay,
        }),
        (Some(Arrow::Both), Some(true)) => Ok(Orientation {
            order: [SOURCE, TARGET],
            mirroring: Mirroring::BothWays,
        }),
        _ => Ok(Orientation {
            order: [SOURCE, TARGET],
            mirroring: Mirroring::OneWay,
        }),
    }
}

impl ColumnPlan {
    /// Tells the collector that a file with this plan begins.
    pub fn begin(&mut self, collector: &mut Collector<'_>) -> Result<()> {
        self.naming = collector.naming(self.claim.clone())?;
        self.notes.drain(..).for_each(|note| collector.note(note));
        collector.inspects_ranges = self.may_be_ratings && collector.context.stored.is_none();
        if !self.first_rows.is_empty() {
            collector.first_rows.clone_from(&self.first_rows);
            collector.conventions.table = Some(self.layout.clone());
        }
        Ok(())
    }

    /// By role, in the order of [`ROLES`](crate::input::options::ROLES).
    pub fn places(&self) -> [Option<FieldPlace>; 5] {
        let [source, target] = self.ends.map(|end| Some(FieldPlace::Column(end)));
        [
            source,
            target,
            self.weight.clone(),
            self.probability.clone(),
            self.layer.clone(),
        ]
    }

    /// The columns that it reads, once for each role.
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.places().into_iter().filter_map(|place| match place? {
            FieldPlace::Column(index) => Some(index),
            FieldPlace::Key(_) => None,
        })
    }
}
