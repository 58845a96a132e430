//! Reads one file after another: opens each, finds its format, and calls that format's reader.

use std::path::Path;

use super::bytes::archive::{ArchiveMember, tar_members, zip_members};
use super::bytes::magic::Content;
use super::bytes::unwrap::{Unwrapped, check_expansion};
use super::collect::collector::Collector;
use super::collect::rows::InputFault;
use super::formats::numbered::{dimacs, matrix_market, metis, pajek};
use super::formats::{self, adjacency, edge_index, graphs, json, list, matrix};
use super::members::{self, Container};
use super::options::{Columns, CommentLines, InputFormat, InputOptions};
use super::sniff::adjacency::may_be_lists;
use super::sniff::delimiter::earlier_delimiter;
use super::sniff::format::{format_of, starts_nested};
use super::sniff::{self, preamble::Preamble};
use super::summary::Reading;
use super::table::hive::Location;
use super::text::grid::SheetText;
use super::text::lines::{LineReader, Sample};
use crate::error::{Error, Result};

/// Reads files, and remembers enough about them to explain an input without edges.
#[derive(Default)]
pub(super) struct FileSequence {
    has_comments: bool,
    has_header: bool,
    /// Whether any file had members to choose from.
    pub has_members: bool,
}

/// Where a file was found.
#[derive(Clone, Copy)]
struct FileOrigin<'a> {
    location: Location<'a>,
    /// The kind of archive that holds it.
    archive: Option<&'a str>,
    /// The names in `--member` that are left for it.
    wanted: &'a [String],
}

impl FileSequence {
    pub fn read(&mut self, location: Location<'_>, collector: &mut Collector<'_>) -> Result<()> {
        let context = collector.context;
        let file = Unwrapped::open(
            location.path,
            &context.disk,
            &context.progress,
            context.memory,
        )?;
        self.read_open(file, location, collector)
    }

    pub fn read_open(
        &mut self,
        file: Unwrapped,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let wanted = &collector.options.member;
        self.read_file(
            file,
            FileOrigin {
                location,
                archive: None,
                wanted,
            },
            collector,
        )
    }

    fn read_file(
        &mut self,
        file: Unwrapped,
        origin: FileOrigin<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let options = collector.options;
        let location = origin.location;
        collector.file = file.name.clone();
        collector.file_layer = options.layer_per_file.then(|| layer_name(location.path));
        let wrappings: Vec<_> = file
            .wrapping
            .as_deref()
            .into_iter()
            .chain(origin.archive)
            .collect();
        let wrapping = (!wrappings.is_empty()).then(|| wrappings.join(" in "));
        check_format(&file, options)?;
        let reading = match file.content {
            Content::Text => {
                let mut lines = LineReader::new(file, options.named_encoding()?);
                if collector.side_table.is_some() {
                    return copy_text(lines, collector);
                }
                let preamble = Preamble::read(&mut lines, options.comment_lines())?;
                let reading = self.read_text(&mut lines, preamble, location, collector)?;
                reading.map(|reading| Reading {
                    encoding: Some(lines.encoding().into()),
                    ..reading
                })
            }
            Content::Parquet => Some(formats::parquet(file, location, collector)?),
            Content::Arrow => Some(formats::arrow(file, location, collector)?),
            Content::Npy => Some(formats::npy(file, collector)?),
            Content::Zip | Content::Tar | Content::Compound => {
                return self.read_container(file, wrapping, origin, collector);
            }
        };
        self.end(
            reading.map(|reading| Reading {
                wrapping,
                ..reading
            }),
            collector,
        )
    }

    /// Reads a file that has members: an archive, an `.npz` file or a workbook.
    fn read_container(
        &mut self,
        file: Unwrapped,
        wrapping: Option<String>,
        origin: FileOrigin<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        self.has_members = true;
        let content = file.content;
        let region = file.seekable(collector.context)?;
        let members = match content {
            Content::Zip => zip_members(&collector.file, &region)?,
            Content::Tar => tar_members(&collector.file, &region)?,
            _ => Vec::new(),
        };
        let container = members::container(content, &members);
        match container.map_err(|fault| collector.error(None, fault))? {
            Container::Files => {
                let kind = if content == Content::Zip {
                    "zip"
                } else {
                    "tar"
                };
                let kind = wrapping.map_or(kind.into(), |outer| format!("{kind} in {outer}"));
                self.read_archive(&members, &kind, origin, collector)
            }
            Container::Arrays => {
                check_sizes(&collector.file, &members)?;
                let reading = formats::npz(&members, origin.wanted, collector)?;
                self.end(
                    Some(Reading {
                        wrapping,
                        ..reading
                    }),
                    collector,
                )
            }
            Container::Workbook => {
                check_sizes(&collector.file, &members)?;
                let sheets = formats::sheets(region, &members, origin.wanted, collector)?;
                self.read_sheets(sheets, wrapping, origin.location, collector)
            }
        }
    }

    /// Ends a file. It has no `reading` if it held no rows, not even a header.
    fn end(&mut self, reading: Option<Reading>, collector: &mut Collector<'_>) -> Result<()> {
        collector.summary.files += 1;
        if let Some(reading) = reading {
            self.has_header = true;
            collector.record_reading(reading);
        }
        collector.end_file()
    }

    fn read_archive(
        &mut self,
        members: &[ArchiveMember],
        kind: &str,
        origin: FileOrigin<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let name = collector.file.clone();
        let error = |fault| Error::input(&name, None, fault);
        if origin.archive.is_some() {
            return Err(error(
                "archives within archives are not read; unpack the outer one".into(),
            ));
        }
        let choice = members::choose(members, origin.wanted).map_err(error)?;
        check_sizes(&name, &choice.members)?;
        members::check_archive(members, &choice.members, &name, collector.context)?;
        if let Some(note) = choice.note {
            collector.note(note);
        }
        for member in &choice.members {
            let path = Path::new(&member.name);
            let location = Location { path, within: path };
            let origin = FileOrigin {
                location,
                archive: Some(kind),
                wanted: &choice.inner,
            };
            self.read_file(member.open(&name, collector.context)?, origin, collector)?;
        }
        Ok(())
    }

    /// Each sheet comes as text split by tabs, and is judged as such a file would be.
    fn read_sheets(
        &mut self,
        sheets: Vec<SheetText>,
        wrapping: Option<String>,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let are_several = sheets.len() > 1;
        for SheetText { name, text } in sheets {
            collector.file = text.name.clone();
            if are_several && collector.options.layer_per_file {
                collector.file_layer = Some(name.clone());
            }
            let mut lines = LineReader::new(text, Some(encoding_rs::UTF_8));
            if collector.side_table.is_some() {
                return copy_text(lines, collector);
            }
            let preamble = Preamble::read(&mut lines, CommentLines::AreRows)?;
            let preamble = Preamble {
                delimiter: Some(b'\t'),
                is_sheet: true,
                ..preamble
            };
            let reading = self
                .read_text(&mut lines, preamble, location, collector)?
                .map(|it| {
                    let format = it.format.replace(" split by tabs", "");
                    let format = format!("sheet {name:?} of a workbook, {format}");
                    Reading {
                        format,
                        wrapping: wrapping.clone(),
                        ..it
                    }
                });
            self.end(reading, collector)?;
        }
        Ok(())
    }

    /// `None` if the file holds no rows.
    fn read_text(
        &mut self,
        lines: &mut LineReader,
        mut preamble: Preamble,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<Option<Reading>> {
        self.has_comments |= !preamble.comments.is_empty();
        let first_line = lines.number + 1;
        let sample = lines.sample()?;
        if let Some(delimiter) = inherited_delimiter(sample, &preamble, collector) {
            preamble.delimiter = Some(delimiter);
            preamble.continues_table = true;
        }
        let format = choose_format(sample, &preamble, location, collector)
            .map_err(|fault| collector.error(Some(first_line), fault))?;
        collector.conventions.line_format = match format {
            InputFormat::AdjacencyList => Some("adjacency-list".into()),
            InputFormat::Sif => Some("sif".into()),
            _ => None,
        };
        check_options(format, collector.options).map_err(|fault| collector.error(None, fault))?;
        let reading = read_format(format, lines, &preamble, location, collector)?;
        if reading.is_some() {
            collector
                .context
                .progress
                .advance(lines.file().take_progress())?;
        }
        Ok(reading)
    }

    /// What the files held, given that they held no edges.
    pub fn why_empty(&self) -> &'static str {
        if self.has_header {
            "the file holds only a header"
        } else if self.has_comments {
            "the file is empty but for comments; pass --no-comments if names begin with # or %"
        } else {
            "the input is empty"
        }
    }
}

/// The delimiter of the table that came before, if these rows continue that table.
fn inherited_delimiter(
    sample: Sample<'_>,
    preamble: &Preamble,
    collector: &Collector<'_>,
) -> Option<u8> {
    let earlier = collector.conventions.table.as_ref()?;
    let delimiter = earlier_delimiter(sample.whole_lines(), earlier)?;
    let given = preamble.given_delimiter(collector.options);
    let agrees = given.is_none_or(|given| given == delimiter);
    (agrees && !starts_nested(sample)).then_some(delimiter)
}

/// The format that the user named, or else the one that the text shows.
fn choose_format(
    sample: Sample<'_>,
    preamble: &Preamble,
    location: Location<'_>,
    collector: &Collector<'_>,
) -> Result<InputFormat, InputFault> {
    let options = collector.options;
    if sample.text.is_empty() && preamble.banner.is_none() {
        return Ok(InputFormat::EdgeList);
    }
    if let Some(format) = options.format {
        return Ok(format);
    }
    let extension = extension(unwrapped_name(location.path));
    let found = format_of(sample, preamble, &extension, options)?;
    // An update to a store that was built from lists of neighbours may look like an edge list.
    if found == InputFormat::EdgeList
        && collector.context.stored.is_some()
        && let Some(earlier) = &collector.conventions.line_format
        && let Ok(earlier) = earlier.parse()
        && may_be_lists(sample, preamble, options)
    {
        return Ok(earlier);
    }
    Ok(found)
}

/// Calls the reader of a text format. `None` if the file holds no rows.
fn read_format(
    format: InputFormat,
    lines: &mut LineReader,
    preamble: &Preamble,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Result<Option<Reading>> {
    use InputFormat as Format;
    let options = collector.options;
    let first_line = lines.number + 1;
    let sample = lines.sample()?;
    let described = |variety: String| Reading::of(format!("{format} {variety}").trim_end());
    let reading = match format {
        Format::MatrixMarket => described(matrix_market::read(
            lines,
            preamble.banner.as_deref(),
            collector,
        )?),
        Format::Metis => described(metis::read(lines, collector)?),
        Format::Dimacs => described(dimacs::read(lines, collector)?),
        Format::Pajek => described(pajek::read(lines, collector)?),
        Format::AdjacencyList => {
            let layout = sniff::adjacency::layout_of(sample, preamble.delimiter, options);
            collector.declare_row_direction(preamble.directed)?;
            adjacency::read(lines, layout, collector)?
        }
        Format::Sif => {
            let layout = sniff::adjacency::sif_layout(sample);
            adjacency::read_sif(lines, layout, collector)?
        }
        Format::Matrix | Format::EdgeIndex => {
            let splitter = sniff::format::matrix_splitter(sample, preamble, options)
                .map_err(|fault| collector.error(Some(first_line), fault))?;
            match format {
                Format::Matrix => matrix::read(lines, splitter, collector)?,
                _ => edge_index::read(lines, splitter, collector)?,
            }
        }
        Format::Tgf => graphs::tgf::read(lines, collector)?,
        Format::GraphMl => graphs::graphml::read(lines, collector)?,
        Format::Gexf => graphs::gexf::read(lines, collector)?,
        Format::Gml => graphs::gml::read(lines, collector)?,
        Format::Json => json::read(lines, collector)?,
        Format::JsonLines => json::read_lines(lines, collector)?,
        Format::NTriples | Format::Turtle => formats::rdf(lines, format, collector)?,
        Format::EdgeList | Format::Parquet | Format::Arrow => {
            return read_edge_list(lines, preamble, location, collector);
        }
    };
    Ok(Some(reading))
}

fn read_edge_list(
    lines: &mut LineReader,
    preamble: &Preamble,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Result<Option<Reading>> {
    let options = collector.options;
    let directed = collector.context.directed;
    preamble
        .check(options, directed)
        .map_err(|fault| collector.error(None, fault))?;
    let first_line = lines.number + 1;
    let earlier = collector.conventions.table.as_ref();
    let list = sniff::dialect::list_of(lines.sample()?, preamble, options, earlier)
        .map_err(|fault| collector.error(Some(first_line), fault))?;
    let Some(list) = list else { return Ok(None) };
    let header = list.dialect.names.as_deref().unwrap_or_default();
    let note = location
        .check(header, options)
        .map_err(|fault| collector.error(None, fault))?;
    if let Some(note) = note {
        collector.note(note);
    }
    collector.inspects_ids = preamble.roles.is_none();
    list::read(lines, list, collector).map(Some)
}

/// Copies the text of a side file out of its archive or its workbook.
fn copy_text(mut lines: LineReader, collector: &mut Collector<'_>) -> Result<()> {
    while let (Some(grid), Some(line)) = (&mut collector.side_table, lines.line()?) {
        grid.push(line)?;
        grid.push("\n")?;
    }
    Ok(())
}

/// Refuses an `--input-format` that the file's first bytes contradict.
fn check_format(file: &Unwrapped, options: &InputOptions) -> Result<()> {
    use InputFormat::{Arrow, EdgeIndex, EdgeList, Matrix, Parquet};
    match (options.format, file.content) {
        (None, _)
        | (_, Content::Zip | Content::Tar | Content::Compound)
        | (Some(Parquet | Matrix), Content::Parquet)
        | (Some(Arrow | Matrix), Content::Arrow)
        | (Some(EdgeList | EdgeIndex | Matrix), Content::Npy) => Ok(()),
        (Some(format @ (Parquet | Arrow)), _) => {
            Err(file.error(format!("the file is not {format}")))
        }
        (_, Content::Text) => Ok(()),
        (_, content) => Err(file.error(format!(
            "the file is {}; drop --input-format",
            content.name()
        ))),
    }
}

/// Refuses the options that a format would have to ignore.
fn check_options(format: InputFormat, options: &InputOptions) -> Result<(), String> {
    use InputFormat::*;
    let is_numbered = matches!(format, MatrixMarket | Metis | Dimacs | Pajek);
    let has_no_columns = is_numbered || matches!(format, AdjacencyList | Matrix);
    if format == Dimacs && options.columns == dimacs::lengths() {
        return Ok(());
    }
    let flag = if has_no_columns && options.columns != Columns::default() {
        "--columns"
    } else if matches!(format, Metis | Dimacs | Pajek) && options.bipartite == Some(true) {
        "--bipartite"
    } else {
        return Ok(());
    };
    Err(format!(
        "the file is {format}, to which {flag} does not apply"
    ))
}

fn check_sizes(archive: &str, members: &[ArchiveMember]) -> Result<()> {
    let sum =
        |size: fn(&ArchiveMember) -> u64| members.iter().map(size).fold(0, u64::saturating_add);
    check_expansion(
        archive,
        sum(ArchiveMember::packed_size),
        sum(|member| member.size),
    )
}

/// The file's name without the ending of its compression.
fn unwrapped_name(path: &Path) -> &Path {
    let name = Path::new(path.file_name().unwrap_or(path.as_os_str()));
    let is_wrapped = ["gz", "zst", "zstd", "bz2", "xz"].contains(&extension(name).as_str());
    name.file_stem()
        .filter(|_| is_wrapped)
        .map_or(name, Path::new)
}

fn extension(name: &Path) -> String {
    name.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn layer_name(path: &Path) -> String {
    let name = unwrapped_name(path);
    name.file_stem()
        .unwrap_or(name.as_os_str())
        .to_string_lossy()
        .into_owned()
}
