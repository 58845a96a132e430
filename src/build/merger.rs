//! Merges the rows that join the same two nodes.
//!
//! Whether `a b` and `b a` are repeats depends on the whole input: if it mirrors every edge with
//! the same values, it has listed each twice. So the rows of a pair are merged in both ways, as
//! repeats and as mirror images, and the choice is made once all pairs have been seen. So is the
//! choice of which conflict, if any, to report. The memory is constant.

use super::pair::{ArcValues, BACKWARD, FORWARD, NodePair};
use super::repeats::{Duplicates, Reversed};

/// Why some rows cannot be merged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MergeFault {
    /// The rule is to refuse repeats.
    Repeated,
    /// Rows that are summed have these two probabilities.
    Probabilities(f32, f32),
    /// The weights add up to more than an `f32` holds.
    Overflow,
    /// It has no mirror image, though nearly all other edges have.
    Unmirrored,
}

/// A fault, and the arc that has it.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    /// Its source and its target.
    pub ends: [u32; 2],
    pub layer: u16,
    pub fault: MergeFault,
}

impl Conflict {
    fn in_pair<const N: usize>(pair: &NodePair<N>, fault: MergeFault) -> Self {
        Self {
            ends: [pair.first(), pair.second()],
            layer: pair.layer(),
            fault,
        }
    }

    fn reversed(self) -> Self {
        let [source, target] = self.ends;
        Self {
            ends: [target, source],
            ..self
        }
    }
}

/// Some rows, merged.
#[derive(Clone, Copy, Debug)]
struct MergedRows {
    weight: f64,
    probability: f32,
    /// The first that merging met.
    fault: Option<MergeFault>,
}

impl MergedRows {
    #[inline]
    fn of(row: ArcValues) -> Self {
        Self {
            weight: row.weight.into(),
            probability: row.probability,
            fault: None,
        }
    }

    fn values(self) -> ArcValues {
        ArcValues {
            weight: self.weight as f32,
            probability: self.probability,
        }
    }
}

/// How the values of two rows combine.
#[derive(Clone, Copy, Debug)]
pub struct MergeRule {
    pub duplicates: Duplicates,
    /// Whether [`Duplicates::Sum`] adds weights. In a graph without weights it keeps the first row.
    pub adds_weights: bool,
}

impl MergeRule {
    #[inline]
    fn add(self, merged: &mut Option<MergedRows>, row: ArcValues) {
        match merged {
            Some(merged) => self.merge(merged, row),
            None => *merged = Some(MergedRows::of(row)),
        }
    }

    #[inline]
    fn merge(self, merged: &mut MergedRows, row: ArcValues) {
        let weight = f64::from(row.weight);
        let mut fault = None;
        match self.duplicates {
            Duplicates::Sum => {
                if self.adds_weights {
                    merged.weight += weight;
                }
                if merged.probability != row.probability {
                    fault = Some(MergeFault::Probabilities(
                        merged.probability,
                        row.probability,
                    ));
                }
            }
            Duplicates::Max => {
                merged.weight = merged.weight.max(weight);
                merged.probability = merged.probability.max(row.probability);
            }
            Duplicates::Min => {
                merged.weight = merged.weight.min(weight);
                merged.probability = merged.probability.min(row.probability);
            }
            Duplicates::First => {}
            Duplicates::Error => fault = Some(MergeFault::Repeated),
        }
        let overflow = (merged.weight > f32::MAX.into()).then_some(MergeFault::Overflow);
        merged.fault = merged.fault.or(fault).or(overflow);
    }
}

impl Duplicates {
    /// Merges two rows of one arc.
    pub(crate) fn merge(
        self,
        weighted: bool,
        first: ArcValues,
        second: ArcValues,
    ) -> Result<ArcValues, MergeFault> {
        let mut merged = MergedRows::of(first);
        MergeRule {
            duplicates: self,
            adds_weights: weighted,
        }
        .merge(&mut merged, second);
        merged.fault.map_or(Ok(merged.values()), Err)
    }
}

/// The rows of one pair in one layer, merged by direction and all together.
#[derive(Clone, Copy, Debug, Default)]
pub struct PairRows {
    forward: Option<MergedRows>,
    backward: Option<MergedRows>,
    all: Option<MergedRows>,
}

/// The arcs that a pair's rows give.
#[derive(Clone, Copy)]
struct PairArcs {
    forward: Option<ArcValues>,
    backward: Option<ArcValues>,
    /// The undirected edge, if the input is not mirrored.
    undirected: Option<ArcValues>,
}

/// Merges rows, and keeps what can only be judged at the end.
#[derive(Debug)]
pub struct Merger {
    rule: MergeRule,
    reversed: Reversed,
    directed: bool,
    /// The pairs whose two arcs have the same values.
    mirrored_pairs: u64,
    /// The other pairs, except loops.
    unmirrored_pairs: u64,
    first_unmirrored: Option<Conflict>,
    /// Whether any arc that is kept weighs other than 1.
    pub has_weights: bool,
    /// The first conflict among rows that run the same way.
    one_way_conflict: Option<Conflict>,
    /// The first among the rows of both directions together.
    two_way_conflict: Option<Conflict>,
}

impl Merger {
    pub fn new(rule: MergeRule, reversed: Reversed, directed: bool) -> Self {
        Self {
            rule,
            reversed,
            directed,
            mirrored_pairs: 0,
            unmirrored_pairs: 0,
            first_unmirrored: None,
            has_weights: false,
            one_way_conflict: None,
            two_way_conflict: None,
        }
    }

    #[inline]
    pub fn add<const N: usize>(&self, rows: &mut PairRows, row: &NodePair<N>) {
        if let Some(values) = row.arc(FORWARD) {
            self.rule.add(&mut rows.forward, values);
            self.rule.add(&mut rows.all, values);
        }
        if let Some(values) = row.arc(BACKWARD) {
            self.rule.add(&mut rows.backward, values);
            self.rule.add(&mut rows.all, values);
        }
    }

    /// Gives an empty `pair` the arcs of its rows.
    pub fn close<const N: usize>(&mut self, pair: NodePair<N>, rows: &PairRows) -> NodePair<N> {
        let conflict = |rows: Option<MergedRows>| Some(Conflict::in_pair(&pair, rows?.fault?));
        if let Some(found) =
            conflict(rows.forward).or_else(|| conflict(rows.backward).map(Conflict::reversed))
        {
            self.one_way_conflict.get_or_insert(found);
        }
        if let Some(found) = conflict(rows.all) {
            self.two_way_conflict.get_or_insert(found);
        }

        let forward = rows.forward.map(MergedRows::values);
        let backward = rows.backward.map(MergedRows::values);
        let undirected = if self.reversed == Reversed::Same {
            let arcs = [forward, backward].into_iter().flatten();
            arcs.max_by(|one, other| one.weight.total_cmp(&other.weight))
        } else {
            rows.all.map(MergedRows::values)
        };
        let has_weight = |arc: Option<ArcValues>| arc.is_some_and(|arc| arc.weight != 1.0);
        self.has_weights |= if self.directed {
            has_weight(forward) || has_weight(backward)
        } else {
            has_weight(undirected)
        };
        self.fill(
            pair,
            PairArcs {
                forward,
                backward,
                undirected,
            },
        )
    }

    /// As [`close`](Self::close), for the usual case of a row that has no other beside it.
    #[inline]
    pub fn close_alone<const N: usize>(&mut self, row: &NodePair<N>) -> NodePair<N> {
        let forward = row.arc(FORWARD);
        let backward = row.arc(BACKWARD);
        let pair = NodePair::new(row.first(), row.second(), row.layer());
        self.fill(
            pair,
            PairArcs {
                forward,
                backward,
                undirected: forward.or(backward),
            },
        )
    }

    /// Puts the arcs in the pair, and counts it as mirrored or not.
    ///
    /// An undirected pair gets two versions of its edge. In the forward place all its rows are
    /// repeats. The backward place has the edge for the case that the input proves mirrored.
    #[inline]
    fn fill<const N: usize>(&mut self, mut pair: NodePair<N>, arcs: PairArcs) -> NodePair<N> {
        let is_loop = pair.first() == pair.second();
        if arcs.forward == arcs.backward {
            self.mirrored_pairs += 1;
        } else if !is_loop {
            self.unmirrored_pairs += 1;
            self.first_unmirrored
                .get_or_insert(Conflict::in_pair(&pair, MergeFault::Unmirrored));
        }
        pair.set_arc(
            FORWARD,
            if self.directed {
                arcs.forward
            } else {
                arcs.undirected
            },
        );
        pair.set_arc(
            BACKWARD,
            if self.directed && !is_loop {
                arcs.backward
            } else {
                arcs.forward
            },
        );
        pair
    }

    /// Whether the rows list each edge from both ends, given their
    /// [`balance`](super::provenance::balance).
    pub fn is_mirrored(&self, balance: u64) -> bool {
        let may_mirror = self.directed || self.reversed != Reversed::Repeat;
        // Two rows one way may add up to one row the other way, which mirrors neither.
        may_mirror && self.unmirrored_pairs == 0 && (self.directed || balance == 0)
    }

    /// The first conflict, now that all rows have been seen.
    pub fn conflict(&self, is_mirrored: bool) -> Option<Conflict> {
        let needs_mirrors = match self.reversed {
            Reversed::Mirror => true,
            Reversed::MirrorIfPlain => self.is_nearly_mirrored(),
            _ => false,
        };
        let unmirrored = self
            .first_unmirrored
            .filter(|_| needs_mirrors && !self.directed);
        let are_ways_apart = self.directed || is_mirrored;
        unmirrored.or(if are_ways_apart {
            self.one_way_conflict
        } else {
            self.two_way_conflict
        })
    }

    /// Whether the pairs without a mirror image are so few that they look like mistakes.
    fn is_nearly_mirrored(&self) -> bool {
        let ratio = if self.unmirrored_pairs <= 3 { 2 } else { 10 };
        self.mirrored_pairs >= ratio * self.unmirrored_pairs
    }
}
