//! One file after another: opens each, asks what it is, and calls that format's reader.

use std::path::Path;

use super::bytes::archive::{Member, tar_members, zip_members};
use super::bytes::magic::Content;
use super::bytes::unwrap::{Unwrapped, check_expansion};
use super::collect::collector::Collector;
use super::formats::numbered::{dimacs, matrix_market, metis, pajek};
use super::formats::{self, adjacency, edge_index, graphs, json, list, matrix, numpy};
use super::members::{self, Holder};
use super::options::{Columns, InputFormat, InputOptions};
use super::sniff::adjacency::may_be_lists;
use super::sniff::delimiter::earlier_delimiter;
use super::sniff::format::{format_of, starts_nested};
use super::sniff::{self, preamble::Preamble};
use super::summary::Reading;
use super::table::hive::Location;
use super::text::lines::Lines;
use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct Files {
    has_comments: bool,
    has_header: bool,
    /// Whether any file had members to choose from.
    pub has_members: bool,
}

/// Where a file was found.
#[derive(Clone, Copy)]
struct Origin<'a> {
    location: Location<'a>,
    /// The kind of archive that holds it.
    archive: Option<&'a str>,
    /// The names in `--member` that are left for it.
    wanted: &'a [String],
}

impl Files {
    pub fn read(&mut self, location: Location<'_>, collector: &mut Collector<'_>) -> Result<()> {
        let context = collector.context;
        let file =
            Unwrapped::open(location.path, &context.disk, &context.progress, context.memory)?;
        self.read_open(file, location, collector)
    }

    pub fn read_open(
        &mut self,
        file: Unwrapped,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let wanted = &collector.options.member;
        self.read_file(file, Origin { location, archive: None, wanted }, collector)
    }

    fn read_file(
        &mut self,
        file: Unwrapped,
        origin: Origin<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let options = collector.options;
        let context = collector.context;
        let location = origin.location;
        collector.file = file.name.clone();
        collector.file_layer = options.layer_per_file.then(|| layer_name(location.path));
        let wrappings: Vec<_> =
            file.wrapping.as_deref().into_iter().chain(origin.archive).collect();
        let wrapping = (!wrappings.is_empty()).then(|| wrappings.join(" in "));
        check_format(&file, options)?;
        let reading = match file.content {
            Content::Text => {
                let mut lines = Lines::new(file, options.named_encoding()?);
                if collector.copy.is_some() {
                    return copy_text(lines, collector);
                }
                let preamble = Preamble::read(&mut lines, !options.no_comments)?;
                let reading = self.read_text(&mut lines, preamble, location, collector)?;
                reading
                    .map(|reading| Reading { encoding: Some(lines.encoding().into()), ..reading })
            }
            Content::Parquet => Some(formats::parquet(file, location, collector)?),
            Content::Arrow => Some(formats::arrow(file, location, collector)?),
            Content::Npy => Some(numpy::read_array(file, collector)?),
            content => {
                self.has_members = true;
                let region = file.seekable(context)?;
                let members = match content {
                    Content::Zip => zip_members(&collector.file, &region)?,
                    Content::Tar => tar_members(&collector.file, &region)?,
                    _ => Vec::new(),
                };
                let holder = members::holder(content, &members);
                let holder = holder.map_err(|fault| collector.error(None, fault))?;
                if holder == Holder::Files {
                    let kind = if content == Content::Zip { "zip" } else { "tar" };
                    let kind = wrapping.map_or(kind.into(), |outer| format!("{kind} in {outer}"));
                    return self.read_archive(&members, &kind, origin, collector);
                }
                check_sizes(&collector.file, &members)?;
                if holder == Holder::Arrays {
                    Some(numpy::read_bundle(&members, origin.wanted, collector)?)
                } else {
                    let sheets = formats::sheets(region, &members, origin.wanted, collector)?;
                    return self.read_sheets(sheets, wrapping, location, collector);
                }
            }
        };
        self.end(reading.map(|reading| Reading { wrapping, ..reading }), collector)
    }

    fn end(&mut self, reading: Option<Reading>, collector: &mut Collector<'_>) -> Result<()> {
        collector.summary.files += 1;
        self.has_header |= reading.is_some();
        reading.into_iter().for_each(|reading| collector.read_as(reading));
        collector.end_file()
    }

    fn read_archive(
        &mut self,
        members: &[Member],
        kind: &str,
        origin: Origin<'_>,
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
        choice.note.into_iter().for_each(|note| collector.note(note));
        for member in &choice.members {
            let path = Path::new(&member.name);
            let location = Location { path, within: path };
            let origin = Origin { location, archive: Some(kind), wanted: &choice.inner };
            self.read_file(member.open(&name, collector.context)?, origin, collector)?;
        }
        Ok(())
    }

    /// Each sheet comes as text split by tabs, and is judged as such a file would be.
    fn read_sheets(
        &mut self,
        sheets: Vec<(String, Unwrapped)>,
        wrapping: Option<String>,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<()> {
        let are_several = sheets.len() > 1;
        for (name, text) in sheets {
            collector.file = text.name.clone();
            if are_several && collector.options.layer_per_file {
                collector.file_layer = Some(name.clone());
            }
            let mut lines = Lines::new(text, Some(encoding_rs::UTF_8));
            if collector.copy.is_some() {
                return copy_text(lines, collector);
            }
            let preamble = Preamble::read(&mut lines, false)?;
            let preamble = Preamble { delimiter: Some(b'\t'), is_sheet: true, ..preamble };
            let reading = self.read_text(&mut lines, preamble, location, collector)?.map(|it| {
                let format = it.format.replace(" split by tabs", "");
                let format = format!("sheet {name:?} of a workbook, {format}");
                Reading { format, wrapping: wrapping.clone(), ..it }
            });
            self.end(reading, collector)?;
        }
        Ok(())
    }

    /// `None` if the file holds no rows.
    fn read_text(
        &mut self,
        lines: &mut Lines,
        mut preamble: Preamble,
        location: Location<'_>,
        collector: &mut Collector<'_>,
    ) -> Result<Option<Reading>> {
        use InputFormat as Format;
        let options = collector.options;
        let name = collector.file.clone();
        self.has_comments |= !preamble.comments.is_empty();
        let line = lines.number + 1;
        let sample = lines.sample()?;
        let at_top = |fault| Error::input(&name, Some(line), fault);
        let extension = extension(unwrapped_name(location.path));
        let earlier = collector.conventions.table.clone();
        let delimiter = earlier.as_ref().and_then(|it| earlier_delimiter(sample.whole_lines(), it));
        let told = options.delimiter.map(|told| told as u8).or(preamble.delimiter);
        if delimiter.is_some()
            && told.is_none_or(|told| Some(told) == delimiter)
            && !starts_nested(sample)
        {
            preamble.delimiter = delimiter;
            preamble.goes_on = true;
        }
        let preamble = &preamble;
        let line_format = collector.conventions.line_format.take().and_then(|it| it.parse().ok());
        let format = match options.format {
            _ if sample.text.is_empty() && preamble.banner.is_none() => Format::EdgeList,
            Some(format) => format,
            None => {
                let found = format_of(sample, preamble, &extension, options).map_err(at_top)?;
                let is_open = found == Format::EdgeList && collector.context.stored.is_some();
                line_format
                    .filter(|_| is_open && may_be_lists(sample, preamble, options))
                    .unwrap_or(found)
            }
        };
        collector.conventions.line_format = match format {
            Format::AdjacencyList => Some("adjacency-list".into()),
            Format::Sif => Some("sif".into()),
            _ => None,
        };
        check_options(format, options).map_err(|fault| collector.error(None, fault))?;
        let described = |variety: String| Reading::of(format!("{format} {variety}").trim_end());
        let reading = match format {
            Format::MatrixMarket => {
                described(matrix_market::read(lines, preamble.banner.as_deref(), collector)?)
            }
            Format::Metis => described(metis::read(lines, collector)?),
            Format::Dimacs => described(dimacs::read(lines, collector)?),
            Format::Pajek => described(pajek::read(lines, collector)?),
            Format::AdjacencyList => {
                let layout = sniff::adjacency::layout_of(sample, preamble.delimiter, options);
                collector.declare_rows(preamble.directed)?;
                adjacency::read(lines, layout, collector)?
            }
            Format::Sif => {
                let layout = sniff::adjacency::sif_layout(sample);
                adjacency::read_sif(lines, layout, collector)?
            }
            Format::Matrix | Format::EdgeIndex => {
                let splitter = sniff::format::matrix_splitter(sample, preamble, options);
                match format {
                    Format::Matrix => matrix::read(lines, splitter.map_err(at_top)?, collector)?,
                    _ => edge_index::read(lines, splitter.map_err(at_top)?, collector)?,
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
                let directed = collector.context.directed;
                preamble.check(options, directed).map_err(|fault| collector.error(None, fault))?;
                let list = sniff::dialect::list_of(sample, preamble, options, earlier.as_ref());
                let Some(list) = list.map_err(at_top)? else { return Ok(None) };
                let header = list.dialect.names.as_deref().unwrap_or_default();
                let note =
                    location.check(header, options).map_err(|it| collector.error(None, it))?;
                note.into_iter().for_each(|note| collector.note(note));
                collector.doubts_names = preamble.roles.is_none();
                list::read(lines, list, collector)?
            }
        };
        collector.context.progress.advance(lines.file().steps())?;
        Ok(Some(reading))
    }

    /// What the files held, given that they held no edges.
    pub fn why_empty(&self) -> &'static str {
        match self {
            Self { has_header: true, .. } => "the file holds only a header",
            Self { has_comments: true, .. } => {
                "the file is empty but for comments; pass --no-comments if names begin with # or %"
            }
            _ => "the input is empty",
        }
    }
}

/// Copies the text of a side file out of its archive or its workbook.
fn copy_text(mut lines: Lines, collector: &mut Collector<'_>) -> Result<()> {
    while let (Some(grid), Some(line)) = (&mut collector.copy, lines.line()?) {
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
        (_, content) => {
            Err(file.error(format!("the file is {}; drop --input-format", content.name())))
        }
    }
}

/// Refuses the options that a format would have to ignore.
fn check_options(format: InputFormat, options: &InputOptions) -> Result<(), String> {
    use InputFormat::*;
    let is_numbered = matches!(format, MatrixMarket | Metis | Dimacs | Pajek);
    let has_no_columns = is_numbered || matches!(format, AdjacencyList | Matrix);
    let flag = match () {
        () if format == Dimacs && options.columns == dimacs::lengths() => return Ok(()),
        () if has_no_columns && options.columns != Columns::default() => "--columns",
        () if matches!(format, Metis | Dimacs | Pajek) && options.bipartite == Some(true) => {
            "--bipartite"
        }
        () => return Ok(()),
    };
    Err(format!("the file is {format}, to which {flag} does not apply"))
}

fn check_sizes(archive: &str, members: &[Member]) -> Result<()> {
    let sum = |size: fn(&Member) -> u64| members.iter().map(size).fold(0, u64::saturating_add);
    check_expansion(archive, sum(Member::packed_size), sum(|member| member.size))
}

/// The file's name without the ending of its compression.
fn unwrapped_name(path: &Path) -> &Path {
    let name = Path::new(path.file_name().unwrap_or(path.as_os_str()));
    let is_wrapped = ["gz", "zst", "zstd", "bz2", "xz"].contains(&extension(name).as_str());
    name.file_stem().filter(|_| is_wrapped).map_or(name, Path::new)
}

fn extension(name: &Path) -> String {
    name.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn layer_name(path: &Path) -> String {
    let name = unwrapped_name(path);
    name.file_stem().unwrap_or(name.as_os_str()).to_string_lossy().into_owned()
}
