//! One search, from its first push to its last pass.

use super::certify::Certifier;
use super::passes;
use super::rounds::Rounds;
use super::space::SearchSpace;
use super::stages::{StageChooser, StageEnd};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::hubs::flows::SeedRows;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::estimate::Estimate;
use crate::solve::engine::Engine;
use crate::solve::plan::handover::Handover;

/// How a search ended.
pub enum Ending {
    /// The ranking is final, or nothing more can be done for it.
    Done(Ranking),
    /// Sweeps should go on from its values: they are shared with other queries, or would round
    /// less.
    Sweeps {
        ranking: Option<Ranking>,
        values: Handover,
    },
}

/// Searches until the goal is met, or until one of this many lanes of a sweep would be cheaper.
pub fn search(engine: &mut Engine, problem: Problem, lanes: usize) -> Result<Ending> {
    let hubs = SeedRows::read(&mut engine.reader, problem.system, problem.request)?;
    let problem = Problem {
        mass: hubs.as_ref().and_then(SeedRows::mass),
        ..problem
    };
    let mut space = engine.take_search_space();
    let ending = search_in(engine, problem, hubs.as_ref(), lanes, &mut space);
    if ending.is_err() {
        // A push that failed halfway has marked its list as introduced, without recording all of
        // its degrees.
        space.forget();
    }
    engine.return_search_space(space);
    ending
}

fn search_in(
    engine: &mut Engine,
    problem: Problem,
    hubs: Option<&SeedRows>,
    lanes: usize,
    space: &mut SearchSpace,
) -> Result<Ending> {
    let stages = StageChooser::new(engine, problem, lanes);
    let (mut forward, backward) = space.split();
    forward.push.clear();
    if !forward.push.start(&mut engine.reader, problem)? {
        return Ok(Ending::Sweeps {
            ranking: None,
            values: Handover::default(),
        });
    }
    let mut certifier = Certifier::new(&mut engine.reader, problem, hubs, backward);
    let mut stop = Rounds::new(engine, &mut certifier, forward.push, stages).run(engine)?;
    // How far signed pushes may have moved a value.
    let mut signed_error = 0.0;
    let estimate = if let StageEnd::Passes(first) = stop {
        let dense = forward.make_dense(engine, problem)?;
        stop = match passes::run(engine, &mut certifier, dense, &first)? {
            StageEnd::Done(last) => StageEnd::Done(last.or_better(Some(first))),
            other => other,
        };
        if dense.totals.is_signed && matches!(stop, StageEnd::Sweeps(_)) {
            let norms = dense.measure(problem, engine.budget.vectors)?;
            signed_error = ErrorBound::of(problem, &dense.totals, &norms, None).most_error();
        }
        Estimate::Dense(dense)
    } else {
        Estimate::Sparse(&forward.push.estimate)
    };
    Ok(match stop {
        StageEnd::Done(ranking) => Ending::Done(ranking),
        StageEnd::Sweeps(ranking) | StageEnd::Passes(ranking) => {
            let values = Handover::of(engine, problem, estimate, signed_error)?;
            Ending::Sweeps {
                ranking: Some(ranking).filter(|it| !it.is_crossed),
                values,
            }
        }
    })
}
