//! Sweeps that end in rankings: `--method global`, and where `auto` goes when local work would lose.

use super::convergence::needed_fall;
use super::lanes::Lanes;
use super::narrowing::{self, Narrowing};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::NEGLIGIBLE;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::lanes::Format;
use crate::proof::sweep::sieve::{Sieve, Sieves, Values};
use crate::solve::engine::Engine;
use crate::solve::plan::handover::Handover;
use crate::solve::ties::{self, RIVALS};
use crate::sys::Vectors;

/// Where a lane stands after a round.
pub struct Standing {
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
    let Some(mut lanes) = engine.take_lane(problem, start)? else { return Ok(None) };
    let mut best: Option<Ranking> = None;
    while let Some(standing) = round(engine, &mut lanes, &[Some(problem)], false)?.pop().flatten() {
        let Standing { ranking, reached, is_over } = standing;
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

/// One round for all lanes. It gives no standings if the limits allow none.
pub fn round(
    engine: &mut Engine,
    lanes: &mut Lanes,
    problems: &[Option<Problem>],
    has_waiting: bool,
) -> Result<Vec<Option<Standing>>> {
    let Engine { reader, budget, .. } = engine;
    let narrows = lanes.sweeper.values().is_some()
        && problems.iter().flatten().all(|&problem| narrowing::is_possible(reader, problem));
    let gain = if narrows { narrowing::USUAL_GAIN } else { 1.0 };
    let trial = &mut |lanes: &mut Lanes, forecasts: &[Option<Checked>]| {
        let each = problems.iter().zip(forecasts);
        let sieves =
            each.map(|(problem, it)| Some(Sieve::new((*problem)?, it.as_ref()?, RIVALS, false)));
        let rankings = rank(lanes, budget.vectors, sieves.collect())?;
        Ok(rankings.iter().map(|it| needed_fall(it.as_ref()?, gain)).collect())
    };
    let Some(checked) = lanes.round((reader, budget), problems, has_waiting, trial)? else {
        return Ok(Vec::new());
    };
    let sieve = |lane: usize, rivals| {
        Some(Sieve::new(problems[lane]?, checked[lane].as_ref()?, rivals, true))
    };
    let all = || 0..problems.len();
    let mut rankings =
        rank(lanes, budget.vectors, all().map(|lane| sieve(lane, RIVALS)).collect())?;

    let crowded: Vec<_> = (rankings.iter().enumerate())
        .map(|(lane, ranking)| {
            let degree = |node| lanes.sweeper.degrees.of(node).ok();
            sieve(lane, ranking.as_ref().filter(|it| ties::is_crowded(it, degree))?.goal.most_ties)
        })
        .collect();
    if crowded.iter().any(Option::is_some) {
        let wider = rank(lanes, budget.vectors, crowded)?;
        rankings = wider.into_iter().zip(rankings).map(|(wider, first)| wider.or(first)).collect();
    }

    let mut standings: Vec<Option<Standing>> = all().map(|_| None).collect();
    for (lane, ranking) in rankings.into_iter().enumerate() {
        let (Some(mut ranking), Some(problem), Some(checked), Some(course)) =
            (ranking, problems[lane], &checked[lane], &mut lanes.courses[lane])
        else {
            continue;
        };
        if let Some((words, degrees)) = lanes.sweeper.values().filter(|_| narrows) {
            let values = Values { format: lanes.format, first: 0, degrees: &[], words };
            let narrowing = Narrowing { problem, checked, values, lane, degrees };
            ranking = narrowing.narrow(reader, budget, ranking)?;
        }
        let degree = |node| lanes.sweeper.degrees.of(node).ok();
        ties::settle(reader, problem.system, problem.request, &mut ranking, degree, true)?;
        let is_hopeless = match lanes.format {
            Format::Double => course.is_plain() && is_exhausted(checked, &ranking),
            _ => course.is_stalled,
        };
        let is_over = ranking.is_final() || ranking.is_crossed || is_hopeless || course.is_spent();
        course.after_check(needed_fall(&ranking, gain));
        standings[lane] = Some(Standing { ranking, reached: checked.reached, is_over });
    }
    Ok(standings)
}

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
    Ok(sieves.lanes.into_iter().map(|sieve| sieve.map(Sieve::finish)).collect())
}

/// Whether the residual is so small that lowering it can change no bound that matters. Once values
/// have underflowed, sweeps still go on while they reach nodes and results are missing.
fn is_exhausted(checked: &Checked, ranking: &Ranking) -> bool {
    let system = checked.system;
    let z = checked.trimmed_z();
    let is_settled = ranking.floor() > 0.0 || !checked.is_open;
    let weakest = ranking.results.last().map_or(ranking.goal.threshold, |result| result.lower);
    is_settled
        && (z <= 4.0 * NEGLIGIBLE
            || z * system.ceiling(system.largest_degree) < f64::EPSILON * weakest)
}
