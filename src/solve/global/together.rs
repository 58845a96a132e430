//! Many queries a sweep. Each lane takes the next query as soon as its own has been answered.

use super::ranking::{Standing, rank_alone, round};
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::lanes::Format;
use crate::proof::{Ranking, System};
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

struct Task<'q> {
    number: usize,
    request: Request<'q>,
    system: System,
}

/// The queries of one call, with what has come of each so far.
struct Ledger<'q> {
    queries: &'q [Waiting<'q>],
    next: usize,
    outcomes: Vec<(Option<Result<Outcome>>, Audit)>,
}

/// Answers linear queries that have been checked and are [`alike`](Query::is_alike), under the
/// reader's present lens. Each gets its outcome and its share of the cost.
pub fn together(engine: &mut Engine, queries: &[Waiting]) -> Result<Vec<(Result<Outcome>, Audit)>> {
    let outcomes = queries.iter().map(|_| (None, Audit::default())).collect();
    let mut ledger = Ledger { queries, next: 0, outcomes };
    engine.reader.begin(None);
    for number in sweep_in_lanes(engine, &mut ledger)? {
        if let Some(task) = ledger.task(engine, number) {
            let problem = Problem::new(&engine.reader, &task.system, &task.request);
            let ranking = rank_alone(engine, problem, queries[number].start)?;
            ledger.charge(engine, &[number]);
            ledger.close(&task, ranking);
        }
    }
    Ok(ledger.outcomes.into_iter().filter_map(|(outcome, audit)| Some((outcome?, audit))).collect())
}

/// Gives the queries that are left for double precision.
fn sweep_in_lanes(engine: &mut Engine, ledger: &mut Ledger) -> Result<Vec<usize>> {
    let count = ledger.queries.len();
    let mut left = Vec::new();
    let Some(first) = ledger.next_task(engine) else { return Ok(left) };
    let problem = Problem::new(&engine.reader, &first.system, &first.request);
    let request = first.request.clone();
    let lanes = match engine.format_for(problem, count) {
        Format::Double => None,
        _ => engine.take_lanes(problem, count)?,
    };
    let Some(mut lanes) = lanes else { return Ok((first.number..count).collect()) };
    let mut tasks: Vec<Option<Task>> = lanes.courses.iter().map(|_| None).collect();
    // What it took to read the rows is shared in the first round.
    let mut first = Some(first);
    let mut unpaid = engine.reader.take_audit();
    loop {
        for (lane, place) in tasks.iter_mut().enumerate().filter(|it| it.1.is_none()) {
            *place = first.take().or_else(|| ledger.next_task(engine));
            if let Some(Task { system, number, .. }) = place {
                lanes.start(lane, system, ledger.queries[*number].start.values())?;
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
                task.as_ref().map(|it| Problem::new(&engine.reader, &it.system, &it.request))
            })
            .collect();
        let standings = round(engine, &mut lanes, &problems, ledger.next < count)?;
        unpaid += engine.reader.take_audit();
        ledger.share(std::mem::take(&mut unpaid), &numbers);
        for (lane, standing) in standings.into_iter().enumerate() {
            let Some(Standing { ranking, reached, is_over: true }) = standing else { continue };
            let Some(task) = tasks[lane].take() else { continue };
            lanes.courses[lane] = None;
            ledger.outcomes[task.number].1.nodes_visited = reached;
            match ranking.is_final() {
                true => ledger.close(&task, Some(ranking)),
                false => left.push(task.number),
            }
        }
        lanes.clear_idle()?;
    }
}

impl<'q> Ledger<'q> {
    fn next_task(&mut self, engine: &mut Engine) -> Option<Task<'q>> {
        while self.next < self.queries.len() {
            self.next += 1;
            if let Some(task) = self.task(engine, self.next - 1) {
                return Some(task);
            }
        }
        None
    }

    /// A query's system. If it has none, that is its outcome.
    fn task(&mut self, engine: &mut Engine, number: usize) -> Option<Task<'q>> {
        let query = self.queries[number].query;
        let mut prepare = || {
            let Some(request) = engine.request(query)? else { return Ok(None) };
            let system = engine.system(&request, request.measure, query.reverse)?;
            Ok(system.map(|system| Task { number, request, system }))
        };
        let task: Result<_> = prepare();
        self.charge(engine, &[number]);
        let measure = query.measure_for(&engine.reader.metadata().shape);
        self.outcomes[number].0 = Some(match task {
            Ok(Some(task)) => return Some(task),
            Ok(None) => Ok(Outcome::unknown(query, measure)),
            Err(error) => Err(error),
        });
        None
    }

    fn close(&mut self, task: &Task, ranking: Option<Ranking>) {
        self.outcomes[task.number].0 = Some(Outcome::ranked(ranking, &task.request));
    }

    /// Charges these queries with all that the reader has counted since the last charge.
    fn charge(&mut self, engine: &mut Engine, numbers: &[usize]) {
        self.share(engine.reader.take_audit(), numbers);
    }

    fn share(&mut self, cost: Audit, numbers: &[usize]) {
        for (part, &number) in numbers.iter().enumerate() {
            self.outcomes[number].1.absorb(cost.part(part, numbers.len()));
        }
    }
}
