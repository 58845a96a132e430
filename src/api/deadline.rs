//! Calls on a shared handle that must end by a deadline, their wait included.

use std::time::{Duration, Instant};

use super::pool::Size;
use super::shared::SharedStore;
use super::store::Store;
use crate::error::{Error, Result};
use crate::query::{Answer, Query};
use crate::store::Audit;

/// The longest that a call with a deadline keeps the spare worker.
const SLICE: Duration = Duration::from_millis(100);
/// A limit beyond this is as good as none, and might not fit an instant.
const LONGEST: Duration = Duration::from_secs(1 << 30);

/// When a call must end.
#[derive(Clone, Copy)]
pub(crate) struct Deadline {
    started: Instant,
    time: Duration,
}

impl Deadline {
    pub fn after(time: Duration) -> Self {
        Self { started: Instant::now(), time: time.min(LONGEST) }
    }

    /// The earlier of this and some other limit, counted from the same start.
    pub fn at_most(self, seconds: Option<f64>) -> Self {
        let own = seconds.and_then(|it| Duration::try_from_secs_f64(it).ok());
        Self { time: own.map_or(self.time, |own| own.min(self.time)), ..self }
    }

    pub fn end(self) -> Instant {
        self.started + self.time
    }

    pub fn left(self) -> Duration {
        self.time.saturating_sub(self.started.elapsed())
    }

    /// The query, limited to the time that is left.
    pub fn limit(self, query: &Query) -> Query {
        query.clone().max_seconds(self.left().as_secs_f64())
    }
}

impl SharedStore {
    /// Answers one query within `time`, waiting included, or within its own
    /// [`max_seconds`](Query::max_seconds) if that is less. After that, the answer has true bounds
    /// that may prove nothing. If no worker was free in all that time, it fails with [`Error::Busy`].
    pub fn query_within(&self, query: &Query, time: Duration) -> Result<Answer> {
        self.answer_by(query, Deadline::after(time), |_, answer| Ok(answer))
    }

    /// As [`query_within`](Self::query_within). `finish` gets the answer on the worker that found it,
    /// and may get a better one later.
    pub(crate) fn answer_by<T>(
        &self,
        query: &Query,
        deadline: Deadline,
        mut finish: impl FnMut(&mut Store, Answer) -> Result<T>,
    ) -> Result<T> {
        query.check_ranges()?;
        let deadline = deadline.at_most(query.max_seconds);
        let mut spent = Audit::default();
        let mut unfinished = None;
        let outcome = self.run_by(deadline, |store, turn| {
            let mut answer = store.answer(turn.limit(query))?;
            answer.audit.absorb(spent);
            spent = answer.audit;
            let has_other_cause = answer.sampled || query.max_faults.is_some();
            let is_whole = answer.certified || has_other_cause && !turn.left().is_zero();
            let limit =
                query.max_seconds.filter(|&own| is_whole || own <= deadline.time.as_secs_f64());
            answer.query.max_seconds = limit.or((!is_whole).then_some(deadline.time.as_secs_f64()));
            let finished = finish(store, answer)?;
            if is_whole || turn.end() == deadline.end() {
                return Ok(finished);
            }
            unfinished = Some(finished);
            Err(Error::Busy)
        });
        match (outcome, unfinished) {
            (Err(Error::Busy), Some(unfinished)) => Ok(unfinished),
            (outcome, _) => outcome,
        }
    }

    /// Runs `work` on a worker, and tells it when its turn ends. On the spare worker that is soon.
    ///
    /// Work that fails for want of time or memory, with [`Error::Busy`] or [`Error::Limit`], is run
    /// again on a larger worker while there is time.
    pub(crate) fn run_by<T>(
        &self,
        deadline: Deadline,
        mut work: impl FnMut(&mut Store, Deadline) -> Result<T>,
    ) -> Result<T> {
        let mut size = Size::Spare;
        let mut latest_start = deadline.end();
        loop {
            let mut lease = self.pool.own().lease(size, Some(latest_start), &self.progress)?;
            let is_sliced = lease.size == Size::Spare && size == Size::Spare;
            let turn = if is_sliced && deadline.left() > 2 * SLICE {
                Deadline::after(SLICE)
            } else {
                deadline
            };
            let outcome = work(lease.store(), turn);
            let is_short = matches!(outcome, Err(Error::Busy | Error::Limit(_)));
            let had_all = lease.size == Size::Whole || size == Size::Whole;
            if !is_short || had_all || deadline.left() < SLICE {
                return outcome;
            }
            size = if is_sliced { Size::Share } else { Size::Whole };
            // A later start would find less than the last turn has.
            latest_start = deadline.end() - SLICE;
        }
    }
}
