//! A request's work, on a thread of its own, and the way from there to its client.
//!
//! The work gets a [`Job`], and sends its reply in parts through a channel that holds one. The
//! connection reads them from an [`Inbox`]. If the client leaves, the inbox is dropped, and the
//! store's monitor then cancels the work.

use std::future::pending;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use axum::body::{Body, Bytes};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::future::{Either, select};
use futures_util::stream::try_unfold;
use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::timeout;

use super::intake::{Admitted, WorkKind};
use super::refusal::{Refusal, TakesKey};
use super::service::Service;
use super::spool::Spooled;
use crate::api::{Deadline, SharedStore};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// What a connection holds while it sends a long reply.
const BYTES_A_STREAM: u32 = 96 << 10;

/// What a route's work is given.
pub struct Job {
    pub service: Arc<Service>,
    /// The newest graph, through a handle that stops when the client leaves.
    pub store: SharedStore,
    pub deadline: Deadline,
    pub body: Vec<u8>,
    parameters: String,
    outlet: mpsc::Sender<Result<ReplyPart, Refusal>>,
}

/// Some of a reply.
struct ReplyPart {
    spooled: Spooled,
    is_last: bool,
}

impl Job {
    /// What follows the `?` of the address, parsed.
    pub fn parameters<T: DeserializeOwned>(&self) -> Result<T> {
        serde_html_form::from_str(&self.parameters)
            .map_err(|error| Error::option(format!("in the address: {error}")))
    }

    /// Sends a part of the reply ahead of the rest. It may wait for the client, so it must not be
    /// called on a worker.
    pub fn send(&self, spooled: Spooled) -> Result<()> {
        let sent = self.outlet.blocking_send(Ok(ReplyPart {
            spooled,
            is_last: false,
        }));
        sent.map_err(|_| Error::Interrupted)
    }
}

#[derive(Default)]
struct ClientMonitor {
    has_left: AtomicBool,
}

impl Monitor for ClientMonitor {
    fn cancelled(&self) -> bool {
        self.has_left.load(Relaxed)
    }
}

/// The connection's end of a job. Dropping it cancels the work.
struct Inbox {
    parts: mpsc::Receiver<Result<ReplyPart, Refusal>>,
    client: Arc<ClientMonitor>,
    /// What a long reply holds of the memory for requests.
    memory: Option<OwnedSemaphorePermit>,
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.client.has_left.store(true, Relaxed);
    }
}

impl Inbox {
    async fn next(&mut self) -> Result<ReplyPart, Refusal> {
        let failed = || {
            Refusal::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                "the request's thread failed",
            )
        };
        self.parts.recv().await.ok_or_else(failed)?
    }

    /// The next bytes, from `part` on. A failure breaks the connection off, so the client can tell.
    async fn read(mut self, mut part: ReplyPart) -> io::Result<Option<(Bytes, (Self, ReplyPart))>> {
        loop {
            let piece = part.spooled.next_piece()?;
            if !piece.is_empty() {
                return Ok(Some((piece, (self, part))));
            } else if part.is_last {
                return Ok(None);
            }
            part = self
                .next()
                .await
                .map_err(|refusal| io::Error::other(refusal.error))?;
        }
    }
}

impl Admitted {
    /// Runs `work`, whose result is the reply, or its last part. The reply has this content type.
    pub async fn run(
        self,
        content_type: &'static str,
        takes: TakesKey,
        work: impl FnOnce(&Job) -> Result<Spooled> + Send + 'static,
    ) -> Result<Response, Refusal> {
        let service = self.service.clone();
        let peer = self.peer.clone();
        let kind = self.kind;
        let thread = match kind {
            WorkKind::Read => Some(
                self.wait_for_thread()
                    .await
                    .map_err(|error| Refusal::of(error, takes))?,
            ),
            WorkKind::Update => None,
        };
        let mut inbox = self.start(thread, takes, work);
        let leaves = async {
            match kind {
                WorkKind::Read => peer.leaves().await,
                WorkKind::Update => pending().await,
            }
        };
        let mut first = match select(pin!(inbox.next()), pin!(leaves)).await {
            Either::Left((part, _)) => part?,
            Either::Right(_) => {
                service.metrics.abandoned.inc();
                return Err(Refusal::new(
                    StatusCode::REQUEST_TIMEOUT,
                    "the client has left",
                ));
            }
        };
        let body = if first.is_last && first.spooled.is_one_piece() {
            Body::from(first.spooled.next_piece().unwrap_or_default())
        } else {
            inbox.memory = service
                .memory
                .clone()
                .acquire_many_owned(BYTES_A_STREAM)
                .await
                .ok();
            Body::from_stream(try_unfold((inbox, first), |(inbox, part)| inbox.read(part)))
        };
        Ok(([(header::CONTENT_TYPE, content_type)], body).into_response())
    }

    /// Fails with [`Error::Busy`] if no thread is free by the deadline.
    async fn wait_for_thread(&self) -> Result<OwnedSemaphorePermit> {
        let threads = self.service.threads.clone();
        if let Ok(thread) = threads.clone().try_acquire_owned() {
            return Ok(thread);
        }
        match timeout(self.deadline.left(), threads.acquire_owned()).await {
            Ok(Ok(thread)) => Ok(thread),
            _ => Err(Error::Busy),
        }
    }

    /// Starts `work` on a thread, and gives the end at which its reply arrives.
    fn start(
        self,
        thread: Option<OwnedSemaphorePermit>,
        takes: TakesKey,
        work: impl FnOnce(&Job) -> Result<Spooled> + Send + 'static,
    ) -> Inbox {
        let (outlet, parts) = mpsc::channel(1);
        let client = Arc::new(ClientMonitor::default());
        let job = Job {
            store: self.service.store.with_monitor(client.clone()),
            service: self.service,
            deadline: self.deadline,
            body: self.body,
            parameters: self.parameters,
            outlet,
        };
        let permits = (self.queue_slot, self.memory, thread);
        tokio::task::spawn_blocking(move || {
            job.service.refresh_store();
            let outcome = work(&job).map_err(|error| Refusal::of(error, takes));
            if let Err(refusal) = &outcome
                && refusal.status == StatusCode::INTERNAL_SERVER_ERROR
            {
                (job.service.settings.log)(&format!("error: {}", refusal.error));
            }
            // A client that asks again at once must find its place in the queue free.
            drop(job.body);
            drop(permits);
            let last_part = outcome.map(|spooled| ReplyPart {
                spooled,
                is_last: true,
            });
            let _ = job.outlet.blocking_send(last_part);
        });
        Inbox {
            parts,
            client,
            memory: None,
        }
    }
}
