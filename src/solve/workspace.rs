//! What an engine keeps from one query to the next, and how local searches and sweeps share memory.
//!
//! If the rows and values of sweeps fit half of the memory for values, they stay there beside the
//! local search's arrays. Otherwise only one of the two is in memory at a time, and sweeps also
//! borrow most of the page buffer.

use super::engine::{Engine, Workspace};
use super::global::lanes::Lanes;
use super::global::layout::{RowsKey, SweepMemory};
use super::global::plan::SweepPlan;
use super::global::sweeper::Sweeper;
use super::plan::handover::Handover;
use crate::error::Result;
use crate::proof::System;
use crate::proof::core::problem::Problem;
use crate::proof::sweep::lanes::{LaneFormat, MOST_LANES};
use crate::query::Request;
use crate::store::Direction;
use crate::sys::memory::release_freed_memory;

/// What a seed, and a result in the making, take while sweeps run.
const BYTES_A_NODE: usize = 64;
/// What a finished result is reckoned to take, with its name.
const BYTES_A_RESULT: usize = 256;

impl Engine {
    /// Frees the solvers' arrays, so that other work can have all of the memory for values.
    pub fn release_workspace(&mut self) {
        let Workspace {
            borrowed,
            sweeper,
            search,
        } = std::mem::take(&mut self.workspace);
        let had_sweeper = sweeper.is_some();
        drop((sweeper, search));
        if had_sweeper || borrowed.is_some() {
            release_freed_memory();
        }
        self.reader
            .resize(self.reader.capacity().bytes + borrowed.unwrap_or(0));
    }

    /// Forgets every page, whether the buffer or the sweeps hold it.
    pub fn forget_pages(&mut self) {
        self.reader.clear_buffer();
        self.workspace.sweeper = None;
        self.workspace
            .search
            .iter_mut()
            .for_each(|search| search.forget());
    }

    /// Whether it holds the rows of an earlier sweep.
    pub(super) fn has_rows(&self) -> bool {
        self.workspace.sweeper.is_some()
    }

    /// The bytes that may be borrowed from the page buffer, or that have been.
    pub(super) fn loan(&self) -> usize {
        let spare = || (self.reader.capacity().bytes / 8 * 7).min(self.budget.state / 4 * 3);
        self.workspace.borrowed.unwrap_or_else(spare)
    }

    /// Gives sweeps all of [`sweep_room`](Self::sweep_room), until the workspace is released.
    pub fn borrow_buffer(&mut self) {
        self.workspace.search = None;
        self.take_loan(self.loan());
    }

    /// Gives a search all of the memory for values, and these bytes of the buffer's.
    pub(super) fn borrow(&mut self, bytes: usize) {
        self.workspace.sweeper = None;
        self.take_loan(bytes);
    }

    fn take_loan(&mut self, bytes: usize) {
        if self.workspace.borrowed.is_none() {
            self.reader.resize(self.reader.capacity().bytes - bytes);
            self.workspace.borrowed = Some(bytes);
            release_freed_memory();
        }
    }

    /// The most bytes that sweeps can have.
    pub fn sweep_room(&self) -> usize {
        self.budget.state + self.loan()
    }

    pub fn plan(&self, rows: Direction) -> SweepPlan {
        SweepPlan::new(&self.reader, rows, self.sweep_room())
    }

    /// Whether sweeps with this many words a node, and all their rows, fit half of the memory for
    /// values. They can then stay in memory beside the local search.
    pub fn sweeps_fit_in_half(&self, words: usize) -> bool {
        let room = self.budget.state / 2;
        self.plan(Direction::In)
            .bytes_with_all_rows(self.reader.metadata(), words)
            <= room
    }

    /// The lanes in which this many queries like this one would be swept.
    pub fn format_for(&self, problem: Problem, queries: usize) -> LaneFormat {
        let reserved = reserved(problem.request) * queries.min(MOST_LANES);
        let bytes = self.sweep_room().saturating_sub(reserved);
        self.plan(problem.system.rows())
            .format(self.reader.metadata(), queries, bytes)
    }

    /// Idle lanes for this many queries. Gives `None` if the fault limit or the deadline forbids.
    pub fn take_lanes(&mut self, problem: Problem, queries: usize) -> Result<Option<Lanes>> {
        let format = self.format_for(problem, queries);
        let sweeper = self.take_sweeper(problem, format.words())?;
        Ok(sweeper.map(|sweeper| Lanes::new(sweeper, format, &self.reader)))
    }

    /// One lane in double precision, started on this problem from these values.
    pub fn take_lane(&mut self, problem: Problem, start: &Handover) -> Result<Option<Lanes>> {
        let Some(mut lanes) = self.take_lanes(problem, 1)? else {
            return Ok(None);
        };
        lanes.start(0, problem.system, start.values())?;
        Ok(Some(lanes))
    }

    /// The problem's rows, and a table of zeros with this many words a node.
    pub fn take_sweeper(&mut self, problem: Problem, words: usize) -> Result<Option<Box<Sweeper>>> {
        let Problem {
            system, request, ..
        } = problem;
        self.sweeper(system, request, words)?;
        let Some(mut sweeper) = self.workspace.sweeper.take() else {
            return Ok(None);
        };
        let room = self.sweep_room();
        let queries = 2 * words - 1;
        let bytes = room - (reserved(request) * queries).min(room / 2);
        let is_ready =
            sweeper.reset(&mut self.reader, &self.budget, SweepMemory { words, bytes })?;
        Ok(is_ready.then_some(sweeper))
    }

    /// Keeps a sweeper for the next query, unless this one's results need its memory.
    pub fn return_sweeper(&mut self, sweeper: Box<Sweeper>, request: &Request) {
        self.workspace.sweeper = Some(sweeper);
        if request.goal.k * BYTES_A_RESULT > self.budget.state / 8 && request.goal.is_capped {
            self.release_workspace();
        }
    }

    /// Says which rows and degrees the sweeps of a system need.
    pub fn subject(&self, system: &System, request: &Request) -> RowsKey {
        let is_directed = self.reader.metadata().shape.directed;
        RowsKey {
            rows: if is_directed {
                system.rows()
            } else {
                Direction::Out
            },
            degrees: Direction::Out,
            layer_view: self.reader.layer_view().clone(),
            // Where every node is a seed, none is a sink.
            sink_degree: request.query.sink_degree.filter(|_| !request.query.uniform),
            is_uncertain: request.measure.is_uncertain(),
            may_alternate: true,
        }
    }

    /// Frees the solvers' arrays, but keeps the rows of sweeps if they are these, and have borrowed
    /// no memory. Returns whether it kept them.
    pub fn release_all_but(&mut self, key: &RowsKey) -> bool {
        let is_beside = self.workspace.borrowed.is_none();
        let kept = self
            .workspace
            .sweeper
            .take_if(|kept| is_beside && kept.key == *key);
        self.release_workspace();
        self.workspace.sweeper = kept;
        self.has_rows()
    }

    /// The sweeper for a system, which reads the store if it is not the one kept.
    pub fn sweeper(
        &mut self,
        system: &System,
        request: &Request,
        words: usize,
    ) -> Result<Option<&Sweeper>> {
        if !self.sweeps_fit_in_half(words) {
            self.borrow_buffer();
        }
        let key = self.subject(system, request);
        self.workspace.sweeper.take_if(|kept| kept.key != key);
        if self.workspace.sweeper.is_none() {
            let room = SweepMemory {
                words,
                bytes: self.sweep_room(),
            };
            let fresh = Sweeper::new(&mut self.reader, &self.budget, key, room)?;
            self.workspace.sweeper = fresh.map(Box::new);
        }
        Ok(self.workspace.sweeper.as_deref())
    }
}

/// What one query takes besides its lane.
fn reserved(request: &Request) -> usize {
    let results = if request.goal.is_capped {
        request.goal.k + request.goal.extra
    } else {
        0
    };
    BYTES_A_NODE * (request.seeds.len() + results)
}
