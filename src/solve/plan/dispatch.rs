//! From a request to the solver that answers it.

use super::auto;
use crate::error::Result;
use crate::proof::{QueryDirection, Ranking};
use crate::query::{Measure, Method, Request};
use crate::solve::measures::{composite, truncated};
use crate::solve::{Engine, Outcome, Solver, published, uncertain};

/// Searches by the request's measure and method.
pub fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    match request.query.method {
        _ if request.measure.is_uncertain() => uncertain::search(engine, request),
        Method::Walks => {
            engine.release_workspace();
            published::walks::search(engine, request)
        }
        _ => Outcome::ranked(rank(engine, request)?, request),
    }
}

/// The ranking of a search that has bounds. Gives `None` if the limits allow no search at all.
pub fn rank(engine: &mut Engine, request: &Request) -> Result<Option<Ranking>> {
    let is_published = !matches!(request.query.method, Method::Auto | Method::Global);
    if is_published {
        engine.release_workspace();
    }
    let solver: Solver = if is_published {
        published::solve
    } else {
        auto::solve
    };
    let measure = match request.measure {
        // `tht` is no linear system, but it has the seeds and the twins of `php`.
        Measure::Tht if is_published => Measure::Php,
        Measure::Tht => return truncated::search(engine, request),
        _ if composite::is_needed(request) => return composite::search(engine, request, solver),
        measure => measure,
    };
    match engine.system(request, measure, QueryDirection::of(request.query))? {
        Some(system) => solver(engine, request, &system),
        None => Ok(None),
    }
}

/// Whether the measure is the solution of one linear system.
pub fn is_linear(request: &Request) -> bool {
    let measure = request.measure;
    !(measure.is_uncertain() || measure == Measure::Tht || composite::is_needed(request))
}
