//! The sweeps that a hub table is made of: a solve for each group of hubs, and on a directed store
//! one more for the nodes' weights.
//!
//! They are the global sweeps of a `ppr` query, started from zero. They stop once the proved error
//! is near its target, or can fall no further. Their memory is that of the engine's budget.

use crate::error::{Error, Result};
use crate::proof::core::problem::Problem;
use crate::proof::hubs::coder::LevelCoder;
use crate::proof::sweep::bounds::Checked;
use crate::proof::sweep::sieve::ValueRun;
use crate::proof::{Interval, QueryDirection, System};
use crate::query::{Measure, Query, Request};
use crate::solve::Engine;
use crate::solve::global::lanes::{Lanes, WaitFor};
use crate::store::{EVERYONE, HubTable, NodeId};

/// The error of an entry. Scores near rank 10 are about 10⁻³, and are wanted to within 1%.
const ENTRY_ERROR: f64 = 4e-6;
/// The error of all the weights together, as a share of their sum.
const WEIGHT_ERROR: f64 = 1e-6;
/// A solve is done once its proved error is within this factor of its target.
const ERROR_LEEWAY: f64 = 4.0;

/// The question whose equations these sweeps share.
pub fn template(alpha: f64) -> Query {
    Query::default()
        .measure(Measure::Ppr)
        .alpha(alpha)
        .uniform(true)
        .k(1)
}

/// Unwraps the result of a call that gives `None` only at a limit on faults or time. None is set
/// here.
pub fn unlimited<T>(found: Option<T>) -> Result<T> {
    found.ok_or_else(|| Error::Limit("internal error: sweeps without limits were stopped".into()))
}

/// Prepares the engine for sweeps over the whole graph, without limits.
pub fn request<'q>(engine: &mut Engine, query: &'q Query) -> Result<Request<'q>> {
    engine.reader.set_layer_view(Default::default());
    engine.reader.begin(None);
    unlimited(engine.request(query)?)
}

/// Shows `each` bounds on every node's weight: its degree, or on a directed store its g.
pub fn weigh(
    engine: &mut Engine,
    request: &Request,
    mut each: impl FnMut(NodeId, Interval),
) -> Result<()> {
    let mut system = System::new(
        &engine.reader,
        request,
        Measure::Ppr,
        QueryDirection::Forward,
    )?;
    let metadata = engine.reader.metadata();
    let is_directed = !system.is_symmetric();
    let has_unit_weights = metadata.shape.has_unit_weights();
    let nodes = u64::from(metadata.shape.nodes);
    let total = (nodes + if has_unit_weights { metadata.arcs } else { 0 }) as f64;
    // The right-hand side is u, by which a local search divides each residual.
    system.everywhere = Some(1.0);
    system.restarts = false;
    system.seed_rule.rate = 1.0;
    system.seed_rule.power = f64::from(has_unit_weights);
    let problem = Problem::new(&engine.reader, &system, request);
    let mut lanes = unlimited(engine.take_lanes(problem, 1)?)?;
    let checked = match is_directed {
        true => converge(engine, &mut lanes, &[Some(problem)], WEIGHT_ERROR * total)?.pop(),
        false => None,
    };
    lanes.visit(|values| {
        for (node, degree, value) in values.lane(0) {
            let solved =
                |checked: &Checked| checked.bounds(node, degree, value).unwrap_or_default();
            each(
                node,
                checked.as_ref().map_or(Interval::exact(degree), solved),
            );
        }
        Ok(())
    })?;
    engine.return_sweeper(lanes.sweeper, request);
    Ok(())
}

/// How many groups one set of sweeps can solve.
pub fn lanes(engine: &Engine, request: &Request) -> Result<usize> {
    let system = System::new(
        &engine.reader,
        request,
        Measure::Ppr,
        QueryDirection::Reverse,
    )?;
    Ok(engine
        .format_for(Problem::new(&engine.reader, &system, request), usize::MAX)
        .lanes())
}

/// Solves these groups side by side, which must be no more than [`lanes`]. Shows `each` every
/// node's values, a group a lane, with what turns them into entries.
pub fn solve_groups(
    engine: &mut Engine,
    request: &Request,
    table: &HubTable,
    groups: &[u16],
    mut each: impl FnMut(ValueRun, LevelCoder) -> Result<()>,
) -> Result<LevelCoder> {
    let blank = System::new(
        &engine.reader,
        request,
        Measure::Ppr,
        QueryDirection::Reverse,
    )?;
    let problem = Problem::new(&engine.reader, &blank, request);
    let mut lanes = unlimited(engine.take_lanes(problem, usize::MAX)?)?;
    let mut systems = Vec::new();
    for &group in groups {
        let mut seeds: Vec<_> = table
            .members(group)
            .map(|place| (NodeId(table.hubs[place].node), 1.0))
            .collect();
        seeds.sort_unstable_by_key(|seed| seed.0);
        let system = System {
            everywhere: (group == EVERYONE).then_some(1.0),
            ..blank.clone()
        };
        let seeded = system.with_seeds(&seeds, |seed| lanes.sweeper.degrees.of(seed).map(Some))?;
        systems.push(unlimited(seeded)?);
    }
    let mut problems: Vec<_> = systems
        .iter()
        .map(|system| Some(Problem { system, ..problem }))
        .collect();
    problems.resize(lanes.format.lanes(), None);
    let coder = LevelCoder::of(converge(engine, &mut lanes, &problems, ENTRY_ERROR)?.iter());
    lanes.visit(|values| each(values, coder))?;
    engine.return_sweeper(lanes.sweeper, request);
    Ok(coder)
}

/// Sweeps from 0 until each Z is about `error`, or as small as the lanes' precision allows.
fn converge<'p>(
    engine: &mut Engine,
    lanes: &mut Lanes,
    problems: &[Option<Problem<'p>>],
    error: f64,
) -> Result<Vec<Checked<'p>>> {
    for (lane, problem) in problems.iter().enumerate() {
        problem
            .iter()
            .try_for_each(|problem| lanes.start(lane, problem.system, &[]))?;
    }
    let trial = &mut |_: &mut Lanes, forecasts: &[Option<Checked>]| {
        Ok(forecasts
            .iter()
            .map(|it| it.as_ref().map(|forecast| error / forecast.z()))
            .collect())
    };
    loop {
        let checked = unlimited(lanes.round(
            &mut engine.reader,
            &engine.budget,
            problems,
            WaitFor::AllLanes,
            trial,
        )?)?;
        let mut is_done = true;
        for (checked, convergence) in checked
            .iter()
            .flatten()
            .zip(lanes.convergences.iter_mut().flatten())
        {
            is_done &= checked.z() <= ERROR_LEEWAY * error || convergence.is_at_its_floor();
            convergence.after_check(Some(error / checked.z()));
        }
        if is_done {
            return Ok(checked.into_iter().flatten().collect());
        }
    }
}
