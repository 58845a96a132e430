//! Independent pieces of work on all cores, with their results in order.
//!
//! The calling thread packs the items into parcels, which the workers take from one queue. Each
//! parcel has a channel of its own for its results, and the caller reads those channels in the order
//! of the parcels. The results that wait there take about 1/16 of the handle's memory at most.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{self, SendError, Sender, SyncSender};

use super::store::Store;
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::threads::lock;

/// Items travel in parcels, which start small so that a few long jobs still spread out.
const LARGEST_PARCEL: usize = 16;
/// Parcels under way for each thread: enough that one slow query does not idle the others.
const PARCELS_AHEAD: usize = 16;
/// Parcels grow by one item whenever each thread has been sent this many items.
const ITEMS_A_GROWTH: usize = 32;

/// Some items for a worker, and where their results go.
struct Parcel<T, U> {
    items: Vec<T>,
    reply: SyncSender<Vec<U>>,
}

impl Store {
    /// Runs `work` on each item, and gives the results to `sink` in order, on this thread. Each
    /// worker has its own buffer, and together they keep to this handle's memory.
    pub(crate) fn map<T: Send, U: Send>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        work: impl Fn(&mut Store, T) -> U + Sync,
        sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let items = items.into_iter();
        let mut workers = Vec::new();
        if self.threads() > 1 && items.size_hint().1.is_none_or(|most| most > 1) {
            self.release();
            workers = self.workers(self.share());
        }
        self.map_on(&mut workers, items, &work, |_| 0, sink)
    }

    /// A handle for each thread, with `bytes` among them.
    pub(super) fn workers(&self, bytes: usize) -> Vec<Store> {
        let threads = self.threads();
        (0..threads)
            .map(|_| self.fork(bytes / threads).on_threads(1))
            .collect()
    }

    /// As [`map`](Self::map), on these workers, or on this handle if there are none. A worker
    /// whose results `weigh` too many bytes waits until the sink has taken them.
    pub(super) fn map_on<T: Send, U: Send>(
        &mut self,
        workers: &mut [Store],
        items: impl Iterator<Item = T>,
        work: &(impl Fn(&mut Store, T) -> U + Sync),
        weigh: fn(&U) -> usize,
        mut sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let mut items = items.fuse();
        let threads = workers.len();
        if threads == 0 {
            return items.try_for_each(|item| {
                self.progress().check()?;
                sink(work(self, item))
            });
        }
        let bytes_a_parcel = self.share() / 16 / (PARCELS_AHEAD * threads);
        let (queue, inbox) = mpsc::channel::<Parcel<T, U>>();
        let inbox = Mutex::new(inbox);
        let next_parcel = || lock(&inbox).recv();
        std::thread::scope(|scope| {
            // The workers end when the queue is dropped, so the scope must own it.
            let queue = queue;
            for store in workers {
                let serve = move || {
                    while let Ok(parcel) = next_parcel() {
                        let results = parcel.items.into_iter().map(|item| work(store, item));
                        if deliver(results, &parcel.reply, weigh, bytes_a_parcel).is_err() {
                            break;
                        }
                    }
                };
                std::thread::Builder::new()
                    .spawn_scoped(scope, serve)
                    .map_err(|error| {
                        Error::Limit(format!("cannot start a thread ({error}); lower --threads"))
                    })?;
            }
            dispatch(items, &queue, threads, self.progress(), sink)
        })
    }
}

/// Keeps the queue filled with parcels, and gives their results to `sink` in order.
fn dispatch<T, U>(
    mut items: impl Iterator<Item = T>,
    queue: &Sender<Parcel<T, U>>,
    threads: usize,
    progress: &Progress,
    mut sink: impl FnMut(U) -> Result<()>,
) -> Result<()> {
    let mut under_way = VecDeque::new();
    let mut sent = 0;
    loop {
        while under_way.len() < PARCELS_AHEAD * threads {
            let size = (1 + sent / (ITEMS_A_GROWTH * threads)).min(LARGEST_PARCEL);
            let items: Vec<T> = items.by_ref().take(size).collect();
            let (reply, results) = mpsc::sync_channel(1);
            sent += items.len();
            if items.is_empty() || queue.send(Parcel { items, reply }).is_err() {
                break;
            }
            under_way.push_back(results);
        }
        let Some(results) = under_way.pop_front() else {
            return Ok(());
        };
        // Results are lost only if their worker panicked, which the scope then reports.
        results.into_iter().flatten().try_for_each(&mut sink)?;
        progress.check()?;
    }
}

/// Sends a parcel's results through a channel that holds one message. Whenever they come to more
/// than `most_bytes`, it sends what it has and waits until the sink has taken that.
fn deliver<U>(
    results: impl Iterator<Item = U>,
    reply: &SyncSender<Vec<U>>,
    weigh: fn(&U) -> usize,
    most_bytes: usize,
) -> Result<(), SendError<Vec<U>>> {
    let mut held = Vec::new();
    let mut bytes = 0;
    for result in results {
        bytes += weigh(&result);
        held.push(result);
        if bytes > most_bytes {
            reply.send(std::mem::take(&mut held))?;
            // The second of these waits until the sink is done with the results.
            reply.send(Vec::new())?;
            reply.send(Vec::new())?;
            bytes = 0;
        }
    }
    if held.is_empty() {
        Ok(())
    } else {
        reply.send(held)
    }
}
