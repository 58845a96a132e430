//! What becomes of an edge that the input gives more than once.
//!
//! Whether `a b` and `b a` are repeats depends on the whole input: if it mirrors every edge with
//! the same values, it has listed each twice. So the rows of a pair are merged both ways, as
//! repeats and as mirror images, and the choice is made once all have been seen.

use std::fmt;
use std::str::FromStr;

use super::pair::{BACKWARD, FORWARD, Pair, Values};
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

impl Duplicates {
    /// Merges two rows of one arc.
    pub(crate) fn merge(
        self,
        weighted: bool,
        first: Values,
        second: Values,
    ) -> Result<Values, Fault> {
        let mut tally = Some(Tally {
            weight: first.weight.into(),
            probability: first.probability,
            fault: None,
        });
        let merging = Merging { duplicates: self, ..Merging::of(Listing::default(), None, None) };
        Merger::new(merging, weighted, true).tally(&mut tally, second);
        tally.map_or(Ok(first), |Tally { weight, probability, fault }| {
            fault.map_or(Ok(Values { weight: weight as f32, probability }), Err)
        })
    }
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
        rules.into_iter().find(|rule| rule.to_string() == name).ok_or_else(|| {
            Error::option(format!("duplicates take sum, max, min, first or error, not {name:?}"))
        })
    }
}

/// What `b a` is to `a b` in an undirected graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reversed {
    Repeat,
    /// The same edge, which is as many parallel edges as the commoner of the two.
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
    /// For files that `declared` a direction, under the rule that the user has `told`.
    pub fn of(listing: Listing, declared: Option<bool>, told: Option<Duplicates>) -> Self {
        let Listing { weights, parallel_edges, plain_rows } = listing;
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
        let usual = if is_mixed { Duplicates::Error } else { Duplicates::Sum };
        Self { duplicates: told.unwrap_or(usual), counts_rows, reversed }
    }
}

/// Why some rows cannot be merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Repeated,
    Probabilities(f32, f32),
    Overflow,
    /// It has no mirror image, though nearly all other edges have.
    Unmirrored,
}

/// A fault, and the arc that has it.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    pub ends: [u32; 2],
    pub layer: u16,
    pub fault: Fault,
}

/// Some rows, merged.
#[derive(Clone, Copy, Debug)]
struct Tally {
    weight: f64,
    probability: f32,
    fault: Option<Fault>,
}

/// The rows of one pair in one layer: those that run forward, those that run back, and all.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tallies([Option<Tally>; 3]);

const ALL: usize = 2;

/// Merges rows, and keeps what can only be judged at the end.
#[derive(Debug)]
pub struct Merger {
    merging: Merging,
    weighted: bool,
    directed: bool,
    /// The pairs of different nodes whose two arcs have the same values, and the others.
    mirrored_pairs: u64,
    odd_pairs: u64,
    first_odd: Option<Conflict>,
    /// Whether any arc that is kept weighs other than 1.
    pub has_weights: bool,
    /// The first conflict among rows that run the same way, and the first among all rows.
    conflicts: [Option<Conflict>; 2],
}

impl Merger {
    pub fn new(merging: Merging, weighted: bool, directed: bool) -> Self {
        Self {
            merging,
            weighted,
            directed,
            mirrored_pairs: 0,
            odd_pairs: 0,
            first_odd: None,
            has_weights: false,
            conflicts: [None; 2],
        }
    }

    #[inline]
    pub fn add<const N: usize>(&self, tallies: &mut Tallies, row: &Pair<N>) {
        for way in [FORWARD, BACKWARD] {
            if let Some(values) = row.arc(way) {
                self.tally(&mut tallies.0[way], values);
                self.tally(&mut tallies.0[ALL], values);
            }
        }
    }

    #[inline]
    fn tally(&self, tally: &mut Option<Tally>, Values { weight, probability }: Values) {
        let weight = f64::from(weight);
        let Some(tally) = tally else {
            *tally = Some(Tally { weight, probability, fault: None });
            return;
        };
        let so_far = tally.weight;
        let chance = tally.probability;
        (tally.weight, tally.probability) = match self.merging.duplicates {
            Duplicates::Sum if self.weighted => (so_far + weight, chance),
            Duplicates::Max => (so_far.max(weight), chance.max(probability)),
            Duplicates::Min => (so_far.min(weight), chance.min(probability)),
            _ => (so_far, chance),
        };
        tally.fault = tally.fault.or(match self.merging.duplicates {
            Duplicates::Error => Some(Fault::Repeated),
            Duplicates::Sum if chance != probability => {
                Some(Fault::Probabilities(chance, probability))
            }
            _ => (tally.weight > f32::MAX.into()).then_some(Fault::Overflow),
        });
    }

    /// Gives an empty `pair` the arcs of its rows.
    pub fn close<const N: usize>(&mut self, pair: Pair<N>, tallies: &Tallies) -> Pair<N> {
        let ends = [pair.first(), pair.second()];
        for (way, tally) in tallies.0.iter().enumerate() {
            if let Some(Tally { fault: Some(fault), .. }) = *tally {
                let ends = if way == BACKWARD { [ends[1], ends[0]] } else { ends };
                let conflict = Conflict { ends, layer: pair.layer(), fault };
                self.conflicts[usize::from(way == ALL)].get_or_insert(conflict);
            }
        }
        let values =
            |tally: Tally| Values { weight: tally.weight as f32, probability: tally.probability };
        let mut arcs = tallies.0.map(|tally| tally.map(values));
        if self.merging.reversed == Reversed::Same {
            let ways = [arcs[FORWARD], arcs[BACKWARD]].into_iter().flatten();
            arcs[ALL] = ways.max_by(|one, other| one.weight.total_cmp(&other.weight));
        }
        let kept = if self.directed { &arcs[..ALL] } else { &arcs[ALL..] };
        self.has_weights |= kept.iter().flatten().any(|arc| arc.weight != 1.0);
        self.fill(pair, arcs)
    }

    /// As [`close`](Self::close), for the usual case of a row that has no other beside it.
    #[inline]
    pub fn close_alone<const N: usize>(&mut self, row: &Pair<N>) -> Pair<N> {
        let forward = row.arc(FORWARD);
        let backward = row.arc(BACKWARD);
        let pair = Pair::new(row.first(), row.second(), row.layer());
        self.fill(pair, [forward, backward, forward.or(backward)])
    }

    /// If the graph is undirected, the pair's forward arc becomes the edge with all its rows as
    /// repeats, and its backward arc the edge should the input prove mirrored.
    #[inline]
    fn fill<const N: usize>(&mut self, mut pair: Pair<N>, arcs: [Option<Values>; 3]) -> Pair<N> {
        let [forward, backward, all] = arcs;
        let is_loop = pair.first() == pair.second();
        if forward == backward {
            self.mirrored_pairs += 1;
        } else if !is_loop {
            self.odd_pairs += 1;
            let ends = [pair.first(), pair.second()];
            self.first_odd.get_or_insert(Conflict {
                ends,
                layer: pair.layer(),
                fault: Fault::Unmirrored,
            });
        }
        let (onward, back) = match self.directed {
            true if is_loop => (forward, forward),
            true => (forward, backward),
            false => (all, forward),
        };
        pair.set_arc(FORWARD, onward);
        pair.set_arc(BACKWARD, back);
        pair
    }

    /// Whether the rows list each edge from both ends. `balance` is theirs.
    pub fn is_mirrored(&self, balance: u64) -> bool {
        let may_mirror = self.directed || self.merging.reversed != Reversed::Repeat;
        // Two rows one way may add up to one row the other way, which mirrors neither.
        may_mirror && self.odd_pairs == 0 && (self.directed || balance == 0)
    }

    /// The first conflict, now that all rows have been seen.
    pub fn conflict(&self, is_mirrored: bool) -> Option<Conflict> {
        let are_few = self.mirrored_pairs >= 2 * self.odd_pairs
            && (self.odd_pairs <= 3 || self.mirrored_pairs >= 10 * self.odd_pairs);
        let needs_mirrors = match self.merging.reversed {
            Reversed::Mirror => true,
            Reversed::MirrorIfPlain => are_few,
            _ => false,
        };
        let unmirrored = self.first_odd.filter(|_| needs_mirrors && !self.directed);
        unmirrored.or(self.conflicts[usize::from(!self.directed && !is_mirrored)])
    }
}
