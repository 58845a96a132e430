//! The raw bytes of a file or a pipe. However long a pipe is idle, an interruption is noticed.

use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::folder::is_stdin;
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::disk::Disk;
use crate::sys::os;

pub type Bytes = Box<dyn Read + Send>;

/// The file's name in errors, and its bytes. An interruption is an error that holds our own.
pub fn open(path: &Path, disk: &Disk, progress: &Progress) -> Result<(String, Bytes)> {
    let progress = progress.clone();
    // Opened anew, a named pipe that is standard input would wait for another writer.
    if is_stdin(path) || os::STDIN_PATH.is_some_and(|stdin| path == stdin) {
        let feed = Feed {
            reader: os::timed_stdin(),
            progress,
        };
        return Ok(("standard input".into(), Box::new(feed)));
    }
    let reader = disk.open_timed(path)?;
    Ok((
        path.display().to_string(),
        Box::new(Feed { reader, progress }),
    ))
}

/// Repeats a read that has timed out, and looks for an interruption before each attempt.
struct Feed<R> {
    reader: R,
    progress: Progress,
}

impl<R: Read> Read for Feed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let may_retry = |kind| matches!(kind, ErrorKind::WouldBlock | ErrorKind::Interrupted);
        loop {
            self.progress.check().map_err(io::Error::other)?;
            match self.reader.read(buffer) {
                Err(error) if may_retry(error.kind()) => {}
                outcome => return outcome,
            }
        }
    }
}

/// Words an error of the bytes that [`open`] gave.
pub fn explain(name: &str, error: io::Error) -> Error {
    error
        .downcast()
        .unwrap_or_else(|source| Error::io("read", Path::new(name), source))
}
