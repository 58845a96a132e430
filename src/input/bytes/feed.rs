//! The raw bytes of a file or a pipe. However long a pipe is idle, an interruption is noticed.

use std::fs::OpenOptions;
use std::io::{self, BufReader, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::folder::is_stdin;
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::disk::Disk;

pub type Bytes = Box<dyn Read + Send>;

/// How long a pipe is waited on between two looks for an interruption.
const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

/// The file's name in errors, and its bytes. An interruption is an error that holds our own.
pub fn open(path: &Path, disk: &Disk, progress: &Progress) -> Result<(String, Bytes)> {
    let progress = progress.clone();
    // Opened anew, a named pipe that is standard input would wait for another writer.
    if is_stdin(path) || path == "/dev/stdin" {
        // Reads this large pass by the buffer of `Stdin`, whose contents `poll` would not see.
        let bytes = BufReader::with_capacity(64 << 10, Feed { file: io::stdin(), progress });
        return Ok(("standard input".into(), Box::new(bytes)));
    }
    // Otherwise opening a named pipe would wait for its writer.
    let file =
        disk.open_with(path, OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK))?;
    Ok((path.display().to_string(), Box::new(Feed { file, progress })))
}

struct Feed<F> {
    file: F,
    progress: Progress,
}

impl<F: Read + AsFd> Read for Feed<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            self.progress.check().map_err(io::Error::other)?;
            let ready = poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&PATIENCE));
            let outcome = match ready {
                Ok(0) => continue,
                Ok(_) => self.file.read(buffer),
                Err(error) => Err(error.into()),
            };
            let is_passing = |kind| matches!(kind, ErrorKind::WouldBlock | ErrorKind::Interrupted);
            if !outcome.as_ref().is_err_and(|error| is_passing(error.kind())) {
                return outcome;
            }
        }
    }
}

/// Words an error of the bytes that [`open`] gave.
pub fn explain(name: &str, error: io::Error) -> Error {
    error.downcast().unwrap_or_else(|source| Error::io("read", Path::new(name), source))
}
