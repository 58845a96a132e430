//! Locks between processes.
//!
//! A lock is taken, or another holds it, or the system cannot tell. The last is never taken for
//! either of the others. NFS grants an exclusive lock only on a regular file that is open for
//! writing, and keeps a lock on a folder to one machine, so a folder is locked by a file inside it.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::file::{Disk, DiskFile, Operation};
use super::paths::is_at;
use crate::error::{Error, Result};
use crate::monitor::Progress;

/// Locks the file that was opened at `path`. `false` means that another process holds it, or has
/// removed or replaced it since it was opened.
pub(crate) fn try_lock(file: &File, path: &Path) -> io::Result<bool> {
    match file.try_lock() {
        Ok(()) => is_at(file, path),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// Keeps other updates off a store, since the later of two would undo the earlier.
pub struct StoreLock(DiskFile);

impl StoreLock {
    /// Waits for the store at `path`. It fails where the file system has no locks.
    pub fn take(disk: &Disk, path: &Path, progress: &Progress) -> Result<Self> {
        const PAUSE: Duration = Duration::from_millis(20);
        let mut pauses = 0;
        loop {
            let file = match disk.open_with(path, OpenOptions::new().read(true).write(true)) {
                // A read-only store can still be replaced, and a local file system will lock it.
                Err(Error::Io { source, .. }) if source.kind() == ErrorKind::PermissionDenied => {
                    disk.open(path)
                }
                opened => opened,
            };
            let lock = Self(file?);
            if disk.attempt(Operation::Lock, path, || try_lock(lock.0.handle(), path))? {
                return Ok(lock);
            }
            pauses += 1;
            if pauses == 50 {
                progress.warn("waiting for another update of the store to end");
            }
            progress.check()?;
            std::thread::sleep(PAUSE);
        }
    }

    /// The store, if it may be changed in place. It may not be if it is read-only, or if it has
    /// another name, under which someone may be keeping the old graph.
    pub fn in_place(&self) -> Option<&DiskFile> {
        let file = self.0.handle();
        let flags = rustix::fs::fcntl_getfl(self.0.handle()).ok()?;
        let is_free = |found: fs::Metadata| found.nlink() == 1 && !found.permissions().readonly();
        (flags.contains(rustix::fs::OFlags::RDWR) && file.metadata().is_ok_and(is_free))
            .then_some(&self.0)
    }

    /// Fails if something that takes no lock, such as a build, has replaced the store meanwhile.
    pub fn check_unreplaced(&self) -> Result<()> {
        let file = self.0.handle();
        let path = self.0.path();
        let replaced = || io::Error::other("it was replaced meanwhile; run the update again");
        let checked =
            is_at(file, path).and_then(|is_same| is_same.then_some(()).ok_or_else(replaced));
        checked.map_err(|error| Error::io("update", path, error))
    }
}

impl Drop for StoreLock {
    /// Closing is not enough, since a process forked meanwhile shares the lock.
    fn drop(&mut self) {
        let _ = self.0.handle().unlock();
    }
}

/// Says that a folder of scratch files is in use.
pub struct FolderLock {
    file: Option<File>,
    folder: PathBuf,
}

impl FolderLock {
    /// The name of the locked file within the folder.
    pub const FILE: &str = "lock";

    /// `None` means that another process holds the folder, or has just removed it.
    pub fn take(folder: &Path) -> io::Result<Option<Self>> {
        let path = folder.join(Self::FILE);
        let mut options = OpenOptions::new();
        let file = match options.write(true).create(true).custom_flags(libc::O_NOFOLLOW).open(&path)
        {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        Ok(try_lock(&file, &path)?.then(|| Self { file: Some(file), folder: folder.to_owned() }))
    }

    /// Removes the folder and all that it holds.
    pub fn remove_folder(mut self) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_name() != Self::FILE) {
            let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
        let _ = fs::remove_file(self.folder.join(Self::FILE));
        // NFS keeps a removed file under another name for as long as it is open.
        self.file = None;
        let _ = fs::remove_dir(&self.folder);
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        let _ = self.file.as_ref().map(File::unlock);
    }
}
