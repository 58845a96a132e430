//! What a path leads to, and whether an output may go there.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, require};
use crate::sys::os::FileId;

/// The first bytes of every store.
pub const STORE_MAGIC: [u8; 8] = *b"\x89RWDISK\n";

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Where a write to `path` belongs: the end of its symbolic links, which need not exist yet.
pub fn follow_links(path: &Path) -> Result<PathBuf> {
    /// As many as Linux follows.
    const MOST_LINKS: usize = 40;
    // The system refuses a circle of links, and one that another user planted in a shared folder.
    if let Err(error) = path.metadata()
        && error.kind() != io::ErrorKind::NotFound
    {
        return Err(Error::io("open", path, error));
    }
    let mut end = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = end.read_link() else { break };
        end = folder_of(&end).join(next);
    }
    Ok(end)
}

/// Refuses an output that is one of the inputs under any name, since no flag may replace those.
pub fn refuse_input_as_output<P: AsRef<Path>>(
    output: &Path,
    inputs: impl IntoIterator<Item = P>,
) -> Result<()> {
    let Ok(target) = FileId::at(output) else {
        return Ok(());
    };
    // Standard input may be the file itself, as in `- < edges.tsv`.
    let identify = |input: &Path| {
        if input == "-" {
            FileId::of_stdin()
        } else {
            FileId::at(input)
        }
    };
    let is_target = |input: P| identify(input.as_ref()).is_ok_and(|source| source == target);
    require(!inputs.into_iter().any(is_target), || {
        format!("{} is an input; choose another output", output.display())
    })
}

/// Refuses to put anything but a store in a store's place. It goes by the file's first bytes, since
/// a result may be saved long after the store that it came from was closed.
pub fn refuse_store_as_output(output: &Path) -> Result<()> {
    let mut start = [0; STORE_MAGIC.len()];
    let is_read = output.is_file()
        && File::open(output)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok();
    require(!is_read || start != STORE_MAGIC, || {
        format!(
            "{} is a store, which only a store may replace; choose another output",
            output.display()
        )
    })
}

/// Whether `path` leads to this open file.
pub(crate) fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    let held = FileId::of(file)?;
    match FileId::at(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        named => Ok(named? == held),
    }
}
