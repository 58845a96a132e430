//! The part of a query that it does alone, before it waits for sweeps that it shares with others.

use std::time::Duration;

use super::auto::{self, is_for_sweeps, sweep_time};
use super::engine::Engine;
use super::handover::Handover;
use super::local::Ending;
use super::outcome::Outcome;
use super::search::is_linear;
use crate::error::Result;
use crate::proof::problem::Problem;
use crate::query::{Method, Request};

/// What is still to be done for a query after its attempt.
pub enum Remainder {
    Nothing,
    /// Sweeps from these values, which would take about this long.
    Sweeps {
        values: Handover,
        time: Duration,
    },
    /// A search that shares nothing.
    Search,
}

/// Searches while that is cheaper than one of this many lanes of a sweep, and the reader's deadline
/// allows. The outcome is true whatever remains.
pub fn attempt(
    engine: &mut Engine,
    request: &Request,
    lanes: usize,
) -> Result<(Outcome, Remainder)> {
    let Request { query, measure, .. } = *request;
    let unknown = || Outcome::unknown(query, measure);
    let time = sweep_time(engine);
    let from_zero = Remainder::Sweeps { values: Handover::default(), time };
    if !is_linear(request) || !matches!(query.method, Method::Auto | Method::Global) {
        return Ok((unknown(), Remainder::Search));
    } else if is_for_sweeps(engine, request) {
        return Ok((unknown(), from_zero));
    }
    let Some(system) = engine.system(request, measure, query.reverse)? else {
        return Ok((unknown(), from_zero));
    };
    let problem = Problem::new(&engine.reader, &system, request);
    Ok(match auto::search(engine, problem, lanes)? {
        Ending::Done(ranking) if ranking.is_final() || !engine.reader.is_late() => {
            (Outcome::of(ranking, query, measure)?, Remainder::Nothing)
        }
        Ending::Done(ranking) => {
            (Outcome::of(ranking, query, measure).unwrap_or_else(|_| unknown()), from_zero)
        }
        Ending::Sweeps { ranking, values } => {
            let outcome = Outcome::ranked(ranking, request).unwrap_or_else(|_| unknown());
            (outcome, Remainder::Sweeps { values, time })
        }
    })
}
