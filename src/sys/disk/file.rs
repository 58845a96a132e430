//! Single operations on files, each of which names its file in errors and can be made to fail.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::paths::{folder_of, is_at, refuse_store_as_output};
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::os;

/// An operation that can be made to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Open,
    Read,
    /// A write of this many bytes.
    Write(usize),
    Sync,
    Rename,
    Lock,
}

type Hook = dyn Fn(Operation, &Path) -> io::Result<()> + Send + Sync;

/// The file system. The default is the real one.
#[derive(Clone, Default)]
pub struct Disk {
    hook: Option<Arc<Hook>>,
    /// Hears the warning about scratch files in memory.
    progress: Progress,
    has_warned: Arc<AtomicBool>,
}

impl Disk {
    /// The real file system, but `hook` is asked before each operation and may fail it.
    #[cfg(test)]
    pub fn with_hook(
        hook: impl Fn(Operation, &Path) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            hook: Some(Arc::new(hook)),
            ..Self::default()
        }
    }

    /// The same disk, with its warnings going to `progress`.
    pub fn reporting_to(&self, progress: Progress) -> Self {
        Self {
            progress,
            ..self.clone()
        }
    }

    /// Runs `work` as one operation on `path`.
    pub fn attempt<T>(
        &self,
        operation: Operation,
        path: &Path,
        work: impl FnOnce() -> io::Result<T>,
    ) -> Result<T> {
        let action = match operation {
            Operation::Open => "open",
            Operation::Read => "read",
            Operation::Write(_) => "write",
            Operation::Sync => "sync",
            Operation::Rename => "rename to",
            Operation::Lock => "lock",
        };
        let outcome = self.ask_hook(operation, path).and_then(|()| work());
        outcome.map_err(|source| Error::io(action, path, source))
    }

    fn ask_hook(&self, operation: Operation, path: &Path) -> io::Result<()> {
        self.hook
            .as_ref()
            .map_or(Ok(()), |hook| hook(operation, path))
    }

    pub fn open_with(&self, path: &Path, options: &OpenOptions) -> Result<DiskFile> {
        let file = self.attempt(Operation::Open, path, || options.open(path))?;
        Ok(self.adopt(file, path.to_owned()))
    }

    pub fn open(&self, path: &Path) -> Result<DiskFile> {
        self.open_with(path, OpenOptions::new().read(true))
    }

    /// Opens a file or a named pipe, to be read from start to end. A read of an idle pipe soon
    /// fails with `WouldBlock`, and may be tried again. The caller names the file in read errors.
    pub fn open_timed(&self, path: &Path) -> Result<impl io::Read + Send + use<>> {
        let source = self.attempt(Operation::Open, path, || os::open_timed(path))?;
        Ok(HookedRead {
            source,
            path: path.to_owned(),
            disk: self.clone(),
        })
    }

    /// Creates or empties a file, for reading and writing. It never empties a store.
    pub fn create(&self, path: &Path) -> Result<DiskFile> {
        refuse_store_as_output(path)?;
        self.open_with(
            path,
            OpenOptions::new()
                .read(true)
                .write(true)
                .create(true)
                .truncate(true),
        )
    }

    /// A scratch file in `folder` that the system removes when it is closed, even by a kill.
    pub fn anonymous(&self, folder: &Path) -> Result<DiskFile> {
        let file = self.attempt(Operation::Open, folder, || tempfile::tempfile_in(folder))?;
        self.warn_if_in_memory(folder);
        Ok(self.adopt(file, folder.join("(scratch)")))
    }

    /// Warns, once for this disk and its clones, if files in `folder` are held in memory.
    pub fn warn_if_in_memory(&self, folder: &Path) {
        if os::is_in_memory(folder) && !self.has_warned.swap(true, Ordering::Relaxed) {
            self.progress.warn(&format!(
                "{folder:?} is a tmpfs, so scratch files there take memory beyond the cap; \
                 choose a folder on a disk with --tmp-dir"
            ));
        }
    }

    pub fn rename(&self, from: &Path, to: &Path) -> Result<()> {
        self.attempt(Operation::Rename, to, || fs::rename(from, to))
    }

    /// Wraps an open file, which errors will call `path`.
    pub(crate) fn adopt(&self, file: File, path: PathBuf) -> DiskFile {
        DiskFile {
            file,
            path,
            disk: self.clone(),
        }
    }
}

impl std::fmt::Debug for Disk {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Disk")
    }
}

/// An open file. It is read and written by position, so threads can share it.
#[derive(Debug)]
pub struct DiskFile {
    file: File,
    path: PathBuf,
    disk: Disk,
}

impl DiskFile {
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn disk(&self) -> &Disk {
        &self.disk
    }

    /// The handle itself. On Windows a read or write by position moves its cursor, so a file is
    /// used either by position or through the cursor, never both.
    pub fn handle(&self) -> &File {
        &self.file
    }

    /// Another handle on the same open file.
    pub fn duplicate(&self) -> Result<Self> {
        let file = self
            .disk
            .attempt(Operation::Open, &self.path, || self.file.try_clone())?;
        Ok(self.disk.adopt(file, self.path.clone()))
    }

    pub fn size(&self) -> Result<u64> {
        self.disk.attempt(Operation::Read, &self.path, || {
            Ok(self.file.metadata()?.len())
        })
    }

    /// The bytes that are free on the file's disk, if the system tells.
    pub fn free_space(&self) -> Option<u64> {
        os::free_space(folder_of(&self.path))
    }

    /// Advises the system that some bytes will be read soon.
    pub fn read_ahead(&self, offset: u64, length: u64) {
        os::read_ahead(&self.file, offset, length);
    }

    pub fn set_size(&self, size: u64) -> Result<()> {
        self.disk
            .attempt(Operation::Write(0), &self.path, || self.file.set_len(size))
    }

    /// Whether `path` leads to this file.
    pub fn is_at(&self, path: &Path) -> io::Result<bool> {
        is_at(&self.file, path)
    }

    /// The same file, which errors will call `path`.
    pub fn called(self, path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            ..self
        }
    }

    /// Fills `bytes` from `offset`. A short file is an error.
    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        let read = || os::read_exact_at(&self.file, bytes, offset);
        self.disk.attempt(Operation::Read, &self.path, read)
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let write = || os::write_all_at(&self.file, bytes, offset);
        self.disk
            .attempt(Operation::Write(bytes.len()), &self.path, write)
    }

    /// Gives an [anonymous](Disk::anonymous) file a name, and says whether the system could.
    pub fn link(&self, path: &Path) -> Result<bool> {
        self.disk.attempt(Operation::Rename, path, || {
            Ok(os::link_unnamed(&self.file, path))
        })
    }

    /// Writes an empty file from its start. The caller names the file in errors.
    pub fn appender(&self) -> impl io::Write {
        Appender {
            file: self,
            length: 0,
        }
    }

    pub fn sync(&self) -> Result<()> {
        self.disk
            .attempt(Operation::Sync, &self.path, || os::sync_all(&self.file))
    }

    /// Syncs the bytes and the length, but not the file's times.
    pub fn sync_data(&self) -> Result<()> {
        self.disk
            .attempt(Operation::Sync, &self.path, || os::sync_data(&self.file))
    }
}

/// A stream whose reads the disk's hook may fail.
struct HookedRead {
    source: Box<dyn io::Read + Send>,
    path: PathBuf,
    disk: Disk,
}

impl io::Read for HookedRead {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.disk.ask_hook(Operation::Read, &self.path)?;
        self.source.read(bytes)
    }
}

struct Appender<'a> {
    file: &'a DiskFile,
    length: u64,
}

impl io::Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write_at(bytes, self.length)
            .map_err(|error| match error {
                Error::Io { source, .. } => source,
                other => io::Error::other(other),
            })?;
        self.length += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
