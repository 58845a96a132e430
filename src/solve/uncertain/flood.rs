//! What the searches for shortest paths have in common.

use super::coins::size;
use super::table::{Sweep, Table};
use super::tally::Tally;
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{Direction, List, NodeId, Reader};

/// A shortest-path search in all sampled worlds together, which can be paused after any round.
pub trait Flood {
    /// Runs a round. If the fault limit cuts it short, this returns `false`: what was known before
    /// still holds, and the search is over.
    fn advance(&mut self, engine: &mut Engine) -> Result<bool>;

    /// Every distance below this is known. It is infinite once all are.
    fn next(&self) -> f64;

    /// The distances that are known of a node, and how many more worlds may reach it.
    fn tally(&mut self, node: NodeId) -> Result<(Tally, u32)>;

    /// The worlds that may reach a node that none has reached yet.
    fn live_worlds(&self) -> &[u64];

    /// How many those are.
    fn live(&self) -> u32 {
        size(self.live_worlds().iter().copied())
    }

    /// The known distances of the node that the search was told to watch, with their worlds.
    fn histogram(&mut self) -> Result<Vec<(f64, u32)>>;

    /// How far the search goes on for the intervals of results that lie within `distance`.
    fn horizon(&self, distance: f64) -> f64;

    /// Searches on until a node's distances up to `horizon` are known, or tell no more of its
    /// interval, and returns its tally. That is `None` if the fault limit forbids it.
    fn tally_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<Tally>>;

    fn table(&self) -> &Table;

    /// Shows [`tally`](Self::tally) of each node that some world has reached. No other node has
    /// more than [`live`](Self::live) worlds open.
    fn scan(&mut self, mut each: impl FnMut(NodeId, &Tally, u32) -> Result<()>) -> Result<()> {
        let mut chunks = self.table().touched();
        let mut sweep = Sweep::default();
        let live = self.live();
        while let Some(node) = sweep.next(&mut chunks) {
            let (tally, open) = self.tally(node)?;
            if tally.reached > 0 || open > live {
                each(node, &tally, open)?;
            }
        }
        Ok(())
    }
}

/// Spaces out looks at the whole table, so that they cost no more than the search between them.
#[derive(Default)]
pub struct Pace {
    due: u64,
}

impl Pace {
    pub fn is_due(&mut self, engine: &mut Engine, table: &Table) -> bool {
        const SMALL: u64 = 4096;
        let work = engine.reader.counts().edges_visited;
        let is_due = work >= self.due;
        if is_due {
            self.due = work + table.records().saturating_sub(SMALL) / 4;
        }
        is_due
    }
}

/// The lists that lead away from the seeds.
pub fn direction(request: &Request) -> Direction {
    if request.query.reverse { Direction::In } else { Direction::Out }
}

/// The lists that lead back to them.
pub fn way_back(request: &Request) -> Direction {
    if request.query.reverse { Direction::Out } else { Direction::In }
}

/// Whether `--sink-degree` ends paths before a node, or `None` if the fault limit forbids asking.
pub fn is_sink(reader: &mut Reader, request: &Request, node: NodeId) -> Result<Option<bool>> {
    if request.query.sink_degree.is_none() {
        return Ok(Some(false));
    }
    if !reader.affords(Direction::Out, node)? {
        return Ok(None);
    }
    Ok(Some(request.is_sink(node, reader.degree(node)?.neighbours)))
}

/// Shows a node's list to `each`, unless the fault limit forbids it. Says whether it did.
#[inline]
pub fn try_visit(
    engine: &mut Engine,
    direction: Direction,
    node: NodeId,
    mut each: impl FnMut(List) -> Result<()>,
) -> Result<bool> {
    const ARCS_BETWEEN_POLLS: u64 = 1 << 14;
    let reader = &mut engine.reader;
    if !reader.affords(direction, node)? {
        return Ok(false);
    }
    let before = reader.counts().edges_visited;
    let mut outcome = Ok(());
    reader.visit(direction, node, |list| {
        if outcome.is_ok() {
            outcome = each(list);
        }
    })?;
    if before / ARCS_BETWEEN_POLLS != reader.counts().edges_visited / ARCS_BETWEEN_POLLS {
        engine.budget.progress.check()?;
    }
    outcome.map(|()| true)
}
