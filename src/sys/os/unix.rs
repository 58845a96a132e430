//! Files and signals on Linux, macOS and the other Unix systems.

use std::fs::{self, File, Metadata, OpenOptions, Permissions, TryLockError};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{
    DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown,
};
use std::path::Path;

use rustix::io::Errno;

/// The path that names standard input, if the system has one.
pub const STDIN_PATH: Option<&str> = Some("/dev/stdin");

/// Whether a folder can be opened and synced, to make a rename within it durable.
pub const CAN_SYNC_FOLDERS: bool = true;

/// Fills `bytes` from `offset`. Threads may share the file. Its cursor may move.
pub fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(bytes, offset)
}

/// Writes all of `bytes` at `offset`. Threads may share the file. Its cursor may move.
pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Waits until the file's bytes and metadata are on the disk.
pub fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| retry_sync(file, error))
}

/// As [`sync_all`], but the file's times may be left out.
pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data().or_else(|error| retry_sync(file, error))
}

/// On macOS the standard library syncs with `F_FULLFSYNC`, which also empties the drive's cache.
/// Network and FAT volumes may not know that request, and a plain `fsync` is the most they offer.
fn retry_sync(file: &File, error: io::Error) -> io::Result<()> {
    let is_unknown = matches!(
        Errno::from_io_error(&error),
        Some(Errno::NOTSUP | Errno::NOTTY | Errno::INVAL)
    );
    if cfg!(target_os = "macos") && is_unknown {
        Ok(rustix::fs::fsync(file)?)
    } else {
        Err(error)
    }
}

/// Tells one file from all others that exist at the same time, whatever their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub fn of(file: &File) -> io::Result<Self> {
        file.metadata().map(Self::from_metadata)
    }

    /// The file that `path` leads to, past any symbolic links.
    pub fn at(path: &Path) -> io::Result<Self> {
        path.metadata().map(Self::from_metadata)
    }

    pub fn of_stdin() -> io::Result<Self> {
        Self::of(&io::stdin().as_fd().try_clone_to_owned()?.into())
    }

    fn from_metadata(metadata: Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}

/// How many names the file has.
pub fn link_count(file: &File) -> io::Result<u64> {
    Ok(file.metadata()?.nlink())
}

/// Text that changes when the file is written to or replaced.
pub fn change_stamp(metadata: &Metadata) -> String {
    let times = [
        metadata.mtime(),
        metadata.mtime_nsec(),
        metadata.ctime(),
        metadata.ctime_nsec(),
    ];
    format!("{} {} {times:?}", metadata.ino(), metadata.len())
}

/// Takes an exclusive lock. It keeps out other locks, but no reads or writes.
pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Takes a lock that keeps out only exclusive ones.
pub fn try_lock_shared(file: &File) -> Result<(), TryLockError> {
    file.try_lock_shared()
}

pub fn unlock(file: &File) -> io::Result<()> {
    file.unlock()
}

/// Opens or creates a file to be locked, without following a symbolic link.
pub fn open_lock_file(path: &Path) -> io::Result<File> {
    OpenOptions::new()
        .write(true)
        .create(true)
        .custom_flags(libc::O_NOFOLLOW)
        .open(path)
}

/// Creates a file, for reading and writing, that will be renamed over `old` if there is one. It has
/// the old file's permissions, and its owner and group where this process may set them.
pub fn create_replacement(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    let mode = old.map_or(0o666, |old| old.mode() & 0o777);
    let file = OpenOptions::new()
        .read(true)
        .write(true)
        .create_new(true)
        .mode(mode)
        .open(path)?;
    if let Some(old) = old {
        // Only root may give a file away, and some file systems have no owners or permissions.
        let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&file, None, Some(old.gid())));
        // The umask may have taken some away.
        let _ = file.set_permissions(Permissions::from_mode(mode));
    }
    Ok(file)
}

/// Fails unless this process may create files in `folder`.
pub fn check_writable(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(folder, rustix::fs::Access::WRITE_OK)?)
}

/// Creates a folder that only this user may enter, unless it exists.
pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    fs::DirBuilder::new()
        .mode(0o700)
        .recursive(true)
        .create(folder)
}

/// Whether a file or folder belongs to this process's user.
pub fn is_own(metadata: &Metadata) -> bool {
    metadata.uid() == rustix::process::geteuid().as_raw()
}

/// The bytes that this user may still write to the disk of `folder`, if the system tells.
pub fn free_space(folder: &Path) -> Option<u64> {
    // A file system that does not know its size reports no blocks at all.
    let disk = rustix::fs::statvfs(folder)
        .ok()
        .filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// The peak resident size of this process in bytes, as the system accounts for it.
pub(super) fn peak_resident_size() -> u64 {
    // SAFETY: `rusage` is plain integers, so zeroes are valid, and the call only writes to it.
    let peak = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage.ru_maxrss as u64
    };
    // macOS counts in bytes, and the others in kibibytes.
    if cfg!(target_os = "macos") {
        peak
    } else {
        peak << 10
    }
}

/// The signals that ask a command to stop, but for those that the process was started to ignore:
/// `nohup` does that to a hang-up, and a shell to Ctrl-C for a job in the background.
#[cfg(feature = "cli")]
pub fn stop_signals() -> impl Iterator<Item = libc::c_int> {
    // SAFETY: zeroes are a valid `sigaction`, and with no new action the call only reads the old.
    let is_ignored = |signal| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    signals
        .into_iter()
        .filter(move |&signal| !is_ignored(signal))
}

/// Writes to standard error in a way that a signal handler may: without taking its lock.
#[cfg(feature = "cli")]
pub fn print_from_handler(text: &str) {
    let _ = rustix::io::write(io::stderr(), text.as_bytes());
}
