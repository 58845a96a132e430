//! A reader's audit of one query, and the limits on that query's faults and time.
//!
//! The reader never refuses a read. A search asks whether it [affords](Reader::affords) a node
//! before it reads that node's list, and stops with the bounds that it has if not.

use std::time::{Duration, Instant};

use super::audit::Audit;
use super::reader::Reader;
use crate::error::Result;
use crate::store::{Direction, NodeId, PageId};

impl Reader {
    /// Starts a fresh audit, under a limit that [`affords`](Self::affords) enforces.
    pub fn begin(&mut self, max_faults: Option<u64>) {
        self.buffer.restart_audit();
        self.buffer.fault_log = None;
        self.max_faults = max_faults.unwrap_or(u64::MAX);
        self.started = Instant::now();
        self.deadline = None;
        self.earlier = Audit::default();
    }

    /// Gives the audit a deadline, after which the reader [`affords`](Self::affords) nothing.
    pub fn stop_after(&mut self, seconds: f64) {
        let time = Duration::try_from_secs_f64(seconds).ok();
        self.deadline = time.and_then(|time| self.started.checked_add(time));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Whether work that takes this long would end before the deadline.
    pub fn has_time_for(&self, work: Duration) -> bool {
        self.deadline
            .is_none_or(|deadline| Instant::now() + work < deadline)
    }

    /// Whether the deadline has passed.
    #[inline]
    pub fn is_late(&self) -> bool {
        self.deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    pub fn has_fault_limit(&self) -> bool {
        self.max_faults != u64::MAX
    }

    /// Counts work that was done elsewhere as part of this audit.
    pub fn resume(&mut self, earlier: Audit) {
        self.earlier = earlier;
    }

    /// The cost since [`begin`](Self::begin).
    pub fn audit(&self) -> Audit {
        let seconds = self.started.elapsed().as_secs_f64();
        let mut audit = Audit {
            seconds,
            ..self.buffer.audit
        };
        audit.absorb(self.earlier);
        audit
    }

    /// Ends the audit, and begins one with no limits.
    pub fn take_audit(&mut self) -> Audit {
        let audit = self.audit();
        self.begin(None);
        audit
    }

    /// The running counts. Solvers add the nodes and edges that they visit.
    #[inline]
    pub fn counts(&mut self) -> &mut Audit {
        &mut self.buffer.audit
    }

    /// The graph pages read since the last call. The first call of an audit starts the log.
    pub fn take_fault_log(&mut self) -> Vec<PageId> {
        self.buffer
            .fault_log
            .replace(Vec::new())
            .unwrap_or_default()
    }

    /// Notes every graph page asked for, until [`take_requests`](Self::take_requests).
    pub fn log_requests(&mut self) {
        self.buffer.request_log = Some(Vec::new());
    }

    pub fn take_requests(&mut self) -> Vec<PageId> {
        self.buffer.request_log.take().unwrap_or_default()
    }

    /// The faults that the limit and the deadline still allow.
    pub fn faults_left(&self) -> u64 {
        if self.is_late() {
            0
        } else {
            self.max_faults
                .saturating_sub(self.buffer.audit.page_faults)
        }
    }

    /// Whether a node's [`degree`](Self::degree) and then a [`visit`](Self::visit) are sure to
    /// stay within the fault limit. Finding out may take one of those faults.
    #[inline]
    pub fn affords(&mut self, direction: Direction, node: NodeId) -> Result<bool> {
        if self.max_faults == u64::MAX || self.is_late() {
            return Ok(!self.is_late());
        }
        let mut lists = Vec::new();
        for direction in [Direction::Out, direction] {
            let last = self.page_of(direction, node)?;
            if !self.holds(last) && self.faults_left() == 0 {
                return Ok(false);
            }
            lists.push(self.pages_of(direction, node)?);
        }
        // Reading one missing page can push out another that is needed.
        let all_held = lists
            .iter()
            .flat_map(|list| list.pages())
            .all(|page| self.holds(page));
        let worst: u64 = lists.iter().map(|list| u64::from(list.count) + 1).sum();
        Ok(all_held || worst <= self.faults_left())
    }
}
