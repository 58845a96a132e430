//! Scores to a stated error: of some nodes, or of all.
//!
//! A few nodes are asked of an ordinary search, with a filter that allows only them. Many are swept in
//! one lane, until no interval is wider than the error or the sweeps stop gaining.

use crate::error::{Error, Result};
use crate::proof::core::problem::Problem;
use crate::proof::sweep::bounds::Checked;
use crate::proof::{Interval, QueryDirection};
use crate::query::{Filter, Goal, Request};
use crate::solve::engine::Engine;
use crate::solve::global::lanes::WaitFor;
use crate::solve::outcome::Found;
use crate::solve::plan::dispatch::{is_linear, rank};
use crate::store::NodeId;

/// Up to this many nodes are asked of a search, which may stay local. More take sweeps at once.
const MOST_SEARCHED_NODES: usize = 2048;

/// Receives the scores by rising node. It may look up names.
pub type ScoreSink<'a> = dyn FnMut(&mut Engine, Found) -> Result<()> + 'a;

/// Gives `each` the scores of some nodes, which are sorted and distinct, or of all. It may also be
/// given others. No interval is wider than `error`.
pub fn scores(
    engine: &mut Engine,
    request: &Request,
    nodes: Option<Vec<NodeId>>,
    error: f64,
    each: &mut ScoreSink,
) -> Result<()> {
    let is_many = nodes
        .as_ref()
        .is_none_or(|nodes| nodes.len() > MOST_SEARCHED_NODES);
    let is_done = if is_many && is_linear(request) {
        sweep(engine, request, error, each)?
    } else {
        search(engine, request, nodes, error, each)?
    };
    if is_done {
        return Ok(());
    }
    let query = request.query;
    let cause = match (query.max_faults, query.max_seconds) {
        (_, Some(_)) => "within --max-seconds; raise either",
        (Some(_), _) => "within --max-faults; raise either",
        _ => "in double precision; raise it",
    };
    Err(Error::Limit(format!(
        "the scores cannot be narrowed to --error {error:e} {cause}"
    )))
}

/// Asks for those of the nodes that score more than the error, each to within it. Returns whether
/// that was proved.
fn search(
    engine: &mut Engine,
    request: &Request,
    nodes: Option<Vec<NodeId>>,
    error: f64,
    each: &mut ScoreSink,
) -> Result<bool> {
    let all = engine.reader.metadata().shape.nodes;
    let k = nodes.as_ref().map_or(all as usize, Vec::len);
    Goal::check_room(k, engine.budget.state)?;
    let filter = nodes.clone().map_or_else(Filter::default, Filter::allowing);
    let ceiling = request.goal.ceiling.unwrap_or(0.0);
    // A node that scores below this is given the interval from 0 to the bound on the rest, which
    // must stay within the error when it is taken from a ceiling.
    let least = 0.99 * error - 8.0 * f64::EPSILON * ceiling;
    let goal = Goal {
        k: k.max(1),
        extra: 0,
        slack: least,
        threshold: least,
        width: Some(error),
        precision: None,
        is_capped: false,
        ..request.goal
    };
    let ranking = rank(
        engine,
        &Request {
            filter,
            goal,
            ..request.clone()
        },
    )?;
    let Some(mut ranking) = ranking.filter(|it| it.is_final() && least > 0.0) else {
        return Ok(false);
    };
    ranking.results.sort_unstable_by_key(|result| result.node);
    let upper = ranking.rest();
    let mut results = ranking.results.iter().peekable();
    for place in 0..k {
        let node = nodes
            .as_ref()
            .map_or(NodeId(place as u32), |nodes| nodes[place]);
        let found = results
            .next_if(|result| result.node == node)
            .map(Found::from);
        let found = found.unwrap_or(Found {
            node,
            score: 0.0,
            lower: 0.0,
            upper,
        });
        each(engine, found.in_measure(request.query, request.measure))?;
    }
    Ok(true)
}

/// Gives `each` every node's score, and returns `true`, if sweeps can narrow all to the error.
fn sweep(engine: &mut Engine, request: &Request, error: f64, each: &mut ScoreSink) -> Result<bool> {
    let Request { query, measure, .. } = *request;
    let Some(system) = engine.system(request, measure, QueryDirection::of(query))? else {
        return Ok(false);
    };
    let problem = Problem::new(&engine.reader, &system, request);
    let Some(mut lanes) = engine.take_lane(problem, &Default::default())? else {
        return Ok(false);
    };
    let found = |checked: &Checked, node: NodeId, degree: f64, value: f64| {
        let Interval { lower, upper } = checked.bounds(node, degree, value).unwrap_or_default();
        let score = checked
            .estimate(node, degree.abs(), value)
            .min(upper)
            .max(lower);
        Found {
            node,
            score,
            lower,
            upper,
        }
        .in_measure(query, measure)
    };
    let mut before = f64::INFINITY;
    loop {
        let trial = &mut |_: &mut _, forecasts: &[Option<Checked>]| {
            let fall = |it: &Checked| Some(0.4 * error / it.at_most(0.0, system.largest_degree));
            Ok(forecasts.iter().flatten().map(fall).collect())
        };
        let Engine { reader, budget, .. } = engine;
        let checked = lanes.round(reader, budget, &[Some(problem)], WaitFor::AllLanes, trial)?;
        let Some(checked) = checked.and_then(|mut all| all.pop()?) else {
            return Ok(false);
        };
        let mut widest: f64 = 0.0;
        lanes.visit(|values| {
            for (node, degree, value) in values.lane(0) {
                let Found { lower, upper, .. } = found(&checked, node, degree, value);
                widest = widest.max(upper - lower);
            }
            Ok(())
        })?;
        if widest <= error {
            engine.reader.counts().nodes_visited = checked.reached;
            lanes.visit(|values| {
                let mut all = values
                    .lane(0)
                    .map(|(node, degree, value)| found(&checked, node, degree, value));
                all.try_for_each(|found| each(engine, found))
            })?;
            engine.return_sweeper(lanes.sweeper, request);
            return Ok(true);
        }
        let Some(convergence) = &mut lanes.convergences[0] else {
            return Ok(false);
        };
        if convergence.is_spent()
            || convergence.is_plain() && widest >= std::mem::replace(&mut before, widest)
        {
            return Ok(false);
        }
        convergence.after_check(Some(error / widest));
    }
}
