//! A ranking that grows, for a caller who cannot say beforehand how many nodes it needs.
//!
//! This is the push of Andersen, Chung and Lang under a falling threshold. After each round the
//! caller is shown the longest prefix of the ranking that the bounds prove to the tolerance, and
//! the search stops as soon as the caller has enough. Pages are read as they are needed and nodes
//! are pushed strictly in turn, so the result does not depend on what the buffer holds.
//!
//! It uses only the one-sided bound, and so suits loose tolerances. It gives up once it has met
//! as many nodes as its caller allows, or has followed every arc a few times.
//!
//! Memory: that of a sparse estimate.

use super::push::SparsePush;
use super::rounds::norms;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::rank::{NamedNodes, Ranker};
use crate::proof::{QueryDirection, Ranking};
use crate::query::Request;
use crate::solve::engine::Engine;
use crate::store::{NodeId, Reader};

/// Under this tolerance, the full search is quicker.
const LEAST_TOLERANCE: f64 = 0.1;
/// The first threshold, as a share of the seeds' urgency.
const FIRST_THRESHOLD: f64 = 1.0 / 32.0;
/// The factor by which it falls in each round.
const FALL: f64 = 3.0;
/// It gives up after this many rounds, or this much work for each arc of the store.
const MOST_ROUNDS: usize = 40;
const MOST_WORK_AN_ARC: u64 = 4;
/// In a small store it always has this much.
const LEAST_WORK: u64 = 100_000;

/// The closest nodes so far.
pub struct ProvedPrefix<'a> {
    pub nodes: &'a [NodeId],
    /// Whether there will be no more: they are k, or all that walks reach.
    pub is_complete: bool,
}

/// Shows `decide` ever longer prefixes until it gives a result. Gives `None` if the search gives up.
pub fn grow_ranking<T>(
    engine: &mut Engine,
    request: &Request,
    most_nodes: usize,
    decide: impl FnMut(&mut Reader, ProvedPrefix) -> Result<Option<T>>,
) -> Result<Option<T>> {
    if request.goal.tolerance < LEAST_TOLERANCE || engine.is_widespread(request) {
        return Ok(None);
    }
    let Some(system) =
        engine.system(request, request.measure, QueryDirection::of(request.query))?
    else {
        return Ok(None);
    };
    let problem = Problem::new(&engine.reader, &system, request);
    let mut space = engine.take_search_space();
    let result = run_rounds(engine, problem, &mut space.forward, most_nodes, decide);
    engine.return_search_space(space);
    result
}

fn run_rounds<T>(
    engine: &mut Engine,
    problem: Problem,
    push: &mut SparsePush,
    most_nodes: usize,
    mut decide: impl FnMut(&mut Reader, ProvedPrefix) -> Result<Option<T>>,
) -> Result<Option<T>> {
    push.clear();
    if !push.start(&mut engine.reader, problem)? {
        return Ok(None);
    }
    let vectors = engine.budget.vectors;
    let most_work = LEAST_WORK + MOST_WORK_AN_ARC * engine.reader.metadata().arcs;
    let mut threshold = FIRST_THRESHOLD * norms(engine, problem, push).highest;
    let mut nodes = Vec::new();
    for _ in 0..MOST_ROUNDS {
        engine.budget.progress.check()?;
        push.aim(problem, vectors, threshold);
        if !push.drain_in_turn(&mut engine.reader, problem, most_work, most_nodes)? {
            break;
        }
        engine.reader.counts().nodes_visited = push.estimate.len() as u64;

        let norms = norms(engine, problem, push);
        let bound = &ErrorBound::of(
            problem,
            &push.estimate.totals,
            &norms,
            engine.reader.volume(),
        );
        let estimate = Estimate::Sparse(&push.estimate);
        let ranker = Ranker {
            problem,
            estimate,
            bound,
            listed: None,
            flows: None,
            vectors,
        };
        let ranking = ranker.rank(&engine.reader, NamedNodes::Pushed, 0)?;
        if ranking.is_crossed {
            break;
        }
        let proved = &ranking.results[..ranking.proved_length()];
        nodes.clear();
        nodes.extend(proved.iter().map(|result| result.node));
        let prefix = ProvedPrefix {
            nodes: &nodes,
            is_complete: is_complete(&ranking, nodes.len()),
        };
        if let Some(result) = decide(&mut engine.reader, prefix)? {
            return Ok(Some(result));
        }
        threshold = norms.highest.min(threshold) / FALL;
    }
    Ok(None)
}

fn is_complete(ranking: &Ranking, proved: usize) -> bool {
    proved == ranking.goal.k || proved == ranking.results.len() && ranking.rest() == 0.0
}
