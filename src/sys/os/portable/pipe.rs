//! Reads that give up after a short wait, so that an idle pipe cannot hold off an interruption.
//!
//! Windows cannot poll a pipe, and macOS cannot poll a terminal. So a thread of its own does the
//! blocking reads, and hands them over through a channel. If the reader is dropped early, that
//! thread ends when its current read returns.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;

const TIMEOUT: Duration = Duration::from_millis(100);
const CHUNK_BYTES: usize = 64 << 10;

pub fn open_timed(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    if path.metadata()?.is_file() {
        return Ok(Box::new(File::open(path)?));
    }
    // Opening a named pipe waits for its writer, so the thread does that too.
    let path = path.to_owned();
    Ok(Box::new(Relay::start(move || File::open(path))))
}

pub fn timed_stdin() -> impl Read + Send {
    Relay::start(|| Ok(io::stdin()))
}

/// Some bytes, or the error that ended the reading.
type Chunk = io::Result<Vec<u8>>;

/// The bytes that another thread reads.
struct Relay {
    chunks: Receiver<Chunk>,
    current: Cursor<Vec<u8>>,
}

impl Relay {
    fn start<R: Read>(open: impl FnOnce() -> io::Result<R> + Send + 'static) -> Self {
        let (sender, chunks) = mpsc::sync_channel(1);
        let on_failure = sender.clone();
        let relay = move || {
            if let Err(error) = open().and_then(|source| send_all(source, &sender)) {
                let _ = sender.send(Err(error));
            }
        };
        if let Err(error) = std::thread::Builder::new().spawn(relay) {
            let _ = on_failure.send(Err(error));
        }
        Self {
            chunks,
            current: Cursor::default(),
        }
    }
}

/// Sends what `source` gives, until it ends or nothing receives.
fn send_all(mut source: impl Read, sender: &SyncSender<Chunk>) -> io::Result<()> {
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        let count = match source.read(&mut buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            outcome => outcome?,
        };
        if count == 0 || sender.send(Ok(buffer[..count].to_vec())).is_err() {
            return Ok(());
        }
    }
}

impl Read for Relay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            match self.chunks.recv_timeout(TIMEOUT) {
                Ok(chunk) => self.current = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => return Err(ErrorKind::WouldBlock.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            }
        }
        self.current.read(buffer)
    }
}
