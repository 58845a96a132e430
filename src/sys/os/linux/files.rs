//! The kernel's cache of files, and files that have no name.

use std::fs::File;
use std::io;
use std::num::NonZero;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{Advice, AtFlags, CWD, OFlags};

/// Advises the system that some bytes will be read soon.
pub fn read_ahead(file: &File, offset: u64, length: u64) {
    // To the kernel, no length means the rest of the file.
    if let Some(length) = NonZero::new(length) {
        let _ = rustix::fs::fadvise(file, offset, Some(length), Advice::WillNeed);
    }
}

/// Makes later reads bypass the system's cache. They must then be into
/// [`aligned`](crate::sys::aligned) memory, and of whole disk blocks.
pub fn bypass_cache(file: &File) -> io::Result<()> {
    Ok(rustix::fs::fcntl_setfl(file, OFlags::DIRECT)?)
}

/// Gives a name to a file that was created without one, and says whether the system could.
pub fn link_unnamed(file: &File, path: &Path) -> bool {
    let own = format!("/proc/self/fd/{}", file.as_raw_fd());
    rustix::fs::linkat(CWD, &own, CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok()
}

/// Whether the files in `folder` are known to be held in memory.
pub fn is_in_memory(folder: &Path) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58f6;
    rustix::fs::statfs(folder).is_ok_and(|found| matches!(found.f_type as u32, TMPFS | RAMFS))
}
