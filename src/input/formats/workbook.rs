//! Excel and OpenDocument workbooks. A sheet is written out as text, to be judged as any table is.
//!
//! The sheets of `.xlsx` and `.xlsb` files stream, and only their shared strings are held. `.xls`
//! and `.ods` files are held whole.

use std::io::BufReader;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::graphs::xml::Xml;
use crate::disk::DiskFile;
use crate::error::{Error, Result};
use crate::input::bytes::archive::Member;
use crate::input::bytes::guard::quietly;
use crate::input::bytes::region::Region;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::collect::collector::Collector;
use crate::input::context::Context;
use crate::input::table::headings::tokens;
use crate::input::text::lines::{Lines, listed, quoted};

type Workbook = Sheets<BufReader<Region>>;

/// The memory that the library takes for a cell that it holds, with its formula and a copy.
const CELL_BYTES: u64 = 128;
/// The rows and columns that a sheet can have.
const MAX_PLACE: (u32, u32) = (1 << 20, 1 << 14);

/// The sheets to read, each with its name.
pub fn sheets(
    region: Region,
    members: &[Member],
    wanted: &[String],
    collector: &mut Collector<'_>,
) -> Result<Vec<(String, Unwrapped)>> {
    let mut workbook = open(region, members, collector)?;
    let all = workbook.sheet_names();
    let is_shown = |it: &&calamine::Sheet| {
        it.visible == SheetVisible::Visible && it.typ == SheetType::WorkSheet
    };
    let mut names: Vec<_> =
        workbook.sheets_metadata().iter().filter(is_shown).map(|it| it.name.clone()).collect();
    let is_of_edges = |name: &String| {
        tokens(name).iter().any(|it| ["edges", "edge", "links", "edgelist"].contains(&it.as_str()))
    };
    if let Some(name) = wanted.iter().find(|name| !all.contains(name)) {
        let message = format!("no sheet is named {}; it has {}", quoted(name), listed(&all, 30));
        return Err(collector.error(None, message));
    } else if !wanted.is_empty() {
        names = all.iter().filter(|name| wanted.contains(name)).cloned().collect();
    } else if names.iter().filter(|name| is_of_edges(name)).count() == 1 && names.len() > 1 {
        names.retain(is_of_edges);
        collector.note(format!("read only the sheet {:?}; --member chooses others", names[0]));
    }
    let (context, mut sheets) = (collector.context, Vec::new());
    for name in names {
        let mut text = Text::new(context)?;
        guarded(&collector.file, || copy(&mut workbook, &name, &mut text))?;
        // A sheet of one column is prose, or a list of nodes.
        if text.last_column == 0 && all.len() > 1 && wanted.is_empty() {
            continue;
        }
        let region = text.finish()?;
        if region.size > 0 && !sheets.is_empty() && wanted.is_empty() {
            let message = format!(
                "it has the sheets {}; pass --member NAME for each sheet of edges",
                listed(&all, 30)
            );
            return Err(collector.error(None, message));
        } else if region.size > 0 {
            let file = format!("{}, sheet {name}", collector.file);
            sheets.push((name, Unwrapped::of_region(file, region, context.memory)?));
        }
    }
    Ok(sheets)
}

/// A failure of the library, or one of our own.
type Failure = Box<dyn std::error::Error + Send + Sync>;

fn guarded<T>(file: &str, call: impl FnOnce() -> Result<T, Failure>) -> Result<T> {
    let detail = match quietly(call).map(|outcome| outcome.map_err(|it| it.downcast::<Error>())) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(Ok(ours))) => return Err(*ours),
        Ok(Err(Err(theirs))) => theirs.to_string(),
        Err(_) => "it contradicts itself".into(),
    };
    let causes = "cut short, damaged, encrypted, too large or another kind of Office file";
    Err(Error::input(file, None, format!("the workbook is {causes}: {detail}")))
}

fn open(region: Region, members: &[Member], collector: &mut Collector<'_>) -> Result<Workbook> {
    let find = |name: &str| members.iter().find(|member| member.name == name);
    let is_held = |it: &&Member| !it.name.contains("worksheets/") && !it.name.contains("media/");
    let held = members
        .iter()
        .filter(is_held)
        .map(|it| it.size.saturating_mul(3))
        .fold(0, u64::saturating_add);
    let bytes = match find("content.xml") {
        _ if members.is_empty() => region.size.saturating_mul(16),
        Some(content) => ods_bytes(content, collector)?,
        None => held,
    };
    collector.reserve("the workbook", bytes)?;
    // The library trusts the sizes that the archive lists.
    for member in members {
        let (mut file, mut block) =
            (member.open(&collector.file, collector.context), vec![0; 64 << 10]);
        while member.name.starts_with("xl/")
            && !member.name.contains("media/")
            && let Ok(file) = &mut file
            && file.read(&mut block)? > 0
        {
            collector.context.progress.check()?;
        }
    }
    let (bytes, most) = (BufReader::new(region), collector.context.most_memory());
    guarded(&collector.file, || {
        Ok(match () {
            () if members.is_empty() => {
                let mut options = XlsOptions::default();
                options.max_cells = (most / 32) as usize;
                Sheets::Xls(Xls::new_with_options(bytes, options)?)
            }
            () if find("content.xml").is_some() => Sheets::Ods(Ods::new(bytes)?),
            () if find("xl/workbook.bin").is_some() => Sheets::Xlsb(Xlsb::new(bytes)?),
            () => Sheets::Xlsx(Xlsx::new(bytes)?),
        })
    })
}

/// The memory that an OpenDocument file takes. A few bytes of it may repeat a cell many times.
fn ods_bytes(content: &Member, collector: &Collector<'_>) -> Result<u64> {
    let mut lines = Lines::new(content.open(&collector.file, collector.context)?, None);
    let mut xml = Xml::open(&mut lines, "document-content", &collector.context.progress)?;
    let (mut depth, mut bytes) = (1, content.size);
    // The place reached, the repeats of its row, and the corner of the cells that hold anything.
    let (mut row, mut column, mut repeats, mut corner) = (0u64, 0u64, 1, (0u64, 0u64));
    let area =
        |(rows, columns): (u64, u64)| rows.saturating_mul(columns).saturating_mul(CELL_BYTES);
    while depth > 0 {
        let Some(tag) = xml.child()? else {
            depth -= 1;
            continue;
        };
        depth += 1;
        let count = |key| tag.get(key).and_then(|it| it.parse::<u32>().ok()).map_or(1, u64::from);
        match tag.name.as_str() {
            "table" => (bytes, row, corner) = (bytes.saturating_add(area(corner)), 0, (0, 0)),
            "table-row" => {
                repeats = count("table:number-rows-repeated");
                (row, column) = (row + repeats, 0);
            }
            "table-cell" | "covered-table-cell" => {
                let across = count("table:number-columns-repeated");
                column += across;
                if tag.has_key(|key| key.contains("value") || key.contains("formula")) {
                    corner = (row, corner.1.max(column));
                    let copies = repeats.saturating_mul(across).saturating_sub(1);
                    let text = xml.size_of_rest()?;
                    (depth, bytes) = (depth - 1, bytes.saturating_add(copies.saturating_mul(text)));
                }
            }
            _ => {}
        }
    }
    Ok(bytes.saturating_add(area(corner)))
}

fn copy(workbook: &mut Workbook, name: &str, text: &mut Text<'_>) -> Result<(), Failure> {
    match workbook {
        Sheets::Xlsx(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name)?;
            while let Some(cell) = cells.next_cell()? {
                text.put(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        Sheets::Xlsb(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name)?;
            while let Some(cell) = cells.next_cell()? {
                text.put(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        _ => {
            let range = workbook.worksheet_range(name)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                text.put((top + row as u32, left + column as u32), value)?;
            }
        }
    }
    Ok(())
}

/// A sheet as text split by tabs, in a scratch file. Each row is on the line of its number.
struct Text<'a> {
    context: &'a Context,
    file: DiskFile,
    size: u64,
    block: String,
    /// The row and the column that the text has reached, and the last column of any row so far.
    place: (u32, u32),
    last_column: u32,
    is_empty: bool,
}

impl<'a> Text<'a> {
    fn new(context: &'a Context) -> Result<Self> {
        let (file, block) = (context.disk.anonymous(&context.tmp_dir)?, String::new());
        Ok(Self { context, file, size: 0, block, place: (0, 0), last_column: 0, is_empty: true })
    }

    fn put(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Failure> {
        let text = match value {
            Data::Bool(value) => u8::from(*value).to_string(),
            Data::DateTime(time) if time.is_datetime() => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let text = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}");
                text.trim_end_matches(" 00:00:00").to_owned()
            }
            value => value.to_string(),
        };
        if text.is_empty() {
            return Ok(());
        }
        if !self.is_empty && (row, column) <= self.place
            || row > MAX_PLACE.0
            || column > MAX_PLACE.1
        {
            return Err("its cells are out of order".into());
        }
        if row > self.place.0 {
            self.pad(self.last_column);
            self.block.extend((self.place.0..row).map(|_| '\n'));
            self.place = (row, 0);
        }
        self.pad(column);
        (self.last_column, self.is_empty) = (self.last_column.max(column), false);
        match text.contains(['\t', '\n', '\r', '"']) {
            true => self.block.extend(["\"", &text.trim().replace('"', "\"\""), "\""]),
            false => self.block += &text,
        }
        Ok(if self.block.len() < 64 << 10 { Ok(()) } else { self.drain() }?)
    }

    fn pad(&mut self, column: u32) {
        self.block.extend((self.place.1..column).map(|_| '\t'));
        self.place.1 = column;
    }

    fn drain(&mut self) -> Result<()> {
        self.file.write_at(self.block.as_bytes(), self.size)?;
        self.size += std::mem::take(&mut self.block).len() as u64;
        self.context.progress.check()
    }

    fn finish(mut self) -> Result<Region> {
        self.pad(self.last_column);
        self.drain()?;
        Region::of(self.file)
    }
}
