//! Outputs, which appear whole or not at all.
//!
//! An output is written beside its place and then renamed. A symbolic link stays a link, to the new
//! file. On Unix, a file that is replaced hands on its permissions, and its owner and group where
//! this process may set them. Only a store replaces a store.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::file::{Disk, DiskFile, Operation};
use super::leftovers::{LOCKED_PREFIX, UNLOCKED_PREFIX, remove_abandoned};
use super::lock::try_lock;
use super::paths::{folder_of, follow_links, refuse_store_as_output};
use crate::error::{Error, Result};
use crate::sys::os;

/// What becomes of a file that is already in an output's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfExists {
    /// It stays, and the output fails.
    Refuse,
    Replace,
}

impl IfExists {
    pub fn replace_if(force: bool) -> Self {
        if force { Self::Replace } else { Self::Refuse }
    }
}

/// A file being written beside its place. Dropping it removes it.
pub struct Staged {
    /// Its path is the output's, as the user named it.
    pub file: DiskFile,
    /// The name that it has until it is published.
    name: TempPath,
    /// The name that it will have, past any symbolic links.
    place: PathBuf,
    replace: bool,
}

impl Disk {
    /// Begins an output that is not a store. It never replaces a store.
    pub fn stage(&self, target: &Path, if_exists: IfExists) -> Result<Staged> {
        refuse_store_as_output(target)?;
        self.stage_store(target, if_exists)
    }

    /// Begins a store.
    pub fn stage_store(&self, target: &Path, if_exists: IfExists) -> Result<Staged> {
        let replace = if_exists == IfExists::Replace;
        if !replace && target.symlink_metadata().is_ok() {
            return Err(Error::OutputExists {
                path: target.to_owned(),
            });
        }
        let place = follow_links(target)?;
        let old = target.metadata().ok();
        remove_abandoned(folder_of(&place));
        let (file, name) = self.attempt(Operation::Open, target, || create_beside(&place, old))?;
        Ok(Staged {
            file: self.adopt(file, target.to_owned()),
            name,
            place,
            replace,
        })
    }
}

/// Creates a hidden file in the folder of `place`, and locks it if the system can.
fn create_beside(place: &Path, old: Option<Metadata>) -> io::Result<(File, TempPath)> {
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let folder = folder_of(place);
    os::check_writable(folder)?;
    let create = |prefix| {
        tempfile::Builder::new()
            .prefix(prefix)
            .make_in(folder, |path| os::create_replacement(path, old.as_ref()))
            .map(tempfile::NamedTempFile::into_parts)
    };
    loop {
        let (file, name) = create(LOCKED_PREFIX)?;
        match try_lock(&file, &name) {
            Ok(true) => return Ok((file, name)),
            // Another process took it for a leftover in the moment since it was made.
            Ok(false) => {}
            Err(_) => return create(UNLOCKED_PREFIX),
        }
    }
}

/// Renames a file over whatever is at `place`. Unlike `TempPath::persist`, the standard library's
/// rename can replace a file that is open on Windows too, as a store is during its own update.
fn rename_over(mut name: TempPath, place: &Path) -> io::Result<()> {
    fs::rename(&name, place)?;
    name.disable_cleanup(true);
    Ok(())
}

impl Staged {
    /// Writes a small file's whole contents, and publishes it.
    pub fn publish_with(self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.file.write_at(bytes.as_ref(), 0)?;
        self.publish()
    }

    /// Syncs the file, renames it to its place and makes the rename durable.
    pub fn publish(self) -> Result<()> {
        let file = self.file;
        let disk = file.disk();
        let target = file.path();
        let folder = os::CAN_SYNC_FOLDERS
            .then(|| disk.open(folder_of(&self.place)))
            .transpose()?;
        file.sync()?;
        let rename = || {
            if self.replace {
                rename_over(self.name, &self.place)
            } else {
                Ok(self.name.persist_noclobber(&self.place)?)
            }
        };
        let renamed = disk.attempt(Operation::Rename, target, rename);
        // A process forked meanwhile would keep the lock, and updates wait for it.
        let _ = os::unlock(file.handle());
        match renamed {
            // Where a folder cannot be synced, syncing the file again commits its new name.
            Ok(()) => folder.as_ref().unwrap_or(&file).sync(),
            Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::OutputExists {
                    path: target.to_owned(),
                })
            }
            Err(error) => Err(error),
        }
    }
}
