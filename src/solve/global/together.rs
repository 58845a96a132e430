//! Many queries a sweep. Each lane takes the next query as soon as its own has been answered.
//!
//! The lanes are in single precision. A query whose lane ends without a final ranking is swept
//! again by itself, in double precision. The cost of each round is shared equally among the queries
//! that were in it.

use super::lanes::WaitFor;
use super::ranking::{rank_alone, round};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::lanes::LaneFormat;
use crate::proof::{QueryDirection, Ranking, System};
use crate::query::{Query, Request};
use crate::solve::engine::Engine;
use crate::solve::outcome::Outcome;
use crate::solve::plan::handover::Handover;
use crate::store::Audit;

/// A query that needs sweeps, with the values that its own search has found.
#[derive(Clone, Copy)]
pub struct Waiting<'q> {
    pub query: &'q Query,
    pub start: &'q Handover,
}

/// A query that is ready for a lane.
struct LaneQuery<'q> {
    number: usize,
    request: Request<'q>,
    system: System,
}

/// The queries of one call, with what has come of each so far.
struct SweptBatch<'q> {
    queries: &'q [Waiting<'q>],
    /// The first query that has not had a lane.
    next: usize,
    /// For each query, its outcome once it has one.
    outcomes: Vec<Option<Result<Outcome>>>,
    /// For each query, its share of the cost so far.
    audits: Vec<Audit>,
}

/// Answers linear queries that have been checked and [share their
/// equations](Query::shares_equations_with), under the reader's present layer view. Each gets its
/// outcome and its share of the cost.
pub fn together(engine: &mut Engine, queries: &[Waiting]) -> Result<Vec<(Result<Outcome>, Audit)>> {
    let outcomes = queries.iter().map(|_| None).collect();
    let audits = queries.iter().map(|_| Audit::default()).collect();
    let mut batch = SweptBatch {
        queries,
        next: 0,
        outcomes,
        audits,
    };
    engine.reader.begin(None);
    for number in sweep_in_lanes(engine, &mut batch)? {
        if let Some(task) = batch.task(engine, number) {
            let problem = Problem::new(&engine.reader, &task.system, &task.request);
            let ranking = rank_alone(engine, problem, queries[number].start)?;
            batch.charge(engine, &[number]);
            batch.close(&task, ranking);
        }
    }
    let all = batch.outcomes.into_iter().zip(batch.audits);
    Ok(all
        .filter_map(|(outcome, audit)| Some((outcome?, audit)))
        .collect())
}

/// Answers what single precision can, and gives the numbers of the queries that are left.
fn sweep_in_lanes(engine: &mut Engine, batch: &mut SweptBatch) -> Result<Vec<usize>> {
    let count = batch.queries.len();
    let mut left = Vec::new();
    let Some(first) = batch.next_task(engine) else {
        return Ok(left);
    };
    let problem = Problem::new(&engine.reader, &first.system, &first.request);
    let request = first.request.clone();
    let lanes = match engine.format_for(problem, count) {
        LaneFormat::Double => None,
        _ => engine.take_lanes(problem, count)?,
    };
    let Some(mut lanes) = lanes else {
        return Ok((first.number..count).collect());
    };
    let mut tasks: Vec<Option<LaneQuery>> = lanes.convergences.iter().map(|_| None).collect();
    // What it took to read the rows is shared in the first round.
    let mut first = Some(first);
    let mut unpaid = engine.reader.take_audit();
    loop {
        for (lane, place) in tasks
            .iter_mut()
            .enumerate()
            .filter(|(_, task)| task.is_none())
        {
            *place = first.take().or_else(|| batch.next_task(engine));
            if let Some(LaneQuery { system, number, .. }) = place {
                lanes.start(lane, system, batch.queries[*number].start.values())?;
                unpaid += engine.reader.take_audit();
            }
        }
        let numbers: Vec<usize> = tasks.iter().flatten().map(|task| task.number).collect();
        if numbers.is_empty() {
            engine.return_sweeper(lanes.sweeper, &request);
            return Ok(left);
        }
        let problems: Vec<_> = (tasks.iter())
            .map(|task| {
                task.as_ref()
                    .map(|it| Problem::new(&engine.reader, &it.system, &it.request))
            })
            .collect();
        let wait_for = if batch.next < count {
            WaitFor::MostLanes
        } else {
            WaitFor::AllLanes
        };
        let results = round(engine, &mut lanes, &problems, wait_for)?;
        unpaid += engine.reader.take_audit();
        batch.share(std::mem::take(&mut unpaid), &numbers);
        for (lane, result) in results.into_iter().enumerate() {
            let Some(result) = result.filter(|result| result.is_over) else {
                continue;
            };
            let Some(task) = tasks[lane].take() else {
                continue;
            };
            lanes.convergences[lane] = None;
            batch.audits[task.number].nodes_visited = result.reached;
            match result.ranking.is_final() {
                true => batch.close(&task, Some(result.ranking)),
                false => left.push(task.number),
            }
        }
        lanes.clear_idle()?;
    }
}

impl<'q> SweptBatch<'q> {
    fn next_task(&mut self, engine: &mut Engine) -> Option<LaneQuery<'q>> {
        while self.next < self.queries.len() {
            self.next += 1;
            if let Some(task) = self.task(engine, self.next - 1) {
                return Some(task);
            }
        }
        None
    }

    /// Prepares a query. If that fails, or the limits forbid it, this records its outcome and gives
    /// `None`.
    fn task(&mut self, engine: &mut Engine, number: usize) -> Option<LaneQuery<'q>> {
        let query = self.queries[number].query;
        let mut prepare = || {
            let Some(request) = engine.request(query)? else {
                return Ok(None);
            };
            let system = engine.system(&request, request.measure, QueryDirection::of(query))?;
            Ok(system.map(|system| LaneQuery {
                number,
                request,
                system,
            }))
        };
        let task: Result<_> = prepare();
        self.charge(engine, &[number]);
        let measure = query.measure_for(&engine.reader.metadata().shape);
        self.outcomes[number] = Some(match task {
            Ok(Some(task)) => return Some(task),
            Ok(None) => Ok(Outcome::unknown(query, measure)),
            Err(error) => Err(error),
        });
        None
    }

    fn close(&mut self, task: &LaneQuery, ranking: Option<Ranking>) {
        self.outcomes[task.number] = Some(Outcome::ranked(ranking, &task.request));
    }

    /// Charges these queries with all that the reader has counted since the last charge.
    fn charge(&mut self, engine: &mut Engine, numbers: &[usize]) {
        self.share(engine.reader.take_audit(), numbers);
    }

    fn share(&mut self, cost: Audit, numbers: &[usize]) {
        for (part, &number) in numbers.iter().enumerate() {
            self.audits[number].absorb(cost.part(part, numbers.len()));
        }
    }
}
