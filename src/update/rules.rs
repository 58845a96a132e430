//! What one change does to one edge, whether the store is then rewritten or appended to.

use super::changes::{Action, Change, Changes, EVERY_LAYER};
use crate::build::{ArcValues, Conflict, explain};
use crate::error::Result;
use crate::store::StoredArc;

/// How many missing edges or nodes are reported by name.
pub const EXAMPLES: usize = 10;

/// What became of the changes, an undirected edge counting once.
#[derive(Default)]
pub struct Counts {
    pub added: u64,
    pub merged: u64,
    pub set: u64,
    pub removed: u64,
    pub missing: u64,
    /// The first few removals that found nothing, as [`Change::origin`].
    pub examples: Vec<[u32; 3]>,
}

pub struct EdgeRules<'a> {
    input: &'a Changes,
    pub counts: Counts,
}

impl<'a> EdgeRules<'a> {
    pub fn new(input: &'a Changes) -> Self {
        Self { input, counts: Counts::default() }
    }

    /// Changes an edge's arcs, which ascend by layer. Returns whether any was removed.
    pub fn apply(&mut self, change: Change, edge: &mut Vec<StoredArc>) -> Result<bool> {
        let is_counted = self.input.shape.directed || change.origin[0] <= change.origin[1];
        match change.action() {
            Action::Remove | Action::RemoveNodes => {
                Ok(self.remove(change, edge, is_counted.into()))
            }
            _ => self.add(change, edge, is_counted.into()).map(|()| false),
        }
    }

    fn remove(&mut self, change: Change, edge: &mut Vec<StoredArc>, count: u64) -> bool {
        let before = edge.len();
        let counts = &mut self.counts;
        edge.retain(|arc| change.layer != EVERY_LAYER && change.layer != u32::from(arc.layer));
        counts.removed += count * (before - edge.len()) as u64;
        if edge.len() == before && count > 0 && change.action() == Action::Remove {
            counts.missing += 1;
            counts.examples.extend((counts.examples.len() < EXAMPLES).then_some(change.origin));
        }
        edge.len() < before
    }

    /// Adds an arc, or sets it.
    fn add(&mut self, change: Change, edge: &mut Vec<StoredArc>, count: u64) -> Result<()> {
        let Change { ends: [_, target], weight, probability, origin, .. } = change;
        let layer = change.layer as u16;
        let shape = &self.input.shape;
        let given = StoredArc { target, layer, weight, probability, ..StoredArc::default() };
        let place = edge.binary_search_by_key(&layer, |arc| arc.layer);
        let arc = match (change.action(), place) {
            (Action::Set, _) => {
                match place {
                    Ok(at) => edge[at] = given,
                    Err(at) => edge.insert(at, given),
                }
                self.counts.set += count;
                return Ok(());
            }
            (_, Err(at)) => {
                edge.insert(at, given);
                self.counts.added += count;
                return Ok(());
            }
            (_, Ok(at)) => &mut edge[at],
        };
        let stored = ArcValues { weight: arc.weight, probability: arc.probability };
        let is_weighted = shape.weighted || self.input.counts_repeats;
        match self.input.duplicates.merge(is_weighted, stored, ArcValues { weight, probability }) {
            Ok(merged) => (arc.weight, arc.probability) = (merged.weight, merged.probability),
            Err(fault) => {
                let conflict = Conflict { ends: [origin[0], origin[1]], layer, fault };
                if let Some(added) = self.input.part(Action::Add) {
                    return Err(explain(conflict, &added.graph.names, shape)?);
                }
            }
        }
        self.counts.merged += count;
        Ok(())
    }
}
