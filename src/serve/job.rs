//! A request's work, on a thread of its own, and the way from there to its client.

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

use super::intake::Call;
use super::refusal::{Refusal, Takes};
use super::service::Service;
use super::spool::Spooled;
use crate::api::{Deadline, SharedStore};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::query::Keys;

/// What a connection holds while it sends a long reply.
const BYTES_A_STREAM: u32 = 96 << 10;

/// What a route's work has to go on.
pub struct Job {
    pub service: Arc<Service>,
    /// The newest graph, through a handle that stops when the client leaves.
    pub store: SharedStore,
    pub deadline: Deadline,
    pub body: Vec<u8>,
    parameters: String,
    outlet: mpsc::Sender<Result<Part, Refusal>>,
}

/// Some of a reply.
struct Part {
    spooled: Spooled,
    is_last: bool,
}

impl Job {
    pub fn parameters<T: DeserializeOwned>(&self) -> Result<T> {
        serde_html_form::from_str(&self.parameters)
            .map_err(|error| Error::option(format!("in the address: {error}")))
    }

    /// Sends a part of the reply ahead of the rest. It may wait for the client, so it must not be
    /// called on a worker.
    pub fn send(&self, spooled: Spooled) -> Result<()> {
        let sent = self.outlet.blocking_send(Ok(Part { spooled, is_last: false }));
        sent.map_err(|_| Error::Interrupted)
    }
}

#[derive(Default)]
struct Client {
    has_left: AtomicBool,
}

impl Monitor for Client {
    fn cancelled(&self) -> bool {
        self.has_left.load(Relaxed)
    }
}

/// The connection's end of a job. Dropping it cancels the work.
struct Inbox {
    parts: mpsc::Receiver<Result<Part, Refusal>>,
    client: Arc<Client>,
    memory: Option<OwnedSemaphorePermit>,
}

impl Drop for Inbox {
    fn drop(&mut self) {
        self.client.has_left.store(true, Relaxed);
    }
}

impl Inbox {
    async fn next(&mut self) -> Result<Part, Refusal> {
        let failed =
            || Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the request's thread failed");
        self.parts.recv().await.ok_or_else(failed)?
    }

    /// The next bytes, from `part` on. A failure breaks the connection off, so the client can tell.
    async fn read(mut self, mut part: Part) -> io::Result<Option<(Bytes, (Self, Part))>> {
        loop {
            let piece = part.spooled.next_piece()?;
            if !piece.is_empty() {
                return Ok(Some((piece, (self, part))));
            } else if part.is_last {
                return Ok(None);
            }
            part = self.next().await.map_err(|refusal| io::Error::other(refusal.error))?;
        }
    }
}

impl Call {
    /// Runs `work`, whose result is the reply, or its last part. The reply has this content type.
    pub async fn run(
        self,
        kind: &'static str,
        takes: Takes,
        work: impl FnOnce(&Job) -> Result<Spooled> + Send + 'static,
    ) -> Result<Response, Refusal> {
        let service = self.service.clone();
        let peer = self.peer.clone();
        // Updates, which have no peer, come one at a time and have a thread kept for them.
        let thread = match peer {
            Some(_) => Some(self.wait_for_thread().await.map_err(|it| Refusal::of(it, takes))?),
            None => None,
        };
        let mut inbox = self.start(thread, takes, work);
        let leaves = async {
            match &peer {
                Some(peer) => peer.leaves().await,
                None => pending().await,
            }
        };
        let mut first = match select(pin!(inbox.next()), pin!(leaves)).await {
            Either::Left((part, _)) => part?,
            Either::Right(_) => {
                service.metrics.abandoned.inc();
                return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the client has left"));
            }
        };
        let body = if first.is_last && first.spooled.is_one_piece() {
            Body::from(first.spooled.next_piece().unwrap_or_default())
        } else {
            inbox.memory = service.memory.clone().acquire_many_owned(BYTES_A_STREAM).await.ok();
            Body::from_stream(try_unfold((inbox, first), |(inbox, part)| inbox.read(part)))
        };
        Ok(([(header::CONTENT_TYPE, kind)], body).into_response())
    }

    async fn wait_for_thread(&self) -> Result<OwnedSemaphorePermit> {
        let threads = self.service.threads.clone();
        if let Ok(thread) = threads.clone().try_acquire_owned() {
            return Ok(thread);
        }
        let asked = Keys::parse(&self.body).and_then(|mut keys| keys.take("max_seconds"));
        let deadline = self.deadline.at_most(asked.unwrap_or_default());
        let waited = timeout(deadline.left(), threads.acquire_owned()).await;
        waited.ok().and_then(Result::ok).ok_or(Error::Busy)
    }

    fn start(
        self,
        thread: Option<OwnedSemaphorePermit>,
        takes: Takes,
        work: impl FnOnce(&Job) -> Result<Spooled> + Send + 'static,
    ) -> Inbox {
        let Self { service, deadline, parameters, body, place, memory, .. } = self;
        let (outlet, parts) = mpsc::channel(1);
        let client = Arc::new(Client::default());
        let store = service.store.with_monitor(client.clone());
        let inbox = Inbox { parts, client, memory: None };
        tokio::task::spawn_blocking(move || {
            service.follow();
            let job = Job { service, store, deadline, body, parameters, outlet };
            let outcome = work(&job).map_err(|error| Refusal::of(error, takes));
            if let Some(fault) = outcome.as_ref().err().filter(|it| it.status.as_u16() == 500) {
                (job.service.settings.log)(&format!("error: {}", fault.error));
            }
            // A client that asks again at once must find its place free.
            drop((job.body, place, memory, thread));
            let _ =
                job.outlet.blocking_send(outcome.map(|spooled| Part { spooled, is_last: true }));
        });
        inbox
    }
}
