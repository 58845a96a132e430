//! From a request to the solver that answers it.

use super::{Engine, Outcome, Solver, auto, composite, published, truncated, uncertain};
use crate::error::Result;
use crate::proof::Ranking;
use crate::query::{Measure, Method, Request};

/// Searches by the request's measure and method.
pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let (method, measure) = (request.query.method, request.measure);
    if measure.is_uncertain() {
        return uncertain::search(engine, request);
    }
    let is_published = !matches!(method, Method::Auto | Method::Global);
    if is_published {
        engine.release_workspace();
    }
    let solver: Solver = if is_published { published::solve } else { auto::solve };
    let ranking = match measure {
        _ if method == Method::Walks => return published::walks::search(engine, request),
        // `tht` is no linear system, but it has the seeds and the twins of `php`.
        Measure::Tht if is_published => rank(engine, request, Measure::Php, solver)?,
        Measure::Tht => truncated::search(engine, request)?,
        _ if composite::is_needed(request) => composite::search(engine, request, solver)?,
        _ => rank(engine, request, measure, solver)?,
    };
    Outcome::ranked(ranking, request)
}

/// As [`search`], for one of a batch whose sweeps have this many lanes. Gives `None` if the query
/// should wait for those.
pub fn search_briefly(
    engine: &mut Engine,
    request: &Request,
    lanes: usize,
) -> Result<Option<Outcome>> {
    let Request { query, measure, .. } = *request;
    let is_linear =
        !(measure.is_uncertain() || measure == Measure::Tht || composite::is_needed(request));
    // These ask about one query's own pages or time, so they share nothing.
    let is_apart =
        query.cold || query.trace || query.max_faults.is_some() || query.max_seconds.is_some();
    if !is_linear || is_apart || !matches!(query.method, Method::Auto | Method::Global) {
        return search(engine, request).map(Some);
    } else if query.method == Method::Global || engine.is_widespread(request) {
        return Ok(None);
    }
    let Some(system) = engine.system(request, measure, query.reverse)? else { return Ok(None) };
    let ranking = auto::solve_briefly(engine, request, &system, lanes)?;
    ranking.map(|ranking| Outcome::of(ranking, query, measure)).transpose()
}

fn rank(
    engine: &mut Engine,
    request: &Request,
    measure: Measure,
    solver: Solver,
) -> Result<Option<Ranking>> {
    match engine.system(request, measure, request.query.reverse)? {
        Some(system) => solver(engine, request, &system),
        None => Ok(None),
    }
}
