//! Replies: whole ones, refusals, and long ones that stream from a request's thread.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use hyper::body::{Bytes, Frame, SizeHint};
use hyper::header::{self, HeaderValue};
use hyper::{Response, StatusCode};
use serde::Serialize;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, oneshot};

use crate::error::{Error, Result};
use crate::text;

pub const JSON: &str = "application/json";
const JSON_LINES: &str = "application/x-ndjson";
/// Rows are sent in pieces of about this size.
const PIECE: usize = 16 << 10;

pub type Reply = Response<Body>;

pub enum Body {
    Whole(Option<Bytes>),
    /// An empty piece ends it. If none comes, the connection is broken off, so the client can tell.
    Pieces(mpsc::Receiver<Bytes>),
}

impl hyper::body::Body for Body {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        match self.get_mut() {
            Self::Whole(bytes) => Poll::Ready(bytes.take().map(Frame::data).map(Ok)),
            Self::Pieces(pieces) => pieces.poll_recv(context).map(|piece| match piece {
                Some(piece) => (!piece.is_empty()).then(|| Ok(Frame::data(piece))),
                None => Some(Err(io::ErrorKind::UnexpectedEof.into())),
            }),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) => SizeHint::with_exact(bytes.as_ref().map_or(0, Bytes::len) as u64),
            Self::Pieces(_) => SizeHint::default(),
        }
    }
}

fn with_body(kind: &'static str, body: Body) -> Reply {
    let mut reply = Response::new(body);
    let headers = reply.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    reply
}

pub fn whole(kind: &'static str, bytes: impl Into<Bytes>) -> Reply {
    with_body(kind, Body::Whole(Some(bytes.into())))
}

pub fn json(value: &impl Serialize) -> Reply {
    whole(JSON, line(value))
}

/// A line as the command would print it.
fn line(value: &impl Serialize) -> String {
    let encoded = serde_json::to_string(value).expect("our own types have only text for keys");
    text::json(&encoded).into_owned() + "\n"
}

/// Why a request has no answer.
#[derive(Debug)]
pub struct Refusal {
    pub status: StatusCode,
    pub message: String,
    suggestions: Option<Vec<String>>,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), suggestions: None }
    }

    pub fn bad(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn into_reply(self) -> Reply {
        let mut body = serde_json::json!({"error": self.message});
        self.suggestions.into_iter().for_each(|names| body["suggestions"] = names.into());
        let mut reply = json(&body);
        *reply.status_mut() = self.status;
        let (name, value) = match self.status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            _ => return reply,
        };
        reply.headers_mut().insert(name, HeaderValue::from_static(value));
        reply
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let (status, suggestions) = match error {
            Error::InvalidOption(_) | Error::Input { .. } => (StatusCode::BAD_REQUEST, None),
            Error::UnknownNode { suggestions, .. } => (StatusCode::NOT_FOUND, Some(suggestions)),
            Error::Limit(_) => (StatusCode::UNPROCESSABLE_ENTITY, None),
            Error::Interrupted => (StatusCode::SERVICE_UNAVAILABLE, None),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, None),
        };
        Self { status, message, suggestions }
    }
}

/// The way from a request's thread to its client.
pub struct Outlet {
    /// Until the reply has begun.
    head: Option<oneshot::Sender<Reply>>,
    pieces: Option<mpsc::Sender<Bytes>>,
    rows: String,
    /// How long a client may leave a piece unread.
    patience: Duration,
}

impl Outlet {
    pub fn new(head: oneshot::Sender<Reply>, patience: Duration) -> Self {
        Self { head: Some(head), pieces: None, rows: String::new(), patience }
    }

    /// Sends a reply, unless one has begun.
    pub fn send(&mut self, reply: Reply) {
        if let Some(head) = self.head.take() {
            let _ = head.send(reply);
        }
    }

    /// Adds a line of JSON. It fails if the client has left, or reads nothing for too long.
    pub fn row(&mut self, row: &impl Serialize) -> Result<()> {
        self.rows += &line(row);
        if self.rows.len() < PIECE { Ok(()) } else { self.flush() }
    }

    /// Ends the rows. Gives their reply, which is needed only if they were too few to stream.
    pub fn end_rows(&mut self) -> Result<Reply> {
        if self.pieces.is_some() {
            if !self.rows.is_empty() {
                self.flush()?;
            }
            // The empty piece.
            self.flush()?;
        }
        Ok(whole(JSON_LINES, std::mem::take(&mut self.rows)))
    }

    fn flush(&mut self) -> Result<()> {
        let pieces = self.pieces.clone().unwrap_or_else(|| {
            let (pieces, body) = mpsc::channel(2);
            self.send(with_body(JSON_LINES, Body::Pieces(body)));
            self.pieces.insert(pieces).clone()
        });
        let (mut piece, since) = (Bytes::from(std::mem::take(&mut self.rows)), Instant::now());
        loop {
            match pieces.try_send(piece) {
                Ok(()) => return Ok(()),
                Err(TrySendError::Full(back)) if since.elapsed() < self.patience => piece = back,
                Err(_) => return Err(Error::Interrupted),
            }
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}
