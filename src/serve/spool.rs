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
pub const PIECE: usize = 16 << 10;

/// Where spools go, and a permit for each piece that they may hold there together.
pub struct Shelf {
    folder: PathBuf,
    pieces: Arc<Semaphore>,
}

pub struct Spool {
    out: BufWriter<Metered>,
    folder: PathBuf,
}

struct Metered {
    file: SpooledTempFile,
    bytes: usize,
    permit: OwnedSemaphorePermit,
}

/// A spool that has been written.
pub struct Spooled(Metered);

impl Shelf {
    /// Replies may take half of the space that the folder has now.
    pub fn new(folder: &Path) -> Self {
        let free = os::free_space(folder).unwrap_or(0);
        let pieces = (free / 2 / PIECE as u64).min(Semaphore::MAX_PERMITS as u64);
        Self { folder: folder.to_owned(), pieces: Arc::new(Semaphore::new(pieces as usize)) }
    }

    pub fn spool(&self) -> Spool {
        let file = tempfile::spooled_tempfile_in(PIECE, &self.folder);
        let permit = self.pieces.clone().try_acquire_many_owned(0).expect("it is never closed");
        Spool {
            out: BufWriter::new(Metered { file, bytes: 0, permit }),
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

impl Spool {
    /// Adds a line of JSON, as the command would print it.
    pub fn line(&mut self, value: &impl Serialize) -> Result<()> {
        text::write_json_line(&mut self.out, value).map_err(|error| failure(&self.folder, error))
    }

    pub fn finish(self) -> Result<Spooled> {
        let failed = |error| failure(&self.folder, error);
        let mut metered = self.out.into_inner().map_err(|error| failed(error.into_error()))?;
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

impl Write for Metered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        while self.permit.num_permits() < (self.bytes + bytes.len()) / PIECE {
            let more = self.permit.semaphore().clone().try_acquire_owned();
            self.permit.merge(more.map_err(|_| io::ErrorKind::QuotaExceeded)?);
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
        self.0.bytes <= PIECE
    }

    /// It is empty at the end.
    pub fn next_piece(&mut self) -> io::Result<Bytes> {
        let mut piece = Vec::with_capacity(PIECE.min(self.0.bytes));
        (&mut self.0.file).take(PIECE as u64).read_to_end(&mut piece)?;
        Ok(piece.into())
    }
}
