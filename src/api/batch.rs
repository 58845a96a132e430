//! Many queries at once. Each is first tried locally, briefly, on some worker. Those that need sweeps
//! wait until there are enough to fill the lanes many times over, and then share them on all cores.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::store::Store;
use crate::error::Result;
use crate::query::{Answer, Query};
use crate::solve::global::together::{Waiting, together};
use crate::solve::{Attempt, Handover, Outcome};
use crate::store::{Audit, Direction, name_bytes};

/// The queries that wait for sweeps are about this many arcs' worth, so that answers keep coming.
const ARCS_A_TURN: u64 = 1 << 31;
const WAITING: std::ops::RangeInclusive<u64> = 64..=1024;
/// What a query takes while it waits, and what each of its results will add, besides their names.
const BYTES_A_QUERY: usize = 2048;
const BYTES_A_RESULT: usize = 128;

/// What the local attempt has made of a query.
enum Tried<U> {
    Done(Result<U>),
    Hard(Box<Hard>),
}

/// A query that needs sweeps, with what its search has found and cost.
struct Hard {
    query: Query,
    start: Handover,
    cost: Audit,
}

impl Hard {
    /// About the memory that it takes until it is answered.
    fn bytes(&self) -> usize {
        let query = &self.query;
        let sets = [&query.only, &query.exclude].into_iter().flatten().map(|set| set.own_bytes());
        let names = query.seeds.iter().map(|name| name_bytes(name));
        let results = BYTES_A_RESULT * query.cap().unwrap_or(1024).min(1 << 24);
        BYTES_A_QUERY + results + self.start.bytes() + names.chain(sets).sum::<usize>()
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
        let is_lone = queries.size_hint().1.is_some_and(|most| most <= 1);
        let count = queries.size_hint().1.unwrap_or(usize::MAX);
        let metadata = self.metadata();
        let room = self.engine.sweep_room();
        let lanes = self.engine.plan(Direction::Out).format(metadata, count, room).lanes();
        let most_hard =
            (ARCS_A_TURN / metadata.arcs.max(1)).clamp(*WAITING.start(), *WAITING.end());
        let most_bytes = self.share() / 32;
        // Where both fit, the workers keep their pages and the sweeps their rows from turn to turn.
        let is_roomy = self.engine.is_roomy(8);
        let mut workers = Vec::new();

        let attempt = |store: &mut Store, mut query: Query| {
            let done = match store.attempt(&mut query, lanes) {
                Ok(Attempt::ForSweeps(start)) => {
                    let hard = Hard { query, start, cost: store.engine.reader.audit() };
                    return (hard.bytes(), Tried::Hard(Box::new(hard)));
                }
                Ok(Attempt::Answered(outcome)) => finish(store, query, outcome),
                Err(error) => Err(error),
            };
            (done.as_ref().map_or(BYTES_A_QUERY, &weigh), Tried::Done(done))
        };
        let waiting = RefCell::new(VecDeque::new());
        let is_over = Cell::new(false);
        while !is_over.get() {
            if self.threads() > 1 && !is_lone && workers.is_empty() {
                self.release();
                workers = self.workers(if is_roomy { self.share() / 8 * 5 } else { self.share() });
            }
            let hard = Cell::new(0);
            let held = Cell::new(0);
            let some = std::iter::from_fn(|| {
                let has_room = hard.get() < most_hard && held.get() < most_bytes;
                let next = has_room.then(|| queries.next())?;
                is_over.set(next.is_none());
                next
            });
            self.map_on(
                &mut workers,
                some,
                &attempt,
                |it| it.0,
                |(bytes, attempt)| match attempt {
                    Tried::Done(outcome) if hard.get() == 0 => sink(outcome),
                    attempt => {
                        hard.set(hard.get() + u64::from(matches!(attempt, Tried::Hard(..))));
                        held.set(held.get() + bytes);
                        waiting.borrow_mut().push_back(attempt);
                        Ok(())
                    }
                },
            )?;
            if hard.get() == 0 {
                continue;
            }
            if !is_roomy {
                workers.clear();
            }
            // Beside the workers there is room for only a small buffer.
            let usual = self.engine.reader.capacity().bytes;
            if !workers.is_empty() {
                self.engine.reader.limit(usual / 4);
            }
            let done = self.sweep_waiting(waiting.take(), &finish, &mut sink);
            self.engine.reader.limit(usize::MAX);
            done?;
        }
        Ok(())
    }

    /// Sweeps for the hard queries, a group of like ones at a time, and hands all on in order.
    fn sweep_waiting<U>(
        &mut self,
        waiting: VecDeque<Tried<U>>,
        finish: &impl Fn(&mut Store, Query, Outcome) -> Result<U>,
        sink: &mut impl FnMut(Result<U>) -> Result<()>,
    ) -> Result<()> {
        let mut hard: Vec<(usize, Waiting)> = Vec::new();
        for (at, attempt) in waiting.iter().enumerate() {
            if let Tried::Hard(waits) = attempt {
                hard.push((at, Waiting { query: &waits.query, start: &waits.start }));
            }
        }
        let mut swept: Vec<_> = waiting.iter().map(|_| None).collect();
        while let Some(&(_, Waiting { query: model, .. })) = hard.first() {
            let (places, alike): (Vec<_>, Vec<_>) =
                hard.extract_if(.., |(_, other)| other.query.is_alike(model)).unzip();
            self.begin(model)?;
            let outcomes = together(&mut self.engine, &alike)?;
            places.into_iter().zip(outcomes).for_each(|(at, outcome)| swept[at] = Some(outcome));
        }
        for (attempt, swept) in waiting.into_iter().zip(swept) {
            sink(match (attempt, swept) {
                (Tried::Hard(hard), Some((outcome, share))) => {
                    let Hard { query, mut cost, .. } = *hard;
                    cost.absorb(share);
                    self.begin(&query)?;
                    self.engine.reader.resume(cost);
                    outcome.and_then(|outcome| finish(self, query, outcome))
                }
                (Tried::Done(outcome), _) => outcome,
                (Tried::Hard(..), None) => unreachable!("every hard query is in some group"),
            })?;
        }
        Ok(())
    }
}
