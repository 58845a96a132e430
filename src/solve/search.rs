//! From a request to the solver that answers it.

use super::{Engine, Outcome, Solver, auto, composite, published, truncated, uncertain};
use crate::error::Result;
use crate::proof::{Ranking, System};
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

fn rank(
    engine: &mut Engine,
    request: &Request,
    measure: Measure,
    solver: Solver,
) -> Result<Option<Ranking>> {
    match System::new(&mut engine.reader, request, measure, request.query.reverse)? {
        Some(system) => solver(engine, request, &system),
        None => Ok(None),
    }
}
