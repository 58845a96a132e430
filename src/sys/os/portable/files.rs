//! The system's cache of files, which of the other systems only macOS lets an open file control.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn read_ahead(file: &File, offset: u64, length: u64) {
    cfg_select! {
        target_os = "macos" => {
            if length > 0 {
                let _ = rustix::fs::fcntl_rdadvise(file, offset, length);
            }
        }
        _ => {
            let _ = (file, offset, length);
        }
    }
}

/// macOS caches no more of the file, but still reads from its cache the pages that are there.
pub fn bypass_cache(file: &File) -> io::Result<()> {
    cfg_select! {
        target_os = "macos" => Ok(rustix::fs::fcntl_nocache(file, true)?),
        _ => {
            let _ = file;
            Err(io::Error::new(io::ErrorKind::Unsupported, "it needs Linux or macOS"))
        }
    }
}

/// It never can, so the caller copies the file.
pub fn link_unnamed(_file: &File, _path: &Path) -> bool {
    false
}

pub fn is_in_memory(_folder: &Path) -> bool {
    false
}
