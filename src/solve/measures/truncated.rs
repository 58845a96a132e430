//! Truncated hitting time, by `auto` and `global`.
//!
//! Let `f_l(i)` be the chance that a walk from i first meets a seed at step l, so that `f_0` is 1
//! at the seeds and `f_{l+1} = P·f_l` elsewhere. With horizon H, closeness is `Σ (H − l)·f_l`.
//!
//! The local search passes on only the values over a threshold, and [`Levels`] bounds what that
//! costs. It starts again with a lower threshold until it is certified, or until H exact sweeps are
//! cheaper.

use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::estimate::Estimate;
use crate::proof::measures::truncated::Levels;
use crate::proof::{Bounded, Interval, QueryDirection, Ranking, Shortlist, System};
use crate::query::{Measure, Request};
use crate::solve::engine::Engine;
use crate::solve::global::levels::rank_by_levels;
use crate::solve::local::{SparsePush, twin_degree};
use crate::solve::plan::auto::is_for_sweeps;
use crate::solve::reads::Reads;
use crate::solve::ties;
use crate::solve::ties::RIVALS;
use crate::store::Reader;
use crate::witness::Kind;

/// The threshold of the first search, what each later one divides it by, and where that ends.
const FIRST_THRESHOLD: f64 = 1.0 / 32.0;
const THRESHOLD_FALL: f64 = 4.0;
const LAST_THRESHOLD: f64 = 1e-30;
/// The searches may follow this many arcs beyond those of one sweep.
const LEAST_WORK: u64 = 50_000;

/// Gives `None` if the fault limit allows no search at all.
pub fn search(engine: &mut Engine, request: &Request) -> Result<Option<Ranking>> {
    let Some(php) = engine.system(request, Measure::Php, QueryDirection::Forward)? else {
        return Ok(None);
    };
    // With a damping of ½, a node's urgency is its `f`. Doubling each level undoes it exactly.
    let system = System {
        damping: 0.5,
        surplus_slope: 0.5,
        leak: 0.5,
        ..php
    };
    let problem = Problem::new(&engine.reader, &system, request);
    let mut best = None;
    if !is_for_sweeps(engine, request) {
        let mut space = engine.take_search_space();
        let is_done = search_locally(engine, problem, &mut space.forward, &mut best);
        engine.return_search_space(space);
        if is_done? {
            return Ok(best);
        }
    }
    let exact = rank_by_levels(engine, problem)?;
    if let Some(ranking) = &exact {
        engine.record(ranking);
    }
    Ok(exact.or(best))
}

/// Returns whether `best` is as good as it will get.
fn search_locally(
    engine: &mut Engine,
    problem: Problem,
    push: &mut SparsePush,
    best: &mut Option<Ranking>,
) -> Result<bool> {
    let mut threshold = FIRST_THRESHOLD;
    let mut work = 0;
    let most_work = engine.reader.metadata().arcs + LEAST_WORK;
    while work < most_work && threshold > LAST_THRESHOLD {
        engine.budget.progress.check()?;
        push.clear();
        if !push.start(&mut engine.reader, problem)? {
            break;
        }
        let ranking = walk_levels(
            &mut engine.reader,
            problem,
            push,
            threshold,
            most_work - work,
        )?;
        if ranking.is_crossed {
            break;
        }
        engine.record(&ranking);
        let is_done = ranking.is_final() || engine.reader.faults_left() == 0;
        *best = Some(ranking);
        if is_done || push.is_full {
            return Ok(is_done);
        }
        threshold /= THRESHOLD_FALL;
        work += push.estimate.totals.work();
    }
    Ok(false)
}

/// Pushes level by level up to the horizon. It drops the values at or under `threshold`, and all
/// once it has done `most_work`.
fn walk_levels(
    reader: &mut Reader,
    problem: Problem,
    push: &mut SparsePush,
    threshold: f64,
    most_work: u64,
) -> Result<Ranking> {
    let mut levels = Levels::default();
    let mut level = Vec::new();
    let mut is_open = false;
    for left in (1..problem.request.query.horizon).rev().map(f64::from) {
        for slot in 0..push.estimate.len() {
            let entry = push.estimate.entries().entry(slot);
            if entry.degree.is_fixed() {
                continue;
            }
            let arrived = 2.0 * std::mem::take(&mut push.estimate.residuals[slot]);
            levels.gather(slot, left, arrived);
            if arrived > 0.0 || !entry.is_pushed() {
                level.push((slot, arrived));
            }
        }
        let mut dropped: f64 = 0.0;
        for (slot, arrived) in level.drain(..).filter(|_| left > 1.0) {
            let chance = Levels::chance(push.estimate.entries().entry(slot), arrived);
            // What the next level has brought so far waits while this level's amount is pushed.
            let next = std::mem::replace(&mut push.estimate.residuals[slot], arrived);
            let is_due = chance > threshold && push.estimate.totals.work() < most_work;
            match is_due
                .then(|| push.push_from(reader, problem, slot, Reads::Any))
                .transpose()?
            {
                Some(Some(degree)) => {
                    levels.set_degree(slot, degree.low);
                    push.estimate.residuals[slot] += next;
                }
                _ => {
                    push.estimate.residuals[slot] = next;
                    dropped = dropped.max(chance);
                    is_open = true;
                }
            }
        }
        levels.drop_up_to(dropped, left);
    }
    reader.counts().nodes_visited = push.estimate.len() as u64;
    rank(reader, problem, push, &levels, is_open)
}

/// `is_open` says whether any value was dropped.
fn rank(
    reader: &mut Reader,
    problem: Problem,
    push: &SparsePush,
    levels: &Levels,
    is_open: bool,
) -> Result<Ranking> {
    let Problem {
        system, request, ..
    } = problem;
    let estimate = &push.estimate;
    let bound = levels.bound(problem, estimate);
    let report = problem.report(Kind::Truncated);
    let mut shortlist = Shortlist::new(request.goal, RIVALS);
    for (slot, &node) in estimate.nodes.iter().enumerate() {
        let entry = estimate.entries().entry(slot);
        let Some(Interval { lower, upper }) = levels.node(problem, &bound, slot, entry) else {
            continue;
        };
        let may_be_sink = || {
            !entry.is_pushed() && problem.is_sink(node, entry.degree.range(system)) != Some(false)
        };
        report.node(
            node,
            Interval {
                lower: if may_be_sink() { 0.0 } else { lower },
                upper,
            },
        );
        if shortlist.matters(lower, upper) && request.filter.allows(node) {
            match may_be_sink() {
                true => shortlist.cover(upper),
                false => shortlist.offer(Bounded { node, lower, upper }),
            }
        }
    }
    let is_met = |node| estimate.slots.get(node).is_some();
    if is_open
        && !request
            .filter
            .listed()
            .is_some_and(|mut all| all.all(is_met))
    {
        shortlist.cover(bound.at_most(system, 0.0, 1.0));
    }
    let mut ranking = shortlist.finish();
    report.ranking(&ranking);
    let degree = |node| twin_degree(problem, Estimate::Sparse(estimate), node);
    ties::settle(reader, system, request, &mut ranking, degree, Reads::Held)?;
    Ok(ranking)
}
