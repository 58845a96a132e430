//! The queries that wait for sweeps, and which kinds of them are being swept.
//!
//! Queries of one *kind* are [alike](Query::is_alike). At most one thread sweeps for a kind, so those
//! that come meanwhile gather for its next turn.

use std::sync::mpsc::Sender;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use crate::error::Result;
use crate::query::{Answer, Query};
use crate::solve::Handover;
use crate::spill::lock;

/// With two, a kind that converges slowly does not hold up all others.
const MOST_KINDS: usize = 2;
/// A turn's answers all come at its end, so it takes no more queries than this.
const LARGEST_TURN: usize = 32;

/// A waiting query. Dropping it unanswered tells its caller to search alone.
pub struct Ticket {
    /// The caller holds the only strong reference, until it stops waiting.
    pub query: Weak<Query>,
    /// The values that its own search has found.
    pub start: Handover,
    pub reply: Sender<Result<Answer>>,
}

#[derive(Default)]
pub struct Queue(Mutex<State>);

#[derive(Default)]
struct State {
    waiting: Vec<Ticket>,
    /// A query of each kind that a thread is sweeping for.
    claimed: Vec<Arc<Query>>,
    tally: Tally,
}

/// How many turns of sweeps there have been, and how many queries they took in all.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub turns: u64,
    pub queries: u64,
}

impl Queue {
    pub fn push(&self, ticket: Ticket) {
        self.state().waiting.push(ticket);
    }

    /// About how many queries a newcomer would share its sweeps with, itself among them.
    pub fn company(&self) -> usize {
        let state = self.state();
        1 + state.waiting.len() + state.claimed.len()
    }

    pub fn tally(&self) -> Tally {
        self.state().tally
    }

    /// The kind that has waited longest with no thread, unless enough are being swept. The caller
    /// must [`release`](Self::release) it.
    pub fn claim(&self) -> Option<Arc<Query>> {
        let State { waiting, claimed, .. } = &mut *self.state();
        waiting.retain(|ticket| ticket.query.strong_count() > 0);
        if claimed.len() >= MOST_KINDS {
            return None;
        }
        let mut queries = waiting.iter().filter_map(|ticket| ticket.query.upgrade());
        let query = queries.find(|query| !claimed.iter().any(|kind| kind.is_alike(query)))?;
        claimed.push(Arc::new(Query::clone(&query)));
        claimed.last().cloned()
    }

    pub fn release(&self, kind: &Arc<Query>) {
        self.state().claimed.retain(|other| !Arc::ptr_eq(other, kind));
    }

    /// The tickets of one turn, the oldest first.
    pub fn take(&self, kind: &Query) -> Vec<Ticket> {
        let State { waiting, tally, .. } = &mut *self.state();
        let is_of_kind = |it: &mut Ticket| it.query.upgrade().is_some_and(|it| it.is_alike(kind));
        let turn: Vec<_> = waiting.extract_if(.., is_of_kind).take(LARGEST_TURN).collect();
        tally.turns += u64::from(!turn.is_empty());
        tally.queries += turn.len() as u64;
        turn
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.0)
    }
}
