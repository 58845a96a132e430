//! What one change does to one edge, whether the store is then rewritten or appended to.

use super::changes::{Action, Change, ChangeSet, EVERY_LAYER, InputArc};
use crate::build::{ArcValues, Conflict, explain};
use crate::error::Result;
use crate::store::StoredArc;

/// How many missing edges or nodes are reported by name.
pub const EXAMPLES: usize = 10;

/// What became of the changes, an undirected edge counting once.
#[derive(Default)]
pub struct EdgeCounts {
    pub added: u64,
    pub merged: u64,
    pub set: u64,
    pub removed: u64,
    pub missing: u64,
    /// The first few removals that found nothing, as the input numbers them.
    pub examples: Vec<InputArc>,
}

/// Applies an update's changes one at a time, and counts them.
pub struct EdgeRules<'a> {
    input: &'a ChangeSet,
    pub counts: EdgeCounts,
}

impl<'a> EdgeRules<'a> {
    pub fn new(input: &'a ChangeSet) -> Self {
        Self {
            input,
            counts: EdgeCounts::default(),
        }
    }

    /// Changes an edge's arcs, which ascend by layer. Returns whether any was removed.
    pub fn apply(&mut self, change: Change, edge: &mut Vec<StoredArc>) -> Result<bool> {
        // An undirected edge comes as two arcs, of which only one is counted.
        let is_counted = self.input.shape.directed || change.origin.source <= change.origin.target;
        let count = u64::from(is_counted);
        match change.action() {
            Action::Remove | Action::RemoveNodes => return Ok(self.remove(change, edge, count)),
            Action::Set => self.set(change, edge, count),
            Action::Add | Action::AddNodes => self.add(change, edge, count)?,
        }
        Ok(false)
    }

    fn remove(&mut self, change: Change, edge: &mut Vec<StoredArc>, count: u64) -> bool {
        let before = edge.len();
        let counts = &mut self.counts;
        edge.retain(|arc| change.layer != EVERY_LAYER && change.layer != u32::from(arc.layer));
        counts.removed += count * (before - edge.len()) as u64;
        if edge.len() == before && count > 0 && change.action() == Action::Remove {
            counts.missing += 1;
            if counts.examples.len() < EXAMPLES {
                counts.examples.push(change.origin);
            }
        }
        edge.len() < before
    }

    fn set(&mut self, change: Change, edge: &mut Vec<StoredArc>, count: u64) {
        let given = arc_of(change);
        match edge.binary_search_by_key(&given.layer, |arc| arc.layer) {
            Ok(at) => edge[at] = given,
            Err(at) => edge.insert(at, given),
        }
        self.counts.set += count;
    }

    /// Adds an arc, or merges it with the one that is there.
    fn add(&mut self, change: Change, edge: &mut Vec<StoredArc>, count: u64) -> Result<()> {
        let given = arc_of(change);
        let arc = match edge.binary_search_by_key(&given.layer, |arc| arc.layer) {
            Ok(at) => &mut edge[at],
            Err(at) => {
                edge.insert(at, given);
                self.counts.added += count;
                return Ok(());
            }
        };
        let shape = &self.input.shape;
        let StoredArc {
            layer,
            weight,
            probability,
            ..
        } = given;
        let stored = ArcValues {
            weight: arc.weight,
            probability: arc.probability,
        };
        let is_weighted = shape.weighted || self.input.counts_repeats;
        match self.input.duplicates.merge(
            is_weighted,
            stored,
            ArcValues {
                weight,
                probability,
            },
        ) {
            Ok(merged) => {
                arc.weight = merged.weight;
                arc.probability = merged.probability;
            }
            Err(fault) => {
                let conflict = Conflict {
                    ends: [change.origin.source, change.origin.target],
                    layer,
                    fault,
                };
                if let Some(added) = self.input.part(Action::Add) {
                    return Err(explain(conflict, &added.graph.names, shape)?);
                }
            }
        }
        self.counts.merged += count;
        Ok(())
    }
}

/// The arc that a change adds or sets.
fn arc_of(change: Change) -> StoredArc {
    StoredArc {
        target: change.target,
        layer: change.layer as u16,
        weight: change.weight,
        probability: change.probability,
        ..StoredArc::default()
    }
}
