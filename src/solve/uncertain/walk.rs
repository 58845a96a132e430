//! `uncertain-walk`: personalized PageRank on the plain directed graph of [`Transitions`].
//!
//! Forward push keeps `ppr = estimate + Σ residual_i · ppr(i → ·)`. No walk ends early, so
//!
//! ```text
//! ppr_j  lies in  estimate_j + α·residual_j + [0, (1 − α)·‖residual‖₁]
//! ```
//!
//! Each value is a [`Mass`], which carries a bound on its error from rounding and from the
//! integrals. A round pushes the nodes whose residual for each arc is at least half the mean,
//! which is at least half of all the residual. Once sweeps of the whole store would be cheaper,
//! those take over.
//!
//! Memory: 48 bytes for each node touched. An integral costs a hundred times a push, so a third of
//! the budget keeps the chances computed so far. Targets are still read through the buffer.

use std::time::Duration;

use bytemuck::{Pod, Zeroable};

use super::frontier::{is_sink, try_visit};
use super::steps;
use super::table::{ChunkCursor, NodeTable};
use super::transitions::Transitions;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::core::report::Reporter;
use crate::proof::core::rounding::NEGLIGIBLE;
use crate::proof::measures::uncertain::Mass;
use crate::proof::{Bounded, Interval, QueryDirection, Ranking, Shortlist, System};
use crate::query::{Method, Request};
use crate::solve::global::ranking::rank_alone;
use crate::solve::{Engine, Outcome};
use crate::store::{Direction, NodeId};
use crate::witness::Kind;

/// The arcs that a node is taken to have until its list is read.
const GUESSED_ARCS: f64 = 8.0;
/// Finding the chances of all arcs takes at most about this long for each.
const TIME_AN_ARC: Duration = Duration::from_micros(1);

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct WalkRecord {
    estimate: Mass,
    residual: Mass,
    /// Where the node's arcs begin in [`WalkPush::chances`], or 0 if they are not kept there.
    kept: u64,
    arcs: u32,
    state: u32,
}

/// The values of [`WalkRecord::state`], in the order in which a node takes them.
const UNREACHED: u32 = 0;
const REACHED: u32 = 1;
const PUSHED: u32 = 2;
const SINK: u32 = 3;

impl WalkRecord {
    #[inline]
    fn of(table: &mut NodeTable, node: NodeId) -> Result<&mut Self> {
        Ok(&mut bytemuck::cast_slice_mut(table.record(node)?)[0])
    }

    /// About the work of pushing the node, in arcs.
    fn cost(&self) -> f64 {
        if self.state == PUSHED {
            f64::from(self.arcs) + 1.0
        } else {
            GUESSED_ARCS
        }
    }
}

struct WalkPush<'a> {
    request: &'a Request<'a>,
    table: NodeTable,
    transitions: Transitions,
    /// For some nodes: the chance of having an edge, the roundings of a push, and each arc's chance.
    chances: Vec<f64>,
    most_chances: usize,
}

/// Sums over all nodes that walks reach, sinks apart.
#[derive(Default)]
struct ResidualTotals {
    residual: Mass,
    cost: f64,
    /// Whether some node that walks reach has not been pushed, so that more may lie beyond.
    is_open: bool,
}

pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let Request { query, measure, .. } = *request;
    let system = System::new(&engine.reader, request, measure, QueryDirection::Forward)?;
    let has_rows = engine.release_all_but(&engine.subject(&system, request));
    let reader = &engine.reader;
    let arcs = engine.reader.metadata().arcs;
    let may_sweep =
        !reader.has_fault_limit() && reader.has_time_for(TIME_AN_ARC.mul_f64(arcs as f64));
    let most_arcs = match query.method {
        _ if !may_sweep => u64::MAX,
        Method::Global => 0,
        _ if has_rows => arcs / 2,
        _ => 8 * arcs,
    };
    let mut ranking = push(engine, request, most_arcs)?;
    if may_sweep && !ranking.is_final() {
        if let Some(swept) = sweep(engine, request, system)? {
            ranking = swept.or_better(Some(ranking));
        }
        if !ranking.is_final() {
            // A push keeps each value's error apart, so it may yet tell two scores apart.
            engine.release_workspace();
            ranking = push(engine, request, u64::MAX)?.or_better(Some(ranking));
        }
    }
    Outcome::of(ranking, query, measure)
}

/// Ranks by sweeps, with the rows of an earlier query if the engine has kept them.
fn sweep(engine: &mut Engine, request: &Request, system: System) -> Result<Option<Ranking>> {
    if !engine.has_rows() {
        let rows = engine.subject(&system, request).rows;
        let Some(reweighing) = steps::weigh(engine, rows)? else {
            return Ok(None);
        };
        engine.sweeper(&system, request, 1)?;
        let Some(mut sweeper) = engine.workspace.sweeper.take() else {
            return Ok(None);
        };
        sweeper.reweigh(reweighing)?;
        engine.workspace.sweeper = Some(sweeper);
    }
    let kept = engine
        .workspace
        .sweeper
        .as_ref()
        .and_then(|it| it.reweighing());
    let Some(kept) = kept else { return Ok(None) };
    let roundings = kept.roundings;
    let system = System {
        weight_roundings: roundings,
        degree_roundings: roundings,
        ..system
    };
    // A seed's amount does not depend on its degree.
    let Some(system) = system.with_seeds(&request.seeds, |_| Ok(Some(1.0)))? else {
        return Ok(None);
    };
    rank_alone(
        engine,
        Problem::new(&engine.reader, &system, request),
        &Default::default(),
    )
}

/// Pushes until the ranking is final, or no more can be done, or it has read this many arcs.
fn push(engine: &mut Engine, request: &Request, most_arcs: u64) -> Result<Ranking> {
    let nodes = engine.reader.metadata().shape.nodes;
    let budget = &engine.budget;
    let bytes = budget.state / if engine.has_rows() { 2 } else { 1 };
    let mut table = NodeTable::new(nodes, size_of::<WalkRecord>() / 8, bytes / 2, budget)?;
    for &(seed, weight) in &request.seeds {
        let record = WalkRecord::of(&mut table, seed)?;
        record.residual = Mass::seed(weight);
        record.state = REACHED;
    }
    // The list is never moved, and the part of it that is not written takes no memory.
    let arcs = engine.reader.metadata().arcs as usize;
    let most_chances = (bytes / 3 / 8).min(arcs + 2 * nodes as usize);
    let transitions = Transitions::default();
    let chances = Vec::with_capacity(most_chances);
    let mut push = WalkPush {
        request,
        table,
        transitions,
        chances,
        most_chances,
    };

    let mut is_affordable = true;
    let before = engine.reader.counts().edges_visited;
    loop {
        let totals = push.totals()?;
        let ranking = push.ranking(&totals)?;
        engine.record(&ranking);
        // Past this point pushing narrows no bound by enough to matter.
        let is_spent = totals.residual.value <= (ranking.floor() * f64::EPSILON).max(NEGLIGIBLE);
        let is_outgrown = engine.reader.counts().edges_visited - before >= most_arcs;
        if ranking.is_final() || is_spent || is_outgrown || !is_affordable {
            return Ok(ranking);
        }
        let is_global = request.query.method == Method::Global;
        let least = if is_global {
            0.0
        } else {
            0.5 * totals.residual.value / totals.cost
        };
        is_affordable = push.round(engine, least)?;
    }
}

impl WalkPush<'_> {
    /// Shows each node that walks can reach, sinks included.
    fn scan(&mut self, mut each: impl FnMut(NodeId, &WalkRecord)) -> Result<()> {
        let mut chunks = self.table.touched();
        let mut cursor = ChunkCursor::default();
        while let Some(node) = cursor.next(&mut chunks) {
            let record = WalkRecord::of(&mut self.table, node)?;
            if record.state != UNREACHED {
                each(node, record);
            }
        }
        Ok(())
    }

    fn totals(&mut self) -> Result<ResidualTotals> {
        let mut totals = ResidualTotals::default();
        self.scan(|_, record| {
            if record.state != SINK {
                totals.residual.add(record.residual, 1.0);
                totals.cost += record.cost();
                totals.is_open |= record.state == REACHED;
            }
        })?;
        Ok(totals)
    }

    fn ranking(&mut self, totals: &ResidualTotals) -> Result<Ranking> {
        let Request {
            query,
            filter,
            goal,
            ..
        } = self.request;
        let to_come = totals.residual.to_come(query.alpha);
        let report = Reporter::new(self.request, Kind::UncertainWalk);
        let mut shortlist = Shortlist::new(*goal, 0);
        let mut unseen = filter.listed_count();
        self.scan(|node, record| {
            if !filter.allows(node) {
                return;
            }
            unseen = unseen.map(|count| count - 1);
            let Interval { lower, upper } =
                record
                    .estimate
                    .bounds(record.residual, query.alpha, to_come);
            match record.state {
                SINK => {}
                REACHED if query.sink_degree.is_some() => shortlist.cover(upper),
                _ if shortlist.matters(lower, upper) => {
                    shortlist.offer(Bounded { node, lower, upper })
                }
                _ => {}
            }
        })?;
        if totals.is_open && unseen != Some(0) {
            shortlist.cover(to_come.min(1.0));
        }
        let ranking = shortlist.finish();
        report.ranking(&ranking);
        Ok(ranking)
    }

    /// Pushes the nodes that have `least` residual for each arc, unless the faults run out.
    fn round(&mut self, engine: &mut Engine, least: f64) -> Result<bool> {
        let mut chunks = self.table.touched();
        let mut cursor = ChunkCursor::default();
        while let Some(node) = cursor.next(&mut chunks) {
            let record = WalkRecord::of(&mut self.table, node)?;
            let is_due = record.residual.value > least * record.cost() && record.state != SINK;
            if is_due && !self.push(engine, node)? {
                return Ok(false);
            }
        }
        engine.budget.progress.check()?;
        Ok(true)
    }

    /// Moves a node's residual on, unless the faults run out first.
    fn push(&mut self, engine: &mut Engine, node: NodeId) -> Result<bool> {
        let record = WalkRecord::of(&mut self.table, node)?;
        if record.state == REACHED {
            let Some(is_sink) = is_sink(&mut engine.reader, self.request, node)? else {
                return Ok(false);
            };
            if is_sink {
                record.state = SINK;
                return Ok(true);
            }
        }
        let transitions = &mut self.transitions;
        let chances = &mut self.chances;
        let is_known = record.kept > 0;
        let is_ready = is_known || transitions.prepare(engine, node)?;
        if !is_ready || !engine.reader.affords(Direction::Out, node)? {
            return Ok(false);
        }
        if !is_known {
            record.arcs = transitions.arcs.try_into().unwrap_or(u32::MAX);
            if chances.len() + transitions.arcs + 2 <= self.most_chances {
                chances.extend([transitions.moves, transitions.roundings()]);
                record.kept = chances.len() as u64;
            }
        }
        let kept = record.kept as usize;
        let moves = if kept > 0 {
            chances[kept - 2]
        } else {
            transitions.moves
        };
        let roundings = if kept > 0 {
            chances[kept - 1]
        } else {
            transitions.roundings()
        };

        let alpha = self.request.query.alpha;
        let moving = std::mem::take(&mut record.residual).visits(alpha, moves, roundings);
        record.estimate.add(moving, alpha);
        engine.reader.counts().nodes_visited += u64::from(record.state == REACHED);
        record.state = PUSHED;

        let mut fresh = Vec::new();
        let mut next = kept;
        try_visit(engine, Direction::Out, node, |list| {
            let arcs = list.targets().len();
            let chances = if kept == 0 {
                fresh.clear();
                transitions.integrate(list, &mut fresh);
                &fresh[..]
            } else {
                if !is_known {
                    transitions.integrate(list, chances);
                }
                next += arcs;
                &chances[next - arcs..next]
            };
            let edges = list.targets().iter().zip(list.probabilities());
            for ((&target, &probability), chance) in edges.zip(chances) {
                if probability > 0.0 {
                    let record = WalkRecord::of(&mut self.table, target)?;
                    record.residual.add(moving, (1.0 - alpha) * chance);
                    record.state = record.state.max(REACHED);
                }
            }
            Ok(())
        })
    }
}
