//! `--method auto`: a local search while that is likely to be cheaper, and then sweeps.

use std::time::Duration;

use super::engine::Engine;
use super::global::ranking::rank_alone;
use super::local::{Allowance, Ending, Local, Push, tolerated};
use crate::error::Result;
use crate::proof::hub_flows::HubFlows;
use crate::proof::problem::Problem;
use crate::proof::{Ranking, System};
use crate::query::{Method, Request};
use crate::store::Direction;

/// In a batch, once this many local searches in a row have failed, only one in so many is tried,
/// and later one in four times as many.
const LOSSES: u32 = 8;
/// A stored hub table is made to spare faults, so with one a lone search may work this many times as long.
const TABLE_PATIENCE: u64 = 2;
/// A search that has shed and still run out of memory is tried again, if sweeps would cost this many
/// times its work. The second gives up this share of the tolerance.
const SECOND_WORK: u64 = 32;
const SECOND_SHED_SHARE: f64 = 0.5;
/// Sweeps that keep their rows answer in about this time for each arc, and others in five times it.
const TIME_AN_ARC: Duration = Duration::from_nanos(12);

/// Ranks the nodes of a system. Gives `None` if the limits allow no search at all.
pub fn solve(engine: &mut Engine, request: &Request, system: &System) -> Result<Option<Ranking>> {
    let problem = Problem::new(&engine.reader, system, request);
    let local = match search_locally(engine, problem, 1)? {
        Some(Ending::Done(ranking)) if !ranking.is_crossed => return Ok(Some(ranking)),
        ending => ending.map(|(Ending::Done(ranking) | Ending::Outgrown(ranking))| ranking),
    };
    if local.is_some() && !engine.reader.has_time_for(sweep_time(engine) / 4) {
        return Ok(local);
    }
    if local.is_some() && HubFlows::applies(&engine.reader, system) {
        let (alpha, count) = engine.workspace.unspared;
        engine.workspace.unspared = (system.leak, 1 + if alpha == system.leak { count } else { 0 });
    }
    Ok(match rank_alone(engine, problem)? {
        Some(swept) => Some(swept.or_better(local)),
        None => local,
    })
}

/// Ranks the nodes of a system, if that is cheaper than one of this many lanes of a sweep.
pub fn solve_briefly(
    engine: &mut Engine,
    request: &Request,
    system: &System,
    lanes: usize,
) -> Result<Option<Ranking>> {
    let losses = engine.workspace.losses;
    engine.workspace.losses += 1;
    let period = if losses > 4 * LOSSES { 4 * LOSSES } else { LOSSES };
    if lanes > 1 && losses > LOSSES && !losses.is_multiple_of(period) {
        return Ok(None);
    }
    let problem = Problem::new(&engine.reader, system, request);
    Ok(match search_locally(engine, problem, lanes)? {
        Some(Ending::Done(ranking)) if !ranking.is_crossed => {
            engine.workspace.losses = 0;
            Some(ranking)
        }
        _ => None,
    })
}

pub(super) fn search_locally(
    engine: &mut Engine,
    problem: Problem,
    lanes: usize,
) -> Result<Option<Ending>> {
    let is_widespread = engine.is_widespread(problem.request);
    if problem.request.query.method == Method::Global || is_widespread {
        return Ok(None);
    }
    let hubs = HubFlows::read(&mut engine.reader, problem.system, problem.request)?;
    let problem = Problem { hubs: hubs.as_ref(), ..problem };
    let allowance = allowance(engine, problem, lanes);
    let search = |engine: &mut Engine, [forward, backward]: &mut [Push; 2]| {
        let is_started = forward.start(&mut engine.reader, problem)?;
        is_started
            .then(|| Local { problem, forward, backward, allowance }.search(engine))
            .transpose()
    };
    let mut pushes = engine.take_pushes();
    pushes[0].clear(problem);
    let ending = search(engine, &mut pushes)?;
    let Push { is_full, estimate, .. } = &pushes[0];
    let is_cramped =
        *is_full && estimate.shed.is_some() && SECOND_WORK * estimate.work < allowance.work;
    engine.return_pushes(pushes);
    let first = match ending {
        Some(Ending::Outgrown(first)) if is_cramped && !engine.reader.is_late() => first,
        ending => return Ok(ending),
    };

    // The scores are now roughly known, so a second search can shed from its first push.
    let ending = engine.with_lean_pushes(|engine, pushes| {
        pushes[0].clear(problem);
        pushes[0].shed(problem, SECOND_SHED_SHARE * tolerated(problem, &first));
        search(engine, pushes)
    })?;
    Ok(Some(match ending {
        Some(Ending::Done(second)) if second.is_final() => Ending::Done(second),
        Some(Ending::Done(second) | Ending::Outgrown(second)) => {
            Ending::Outgrown(second.or_better(Some(first)))
        }
        None => Ending::Outgrown(first),
    }))
}

/// What sweeps would cost, in a local search's terms.
fn allowance(engine: &Engine, problem: Problem, lanes: usize) -> Allowance {
    let (reader, metadata) = (&engine.reader, engine.reader.metadata());
    let pages = u64::from(reader.pages(Direction::Out).count);
    let is_spilled = 8 * metadata.shape.nodes as usize > engine.sweep_room();
    let passes = if is_spilled { 8 } else { 1 };
    // A directed store takes twice the sweeps, and forward walks read its lists both ways.
    let slowness = if metadata.shape.directed { 2 } else { 1 };
    let is_indexed = problem.hubs.is_some_and(|hubs| hubs.table().is_stored());
    let patience = if is_indexed && lanes == 1 { TABLE_PATIENCE } else { 1 };
    Allowance {
        work: passes * slowness * patience * metadata.arcs / (lanes as u64 * 3 / 4).max(1),
        faults: passes * 4 * pages + 1000,
        may_yield: reader.faults_left() > pages && reader.has_time_for(sweep_time(engine)),
        is_thrifty: is_indexed && lanes == 1,
    }
}

/// About how long sweeps would take to answer.
pub(super) fn sweep_time(engine: &Engine) -> Duration {
    let metadata = engine.reader.metadata();
    let is_kept = engine.plan(Direction::Out).appetite(metadata, 1) <= engine.sweep_room();
    TIME_AN_ARC.mul_f64(metadata.arcs as f64 * if is_kept { 1.0 } else { 5.0 })
}
