//! The socket and its connections, from the first to an orderly end.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::{Service as _, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use tokio::time::{sleep, timeout};

use super::router::router;
use super::service::{ServerSettings, Service};
use super::socket::{CLIENT_TIMEOUT, Socket};
use crate::api::Store;
use crate::error::{Error, Result};
use crate::sys::memory::release_program_pages;

/// How often the server looks whether it should stop.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How often it lets go of the code that earlier requests have run.
const TRIM_INTERVAL: Duration = Duration::from_secs(5);
/// Connections beyond one for each place in the queue. Still more wait in the system's backlog.
const SPARE_CONNECTIONS: usize = 256;
/// A connection's buffer bounds a request's head, and so must hold the longest name, escaped.
const LARGEST_BUFFER: usize = 64 << 10;
/// One for an update and one for `/metrics`, which wait for no permit.
const RESERVED_THREADS: usize = 2;

/// A server that has its socket, and has yet to answer.
pub struct Server {
    service: Arc<Service>,
    socket: TcpListener,
    address: SocketAddr,
}

fn failure(address: SocketAddr) -> impl Fn(io::Error) -> Error {
    move |error| Error::io("listen on", Path::new(&address.to_string()), error)
}

impl Server {
    /// Opens the socket, but only if the settings are sound.
    pub fn bind(store: Store, settings: ServerSettings) -> Result<Self> {
        let service = Arc::new(Service::new(store, settings)?);
        let failed = failure(service.settings.listen);
        let socket = TcpListener::bind(service.settings.listen).map_err(&failed)?;
        socket.set_nonblocking(true).map_err(&failed)?;
        let address = socket.local_addr().map_err(&failed)?;
        Ok(Self {
            service,
            socket,
            address,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Answers until `should_stop` says so, and then finishes the requests that it has begun.
    pub fn run(self, should_stop: impl Fn() -> bool) -> Result<()> {
        let failed = failure(self.address);
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let threads = self.service.threads.available_permits() + RESERVED_THREADS;
        builder.enable_all().max_blocking_threads(threads);
        let runtime = builder.build().map_err(&failed)?;
        runtime.block_on(self.accept(should_stop)).map_err(failed)
    }

    async fn accept(self, should_stop: impl Fn() -> bool) -> io::Result<()> {
        let socket = tokio::net::TcpListener::from_std(self.socket)?;
        let service = self.service;
        let routes = TowerToHyperService::new(router(service.clone()));
        let connections = GracefulShutdown::new();
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(CLIENT_TIMEOUT);
        http.max_buf_size(LARGEST_BUFFER).half_close(true);
        tokio::spawn(keep_trimming());
        while !should_stop() {
            if connections.count() >= service.settings.max_queue + SPARE_CONNECTIONS {
                sleep(POLL_INTERVAL).await;
                continue;
            }
            let stream = match timeout(POLL_INTERVAL, socket.accept()).await {
                Ok(Ok((stream, _))) => stream,
                // Most likely the process has no more files, until some connection ends.
                Ok(Err(_)) => {
                    sleep(POLL_INTERVAL).await;
                    continue;
                }
                Err(_) => continue,
            };
            let stream = Socket::new(stream);
            let peer = stream.peer.clone();
            let routes = routes.clone();
            let answer = service_fn(move |mut request: hyper::Request<_>| {
                request.extensions_mut().insert(peer.clone());
                routes.call(request)
            });
            tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), answer)));
        }
        drop(socket);
        // Only a client that has stopped sending or reading takes longer.
        let _ = timeout(
            service.settings.time + 2 * CLIENT_TIMEOUT,
            connections.shutdown(),
        )
        .await;
        Ok(())
    }
}

/// Keeps the resident size down to the code that is in use.
async fn keep_trimming() {
    loop {
        release_program_pages();
        sleep(TRIM_INTERVAL).await;
    }
}
