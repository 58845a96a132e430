//! The threads that sweep for a shared handle's waiting queries.
//!
//! They are not the callers' threads, so each caller can leave at its own deadline. They last only
//! while queries wait, and a turn stops once all of its callers have left.

use std::sync::{Arc, Weak};

use super::handle::Store;
use super::queue::Ticket;
use super::workers::{Need, Workers};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Progress};
use crate::query::Query;
use crate::solve::global::together::{Waiting, together};

/// Queues a query, and starts a thread for it unless one will come to it anyway.
pub fn submit(workers: &Arc<Workers>, ticket: Ticket) {
    workers.own().queue.push(ticket);
    let Some(first) = Claim::next(workers) else { return };
    let (kind, own) = (first.kind.clone(), workers.clone());
    let sweep_all = move || {
        let mut next = Some(first);
        while let Some(claim) = next {
            claim.sweep();
            next = Claim::next(&own);
        }
    };
    if std::thread::Builder::new().name("sweeps".into()).spawn(sweep_all).is_err() {
        drop(workers.own().queue.take(&kind));
    }
}

/// The right to sweep for one kind of query. It is given up even by a panic.
struct Claim {
    workers: Arc<Workers>,
    kind: Arc<Query>,
}

impl Claim {
    fn next(workers: &Arc<Workers>) -> Option<Self> {
        workers.own().queue.claim().map(|kind| Self { workers: workers.clone(), kind })
    }

    fn sweep(self) {
        let workers = self.workers.own();
        // The worker comes first, so that queries gather during the wait for it.
        let Ok(mut lease) = workers.lease(Need::Long(None), &Progress::default()) else { return };
        let turn = workers.queue.take(&self.kind);
        let callers = Callers(turn.iter().map(|ticket| ticket.query.clone()).collect());
        lease.store().report_to(Progress::new(Arc::new(callers)));
        let mut replies = Vec::new();
        // After an error, each caller searches alone and meets it for itself.
        let _ = answer(lease.store(), turn, &mut replies);
        // A caller that asks again at once finds the worker free.
        drop(lease);
        drop(self);
        for (ticket, answer) in replies {
            let _ = ticket.reply.send(answer);
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.workers.own().queue.release(&self.kind);
    }
}

struct Callers(Vec<Weak<Query>>);

impl Monitor for Callers {
    fn cancelled(&self) -> bool {
        self.0.iter().all(|query| query.strong_count() == 0)
    }
}

fn answer(
    store: &mut Store,
    turn: Vec<Ticket>,
    replies: &mut Vec<(Ticket, Result<crate::Answer>)>,
) -> Result<()> {
    let mut asked = Vec::new();
    for ticket in turn {
        let Some(mut query) = ticket.query.upgrade().map(Arc::unwrap_or_clone) else { continue };
        // The graph may be newer than the one that the query was checked against.
        store.prepare(&mut query)?;
        asked.push((ticket, query));
    }
    let queries: Vec<_> =
        asked.iter().map(|(ticket, query)| Waiting { query, start: &ticket.start }).collect();
    let outcomes = together(&mut store.engine, &queries)?;
    for ((ticket, query), (outcome, share)) in asked.into_iter().zip(outcomes) {
        store.begin(&query)?;
        store.engine.reader.resume(share);
        match outcome.and_then(|outcome| outcome.named(&mut store.engine, query)) {
            // It may fit the whole budget.
            Err(Error::Limit(_)) => {}
            answer => replies.push((ticket, answer)),
        }
    }
    Ok(())
}
