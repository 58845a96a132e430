//! The part of a query that it does alone, before it waits for sweeps that it shares with others.

use super::auto::{self, is_for_sweeps};
use super::dispatch::{is_linear, search};
use super::handover::Handover;
use crate::error::Result;
use crate::proof::QueryDirection;
use crate::proof::core::problem::Problem;
use crate::query::{Method, Request};
use crate::solve::engine::Engine;
use crate::solve::local::Ending;
use crate::solve::outcome::Outcome;

/// What a query's own search has come to.
pub enum Attempt {
    Answered(Outcome),
    /// Sweeps are to go on from these values.
    ForSweeps(Handover),
}

/// Searches while that is cheaper than one of this many lanes of a sweep, or to the end if the
/// query cannot share one.
pub fn attempt(engine: &mut Engine, request: &Request, lanes: usize) -> Result<Attempt> {
    let Request { query, measure, .. } = *request;
    let is_swept = is_linear(request) && matches!(query.method, Method::Auto | Method::Global);
    if !is_swept || query.runs_alone() {
        return search(engine, request).map(Attempt::Answered);
    } else if is_for_sweeps(engine, request) {
        return Ok(Attempt::ForSweeps(Handover::default()));
    }
    let Some(system) = engine.system(request, measure, QueryDirection::of(query))? else {
        return Ok(Attempt::ForSweeps(Handover::default()));
    };
    let problem = Problem::new(&engine.reader, &system, request);
    Ok(match auto::search(engine, problem, lanes)? {
        Ending::Done(ranking) => Attempt::Answered(Outcome::of(ranking, query, measure)?),
        Ending::Sweeps { values, .. } => Attempt::ForSweeps(values),
    })
}
