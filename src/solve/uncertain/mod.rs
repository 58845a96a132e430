//! Uncertain graphs: measures over possible worlds, after Potamias et al., "k-Nearest Neighbors in
//! Uncertain Graphs".
//!
//! | Measure | Search | Answer |
//! |---|---|---|
//! | `median`, `majority`, `expected-reliable`, `reliability` | [`hops`], or [`lengths`] if edges have them | [`sampled`] |
//! | `most-probable-path` | [`lengths`], in one world | [`likeliest`] |
//! | `uncertain-walk` | push over [`transitions`], then sweeps of [`steps`] | [`walk`] |
//!
//! A *world* is a graph in which each edge exists or not, by its own probability. [`coins`] samples
//! worlds, and [`frontier`] is what the two searches through them have in common. [`statistic`] turns
//! a node's distances into a measure, [`select`] finds the k best nodes, and [`pockets`] rules worlds
//! out early. Every search keeps its values in a [`table`](mod@table). [`decimal`] undoes the
//! rounding of stored numbers.

mod coins;
mod decimal;
mod frontier;
mod hops;
mod lengths;
mod likeliest;
mod pockets;
mod sampled;
mod select;
mod statistic;
mod steps;
mod table;
mod transitions;
mod walk;

use self::hops::Hops;
use self::lengths::Lengths;
use self::statistic::Statistic;
use self::table::NodeTable;
use crate::error::{Result, require};
use crate::query::{Filter, Goal, Measure, Request};
use crate::solve::{Engine, Found, Outcome};
use crate::store::{LayerView, NodeId};

/// Answers a request for one of the measures of uncertain graphs.
pub(crate) fn search(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    let query = request.query;
    let measure = request.measure;
    let is_walk = measure == Measure::UncertainWalk;
    require(query.weights.is_none() || is_walk, || {
        format!("{measure} takes no --weights, since a path starts at whichever seed is nearest")
    })?;
    require(!(query.reverse && is_walk), || {
        format!("{measure} has no --reverse; ask from the other node, with --to")
    })?;

    let Some(name) = &query.to else {
        return nearest(engine, request);
    };
    let target = engine.reader.node(name)?;
    pair(engine, request, target)
}

/// One node's score, with the distribution of its distance from the seeds.
fn pair(engine: &mut Engine, request: &Request, target: NodeId) -> Result<Outcome> {
    let measure = request.measure;
    if measure.is_sampled() {
        return sample(engine, request, measure, Some(target));
    }
    let precision = Some(request.goal.tolerance);
    let goal = Goal {
        k: 1,
        extra: 0,
        precision,
        ..request.goal
    };
    let alone = Request {
        filter: Filter::allowing(vec![target]),
        goal,
        ..request.clone()
    };
    let mut outcome = nearest(engine, &alone)?;
    if outcome.results.is_empty() && outcome.certified {
        outcome.results.push(Found {
            node: target,
            score: 0.0,
            lower: 0.0,
            upper: 0.0,
        });
    }
    let sampled = sample(engine, request, Measure::Median, Some(target))?;
    Ok(Outcome {
        distribution: sampled.distribution,
        cut_short: sampled.cut_short,
        ..outcome
    })
}

fn nearest(engine: &mut Engine, request: &Request) -> Result<Outcome> {
    match request.measure {
        Measure::UncertainWalk => walk::search(engine, request),
        Measure::MostProbablePath => {
            engine.release_workspace();
            likeliest::search(engine, request)
        }
        measure => sample(engine, request, measure, None),
    }
}

/// Searches sampled worlds, for the nearest nodes or for one `target`.
fn sample(
    engine: &mut Engine,
    request: &Request,
    measure: Measure,
    target: Option<NodeId>,
) -> Result<Outcome> {
    engine.release_workspace();
    let statistic = Statistic::new(measure, request.query);
    let reader = &engine.reader;
    let has_lengths = reader.metadata().shape.weighted || *reader.layer_view() != LayerView::Sum;
    // Whether a path exists does not depend on lengths.
    if has_lengths && (measure != Measure::Reliability || target.is_some()) {
        let paths = Lengths::new(engine, request, statistic, target)?;
        sampled::search(engine, request, paths, statistic, target)
    } else {
        let paths = Hops::new(engine, request, statistic, target)?;
        sampled::search(engine, request, paths, statistic, target)
    }
}

/// A search's table. It leaves a quarter of the search's memory for the results.
fn table(engine: &Engine, width: usize) -> Result<NodeTable> {
    let budget = &engine.budget;
    NodeTable::new(
        engine.reader.metadata().shape.nodes,
        width,
        budget.state / 4 * 3,
        budget,
    )
}
