//! A first, local attempt at a query that can then wait for sweeps which it shares with others.

use std::time::Duration;

use super::auto::{search_locally, sweep_time};
use super::engine::Engine;
use super::local::Ending;
use super::outcome::Outcome;
use super::search::is_linear;
use crate::error::Result;
use crate::proof::problem::Problem;
use crate::query::{Method, Request};

/// What is still to be done for a query after its attempt.
#[derive(Clone, Copy)]
pub enum Remainder {
    Nothing,
    /// Sweeps, which would take about this long.
    Sweeps(Duration),
    /// A search that shares nothing.
    Search,
}

/// Searches locally while that is cheaper than one of this many lanes of a sweep, and the reader's
/// deadline allows. The outcome is true whatever remains.
pub fn attempt(
    engine: &mut Engine,
    request: &Request,
    lanes: usize,
) -> Result<(Outcome, Remainder)> {
    let Request { query, measure, .. } = *request;
    let unknown = || Outcome::unknown(query, measure);
    if !is_linear(request) || !matches!(query.method, Method::Auto | Method::Global) {
        return Ok((unknown(), Remainder::Search));
    }
    let sweeps = Remainder::Sweeps(sweep_time(engine));
    if query.method == Method::Global || engine.is_widespread(request) {
        return Ok((unknown(), sweeps));
    }
    let Some(system) = engine.system(request, measure, query.reverse)? else {
        return Ok((unknown(), sweeps));
    };
    let problem = Problem::new(&engine.reader, &system, request);
    Ok(match search_locally(engine, problem, lanes)? {
        Some(Ending::Done(ranking))
            if !ranking.is_crossed && (ranking.is_final() || !engine.reader.is_late()) =>
        {
            (Outcome::of(ranking, query, measure)?, Remainder::Nothing)
        }
        Some(Ending::Done(ranking) | Ending::Outgrown(ranking)) => {
            (Outcome::of(ranking, query, measure).unwrap_or_else(|_| unknown()), sweeps)
        }
        None => (unknown(), sweeps),
    })
}
