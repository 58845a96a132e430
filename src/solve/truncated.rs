//! Truncated hitting time, by `auto` and `global`.
//!
//! Let `f_l(i)` be the chance that a walk from i first meets a seed at step l, so that `f_0` is 1
//! at the seeds and `f_{l+1} = P·f_l` elsewhere. With horizon H, closeness is `Σ (H − l)·f_l`.
//!
//! The local search passes on only the values over a threshold, and [`Levels`] bounds what that
//! costs. It starts again with a lower threshold until it is certified, or until H exact sweeps are
//! cheaper.

use super::engine::Engine;
use super::global::levels::rank_by_levels;
use super::local::Push;
use super::ties::{self, RIVALS};
use crate::error::Result;
use crate::proof::estimate::Role;
use crate::proof::problem::Problem;
use crate::proof::truncated::Levels;
use crate::proof::{Bounded, Ranking, Shortlist, System};
use crate::query::{Measure, Method, Request};
use crate::store::Reader;
use crate::witness::Kind;

/// Gives `None` if the fault limit allows no search at all.
pub fn search(engine: &mut Engine, request: &Request) -> Result<Option<Ranking>> {
    let Some(php) = engine.system(request, Measure::Php, false)? else {
        return Ok(None);
    };
    // With a damping of ½, a node's urgency is its `f`. Doubling each level undoes it exactly.
    let system = System { damping: 0.5, surplus_slope: 0.5, leak: 0.5, ..php };
    let problem = Problem::new(&engine.reader, &system, request);
    let mut best = None;
    if request.query.method != Method::Global && !engine.is_widespread(request) {
        let mut pushes = engine.take_pushes();
        let is_done = search_locally(engine, problem, &mut pushes[0], &mut best)?;
        engine.return_pushes(pushes);
        if is_done {
            return Ok(best);
        }
    }
    let exact = rank_by_levels(engine, problem)?;
    exact.iter().for_each(|ranking| engine.record(ranking));
    Ok(exact.or(best))
}

/// Returns whether `best` is as good as it will get.
fn search_locally(
    engine: &mut Engine,
    problem: Problem,
    push: &mut Push,
    best: &mut Option<Ranking>,
) -> Result<bool> {
    let (mut threshold, mut work) = (1.0 / 32.0, 0);
    let most_work = engine.reader.metadata().arcs + 50_000;
    while work < most_work && threshold > 1e-30 {
        engine.budget.progress.check()?;
        push.clear(problem);
        if !push.start(&mut engine.reader, problem)? {
            break;
        }
        let ranking = walk_levels(&mut engine.reader, problem, push, threshold, most_work - work)?;
        if ranking.is_crossed {
            break;
        }
        engine.record(&ranking);
        let is_done = ranking.is_final() || engine.reader.faults_left() == 0;
        *best = Some(ranking);
        if is_done || push.is_full {
            return Ok(is_done);
        }
        (threshold, work) = (threshold / 4.0, work + push.estimate.work);
    }
    Ok(false)
}

fn walk_levels(
    reader: &mut Reader,
    problem: Problem,
    push: &mut Push,
    threshold: f64,
    most_work: u64,
) -> Result<Ranking> {
    let Problem { system, request, .. } = problem;
    let (mut levels, mut level, mut is_open) = (Levels::default(), Vec::new(), false);
    for left in (1..request.query.horizon).rev().map(f64::from) {
        for (slot, flow) in
            push.estimate.flows.iter_mut().enumerate().filter(|(_, flow)| flow.urgency > 0.0)
        {
            let arrived = 2.0 * std::mem::take(&mut flow.residual);
            levels.gather(slot, left, arrived);
            if arrived > 0.0 || push.estimate.cells[slot].role == Role::Met {
                level.push((slot, arrived));
            }
        }
        let mut dropped: f64 = 0.0;
        for (slot, arrived) in level.drain(..).filter(|_| left > 1.0) {
            let chance = Levels::chance(&push.estimate.cells[slot], arrived);
            let is_due = chance > threshold && push.estimate.work < most_work;
            if !(is_due && push.push_amount(reader, problem, slot, arrived)?) {
                (dropped, is_open) = (dropped.max(chance), true);
            }
        }
        levels.drop_up_to(dropped, left);
    }
    reader.counts().nodes_visited = push.estimate.cells.len() as u64;

    let (bound, report) = (levels.bound(problem, &push.estimate), problem.report(Kind::Truncated));
    let mut shortlist = Shortlist::new(request.goal, RIVALS);
    for (slot, cell) in push.estimate.cells.iter().enumerate() {
        let Some([lower, upper]) = levels.node(problem, &bound, slot, cell) else { continue };
        let may_be_sink =
            || cell.role == Role::Met && problem.is_sink(cell.node, cell.degree).is_none();
        report.node(cell.node, [if may_be_sink() { 0.0 } else { lower }, upper]);
        if shortlist.matters(lower, upper) && request.filter.allows(cell.node) {
            match may_be_sink() {
                true => shortlist.cover(upper),
                false => shortlist.offer(Bounded { node: cell.node, lower, upper }),
            }
        }
    }
    let is_met = |node| push.estimate.slots.get(node).is_some();
    if is_open && !request.filter.listed().is_some_and(|mut all| all.all(is_met)) {
        shortlist.cover(bound.at_most(system, 1.0));
    }
    let mut ranking = shortlist.finish();
    report.ranking(&ranking);
    ties::settle(
        reader,
        system,
        request,
        &mut ranking,
        |node| push.estimate.exact_degree(node),
        false,
    )?;
    Ok(ranking)
}
