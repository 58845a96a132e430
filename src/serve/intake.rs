//! A request from its head to its reply: find its route, check it, admit it, and read its body.
//!
//! This runs on the thread that holds all connections, so it never touches the store.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode};
use tokio::sync::oneshot;

use super::reply::{self, JSON, Outlet, Refusal, Reply};
use super::routes::{self, Call, Handler, Memory};
use super::service::{BYTES_A_BYTE, Service};
use crate::monitor::Monitor;

/// How long a client may take to send a head or a body, to read a piece, or to ask again.
pub const PATIENCE: Duration = Duration::from_secs(30);
/// How long the body of a refused request is still read.
const LINGER: Duration = Duration::from_secs(2);
/// The stack that a request's thread touches, and its connection's buffers.
const BYTES_A_REQUEST: usize = 56 << 10;
/// The explorer may load from this server alone, and no other page may frame it.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

#[derive(Clone, Copy)]
enum Route {
    /// Fixed text of this type, which tells nothing of the graph.
    Public(&'static str, &'static str),
    Get(Handler),
    Post(Handler),
    /// As `Get`, but it is answered even when the queue is full.
    Watch(Handler),
}

const ROUTES: &[(&str, Route)] = &[
    ("/query", Route::Post(routes::query)),
    ("/scores", Route::Post(routes::scores)),
    ("/update", Route::Post(routes::update)),
    ("/neighbors", Route::Get(routes::neighbors)),
    ("/suggest", Route::Get(routes::suggest)),
    ("/info", Route::Get(routes::info)),
    ("/metrics", Route::Watch(routes::metrics)),
    ("/healthz", Route::Public(JSON, "{\"status\":\"ok\"}\n")),
    ("/openapi.json", Route::Public(JSON, include_str!("openapi.json"))),
    ("/", Route::Public("text/html; charset=utf-8", include_str!("explorer/index.html"))),
    ("/explorer.css", Route::Public("text/css", include_str!("explorer/explorer.css"))),
    ("/explorer.js", Route::Public("text/javascript", include_str!("explorer/explorer.js"))),
    ("/answer.js", Route::Public("text/javascript", include_str!("explorer/answer.js"))),
];

/// Answers a request. If the client leaves, the future is dropped, and that cancels the work.
pub async fn respond(service: Arc<Service>, request: Request<Incoming>) -> Reply {
    let started = Instant::now();
    let found = ROUTES.iter().find(|route| route.0 == request.uri().path());
    let route = found.map(|found| found.1);
    let (head, mut body) = request.into_parts();
    let outcome = dispatch(&service, route, &head, &mut body).await;
    let mut reply = outcome.unwrap_or_else(Refusal::into_reply);
    // Many clients read no reply until they have sent all, and closing on them would lose it.
    if !body.is_end_stream() && !head.headers.contains_key(header::EXPECT) {
        let discard = async move { while let Some(Ok(_)) = body.frame().await {} };
        tokio::spawn(tokio::time::timeout(LINGER, discard));
    }
    if reply.status() == StatusCode::METHOD_NOT_ALLOWED {
        let allowed = if matches!(route, Some(Route::Post(_))) { "POST" } else { "GET, HEAD" };
        reply.headers_mut().insert(header::ALLOW, HeaderValue::from_static(allowed));
    }
    let name = found.map_or("other", |found| found.0);
    service.metrics.request(name, reply.status().as_u16(), started.elapsed());
    reply
}

async fn dispatch(
    service: &Arc<Service>,
    route: Option<Route>,
    head: &Parts,
    body: &mut Incoming,
) -> Result<Reply, Refusal> {
    let unknown = || Refusal::new(StatusCode::NOT_FOUND, "no such route; /openapi.json lists them");
    let route = route.ok_or_else(unknown)?;
    let is_allowed = match route {
        Route::Post(_) => head.method == Method::POST,
        _ => head.method == Method::GET || head.method == Method::HEAD,
    };
    if !is_allowed {
        let message = format!("{} does not take {}", head.uri.path(), head.method);
        return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, message));
    }
    service.guard.check(&head.method, &head.headers, matches!(route, Route::Public(..)))?;

    let (mut memory, mut place) = (Memory::default(), None);
    let handler = match route {
        Route::Public(kind, text) => {
            let (mut reply, policy) = (reply::whole(kind, text), HeaderValue::from_static(POLICY));
            reply.headers_mut().insert(header::CONTENT_SECURITY_POLICY, policy);
            return Ok(reply);
        }
        Route::Watch(handler) => handler,
        Route::Get(handler) | Route::Post(handler) => {
            place = Some(service.places.clone().try_acquire_owned().map_err(|_| {
                let most = service.settings.max_queue;
                let message = format!("the queue of {most} requests is full; try again");
                Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message)
            })?);
            memory.take(service, BYTES_A_REQUEST)?;
            handler
        }
    };
    let body = tokio::time::timeout(PATIENCE, read(service, body, &mut memory)).await;
    let slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not come in time");
    let body = body.map_err(slow)??;

    let (client, (sender, replied)) = (Arc::new(Client::default()), oneshot::channel());
    let mut call = Call {
        service: service.clone(),
        client: client.clone(),
        parameters: head.uri.query().unwrap_or_default().into(),
        body,
        outlet: Outlet::new(sender, PATIENCE),
        memory,
    };
    tokio::task::spawn_blocking(move || {
        let outcome = handler(&mut call);
        if let Some(fault) = outcome.as_ref().err().filter(|it| it.status.as_u16() == 500) {
            (call.service.settings.log)(&format!("error: {}", fault.message));
        }
        // A client that asks again at once must find its place free.
        drop((place, call.memory));
        call.outlet.send(outcome.unwrap_or_else(Refusal::into_reply));
    });
    let mut waiting = Waiting { service, client: Some(client) };
    let reply = replied.await;
    waiting.client = None;
    reply
        .map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the request's thread failed"))
}

async fn read(
    service: &Service,
    body: &mut Incoming,
    memory: &mut Memory,
) -> Result<Vec<u8>, Refusal> {
    let (mut bytes, most) = (Vec::new(), service.max_body);
    let large = || {
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, format!("a body may have at most {most} bytes"))
    };
    if body.size_hint().lower() > most as u64 {
        return Err(large());
    }
    while let Some(frame) = body.frame().await {
        let frame =
            frame.map_err(|error| Refusal::bad(format!("cannot read the body: {error}")))?;
        let Some(piece) = frame.data_ref() else { continue };
        if bytes.len() + piece.len() > most {
            return Err(large());
        }
        memory.take(service, BYTES_A_BYTE * piece.len())?;
        bytes.extend_from_slice(piece);
    }
    Ok(bytes)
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

/// Cancels the work if it is dropped while it still has its client.
struct Waiting<'a> {
    service: &'a Service,
    client: Option<Arc<Client>>,
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        if let Some(client) = &self.client {
            client.has_left.store(true, Relaxed);
            self.service.metrics.count(|counts| counts.abandoned += 1);
        }
    }
}
