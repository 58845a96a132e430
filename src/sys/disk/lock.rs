//! Locks between processes.
//!
//! An attempt to lock has three outcomes: the lock is taken, another process holds it, or the system
//! cannot tell. The last is an error, and is never treated as one of the others.
//!
//! A folder is locked through a file inside it. NFS grants an exclusive lock only on a regular file
//! that is open for writing, and Windows cannot lock a folder at all.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::file::{Disk, DiskFile, Operation};
use super::paths::is_at;
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::sys::os;

/// How long an update waits between two attempts to lock a store.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);
/// After this many attempts, it says that it is waiting.
const ATTEMPTS_BEFORE_WARNING: u64 = 50;

/// Locks the file that was opened at `path`. `false` means that another process holds it, or has
/// removed or replaced it since it was opened.
pub(crate) fn try_lock(file: &File, path: &Path) -> io::Result<bool> {
    match os::try_lock(file) {
        Ok(()) => is_at(file, path),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// Keeps other updates off a store, since the later of two would undo the earlier.
pub struct StoreLock {
    file: DiskFile,
    is_open_for_writing: bool,
}

impl StoreLock {
    /// Waits for the store at `path`. It fails where the file system has no locks.
    pub fn take(disk: &Disk, path: &Path, progress: &Progress) -> Result<Self> {
        let mut attempts = 0;
        loop {
            // It is opened anew each time, since the holder may have replaced it.
            let lock = Self::open(disk, path)?;
            if disk.attempt(Operation::Lock, path, || try_lock(lock.file.handle(), path))? {
                return Ok(lock);
            }
            attempts += 1;
            if attempts == ATTEMPTS_BEFORE_WARNING {
                progress.warn("waiting for another update of the store to end");
            }
            progress.check()?;
            std::thread::sleep(RETRY_INTERVAL);
        }
    }

    fn open(disk: &Disk, path: &Path) -> Result<Self> {
        match disk.open_with(path, OpenOptions::new().read(true).write(true)) {
            // A read-only store can still be replaced, and a local file system will lock it.
            Err(Error::Io { source, .. }) if source.kind() == ErrorKind::PermissionDenied => {
                Ok(Self {
                    file: disk.open(path)?,
                    is_open_for_writing: false,
                })
            }
            opened => Ok(Self {
                file: opened?,
                is_open_for_writing: true,
            }),
        }
    }

    /// The store, if it may be changed in place. It may not be if it is read-only, or if it has
    /// another name, under which someone may be keeping the old graph.
    pub fn in_place(&self) -> Option<&DiskFile> {
        let handle = self.file.handle();
        // Root can open a read-only file for writing.
        let is_read_only = handle.metadata().ok()?.permissions().readonly();
        let has_one_name = os::link_count(handle).ok()? == 1;
        (self.is_open_for_writing && !is_read_only && has_one_name).then_some(&self.file)
    }

    /// Fails if something that takes no lock, such as a build, has replaced the store meanwhile.
    pub fn check_unreplaced(&self) -> Result<()> {
        let path = self.file.path();
        let error = match self.file.is_at(path) {
            Ok(true) => return Ok(()),
            Ok(false) => io::Error::other("it was replaced meanwhile; run the update again"),
            Err(error) => error,
        };
        Err(Error::io("update", path, error))
    }
}

impl Drop for StoreLock {
    /// Closing is not enough, since a process forked meanwhile shares the lock.
    fn drop(&mut self) {
        let _ = os::unlock(self.file.handle());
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
        let file = match os::open_lock_file(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let is_locked = try_lock(&file, &path)?;
        Ok(is_locked.then(|| Self {
            file: Some(file),
            folder: folder.to_owned(),
        }))
    }

    /// Removes the folder and all that it holds.
    pub fn remove_folder(mut self) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        for entry in entries.filter(|entry| entry.file_name() != Self::FILE) {
            let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
        let _ = fs::remove_file(self.folder.join(Self::FILE));
        // NFS and Windows may keep a removed file in its folder for as long as it is open.
        self.file = None;
        let _ = fs::remove_dir(&self.folder);
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        let _ = self.file.as_ref().map(os::unlock);
    }
}
