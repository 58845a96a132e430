//! One connection: it gives up on a client that reads nothing, and can tell when one has left.
//!
//! A client that has closed only its sending half looks like one that has left, until it is sent
//! something. Every reply begins with the same byte, so that byte can be sent ahead to find out.

use std::future::pending;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

/// How long a client may take to send a head or a body, to read a piece, or to ask again.
pub const CLIENT_TIMEOUT: Duration = Duration::from_secs(30);
/// Work that ends sooner is not worth cancelling.
const CANCEL_DELAY: Duration = Duration::from_millis(50);
/// The first byte of `HTTP/1.1 200 OK`, or any other status.
const FIRST_BYTE: &[u8] = b"H";

/// The client's end, as a request sees it.
pub struct Peer {
    stream: TcpStream,
    /// Whether some of the last reply may be unsent.
    is_writing: AtomicBool,
    /// Whether the next reply's first byte has been sent ahead.
    has_first_byte: AtomicBool,
}

impl Peer {
    /// Ends if the client leaves. Await it only between a request's body and its reply.
    pub async fn leaves(&self) {
        sleep(CANCEL_DELAY).await;
        match self.stream.peek(&mut [0]).await {
            Err(_) => return,
            Ok(0) if !self.is_writing.load(Relaxed) => {}
            // It has sent another request already, or has yet to read the last reply.
            Ok(_) => pending().await,
        }
        self.has_first_byte
            .store(self.stream.try_write(FIRST_BYTE).is_ok(), Relaxed);
        // A socket that is closed answers any byte with a reset.
        let _ = self.stream.ready(Interest::ERROR).await;
    }
}

pub struct Socket {
    pub peer: Arc<Peer>,
    /// Runs while a write is waiting.
    stall: Option<Pin<Box<Sleep>>>,
}

impl Socket {
    pub fn new(stream: TcpStream) -> Self {
        let _ = stream.set_nodelay(true);
        let peer = Peer {
            stream,
            is_writing: false.into(),
            has_first_byte: false.into(),
        };
        Self {
            peer: Arc::new(peer),
            stall: None,
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            ready!(self.peer.stream.poll_read_ready(context))?;
            match self.peer.stream.try_read_buf(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                outcome => return Poll::Ready(outcome.map(drop)),
            }
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let Self { peer, stall } = self.get_mut();
        peer.is_writing.store(true, Relaxed);
        if bytes.starts_with(FIRST_BYTE) && peer.has_first_byte.swap(false, Relaxed) {
            return Poll::Ready(Ok(FIRST_BYTE.len()));
        }
        while peer.stream.poll_write_ready(context)?.is_ready() {
            match peer.stream.try_write(bytes) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                outcome => {
                    *stall = None;
                    return Poll::Ready(outcome);
                }
            }
        }
        ready!(
            stall
                .get_or_insert_with(|| Box::pin(sleep(CLIENT_TIMEOUT)))
                .as_mut()
                .poll(context)
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.peer.is_writing.store(false, Relaxed);
        Poll::Ready(Ok(()))
    }

    /// The socket is closed when it is dropped, which follows at once.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
