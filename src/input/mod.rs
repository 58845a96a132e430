//! Bytes to edges. Each folder uses only those above it here.
//!
//! | Folder | Job |
//! |---|---|
//! | `bytes` | A path to its bytes: folders, pipes, compression, archives, scratch space |
//! | `text` | Bytes to lines, fields and numbers |
//! | `collect` | The checks on every edge, and what only the whole input can settle |
//! | `table` | Which column holds what, for every kind of table |
//! | `formats` | One reader a format |
//! | `sniff` | Which format a text file is in, and its dialect |
//!
//! `file` takes one file through them all, and `members` chooses among the files of an archive.
//! `side` reads the small tables that go with a graph, and `writer` writes lists that read back
//! exactly.
//!
//! A read is given a `source`, the user's `options` (`flags` on the command line) and a `context`
//! of resources. It returns a `summary`, with the `conventions` that a store keeps for its updates.
//! `cell` is one value of a table whose columns have types.

mod bytes;
mod cell;
mod collect;
mod context;
mod conventions;
mod file;
#[cfg(feature = "cli")]
mod flags;
mod formats;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod members;
mod options;
mod side;
mod sniff;
mod source;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::path::{Path, PathBuf};

#[doc(hidden)]
pub use cell::Cell;
pub(crate) use collect::batch::{EdgeBatch, EdgeSink, NameRef, Names};
pub(crate) use context::Context;
pub(crate) use conventions::{Conventions, Listing, SideNames};
#[cfg(feature = "cli")]
pub(crate) use flags::InputFlags;
#[doc(hidden)]
pub use formats::caller::choose_columns;
pub use options::{Column, Columns, InputFormat, InputOptions};
pub(crate) use side::{SideContext, SideFile, SideRow};
pub use source::{Edge, Name, Source};
#[doc(hidden)]
pub use source::{Frame, FrameRows};
pub(crate) use summary::counted;
pub use summary::{InputSummary, Reading};
pub(crate) use text::spelling::Spelling;
pub(crate) use writer::{EdgeColumns, EdgeWriter};

use self::bytes::folder::is_stdin;
use self::collect::collector::Collector;
use self::table::hive::Location;
use crate::error::{Result, require};

/// Hands the edges of `source` to `sink`, in order, on the calling thread.
///
/// It begins the progress stage `reading`, in bytes of the files as they lie on disk.
pub(crate) fn read(
    source: Source,
    options: &InputOptions,
    context: &Context,
    sink: &mut dyn EdgeSink,
) -> Result<InputSummary> {
    options.check()?;
    let files = source.files(&context.disk)?;
    require(!files.is_empty() || source.has_streams(), || {
        "no edge file is given".into()
    })?;
    for path in &files {
        let is_among_others = files.len() > 1 && source.within(path) != Path::new("");
        members::check_part(path, is_among_others, context)?;
    }
    let size = |path: &PathBuf| {
        let metadata = path.metadata().ok()?;
        (metadata.is_file() && !is_stdin(path)).then_some(metadata.len())
    };
    let total = files
        .iter()
        .map(size)
        .sum::<Option<u64>>()
        .filter(|_| !source.has_streams());
    context.progress.stage("reading", total);
    let mut collector = Collector::new(options, context, sink);
    let mut files_read = file::FileSequence::default();
    for path in &files {
        files_read.read(
            Location {
                path,
                within: source.within(path),
            },
            &mut collector,
        )?;
    }
    require(options.member.is_empty() || files_read.has_members, || {
        "--member applies to archives, workbooks and .npz files, and the input has none".into()
    })?;
    formats::caller::read(source, &mut collector)?;
    collector.finish(files_read.why_empty())
}
