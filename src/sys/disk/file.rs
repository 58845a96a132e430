//! Single operations on files, each of which names its file in errors and can be made to fail.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::paths::{is_at, is_in_memory, refuse_store_as_output};
use crate::error::{Error, Result};
use crate::monitor::Progress;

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
        Self { hook: Some(Arc::new(hook)), ..Self::default() }
    }

    /// The same disk, with its warnings going to `progress`.
    pub fn reporting_to(&self, progress: Progress) -> Self {
        Self { progress, ..self.clone() }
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
        let allowed = self.hook.as_ref().map_or(Ok(()), |hook| hook(operation, path));
        allowed.and_then(|()| work()).map_err(|source| Error::io(action, path, source))
    }

    pub fn open_with(&self, path: &Path, options: &OpenOptions) -> Result<DiskFile> {
        let file = self.attempt(Operation::Open, path, || options.open(path))?;
        Ok(self.adopt(file, path.to_owned()))
    }

    pub fn open(&self, path: &Path) -> Result<DiskFile> {
        self.open_with(path, OpenOptions::new().read(true))
    }

    /// Opens a file or a named pipe. A read of an idle pipe soon fails with `WouldBlock`.
    pub fn open_timed(&self, path: &Path) -> Result<impl io::Read + Send + use<>> {
        Ok(super::super::os::Timed(self.open_with(path, &super::super::os::pipe_options())?))
    }

    /// Creates or empties a file, for reading and writing. It never empties a store.
    pub fn create(&self, path: &Path) -> Result<DiskFile> {
        refuse_store_as_output(path)?;
        self.open_with(path, OpenOptions::new().read(true).write(true).create(true).truncate(true))
    }

    /// A scratch file in `folder` that has no name, so that not even a kill leaves it behind.
    pub fn anonymous(&self, folder: &Path) -> Result<DiskFile> {
        let file = self.attempt(Operation::Open, folder, || tempfile::tempfile_in(folder))?;
        self.warn_if_in_memory(folder);
        Ok(self.adopt(file, folder.join("(scratch)")))
    }

    /// Warns, once for this disk and its clones, if files in `folder` are held in memory.
    pub fn warn_if_in_memory(&self, folder: &Path) {
        if is_in_memory(folder) && !self.has_warned.swap(true, Ordering::Relaxed) {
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
        DiskFile { file, path, disk: self.clone() }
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

    /// The handle itself, for mapping and locking.
    pub fn handle(&self) -> &File {
        &self.file
    }

    /// Another handle on the same open file.
    pub fn duplicate(&self) -> Result<Self> {
        let file = self.disk.attempt(Operation::Open, &self.path, || self.file.try_clone())?;
        Ok(self.disk.adopt(file, self.path.clone()))
    }

    pub fn size(&self) -> Result<u64> {
        self.disk.attempt(Operation::Read, &self.path, || Ok(self.file.metadata()?.len()))
    }

    /// The bytes that are free on the file's disk, if the system tells.
    pub fn free_space(&self) -> Option<u64> {
        let found = rustix::fs::fstatvfs(&self.file).ok().filter(|found| found.f_blocks > 0)?;
        Some(found.f_bavail.saturating_mul(found.f_frsize))
    }

    /// Advises the system that some bytes will be read soon.
    pub fn read_ahead(&self, offset: u64, length: u64) {
        #[cfg(target_os = "linux")]
        if let length @ Some(_) = std::num::NonZero::new(length) {
            let _ = rustix::fs::fadvise(&self.file, offset, length, rustix::fs::Advice::WillNeed);
        }
        #[cfg(not(target_os = "linux"))]
        let _ = (offset, length);
    }

    pub fn set_size(&self, size: u64) -> Result<()> {
        self.disk.attempt(Operation::Write(0), &self.path, || self.file.set_len(size))
    }

    /// Whether `path` leads to this file.
    pub fn is_at(&self, path: &Path) -> io::Result<bool> {
        is_at(&self.file, path)
    }

    /// The same file, which errors will call `path`.
    pub fn called(self, path: &Path) -> Self {
        Self { path: path.to_owned(), ..self }
    }

    /// Fills `bytes` from `offset`. A short file is an error.
    pub fn read_at(&self, bytes: &mut [u8], offset: u64) -> Result<()> {
        self.disk.attempt(Operation::Read, &self.path, || self.file.read_exact_at(bytes, offset))
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let write = || self.file.write_all_at(bytes, offset);
        self.disk.attempt(Operation::Write(bytes.len()), &self.path, write)
    }

    /// Gives an [anonymous](Disk::anonymous) file a name, and says whether the system could.
    pub fn link(&self, path: &Path) -> Result<bool> {
        use rustix::fs::{AtFlags, CWD, linkat};
        let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&self.file));
        let link = || Ok(linkat(CWD, &own, CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok());
        self.disk.attempt(Operation::Rename, path, link)
    }

    /// Writes an empty file from its start. The caller names the file in errors.
    pub fn appender(&self) -> impl io::Write {
        Appender { file: self, length: 0 }
    }

    pub fn sync(&self) -> Result<()> {
        self.disk.attempt(Operation::Sync, &self.path, || self.file.sync_all())
    }

    /// Syncs the bytes and the length, but not the file's times.
    pub fn sync_data(&self) -> Result<()> {
        self.disk.attempt(Operation::Sync, &self.path, || self.file.sync_data())
    }
}

impl AsFd for DiskFile {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

/// Reads from the file's own cursor, so pipes work too. The caller names the file in errors.
impl io::Read for DiskFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.disk.hook.as_ref().map_or(Ok(()), |hook| hook(Operation::Read, &self.path))?;
        self.file.read(bytes)
    }
}

struct Appender<'a> {
    file: &'a DiskFile,
    length: u64,
}

impl io::Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_at(bytes, self.length).map_err(|error| match error {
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
