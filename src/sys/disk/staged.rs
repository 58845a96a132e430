//! Outputs, which appear whole or not at all.
//!
//! An output is written beside its place and then renamed. A symbolic link stays a link, to the new
//! file. A file that is replaced hands on its permissions, and its owner and group where this
//! process may set them. Only a store replaces a store.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::file::{Disk, DiskFile, Operation};
use super::leftovers::{LOCKED_PREFIX, UNLOCKED_PREFIX, remove_abandoned};
use super::lock::try_lock;
use super::paths::{folder_of, follow_links, refuse_store_as_output};
use crate::error::{Error, Result};

/// A file being written beside its place. Dropping it removes it.
pub struct Staged {
    /// Its path is the output's, as the user named it.
    pub file: DiskFile,
    name: TempPath,
    place: PathBuf,
    replace: bool,
}

impl Disk {
    /// Begins an output that is not a store. Only `replace` replaces a file, and nothing a store.
    pub fn stage(&self, target: &Path, replace: bool) -> Result<Staged> {
        refuse_store_as_output(target)?;
        self.stage_store(target, replace)
    }

    /// Begins a store. Only `replace` replaces a file.
    pub fn stage_store(&self, target: &Path, replace: bool) -> Result<Staged> {
        if !replace && target.symlink_metadata().is_ok() {
            return Err(Error::OutputExists { path: target.to_owned() });
        }
        let place = follow_links(target)?;
        let old = target.metadata().ok();
        remove_abandoned(folder_of(&place));
        let (file, name) = self.attempt(Operation::Open, target, || begin(&place, old))?;
        Ok(Staged { file: self.adopt(file, target.to_owned()), name, place, replace })
    }
}

fn begin(place: &Path, old: Option<Metadata>) -> io::Result<(File, TempPath)> {
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    // Asked first, since a failure below would name a file that the user has never seen.
    rustix::fs::access(folder_of(place), rustix::fs::Access::WRITE_OK)?;
    let permissions = Permissions::from_mode(old.as_ref().map_or(0o666, |old| old.mode() & 0o777));
    let make = |prefix| {
        let mut builder = tempfile::Builder::new();
        let made = builder.prefix(prefix).permissions(permissions.clone());
        made.tempfile_in(folder_of(place)).map(tempfile::NamedTempFile::into_parts)
    };
    let (file, name) = loop {
        let (file, name) = make(LOCKED_PREFIX)?;
        match try_lock(&file, &name) {
            Ok(true) => break (file, name),
            // Another process took it for a leftover in the moment since it was made.
            Ok(false) => {}
            Err(_) => break make(UNLOCKED_PREFIX)?,
        }
    };
    if let Some(old) = old {
        // Only root may give a file away, and some file systems have no owners or permissions.
        let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(&file, None, Some(old.gid())));
        let _ = file.set_permissions(permissions);
    }
    Ok((file, name))
}

impl Staged {
    /// Writes a small file's whole contents, and publishes it.
    pub fn publish_with(self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.file.write_at(bytes.as_ref(), 0)?;
        self.publish()
    }

    /// Syncs the file, renames it to its place and syncs the folder.
    pub fn publish(self) -> Result<()> {
        let Self { file, name, place, replace } = self;
        let disk = file.disk();
        let target = file.path();
        let folder = disk.open(folder_of(&place))?;
        file.sync()?;
        let rename = || match replace {
            true => Ok(name.persist(&place)?),
            false => Ok(name.persist_noclobber(&place)?),
        };
        let renamed = disk.attempt(Operation::Rename, target, rename);
        // A process forked meanwhile would keep the lock, and updates wait for it.
        let _ = file.handle().unlock();
        match renamed {
            Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::AlreadyExists => {
                Err(Error::OutputExists { path: target.to_owned() })
            }
            outcome => outcome.and_then(|()| folder.sync()),
        }
    }
}
