//! Sweeps that end in rankings: `--method global`, and where `auto` goes when local work would
//! lose.

use super::convergence::needed_fall;
use super::lanes::{Lanes, WaitFor};
use super::narrowing::{self, Narrowing};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::NEGLIGIBLE;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::lanes::LaneFormat;
use crate::proof::sweep::sieve::{Sieve, Sieves, ValueRun};
use crate::solve::engine::Engine;
use crate::solve::plan::handover::Handover;
use crate::solve::reads::Reads;
use crate::solve::ties::{self, RIVALS};
use crate::sys::Vectors;

/// What a round has found for one lane.
pub struct LaneResult {
    pub ranking: Ranking,
    /// How many nodes have a value.
    pub reached: u64,
    /// Whether more sweeps in this precision would be of no use.
    pub is_over: bool,
}

/// Ranks one system, in double precision. Gives `None` if the limits allow not even one check.
pub fn rank_alone(
    engine: &mut Engine,
    problem: Problem,
    start: &Handover,
) -> Result<Option<Ranking>> {
    let Some(mut lanes) = engine.take_lane(problem, start)? else {
        return Ok(None);
    };
    let mut best: Option<Ranking> = None;
    loop {
        let mut results = round(engine, &mut lanes, &[Some(problem)], WaitFor::AllLanes)?;
        let Some(LaneResult {
            ranking,
            reached,
            is_over,
        }) = results.pop().flatten()
        else {
            break;
        };
        let visited = &mut engine.reader.counts().nodes_visited;
        *visited = reached.max(*visited);
        engine.record(&ranking);
        best = Some(ranking.or_better(best));
        if is_over {
            break;
        }
    }
    engine.return_sweeper(lanes.sweeper, problem.request);
    Ok(best)
}

/// Sweeps, checks and ranks all lanes once. The list is empty if the limits allow no round.
pub fn round(
    engine: &mut Engine,
    lanes: &mut Lanes,
    problems: &[Option<Problem>],
    wait_for: WaitFor,
) -> Result<Vec<Option<LaneResult>>> {
    let Engine { reader, budget, .. } = engine;
    let narrows = lanes.sweeper.values().is_some()
        && problems
            .iter()
            .flatten()
            .all(|&problem| narrowing::is_possible(reader, problem));
    let gain = if narrows { narrowing::USUAL_GAIN } else { 1.0 };
    let trial = &mut |lanes: &mut Lanes, forecasts: &[Option<Checked>]| {
        let rankings = rank_forecasts(lanes, budget.vectors, problems, forecasts)?;
        Ok(rankings
            .iter()
            .map(|it| needed_fall(it.as_ref()?, gain))
            .collect())
    };
    let Some(checked) = lanes.round(reader, budget, problems, wait_for, trial)? else {
        return Ok(Vec::new());
    };
    let rankings = rank_checked(lanes, budget.vectors, problems, &checked)?;

    let mut results: Vec<Option<LaneResult>> = problems.iter().map(|_| None).collect();
    for (lane, ranking) in rankings.into_iter().enumerate() {
        let (Some(mut ranking), Some(problem), Some(checked), Some(convergence)) = (
            ranking,
            problems[lane],
            &checked[lane],
            &mut lanes.convergences[lane],
        ) else {
            continue;
        };
        if let Some((words, degrees)) = lanes.sweeper.values().filter(|_| narrows) {
            let values = ValueRun {
                format: lanes.format,
                first: 0,
                degrees: &[],
                words,
            };
            let narrowing = Narrowing {
                problem,
                checked,
                values,
                lane,
                degrees,
            };
            ranking = narrowing.narrow(reader, budget, ranking)?;
        }
        let degree = |node| lanes.sweeper.degrees.of(node).ok();
        ties::settle(
            reader,
            problem.system,
            problem.request,
            &mut ranking,
            degree,
            Reads::Any,
        )?;
        let is_hopeless = match lanes.format {
            LaneFormat::Double => convergence.is_plain() && is_exhausted(checked, &ranking),
            _ => convergence.is_stalled,
        };
        let is_over =
            ranking.is_final() || ranking.is_crossed || is_hopeless || convergence.is_spent();
        convergence.after_check(needed_fall(&ranking, gain));
        results[lane] = Some(LaneResult {
            ranking,
            reached: checked.reached,
            is_over,
        });
    }
    Ok(results)
}

/// Ranks each lane by the bounds that a check is expected to give.
fn rank_forecasts(
    lanes: &mut Lanes,
    vectors: Vectors,
    problems: &[Option<Problem>],
    forecasts: &[Option<Checked>],
) -> Result<Vec<Option<Ranking>>> {
    let sieves = problems
        .iter()
        .zip(forecasts)
        .map(|(problem, forecast)| Some(Sieve::forecast((*problem)?, forecast.as_ref()?, RIVALS)));
    rank(lanes, vectors, sieves.collect())
}

/// Ranks each checked lane. One whose rivals all look like twins is ranked again, with room for
/// more.
fn rank_checked(
    lanes: &mut Lanes,
    vectors: Vectors,
    problems: &[Option<Problem>],
    checked: &[Option<Checked>],
) -> Result<Vec<Option<Ranking>>> {
    let sieve =
        |lane: usize, rivals| Some(Sieve::new(problems[lane]?, checked[lane].as_ref()?, rivals));
    let sieves = (0..problems.len()).map(|lane| sieve(lane, RIVALS));
    let rankings = rank(lanes, vectors, sieves.collect())?;

    let degree = |node| lanes.sweeper.degrees.of(node).ok();
    let mut wider_sieves = Vec::with_capacity(rankings.len());
    for (lane, ranking) in rankings.iter().enumerate() {
        let crowded = ranking
            .as_ref()
            .filter(|ranking| ties::is_crowded(ranking, degree));
        wider_sieves.push(crowded.and_then(|ranking| sieve(lane, ranking.goal.most_ties)));
    }
    if wider_sieves.iter().all(Option::is_none) {
        return Ok(rankings);
    }
    let wider = rank(lanes, vectors, wider_sieves)?;
    Ok(wider
        .into_iter()
        .zip(rankings)
        .map(|(wider, first)| wider.or(first))
        .collect())
}

/// Shows every node to each lane's sieve, in one pass over the table.
fn rank(
    lanes: &mut Lanes,
    vectors: Vectors,
    sieves: Vec<Option<Sieve>>,
) -> Result<Vec<Option<Ranking>>> {
    let mut sieves = Sieves::new(sieves);
    lanes.visit(|values| {
        sieves.sift(vectors, values);
        Ok(())
    })?;
    Ok(sieves
        .lanes
        .into_iter()
        .map(|sieve| sieve.map(Sieve::finish))
        .collect())
}

/// Whether the residual is so small that lowering it can change no bound that matters. Once values
/// have underflowed, sweeps still go on while they reach nodes and results are missing.
fn is_exhausted(checked: &Checked, ranking: &Ranking) -> bool {
    let system = checked.system;
    let z = checked.trimmed_z();
    let is_settled = ranking.floor() > 0.0 || !checked.is_open;
    let weakest = ranking
        .results
        .last()
        .map_or(ranking.goal.threshold, |result| result.lower);
    is_settled
        && (z <= 4.0 * NEGLIGIBLE
            || z * system.ceiling(system.largest_degree) < f64::EPSILON * weakest)
}
