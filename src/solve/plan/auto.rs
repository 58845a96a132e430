//! `--method auto` and `--method global`: a search that pushes, and sweeps for what it leaves.

use std::time::Duration;

use super::handover::Handover;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::{Ranking, System};
use crate::query::{Method, Request};
use crate::solve::engine::Engine;
use crate::solve::global::ranking::rank_alone;
use crate::solve::local;
use crate::solve::local::Ending;

/// How many times slower sweeps are if their rows do not stay in memory.
const STREAMING_SLOWDOWN: f64 = 3.0;

/// Ranks the nodes of a system. Gives `None` if the limits allow no search at all.
pub fn solve(engine: &mut Engine, request: &Request, system: &System) -> Result<Option<Ranking>> {
    let problem = Problem::new(&engine.reader, system, request);
    let (searched, values) = match search(engine, problem, 1)? {
        Ending::Done(ranking) => return Ok(Some(ranking)),
        Ending::Sweeps { ranking, values } => (ranking, values),
    };
    // Sweeps that the deadline cuts short this early would not improve on the search.
    if searched.is_some() && !engine.reader.has_time_for(sweep_time(engine) / 4) {
        return Ok(searched);
    }
    Ok(match rank_alone(engine, problem, &values)? {
        Some(swept) => Some(swept.or_better(searched)),
        None => searched,
    })
}

/// Pushes, unless the query is one for sweeps, which would have this many lanes.
pub fn search(engine: &mut Engine, problem: Problem, lanes: usize) -> Result<Ending> {
    match is_for_sweeps(engine, problem.request) {
        true => Ok(Ending::Sweeps {
            ranking: None,
            values: Handover::default(),
        }),
        false => local::search(engine, problem, lanes),
    }
}

/// Whether a query asks for sweeps, or has too many seeds for anything else.
pub fn is_for_sweeps(engine: &Engine, request: &Request) -> bool {
    request.query.method == Method::Global || engine.is_widespread(request)
}

/// About how long sweeps would take to answer.
fn sweep_time(engine: &Engine) -> Duration {
    let tuning = engine.budget.tuning;
    let streaming = if engine.sweeps_fit_in_half(1) {
        1.0
    } else {
        STREAMING_SLOWDOWN
    };
    tuning
        .costs
        .time
        .mul_f64(engine.reader.metadata().arcs as f64 * streaming)
}
