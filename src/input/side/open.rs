//! Opens a side file as text. A table of any other kind is first copied to text, by its own reader.

use std::path::{Path, PathBuf};

use super::layout::{NameTest, Wanted, is_node_word};
use crate::error::{Error, Result};
use crate::input::bytes::magic::Content;
use crate::input::bytes::unwrap::{USUAL_WINDOW, Unwrapped};
use crate::input::collect::collector::Collector;
use crate::input::context::Context;
use crate::input::file::FileSequence;
use crate::input::formats::json;
use crate::input::options::InputOptions;
use crate::input::table::headings::named_ends;
use crate::input::table::hive::Location;
use crate::input::text::grid::Grid;
use crate::input::text::lines::{LineReader, trim};
use crate::monitor::Progress;
use crate::sys::disk::Disk;

/// A side file as text.
pub(super) struct SideText {
    pub lines: LineReader,
    /// Whether the first line is known to be a header.
    pub has_header: bool,
}

/// What reading a side file may use.
#[derive(Clone, Debug, Default)]
pub struct SideContext {
    pub disk: Disk,
    pub progress: Progress,
    /// The longest name that the graph can have, in bytes.
    pub name_limit: usize,
    /// What a reader of tables may hold, in bytes. It has 4 MiB in any case.
    pub memory: usize,
    pub tmp_dir: Option<PathBuf>,
    pub encoding: Option<String>,
}

impl SideContext {
    /// What `parse` makes of each line of a file that is not blank. Its errors get their lines.
    pub fn parse_lines<T, F: FnMut(&str) -> Result<T>>(
        &self,
        path: &Path,
        mut parse: F,
    ) -> Result<impl Iterator<Item = Result<T>> + use<T, F>> {
        let options = InputOptions {
            encoding: self.encoding.clone(),
            ..InputOptions::default()
        };
        let file = Unwrapped::open(path, &self.disk, &self.progress, USUAL_WINDOW)?;
        let name = file.name.clone();
        let mut lines = LineReader::new(file, options.named_encoding()?);
        let mut next = move || {
            while let Some(line) = lines.line()?.map(trim) {
                if !line.is_empty() {
                    return parse(line)
                        .map(Some)
                        .map_err(|error| error.on_line(&name, lines.number));
                }
            }
            Ok(None)
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    /// Opens a file. One that is not plain text, or is JSON, is copied to text first.
    pub(super) fn open(
        &self,
        path: &Path,
        wanted: Wanted,
        is_name: &mut NameTest,
    ) -> Result<SideText> {
        let options = InputOptions {
            encoding: self.encoding.clone(),
            ..InputOptions::default()
        };
        let file = Unwrapped::open(path, &self.disk, &self.progress, USUAL_WINDOW)?;
        let name = file.name.clone();
        if file.content != Content::Text {
            let location = Location {
                path: Path::new(""),
                within: Path::new(""),
            };
            return self.copy(name, &options, |it| {
                FileSequence::default().read_open(file, location, it)
            });
        }
        let mut lines = LineReader::new(file, options.named_encoding()?);
        let first = trim(lines.peek()?.unwrap_or_default());
        let keys = if first.starts_with('{') {
            json::plain_keys(first)
        } else {
            Vec::new()
        };
        let is_record = keys.iter().any(|key| is_node_word(key)) || named_ends(&keys).is_some();
        let is_list = first.strip_prefix('[').is_some_and(|rest| {
            rest.is_empty() || rest.starts_with(|c: char| "\"{[".contains(c) || c.is_ascii_digit())
        });
        let is_series = wanted != Wanted::Names && (first == "{" || first.starts_with("{\""));
        if !(is_record || is_list || is_series) || is_name(first) {
            return Ok(SideText {
                lines,
                has_header: false,
            });
        }
        let read = if is_record {
            json::read_lines
        } else {
            json::read
        };
        self.copy(name, &options, |collector| {
            read(&mut lines, collector).map(drop)
        })
    }

    /// Has `read` write its table to a scratch file, and opens that.
    fn copy(
        &self,
        name: String,
        options: &InputOptions,
        read: impl FnOnce(&mut Collector<'_>) -> Result<()>,
    ) -> Result<SideText> {
        let context = Context {
            disk: self.disk.clone(),
            progress: self.progress.clone(),
            memory: self.memory.max(4 << 20),
            threads: 1,
            name_limit: usize::MAX,
            tmp_dir: self.tmp_dir.clone().unwrap_or_else(std::env::temp_dir),
            directed: None,
            stored: None,
        };
        let no_table = || Error::input(&name, None, "it holds a graph, and no table");
        let mut sink = |_| Err(no_table());
        let mut collector = Collector::new(options, &context, &mut sink);
        collector.file.clone_from(&name);
        collector.side_table = Some(Grid::new(&context)?);
        read(&mut collector)?;
        collector.flush()?;
        let grid = collector.side_table.take().ok_or_else(no_table)?;
        let has_header = grid.has_header;
        let text = Unwrapped::of_region(name.clone(), grid.finish()?, USUAL_WINDOW)?;
        Ok(SideText {
            lines: LineReader::new(text, None),
            has_header,
        })
    }
}
