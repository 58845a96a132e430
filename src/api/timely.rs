//! Queries that have a deadline and share their sweeps with those of other threads.
//!
//! Each is first tried locally and briefly, which gives it a true answer to fall back on. If that
//! proves too little, it waits in the [queue](super::queue), or searches alone if it cannot share.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::handle::Store;
use super::queue::Ticket;
use super::shared::SharedStore;
use super::turns::submit;
use super::workers::Need;
use crate::error::{Error, Result};
use crate::query::{Answer, Query};
use crate::solve::{Handover, Outcome, Remainder, attempt};
use crate::store::Direction;

/// The longest that a first attempt keeps its worker.
const BRIEF: Duration = Duration::from_millis(250);
/// How often a waiting caller asks its monitor.
const PULSE: Duration = Duration::from_millis(20);
/// Shared sweeps give nothing until they end, so they are joined only with this many times the time
/// that they should take.
const MARGIN: u32 = 2;

/// When a call must end.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    started: Instant,
    seconds: f64,
}

impl Deadline {
    /// After `time` from now, or after the query's own limit if that is less.
    pub fn new(query: &Query, time: Duration) -> Self {
        let seconds = query.max_seconds.unwrap_or(f64::INFINITY).min(time.as_secs_f64());
        Self { started: Instant::now(), seconds }
    }

    pub fn left(self) -> Duration {
        let whole = Duration::try_from_secs_f64(self.seconds.max(0.0)).unwrap_or(Duration::MAX);
        whole.saturating_sub(self.started.elapsed())
    }

    /// The query, limited to the time that is left.
    pub fn limit(self, query: &Query) -> Query {
        query.clone().max_seconds(self.left().as_secs_f64())
    }

    /// Makes an answer state the limit that was asked for, or this one if it may have ended the search.
    pub fn state(self, mut answer: Answer, asked: &Query) -> Answer {
        let has_other_cause = answer.sampled || asked.max_faults.is_some();
        let is_whole = answer.certified || has_other_cause && !self.left().is_zero();
        answer.query.max_seconds = if is_whole { asked.max_seconds } else { Some(self.seconds) };
        answer
    }
}

impl SharedStore {
    /// Answers one query within `time`, waiting included, or within its own
    /// [`max_seconds`](Query::max_seconds) if that is less. After that, the answer has true bounds
    /// that may prove nothing.
    ///
    /// Calls that need sweeps of the whole store share them, as the queries of a batch do, and leave
    /// a worker free for those that do not. So, unlike with [`query`](Self::query), the width of an
    /// interval and the choice among near-ties can depend on what other threads ask.
    pub fn query_within(&self, query: &Query, time: Duration) -> Result<Answer> {
        query.check_ranges()?;
        let (deadline, workers) = (Deadline::new(query, time), self.workers.own());
        let alone = || self.run_long(deadline, |store| store.answer(deadline.limit(query)));
        // These ask about one search's own pages.
        if query.cold || query.trace || query.max_faults.is_some() {
            return Ok(deadline.state(alone()?, query));
        }
        let (first, remainder) =
            self.run(|store| store.attempt(query, deadline, workers.queue.company()))?;
        let has_remainder = !matches!(remainder, Remainder::Nothing);
        let mut later = None;
        if let Remainder::Sweeps { values, time } = remainder
            && deadline.left() > MARGIN * time
            && !workers.is_nested()
        {
            later = self.wait_for_sweeps(query, values, deadline)?;
        }
        let is_open = later.is_none() && has_remainder;
        if is_open && !deadline.left().is_zero() {
            later = Some(alone()?);
        }
        Ok(deadline.state(better(first, later), query))
    }

    /// As [`run`](Self::run), for work that may take long. It leaves a worker free for other calls,
    /// and `work` must itself keep to the deadline.
    pub(crate) fn run_long<T>(
        &self,
        deadline: Deadline,
        mut work: impl FnMut(&mut Store) -> Result<T>,
    ) -> Result<T> {
        let need = Need::Long(Instant::now().checked_add(deadline.left()));
        let mut lease = self.workers.own().lease(need, &self.progress)?;
        match work(lease.store()) {
            Err(Error::Limit(_)) if !lease.is_whole() && !deadline.left().is_zero() => {
                drop(lease);
                self.run_alone(work)
            }
            outcome => outcome,
        }
    }

    /// Gives `None` if the deadline comes first, or the sweeps could not take the query.
    fn wait_for_sweeps(
        &self,
        query: &Query,
        start: Handover,
        deadline: Deadline,
    ) -> Result<Option<Answer>> {
        let (query, (reply, replies)) = (Arc::new(query.clone()), mpsc::channel());
        submit(&self.workers, Ticket { query: Arc::downgrade(&query), start, reply });
        loop {
            match replies.recv_timeout(deadline.left().min(PULSE)) {
                Ok(answer) => return answer.map(Some),
                Err(RecvTimeoutError::Timeout) if !deadline.left().is_zero() => {
                    self.progress.check()?;
                }
                Err(_) => return Ok(None),
            }
        }
    }
}

impl Store {
    /// The first attempt at a query that would share its sweeps among `company` queries.
    fn attempt(
        &mut self,
        query: &Query,
        deadline: Deadline,
        company: usize,
    ) -> Result<(Answer, Remainder)> {
        let mut query = query.clone().max_seconds(deadline.left().min(BRIEF).as_secs_f64());
        self.prepare(&mut query)?;
        let engine = &mut self.engine;
        let (metadata, room) = (engine.reader.metadata(), engine.sweep_room());
        let lanes = engine.plan(Direction::Out).format(metadata, company, room).lanes();
        let measure = query.measure_for(&metadata.shape);
        let (outcome, remainder) = match engine.request(&query)? {
            Some(request) => attempt(engine, &request, lanes)?,
            None => (Outcome::unknown(&query, measure), Remainder::Search),
        };
        Ok((outcome.named(engine, query)?, remainder))
    }
}

/// The answer that proves more, with the cost of both.
fn better(first: Answer, later: Option<Answer>) -> Answer {
    let Some(later) = later else { return first };
    let is_worse = !later.certified
        && !first.results.is_empty()
        && (later.results.is_empty() || later.tolerance_reached > first.tolerance_reached);
    let (mut kept, other) = if is_worse { (first, later) } else { (later, first) };
    kept.audit.absorb(other.audit);
    kept
}
