//! Many queries at once, so that those which need sweeps of the whole store can share them.
//!
//! A batch goes in rounds. In a round, the workers first try each query by a local search. A query is
//! *hard* if that would cost more than its lane of a sweep. Answers go to the caller at once until the
//! first hard query. From then on everything waits in a backlog, to keep the order. When the backlog is
//! full or the queries end, the hard ones are swept together on all cores, and all are handed on.
//!
//! The backlog is full at 1/32 of the handle's memory, or at a number of hard queries that falls as
//! the graph grows.

use std::cell::{Cell, RefCell};
use std::ops::RangeInclusive;

use super::ask::explain_swept;
use super::store::Store;
use crate::error::Result;
use crate::query::{Answer, Query};
use crate::solve::global::together::{Waiting, together};
use crate::solve::{Attempt, Handover, Outcome};
use crate::store::{Audit, Direction, name_bytes};

/// A round's hard queries times the graph's arcs is about this, so that answers keep coming.
const ARCS_A_ROUND: u64 = 1 << 31;
const HARD_QUERIES_A_ROUND: RangeInclusive<u64> = 64..=1024;
/// What a query takes while it waits, and what each of its results will add, besides their names.
const BYTES_A_QUERY: usize = 2048;
const BYTES_A_RESULT: usize = 128;
/// The results that are assumed of a query with no k, and the most that are counted of any.
const ASSUMED_RESULTS: usize = 1024;
const MOST_COUNTED_RESULTS: usize = 1 << 24;

/// What the local attempt has made of a query.
enum Tried<U> {
    Done(Result<U>),
    Hard(Box<HardQuery>),
}

/// A [`Tried`], with about the memory that it takes until it is handed on.
struct Weighed<U> {
    tried: Tried<U>,
    bytes: usize,
}

/// A query that needs sweeps, with what its search has found and cost.
struct HardQuery {
    query: Query,
    start: Handover,
    cost: Audit,
}

impl HardQuery {
    /// About the memory that it takes until it is answered.
    fn bytes(&self) -> usize {
        let query = &self.query;
        let sets = query.only.iter().chain(&query.exclude);
        let set_bytes: usize = sets.map(|set| set.own_bytes()).sum();
        let seed_bytes: usize = query.seeds.iter().map(|name| name_bytes(name)).sum();
        let results = query
            .cap()
            .unwrap_or(ASSUMED_RESULTS)
            .min(MOST_COUNTED_RESULTS);
        BYTES_A_QUERY + BYTES_A_RESULT * results + self.start.bytes() + seed_bytes + set_bytes
    }
}

/// A round's queries from its first hard one on, in order.
struct Backlog<U> {
    queries: Vec<Tried<U>>,
    hard_queries: u64,
    most_hard_queries: u64,
    bytes: usize,
    most_bytes: usize,
}

impl<U> Backlog<U> {
    fn new(store: &Store) -> Self {
        let affordable = ARCS_A_ROUND / store.metadata().arcs.max(1);
        Self {
            queries: Vec::new(),
            hard_queries: 0,
            most_hard_queries: affordable
                .clamp(*HARD_QUERIES_A_ROUND.start(), *HARD_QUERIES_A_ROUND.end()),
            bytes: 0,
            most_bytes: store.share() / 32,
        }
    }

    fn has_room(&self) -> bool {
        self.hard_queries < self.most_hard_queries && self.bytes < self.most_bytes
    }

    /// Keeps a query, or gives its outcome to `sink` if no earlier one is waiting.
    fn push(&mut self, next: Weighed<U>, sink: impl FnOnce(Result<U>) -> Result<()>) -> Result<()> {
        match next.tried {
            Tried::Done(outcome) if self.queries.is_empty() => return sink(outcome),
            Tried::Done(_) => {}
            Tried::Hard(_) => self.hard_queries += 1,
        }
        self.bytes += next.bytes;
        self.queries.push(next.tried);
        Ok(())
    }
}

impl Store {
    /// Answers many queries on all cores. `each` gets every outcome, in order, on this thread, and
    /// can end the batch by returning an error.
    ///
    /// Queries that need sweeps of the whole store, and differ only in their seeds, filters and
    /// goals, share those sweeps. Each is charged its share of the faults, bytes and seconds.
    pub fn query_many(
        &mut self,
        queries: impl IntoIterator<Item = Query>,
        each: impl FnMut(Result<Answer>) -> Result<()>,
    ) -> Result<()> {
        self.search_many(queries, Self::name, Answer::bytes, each)
    }

    /// As [`query_many`](Self::query_many), but `finish` says what becomes of each outcome. It runs
    /// on a handle whose audit is that of the query. `weigh` gives the bytes of what it makes.
    pub(crate) fn search_many<U: Send>(
        &mut self,
        queries: impl IntoIterator<Item = Query>,
        finish: impl Fn(&mut Store, Query, Outcome) -> Result<U> + Sync,
        weigh: impl Fn(&U) -> usize + Sync,
        mut sink: impl FnMut(Result<U>) -> Result<()>,
    ) -> Result<()> {
        let mut queries = queries.into_iter().fuse();
        let most_queries = queries.size_hint().1.unwrap_or(usize::MAX);
        let room = self.engine.sweep_room();
        let plan = self.engine.plan(Direction::Out);
        let lanes = plan.format(self.metadata(), most_queries, room).lanes();
        let attempt = |store: &mut Store, query| try_locally(store, query, lanes, &finish, &weigh);

        // Where both fit, the workers keep their pages and the sweeps their rows between rounds.
        let keeps_workers = self.engine.sweeps_fit_in_half(8);
        let worker_bytes = if keeps_workers {
            self.share() / 8 * 5
        } else {
            self.share()
        };
        let mut workers = Vec::new();
        let is_over = Cell::new(false);
        while !is_over.get() {
            if self.threads() > 1 && most_queries > 1 && workers.is_empty() {
                self.release();
                workers = self.workers(worker_bytes);
            }
            let backlog = RefCell::new(Backlog::new(self));
            let round = std::iter::from_fn(|| {
                if !backlog.borrow().has_room() {
                    return None;
                }
                let next = queries.next();
                is_over.set(next.is_none());
                next
            });
            let collect = |tried| backlog.borrow_mut().push(tried, &mut sink);
            self.map_on(&mut workers, round, &attempt, |tried| tried.bytes, collect)?;

            let waiting = backlog.into_inner().queries;
            if waiting.is_empty() {
                continue;
            }
            if !keeps_workers {
                workers.clear();
            }
            if !workers.is_empty() {
                // Beside the workers there is room for only a small buffer.
                let usual = self.engine.reader.capacity().bytes;
                self.engine.reader.limit(usual / 4);
            }
            let done = finish_round(self, waiting, &finish, &mut sink);
            self.engine.reader.limit(usize::MAX);
            done?;
        }
        Ok(())
    }
}

/// Finishes a query by a local search, unless one of this many lanes of a sweep would be cheaper.
fn try_locally<U>(
    store: &mut Store,
    mut query: Query,
    lanes: usize,
    finish: impl Fn(&mut Store, Query, Outcome) -> Result<U>,
    weigh: impl Fn(&U) -> usize,
) -> Weighed<U> {
    let done = match store.attempt(&mut query, lanes) {
        Ok(Attempt::ForSweeps(start)) => {
            let hard = HardQuery {
                query,
                start,
                cost: store.engine.reader.audit(),
            };
            return Weighed {
                bytes: hard.bytes(),
                tried: Tried::Hard(Box::new(hard)),
            };
        }
        Ok(Attempt::Answered(outcome)) => finish(store, query, outcome),
        Err(error) => Err(error),
    };
    Weighed {
        bytes: done.as_ref().map_or(BYTES_A_QUERY, weigh),
        tried: Tried::Done(done),
    }
}

/// Sweeps for the hard queries, and hands all on in order.
fn finish_round<U>(
    store: &mut Store,
    waiting: Vec<Tried<U>>,
    finish: impl Fn(&mut Store, Query, Outcome) -> Result<U>,
    mut sink: impl FnMut(Result<U>) -> Result<()>,
) -> Result<()> {
    let swept = sweep_hard_queries(store, &waiting)?;
    for (tried, swept) in waiting.into_iter().zip(swept) {
        let done = match tried {
            Tried::Done(done) => done,
            Tried::Hard(hard) => {
                let swept = swept.expect("every hard query is in some group");
                let mut cost = hard.cost;
                cost.absorb(swept.cost);
                let query = hard.query;
                store.begin(&query)?;
                store.engine.reader.resume(cost);
                swept
                    .outcome
                    .and_then(|outcome| explain_swept(&mut store.engine, &query, outcome))
                    .and_then(|outcome| finish(store, query, outcome))
            }
        };
        sink(done)?;
    }
    Ok(())
}

/// What shared sweeps have found for one query, and its share of their cost.
struct SweptQuery {
    outcome: Result<Outcome>,
    cost: Audit,
}

/// Sweeps for one group of like queries at a time. Each hard query's result is at its own index.
fn sweep_hard_queries<U>(
    store: &mut Store,
    waiting: &[Tried<U>],
) -> Result<Vec<Option<SweptQuery>>> {
    let mut unswept: Vec<(usize, Waiting)> = Vec::new();
    for (at, tried) in waiting.iter().enumerate() {
        if let Tried::Hard(hard) = tried {
            unswept.push((
                at,
                Waiting {
                    query: &hard.query,
                    start: &hard.start,
                },
            ));
        }
    }
    let mut swept: Vec<_> = waiting.iter().map(|_| None).collect();
    while let Some(&(_, first)) = unswept.first() {
        let (places, group): (Vec<_>, Vec<_>) = unswept
            .extract_if(.., |(_, other)| {
                other.query.shares_equations_with(first.query)
            })
            .unzip();
        store.begin(first.query)?;
        let outcomes = together(&mut store.engine, &group)?;
        for (at, (outcome, cost)) in places.into_iter().zip(outcomes) {
            swept[at] = Some(SweptQuery { outcome, cost });
        }
    }
    Ok(swept)
}
