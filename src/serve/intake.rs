//! A request from its head to its body: check it, admit it, and read it.
//!
//! This runs on the thread that holds all connections, so it never touches the store.

use std::sync::Arc;
use std::time::Duration;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use http_body_util::BodyExt;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::guard::Exposure;
use super::refusal::Refusal;
use super::service::{BYTES_A_BODY_BYTE, Service};
use super::socket::{CLIENT_TIMEOUT, Peer};
use crate::api::Deadline;

/// How long the body of a refused request is still read.
const LINGER: Duration = Duration::from_secs(2);
/// What a request is charged before its body: its connection's buffers, and its part of the threads.
const BYTES_A_REQUEST: usize = 56 << 10;

/// How a request's work is run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WorkKind {
    /// It waits for a thread, and is cancelled if its client leaves.
    Read,
    /// It has a thread kept for it, since updates come one at a time. Once it has begun, its reply
    /// is awaited whatever its client does.
    Update,
}

/// A request that has been admitted and read.
pub struct Admitted {
    pub service: Arc<Service>,
    pub peer: Arc<Peer>,
    pub kind: WorkKind,
    pub deadline: Deadline,
    /// What follows the `?` of the address.
    pub parameters: String,
    pub body: Vec<u8>,
    /// Its place in the queue.
    pub queue_slot: OwnedSemaphorePermit,
    /// Its part of the memory for requests.
    pub memory: OwnedSemaphorePermit,
}

impl FromRequest<Arc<Service>> for Admitted {
    type Rejection = Refusal;

    async fn from_request(request: Request, service: &Arc<Service>) -> Result<Self, Refusal> {
        let (head, mut body) = request.into_parts();
        let admitted = admit(service, &head, &mut body).await;
        admitted.inspect_err(|_| linger(&head.headers, body))
    }
}

async fn admit(service: &Arc<Service>, head: &Parts, body: &mut Body) -> Result<Admitted, Refusal> {
    service.guard.check(head, Exposure::Private)?;
    let queue_slot = service
        .queue_slots
        .clone()
        .try_acquire_owned()
        .map_err(|_| {
            let most = service.settings.max_queue;
            Refusal::busy(format!("the queue of {most} requests is full; try again"))
        })?;
    let mut memory = take_memory(service, BYTES_A_REQUEST)?;
    let slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not come in time");
    let body = timeout(CLIENT_TIMEOUT, read(service, body, &mut memory))
        .await
        .map_err(slow)??;
    Ok(Admitted {
        service: service.clone(),
        peer: head
            .extensions
            .get()
            .cloned()
            .expect("the listener gives each request its peer"),
        kind: WorkKind::Read,
        deadline: Deadline::after(service.settings.time),
        parameters: head.uri.query().unwrap_or_default().into(),
        body,
        queue_slot,
        memory,
    })
}

fn take_memory(service: &Service, bytes: usize) -> Result<OwnedSemaphorePermit, Refusal> {
    let permit = service.memory.clone().try_acquire_many_owned(bytes as u32);
    permit.map_err(|_| Refusal::busy("the memory for requests is full; try again, or ask for less"))
}

/// Reads the body, and adds to `memory` what it will take once it is parsed.
async fn read(
    service: &Service,
    body: &mut Body,
    memory: &mut OwnedSemaphorePermit,
) -> Result<Vec<u8>, Refusal> {
    let most = service.max_body;
    let large = || {
        Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("a body may have at most {most} bytes"),
        )
    };
    if body.size_hint().lower() > most as u64 {
        return Err(large());
    }
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        let frame =
            frame.map_err(|error| Refusal::bad(format!("cannot read the body: {error}")))?;
        let Some(piece) = frame.data_ref() else {
            continue;
        };
        if bytes.len() + piece.len() > most {
            return Err(large());
        }
        memory.merge(take_memory(service, BYTES_A_BODY_BYTE * piece.len())?);
        bytes.extend_from_slice(piece);
    }
    Ok(bytes)
}

/// Reads and discards the body of a refused request, for a while.
///
/// Many clients read no reply until they have sent all, and closing on them would lose it.
pub fn linger(headers: &HeaderMap, mut body: Body) {
    if !body.is_end_stream() && !headers.contains_key(header::EXPECT) {
        let discard = async move { while let Some(Ok(_)) = body.frame().await {} };
        tokio::spawn(timeout(LINGER, discard));
    }
}
