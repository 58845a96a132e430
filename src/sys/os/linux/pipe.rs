//! Reads that give up after a short wait, so that an idle pipe cannot hold off an interruption.

use std::fs::OpenOptions;
use std::io::{self, BufReader, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

const TIMEOUT: Timespec = Timespec {
    tv_sec: 0,
    tv_nsec: 100_000_000,
};

/// Opens a file or a named pipe, without waiting for a writer. A read that has found nothing for a
/// tenth of a second fails with `WouldBlock`, and may be tried again.
pub fn open_timed(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    let file = OpenOptions::new()
        .read(true)
        .custom_flags(libc::O_NONBLOCK)
        .open(path)?;
    Ok(Box::new(Polled(file)))
}

/// As [`open_timed`], for standard input.
pub fn timed_stdin() -> impl Read + Send {
    // Reads this large bypass the buffer of `Stdin`, whose contents `poll` would not see.
    BufReader::with_capacity(64 << 10, Polled(io::stdin()))
}

struct Polled<F>(F);

impl<F: Read + AsFd> Read for Polled<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(&TIMEOUT))? {
            0 => Err(ErrorKind::WouldBlock.into()),
            _ => self.0.read(buffer),
        }
    }
}
