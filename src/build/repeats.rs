//! The rules for an edge that the input gives more than once.
//!
//! [`Duplicates`] is the user's rule. [`Merging`] adds what follows from the input's format:
//! whether rows without weights are counted, and what `b a` is to `a b`.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::input::Listing;

/// How to merge the weights of an edge that is given more than once.
///
/// Probabilities must agree under `Sum`, and otherwise follow the same rule as the weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Duplicates {
    /// Add them up; rows without weights are counted
    #[default]
    Sum,
    /// Keep the largest
    Max,
    /// Keep the smallest
    Min,
    /// Keep the one that comes first
    First,
    /// Refuse the input
    Error,
}

impl fmt::Display for Duplicates {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Sum => "sum",
            Self::Max => "max",
            Self::Min => "min",
            Self::First => "first",
            Self::Error => "error",
        })
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let rules = [Self::Sum, Self::Max, Self::Min, Self::First, Self::Error];
        rules
            .into_iter()
            .find(|rule| rule.to_string() == name)
            .ok_or_else(|| {
                Error::option(format!(
                    "duplicates take sum, max, min, first or error, not {name:?}"
                ))
            })
    }
}

/// What `b a` is to `a b` in an undirected graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reversed {
    /// A repeat, merged by the same rule as any other.
    Repeat,
    /// The same edge. Its weight is the larger of the two directions' counts of rows.
    Same,
    /// Its mirror image if every row has one, and otherwise a repeat.
    MirrorOrRepeat,
    /// Likewise, but an input in which only a few rows have none is refused.
    MirrorIfPlain,
    /// Its mirror image. A row without one is refused.
    Mirror,
}

/// How the rows of an input become edges.
#[derive(Clone, Copy, Debug)]
pub struct Merging {
    pub duplicates: Duplicates,
    /// Whether rows without weights weigh 1 each, so that repeats make the graph weighted.
    pub counts_rows: bool,
    pub reversed: Reversed,
}

impl Merging {
    /// `declared` is the direction that the files gave, and `told` the rule that the user gave.
    pub fn of(listing: Listing, declared: Option<bool>, told: Option<Duplicates>) -> Self {
        let Listing {
            weights,
            parallel_edges,
            plain_rows,
        } = listing;
        // One file takes a repeat for a second edge, and another for the same edge.
        let is_mixed = parallel_edges && plain_rows;
        let counts_rows =
            !weights && told.map_or(parallel_edges && !is_mixed, |it| it == Duplicates::Sum);
        let reversed = match told {
            Some(Duplicates::Sum) => Reversed::Repeat,
            Some(_) => Reversed::MirrorOrRepeat,
            None if is_mixed => Reversed::MirrorOrRepeat,
            None if parallel_edges && declared == Some(false) => Reversed::Repeat,
            None if counts_rows => Reversed::Same,
            None if weights => Reversed::MirrorIfPlain,
            None => Reversed::MirrorOrRepeat,
        };
        let usual = if is_mixed {
            Duplicates::Error
        } else {
            Duplicates::Sum
        };
        Self {
            duplicates: told.unwrap_or(usual),
            counts_rows,
            reversed,
        }
    }
}
