//! Independent pieces of work on all cores, with their results in order.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SendError, SyncSender};

use super::store::Store;
use crate::error::{Error, Result};
use crate::sys::threads::lock;

/// Items travel in parcels, which start small so that a few long jobs still spread out.
const LARGEST_PARCEL: usize = 16;
/// Parcels under way for each thread: enough that one slow query does not idle the others.
const PARCELS_AHEAD: usize = 16;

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
        (0..threads).map(|_| self.fork(bytes / threads).on_threads(1)).collect()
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
        let (orders, inbox) = mpsc::channel::<(Vec<T>, SyncSender<Vec<U>>)>();
        let inbox = Mutex::new(inbox);
        let next_order = || lock(&inbox).recv();
        std::thread::scope(|scope| {
            let orders = orders;
            for store in workers {
                let serve = move || {
                    while let Ok((parcel, reply)) = next_order() {
                        let done = parcel.into_iter().map(|item| work(store, item));
                        if deliver(done, &reply, weigh, bytes_a_parcel).is_err() {
                            break;
                        }
                    }
                };
                std::thread::Builder::new().spawn_scoped(scope, serve).map_err(|error| {
                    Error::Limit(format!("cannot start a thread ({error}); lower --threads"))
                })?;
            }

            let mut replies = VecDeque::<Receiver<Vec<U>>>::new();
            let mut sent = 0;
            loop {
                while replies.len() < PARCELS_AHEAD * threads {
                    let size = (1 + sent / (32 * threads)).min(LARGEST_PARCEL);
                    let parcel: Vec<T> = items.by_ref().take(size).collect();
                    let (reply, answer) = mpsc::sync_channel(1);
                    sent += parcel.len();
                    if parcel.is_empty() || orders.send((parcel, reply)).is_err() {
                        break;
                    }
                    replies.push_back(answer);
                }
                // A reply is lost only if its worker panicked, which the scope then reports.
                let Some(reply) = replies.pop_front() else { return Ok(()) };
                reply.into_iter().flatten().try_for_each(&mut sink)?;
                self.progress().check()?;
            }
        })
    }
}

/// Sends a parcel's results through a channel that holds one message.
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
    if held.is_empty() { Ok(()) } else { reply.send(held) }
}
