//! What the searches for shortest paths have in common.

use super::coins::count_worlds;
use super::statistic::{DistanceSummary, NodeProgress};
use super::table::{ChunkCursor, NodeTable};
use crate::error::Result;
use crate::query::Request;
use crate::solve::Engine;
use crate::store::{Direction, List, NodeId, Reader};

/// How often a search asks whether it is cancelled.
const ARCS_BETWEEN_POLLS: u64 = 1 << 14;
/// A table of up to this many records is cheap enough to scan after every round.
const FREE_RECORDS: u64 = 4096;

/// How many worlds reach a node at one distance.
#[derive(Clone, Copy)]
pub struct Arrivals {
    pub distance: f64,
    pub worlds: u32,
}

/// A shortest-path search in all sampled worlds together, which can be paused after any round.
pub trait WorldSearch {
    /// Runs a round. If the fault limit cuts it short, this returns `false`: what was known before
    /// still holds, and the search is over.
    fn advance(&mut self, engine: &mut Engine) -> Result<bool>;

    /// Every distance below this is known. It is infinite once all are.
    fn next(&self) -> f64;

    /// The distances that are known of a node, and how many more worlds may reach it.
    fn progress(&mut self, node: NodeId) -> Result<NodeProgress>;

    /// The *live* worlds: those that may reach a node that none has reached yet.
    fn live_worlds(&self) -> &[u64];

    /// How many those are.
    fn live(&self) -> u32 {
        count_worlds(self.live_worlds().iter().copied())
    }

    /// The known distances of the node that the search was told to watch, with their worlds.
    fn histogram(&mut self) -> Result<Vec<Arrivals>>;

    /// How far the search goes on for the intervals of results that lie within `distance`.
    fn horizon(&self, distance: f64) -> f64;

    /// Searches on until a node's distances up to `horizon` are known, or tell no more of its
    /// interval, and returns its summary. That is `None` if the fault limit forbids it.
    fn summary_to(
        &mut self,
        engine: &mut Engine,
        node: NodeId,
        horizon: f64,
    ) -> Result<Option<DistanceSummary>>;

    fn table(&self) -> &NodeTable;

    /// Shows the [`progress`](Self::progress) of each node that some world has reached. No other node has
    /// more than [`live`](Self::live) worlds open.
    fn scan(&mut self, mut each: impl FnMut(NodeId, NodeProgress) -> Result<()>) -> Result<()> {
        let mut chunks = self.table().touched();
        let mut cursor = ChunkCursor::default();
        let live = self.live();
        while let Some(node) = cursor.next(&mut chunks) {
            let progress = self.progress(node)?;
            if progress.summary.reached > 0 || progress.open > live {
                each(node, progress)?;
            }
        }
        Ok(())
    }
}

/// Spaces out scans of the whole table, so that they cost no more than the search between them.
#[derive(Default)]
pub struct ScanSchedule {
    /// The count of arcs followed at which the next scan is due.
    due: u64,
}

impl ScanSchedule {
    pub fn is_due(&mut self, engine: &mut Engine, table: &NodeTable) -> bool {
        let work = engine.reader.counts().edges_visited;
        let is_due = work >= self.due;
        if is_due {
            self.due = work + table.records().saturating_sub(FREE_RECORDS) / 4;
        }
        is_due
    }
}

/// The lists that lead away from the seeds.
pub fn direction(request: &Request) -> Direction {
    if request.query.reverse {
        Direction::In
    } else {
        Direction::Out
    }
}

/// The lists that lead back to them.
pub fn backward_direction(request: &Request) -> Direction {
    if request.query.reverse {
        Direction::Out
    } else {
        Direction::In
    }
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
