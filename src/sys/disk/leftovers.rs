//! Scratch that must have a name, and what a killed process leaves of it.
//!
//! Its maker holds a lock on it, so whatever has [`LOCKED_PREFIX`] and no lock is a leftover. Where
//! no lock can be had it gets [`UNLOCKED_PREFIX`], and only its maker ever removes it.

use std::fs::{self, File};
use std::path::Path;

use tempfile::TempDir;

use super::file::{Disk, Operation};
use super::lock::FolderLock;
use crate::error::Result;
use crate::sys::os;

pub(crate) const LOCKED_PREFIX: &str = ".rwdisk-staged-";
pub(crate) const UNLOCKED_PREFIX: &str = ".rwdisk-unlocked-";

/// A folder of scratch files. Dropping it removes it.
pub struct PrivateFolder {
    _lock: Option<FolderLock>,
    folder: TempDir,
}

impl PrivateFolder {
    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Disk {
    /// A folder inside `parent` for code that insists on naming its scratch files.
    pub fn private_folder(&self, parent: &Path) -> Result<PrivateFolder> {
        remove_abandoned(parent);
        self.warn_if_in_memory(parent);
        let make = |prefix| tempfile::Builder::new().prefix(prefix).tempdir_in(parent);
        self.attempt(Operation::Open, parent, || {
            loop {
                let folder = make(LOCKED_PREFIX)?;
                match FolderLock::take(folder.path()) {
                    // Another process took it for a leftover in the moment since it was made.
                    Ok(None) => {}
                    Ok(lock) => {
                        return Ok(PrivateFolder {
                            _lock: lock,
                            folder,
                        });
                    }
                    Err(_) => {
                        return Ok(PrivateFolder {
                            _lock: None,
                            folder: make(UNLOCKED_PREFIX)?,
                        });
                    }
                }
            }
        })
    }
}

/// Removes the staged files and private folders of killed processes.
pub fn remove_abandoned(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(|it| it.file_name().to_string_lossy().starts_with(LOCKED_PREFIX)) {
        let Ok(kind) = entry.file_type() else {
            continue;
        };
        let path = entry.path();
        if kind.is_dir() {
            if let Ok(Some(lock)) = FolderLock::take(&path) {
                lock.remove_folder();
            }
        } else if kind.is_file()
            && let Ok(file) = File::open(&path)
            // A shared lock needs no right to write, and its maker's lock still keeps it out.
            && os::try_lock_shared(&file).is_ok()
        {
            let _ = fs::remove_file(&path);
        }
    }
}
