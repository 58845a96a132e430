//! Independent pieces of work on all cores, with their results in order.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Mutex, PoisonError};

use super::handle::Store;
use crate::error::{Error, Result};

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
        mut sink: impl FnMut(U) -> Result<()>,
    ) -> Result<()> {
        let (mut items, threads) = (items.into_iter().fuse(), self.threads());
        if threads == 1 || items.size_hint().1.is_some_and(|most| most <= 1) {
            return items.try_for_each(|item| {
                self.progress().check()?;
                sink(work(self, item))
            });
        }
        self.release();
        let (orders, inbox) = mpsc::channel::<(Vec<T>, SyncSender<Vec<U>>)>();
        let inbox = Mutex::new(inbox);
        let next_order = || inbox.lock().unwrap_or_else(PoisonError::into_inner).recv();
        std::thread::scope(|scope| {
            let orders = orders;
            for _ in 0..threads {
                let (mut store, work) = (self.fork(self.share() / threads), &work);
                let serve = move || {
                    while let Ok((parcel, reply)) = next_order() {
                        let done = parcel.into_iter().map(|item| work(&mut store, item));
                        if reply.send(done.collect()).is_err() {
                            break;
                        }
                    }
                };
                std::thread::Builder::new().spawn_scoped(scope, serve).map_err(|error| {
                    Error::Limit(format!("cannot start a thread ({error}); lower --threads"))
                })?;
            }

            let (mut replies, mut sent) = (VecDeque::<Receiver<Vec<U>>>::new(), 0);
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
                let Some(Ok(done)) = replies.pop_front().map(|reply| reply.recv()) else {
                    return Ok(());
                };
                done.into_iter().try_for_each(&mut sink)?;
                self.progress().check()?;
            }
        })
    }
}
