//! Files and signals on Windows. `unix.rs` documents what each item must do.
//!
//! The standard library opens every file so that others may still read, write, rename and delete
//! it, and this crate maps no file. So a store that is open can be changed or replaced, as on Unix.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::ERROR_LOCK_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS,
    FILE_FLAG_OPEN_REPARSE_POINT, FILE_ID_INFO, FileIdInfo, GetDiskFreeSpaceExW,
    GetFileInformationByHandle, GetFileInformationByHandleEx, LOCK_FILE_FLAGS,
    LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFile,
};
use windows_sys::Win32::System::IO::OVERLAPPED;
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::Threading::GetCurrentProcess;
use windows_sys::core::BOOL;

pub const STDIN_PATH: Option<&str> = None;

pub const CAN_SYNC_FOLDERS: bool = false;

/// The upper half of the offset of the one byte that a lock covers, 2⁶².
///
/// Locks are mandatory: no other handle can read or write a locked byte. `File::lock` covers every
/// byte, and would shut a store's readers out during an update. No file reaches this byte.
const LOCKED_BYTE_HIGH: u32 = 1 << 30;

/// The outcome of a call that returns zero when it fails.
fn outcome(status: BOOL) -> io::Result<()> {
    if status == 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(())
    }
}

/// Each call carries its own offset, so it is no matter that another thread moves the cursor.
pub fn read_exact_at(file: &File, mut bytes: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        let count = file.seek_read(bytes, offset)?;
        if count == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        bytes = &mut bytes[count..];
        offset += count as u64;
    }
    Ok(())
}

pub fn write_all_at(file: &File, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        let count = file.seek_write(bytes, offset)?;
        if count == 0 {
            return Err(ErrorKind::WriteZero.into());
        }
        bytes = &bytes[count..];
        offset += count as u64;
    }
    Ok(())
}

pub fn sync_all(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId {
    volume: u64,
    index: u128,
}

impl FileId {
    /// ReFS needs all 128 bits to tell files apart. FAT and some network volumes give only 64.
    pub fn of(file: &File) -> io::Result<Self> {
        Self::long(file).or_else(|_| Self::short(file))
    }

    pub fn at(path: &Path) -> io::Result<Self> {
        Self::of(&open_with_access(path, 0)?)
    }

    pub fn of_stdin() -> io::Result<Self> {
        Self::of(&io::stdin().as_handle().try_clone_to_owned()?.into())
    }

    fn long(file: &File) -> io::Result<Self> {
        let mut id = FILE_ID_INFO::default();
        let size = size_of_val(&id) as u32;
        // SAFETY: the handle is open, and `id` is the structure that this class of request fills.
        outcome(unsafe {
            GetFileInformationByHandleEx(
                file.as_raw_handle(),
                FileIdInfo,
                (&raw mut id).cast(),
                size,
            )
        })?;
        Ok(Self {
            volume: id.VolumeSerialNumber,
            index: u128::from_le_bytes(id.FileId.Identifier),
        })
    }

    fn short(file: &File) -> io::Result<Self> {
        let found = information(file)?;
        let index = u128::from(found.nFileIndexHigh) << 32 | u128::from(found.nFileIndexLow);
        Ok(Self {
            volume: found.dwVolumeSerialNumber.into(),
            index,
        })
    }
}

/// Opens a file or a folder with just these rights. Its identity can be had with none.
fn open_with_access(path: &Path, rights: u32) -> io::Result<File> {
    OpenOptions::new()
        .access_mode(rights)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)
}

fn information(file: &File) -> io::Result<BY_HANDLE_FILE_INFORMATION> {
    let mut found = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and the call only writes to `found`.
    outcome(unsafe { GetFileInformationByHandle(file.as_raw_handle(), &mut found) })?;
    Ok(found)
}

pub fn link_count(file: &File) -> io::Result<u64> {
    Ok(information(file)?.nNumberOfLinks.into())
}

pub fn change_stamp(metadata: &Metadata) -> String {
    format!(
        "{} {} {}",
        metadata.len(),
        metadata.creation_time(),
        metadata.last_write_time()
    )
}

pub fn try_lock(file: &File) -> Result<(), TryLockError> {
    lock_byte(file, LOCKFILE_FAIL_IMMEDIATELY | LOCKFILE_EXCLUSIVE_LOCK)
}

pub fn try_lock_shared(file: &File) -> Result<(), TryLockError> {
    lock_byte(file, LOCKFILE_FAIL_IMMEDIATELY)
}

fn lock_byte(file: &File, flags: LOCK_FILE_FLAGS) -> Result<(), TryLockError> {
    let mut start = OVERLAPPED::default();
    start.Anonymous.Anonymous.OffsetHigh = LOCKED_BYTE_HIGH;
    // SAFETY: the handle is open and synchronous, so `start` is not used after the call returns.
    let status = unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut start) };
    outcome(status).map_err(|error| {
        if error.raw_os_error() == Some(ERROR_LOCK_VIOLATION as i32) {
            TryLockError::WouldBlock
        } else {
            TryLockError::Error(error)
        }
    })
}

pub fn unlock(file: &File) -> io::Result<()> {
    // SAFETY: the handle is open, and the other arguments are numbers.
    outcome(unsafe { UnlockFile(file.as_raw_handle(), 0, LOCKED_BYTE_HIGH, 1, 0) })
}

pub fn open_lock_file(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options
        .write(true)
        .create(true)
        .custom_flags(FILE_FLAG_OPEN_REPARSE_POINT)
        .open(path)
}

/// The new file has the permissions that its folder hands down, not those of the old one.
pub fn create_replacement(path: &Path, old: Option<&Metadata>) -> io::Result<File> {
    // Nothing can be renamed over a read-only file. It is better to say so before the work.
    if old.is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::new(
            ErrorKind::PermissionDenied,
            "it is read-only",
        ));
    }
    OpenOptions::new()
        .read(true)
        .write(true)
        .create_new(true)
        .open(path)
}

pub fn check_writable(folder: &Path) -> io::Result<()> {
    open_with_access(folder, FILE_ADD_FILE).map(drop)
}

/// The folder is as private as its parent.
pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

/// Owners are not compared. A folder that its permissions let this user enter counts as theirs.
pub fn is_own(_metadata: &Metadata) -> bool {
    true
}

pub fn free_space(folder: &Path) -> Option<u64> {
    // The name of a network share must end in a backslash.
    let name: Vec<u16> = folder
        .join("")
        .as_os_str()
        .encode_wide()
        .chain([0])
        .collect();
    let mut free = 0;
    // SAFETY: the name ends in a zero, and the counts that are not wanted may be null.
    let status = unsafe { GetDiskFreeSpaceExW(name.as_ptr(), &mut free, null_mut(), null_mut()) };
    outcome(status).ok().map(|()| free)
}

pub(super) fn peak_resident_size() -> u64 {
    memory_counters().map_or(0, |counters| counters.PeakWorkingSetSize as u64)
}

pub(super) fn memory_counters() -> Option<PROCESS_MEMORY_COUNTERS> {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: a process's handle on itself is always valid, and the call only writes to `counters`.
    let status = unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) };
    outcome(status).ok().map(|()| counters)
}

/// Ctrl-C and Ctrl-Break. A process that was started to ignore Ctrl-C is never sent it.
#[cfg(feature = "cli")]
pub fn stop_signals() -> impl Iterator<Item = std::ffi::c_int> {
    [signal_hook::consts::SIGINT, signal_hook::consts::SIGBREAK].into_iter()
}

/// A handler runs on a thread of its own, so it may take locks.
#[cfg(feature = "cli")]
pub fn print_from_handler(text: &str) {
    let _ = io::Write::write_all(&mut io::stderr(), text.as_bytes());
}
