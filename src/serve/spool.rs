//! A reply that waits for its client: in memory if it is short, and otherwise in a scratch file.

use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::body::Bytes;
use serde::Serialize;
use tempfile::SpooledTempFile;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::error::{Error, Result};
use crate::sys::os;
use crate::text;

/// A reply of this size stays in memory, and a longer one is sent in pieces of this size.
pub const PIECE_BYTES: usize = 16 << 10;

/// Where spools go, and a permit for each piece that they may hold there together.
pub struct SpoolSpace {
    folder: PathBuf,
    pieces: Arc<Semaphore>,
}

/// A reply that is being written.
pub struct ReplySpool {
    out: BufWriter<MeteredFile>,
    folder: PathBuf,
}

/// A file that takes a permit for each piece as it grows.
struct MeteredFile {
    file: SpooledTempFile,
    bytes: usize,
    permit: OwnedSemaphorePermit,
}

/// A spool that has been written.
pub struct Spooled(MeteredFile);

impl SpoolSpace {
    /// Replies may take half of the space that the folder has now.
    pub fn new(folder: &Path) -> Self {
        let free = os::free_space(folder).unwrap_or(0);
        let pieces = (free / 2 / PIECE_BYTES as u64).min(Semaphore::MAX_PERMITS as u64);
        Self {
            folder: folder.to_owned(),
            pieces: Arc::new(Semaphore::new(pieces as usize)),
        }
    }

    pub fn spool(&self) -> ReplySpool {
        let file = tempfile::spooled_tempfile_in(PIECE_BYTES, &self.folder);
        let permit = self
            .pieces
            .clone()
            .try_acquire_many_owned(0)
            .expect("it is never closed");
        ReplySpool {
            out: BufWriter::new(MeteredFile {
                file,
                bytes: 0,
                permit,
            }),
            folder: self.folder.clone(),
        }
    }

    /// A spool of one line.
    pub fn json(&self, value: &impl Serialize) -> Result<Spooled> {
        let mut spool = self.spool();
        spool.line(value)?;
        spool.finish()
    }
}

impl ReplySpool {
    /// Adds a line of JSON, as the command would print it.
    pub fn line(&mut self, value: &impl Serialize) -> Result<()> {
        text::write_json_line(&mut self.out, value).map_err(|error| failure(&self.folder, error))
    }

    pub fn finish(self) -> Result<Spooled> {
        let failed = |error| failure(&self.folder, error);
        let mut metered = self
            .out
            .into_inner()
            .map_err(|error| failed(error.into_error()))?;
        metered.file.rewind().map_err(failed)?;
        Ok(Spooled(metered))
    }
}

fn failure(folder: &Path, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::QuotaExceeded => {
            Error::Limit("the reply does not fit the server's scratch space; ask for less".into())
        }
        _ => Error::io("hold a reply in", folder, error),
    }
}

impl Write for MeteredFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        while self.permit.num_permits() < (self.bytes + bytes.len()) / PIECE_BYTES {
            let more = self.permit.semaphore().clone().try_acquire_owned();
            self.permit
                .merge(more.map_err(|_| io::ErrorKind::QuotaExceeded)?);
        }
        let written = self.file.write(bytes)?;
        self.bytes += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Spooled {
    pub fn is_one_piece(&self) -> bool {
        self.0.bytes <= PIECE_BYTES
    }

    /// The next bytes of the reply, or none at its end.
    pub fn next_piece(&mut self) -> io::Result<Bytes> {
        let mut piece = Vec::with_capacity(PIECE_BYTES.min(self.0.bytes));
        (&mut self.0.file)
            .take(PIECE_BYTES as u64)
            .read_to_end(&mut piece)?;
        Ok(piece.into())
    }
}
