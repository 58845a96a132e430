//! Many queries at once. Each is first tried locally, briefly, on some worker. Those that need sweeps
//! wait until there are enough to fill the lanes many times over, and then share them on all cores.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use super::handle::Store;
use crate::error::Result;
use crate::query::{Answer, Measure, Query};
use crate::solve::global::together::{Waiting, together};
use crate::solve::{self, Handover, Outcome, Remainder};
use crate::store::{Audit, Direction};

/// The queries that wait for sweeps are about this many arcs' worth, so that answers keep coming.
const ARCS_A_TURN: u64 = 1 << 31;
const WAITING: std::ops::RangeInclusive<u64> = 64..=1024;
/// What an answer takes while it waits for an earlier one, and what each of its nodes adds.
const BYTES_AN_ANSWER: usize = 2048;
const BYTES_A_NODE: usize = 128;

/// What the local attempt has made of a query.
enum Attempt<U> {
    Done(Result<U>),
    Hard(Box<Hard>),
}

/// A query that needs sweeps, with what its search has found and cost.
struct Hard {
    query: Query,
    start: Handover,
    cost: Audit,
}

/// What a query's own search has come to.
enum Searched {
    Answered(Outcome),
    ForSweeps(Handover),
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
        self.search_many(
            queries,
            |store, query, outcome| outcome.named(&mut store.engine, query),
            each,
        )
    }

    /// As [`query_many`](Self::query_many), but `finish` says what becomes of each outcome. It runs
    /// on a handle whose audit is that of the query.
    pub(crate) fn search_many<U: Send>(
        &mut self,
        queries: impl IntoIterator<Item = Query>,
        finish: impl Fn(&mut Store, Query, Outcome) -> Result<U> + Sync,
        mut sink: impl FnMut(Result<U>) -> Result<()>,
    ) -> Result<()> {
        let mut queries = queries.into_iter().fuse();
        let is_lone = queries.size_hint().1.is_some_and(|most| most <= 1);
        let count = queries.size_hint().1.unwrap_or(usize::MAX);
        let (metadata, room) = (self.metadata(), self.engine.sweep_room());
        let lanes = self.engine.plan(Direction::Out).format(metadata, count, room).lanes();
        let most_hard =
            (ARCS_A_TURN / metadata.arcs.max(1)).clamp(*WAITING.start(), *WAITING.end());
        let most_bytes = self.share() / 32;
        // Where both fit, the workers keep their pages and the sweeps their rows from turn to turn.
        let is_roomy = self.engine.is_roomy(8);
        let mut workers = Vec::new();

        let attempt = |store: &mut Store, mut query: Query| {
            let mut bytes = BYTES_AN_ANSWER
                + BYTES_A_NODE * (query.seed_count() + query.cap().unwrap_or(1024).min(1 << 24));
            let attempt = match store.search_for_batch(&mut query, lanes) {
                Ok(Searched::Answered(outcome)) => Attempt::Done(finish(store, query, outcome)),
                Ok(Searched::ForSweeps(start)) => {
                    bytes += start.bytes();
                    let cost = store.engine.reader.audit();
                    Attempt::Hard(Box::new(Hard { query, start, cost }))
                }
                Err(error) => Attempt::Done(Err(error)),
            };
            (bytes, attempt)
        };
        let (waiting, is_over) = (RefCell::new(VecDeque::new()), Cell::new(false));
        while !is_over.get() {
            if self.threads() > 1 && !is_lone && workers.is_empty() {
                self.release();
                workers = self.workers(if is_roomy { self.share() / 8 * 5 } else { self.share() });
            }
            let (hard, held) = (Cell::new(0), Cell::new(0));
            let some = std::iter::from_fn(|| {
                let has_room = hard.get() < most_hard && held.get() < most_bytes;
                let next = has_room.then(|| queries.next())?;
                is_over.set(next.is_none());
                next
            });
            self.map_on(&mut workers, some, &attempt, |(bytes, attempt)| match attempt {
                Attempt::Done(outcome) if hard.get() == 0 => sink(outcome),
                attempt => {
                    hard.set(hard.get() + u64::from(matches!(attempt, Attempt::Hard(..))));
                    held.set(held.get() + bytes);
                    waiting.borrow_mut().push_back(attempt);
                    Ok(())
                }
            })?;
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

    /// Answers a query, unless it is one for the lanes of a sweep.
    fn search_for_batch(&mut self, query: &mut Query, lanes: usize) -> Result<Searched> {
        self.prepare(query)?;
        let Some(request) = self.engine.request(query)? else {
            let measure = query.measure_for(&self.metadata().shape);
            return Ok(Searched::Answered(Outcome::unknown(query, measure)));
        };
        if !query.is_apart() {
            match solve::attempt(&mut self.engine, &request, lanes)? {
                (outcome, Remainder::Nothing) => return Ok(Searched::Answered(outcome)),
                (_, Remainder::Sweeps { values, .. }) => return Ok(Searched::ForSweeps(values)),
                (_, Remainder::Search) => {}
            }
        }
        solve::search(&mut self.engine, &request).map(Searched::Answered)
    }

    /// Sweeps for the hard queries, a group of like ones at a time, and hands all on in order.
    fn sweep_waiting<U>(
        &mut self,
        waiting: VecDeque<Attempt<U>>,
        finish: &impl Fn(&mut Store, Query, Outcome) -> Result<U>,
        sink: &mut impl FnMut(Result<U>) -> Result<()>,
    ) -> Result<()> {
        let mut hard: Vec<(usize, Waiting)> = Vec::new();
        for (at, attempt) in waiting.iter().enumerate() {
            if let Attempt::Hard(waits) = attempt {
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
                (Attempt::Hard(hard), Some((outcome, share))) => {
                    let Hard { query, mut cost, .. } = *hard;
                    cost.absorb(share);
                    self.begin(&query)?;
                    self.engine.reader.resume(cost);
                    outcome.and_then(|outcome| finish(self, query, outcome))
                }
                (Attempt::Done(outcome), _) => outcome,
                (Attempt::Hard(..), None) => unreachable!("every hard query is in some group"),
            })?;
        }
        Ok(())
    }

    /// Starts an audit, and fills in the defaults that depend on the store.
    pub(super) fn prepare(&mut self, query: &mut Query) -> Result<()> {
        self.begin(query)?;
        if query.measure == Some(Measure::Katz) {
            query.decay = Some(self.engine.decay(query)?.0);
        }
        Ok(())
    }
}
