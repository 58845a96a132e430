//! The files that a path stands for.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::sys::disk::{Disk, Operation};

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// As in Hadoop and Spark, names that begin with `.` or `_` are bookkeeping.
pub fn is_bookkeeping(name: &[u8]) -> bool {
    matches!(name, [b'.' | b'_', ..])
}

/// The path itself, or the files under a folder by name.
pub fn parts(path: &Path, disk: &Disk) -> Result<Vec<PathBuf>> {
    let error = |path: &Path, message| Error::input(&path.display().to_string(), None, message);
    let mut files = Vec::new();
    let mut waiting = vec![path.to_owned()];
    while let Some(next) = waiting.pop() {
        if is_stdin(&next)
            || !disk
                .attempt(Operation::Open, &next, || next.metadata())?
                .is_dir()
        {
            files.push(next);
            continue;
        }
        // A partition's folder, or Iceberg's `data`, holds the same stale files as its table's.
        let is_inner = |folder: &&Path| {
            let name = folder.file_name().unwrap_or_default();
            name == "data" || name.as_encoded_bytes().contains(&b'=')
        };
        let tables = next
            .ancestors()
            .take_while(is_inner)
            .filter_map(Path::parent);
        if let Some(kind) = tables.chain([next.as_path()]).find_map(logged_table) {
            return Err(error(&next, stale_rows(kind)));
        }
        let list = || {
            next.read_dir()?
                .map(|entry| Ok(entry?.file_name()))
                .collect()
        };
        let mut names: Vec<OsString> = disk.attempt(Operation::Open, &next, list)?;
        names.retain(|name| !is_bookkeeping(name.as_encoded_bytes()));
        names.sort();
        waiting.extend(names.iter().rev().map(|name| next.join(name)));
    }
    if files.is_empty() {
        return Err(error(path, "the folder holds no files".into()));
    }
    Ok(files)
}

/// The kind of table whose log, in `folder`, says which of its files are live.
fn logged_table(folder: &Path) -> Option<&'static str> {
    let mut metadata = folder
        .join("metadata")
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    if folder.join("_delta_log").is_dir() {
        Some("a Delta Lake")
    } else if folder.join(".hoodie").is_dir() {
        Some("a Hudi")
    } else {
        let is_log = |name: OsString| name.to_string_lossy().contains(".metadata.json");
        metadata
            .any(|entry| is_log(entry.file_name()))
            .then_some("an Iceberg")
    }
}

pub fn stale_rows(kind: &str) -> String {
    format!(
        "it is {kind} table, whose files may still hold deleted rows; write its live rows out as \
         Parquet, or pass the table from Python"
    )
}
