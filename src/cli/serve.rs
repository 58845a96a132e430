//! `rwdisk serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::bars::Bars;
use super::output::note;
use super::shared::StoreFlags;
use crate::error::{Error, Result, require};
use crate::serve::{Server, ServerSettings};
use crate::sys::signals;

const TOKEN_VARIABLE: &str = "RWDISK_TOKEN";

/// Answer queries over HTTP, with a page for exploring the store
#[derive(clap::Args)]
#[command(after_help = "Examples:
  rwdisk serve graph.rwd
  rwdisk serve graph.rwd --listen 0.0.0.0:8420 --token-file token.txt --allow-updates")]
pub struct Args {
    #[command(flatten)]
    store: StoreFlags,
    /// Where to listen; port 0 picks a free one, and any address but loopback needs a token
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8420", value_parser = address)]
    listen: SocketAddr,
    /// Let POST /update change the store
    #[arg(long)]
    allow_updates: bool,
    /// Demand the bearer token in this file [default: that in RWDISK_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Each request's deadline, after which a query gets true bounds that may prove nothing
    #[arg(
        long,
        value_name = "SECONDS",
        default_value_t = 10.0,
        help_heading = "Limits"
    )]
    max_seconds: f64,
    /// Refuse requests while this many are running or waiting
    #[arg(long, value_name = "N", default_value_t = 256, help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    max_queue: u16,
    /// Refuse queries for more results than this
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1000,
        help_heading = "Limits"
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_k: u32,
}

pub fn run(args: Args) -> Result<()> {
    let max_seconds = args.max_seconds;
    require(max_seconds > 0.0 && max_seconds <= 1e6, || {
        format!("--max-seconds must be above 0 and at most a million, not {max_seconds}")
    })?;
    let settings = ServerSettings {
        listen: args.listen,
        allow_updates: args.allow_updates,
        token: token(args.token_file)?,
        time: Duration::from_secs_f64(max_seconds),
        max_queue: args.max_queue.into(),
        max_k: args.max_k as usize,
        log: Arc::new(|line| note(line)),
    };
    crate::sys::memory::keep_little_freed_memory();
    crate::sys::memory::share_one_heap();
    let server = Server::bind(args.store.open(&Bars::start())?, settings)?;
    note(format_args!("listening on http://{}", server.address()));
    server.run(signals::is_interrupted)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|mut all| all.next());
    found.ok_or_else(|| "expected an address such as 127.0.0.1:8420 or [::1]:8420".into())
}

fn token(file: Option<PathBuf>) -> Result<Option<String>> {
    let (source, text) = match (file, std::env::var_os(TOKEN_VARIABLE)) {
        (Some(path), _) => {
            let text = std::fs::read(&path).map_err(|error| Error::io("read", &path, error))?;
            ("--token-file", text)
        }
        (None, Some(text)) => (TOKEN_VARIABLE, text.into_encoded_bytes()),
        (None, None) => return Ok(None),
    };
    let token = text.trim_ascii();
    require(
        !token.is_empty() && token.iter().all(u8::is_ascii_graphic),
        || format!("{source} must hold one token of visible ASCII characters"),
    )?;
    Ok(Some(String::from_utf8_lossy(token).into_owned()))
}
