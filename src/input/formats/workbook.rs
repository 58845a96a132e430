//! Excel and OpenDocument workbooks. A sheet is written out as text, to be judged as any table is.
//!
//! The sheets of `.xlsx` and `.xlsb` files stream, and only their shared strings are held. `.xls`
//! and `.ods` files are held whole.

use std::io::BufReader;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::graphs::xml::Xml;
use crate::error::Result;
use crate::input::bytes::archive::ArchiveMember;
use crate::input::bytes::guard::{Failure, guarded};
use crate::input::bytes::region::FileRegion;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::collect::collector::Collector;
use crate::input::table::headings::tokens;
use crate::input::text::grid::{Grid, GridPosition, SheetText};
use crate::input::text::lines::{LineReader, listed, quoted};

type Workbook = Sheets<BufReader<FileRegion>>;

/// The memory that the library takes for a cell that it holds, with its formula and a copy.
const CELL_BYTES: u64 = 128;
/// The rows and columns that a sheet can have.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

const DAMAGE: &str =
    "the workbook is cut short, damaged, encrypted, too large or another kind of Office file";

/// Writes out the sheets that the user `wanted`, or else the one that plainly holds the edges.
pub fn sheets(
    region: FileRegion,
    members: &[ArchiveMember],
    wanted: &[String],
    collector: &mut Collector<'_>,
) -> Result<Vec<SheetText>> {
    let mut workbook = open(region, members, collector)?;
    let all = workbook.sheet_names();
    let names = candidates(&workbook, wanted, collector)?;
    let context = collector.context;
    let mut sheets = Vec::new();
    for name in names {
        let mut text = Grid::new(context)?;
        guarded(&collector.file, DAMAGE, || {
            copy(&mut workbook, &name, &mut text)
        })?;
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
            sheets.push(SheetText {
                name,
                text: Unwrapped::of_region(file, region, context.memory)?,
            });
        }
    }
    Ok(sheets)
}

/// The names of the sheets that are `wanted`, or of the one named as edges, or of all visible ones.
fn candidates(
    workbook: &Workbook,
    wanted: &[String],
    collector: &mut Collector<'_>,
) -> Result<Vec<String>> {
    let all = workbook.sheet_names();
    let is_shown = |it: &&calamine::Sheet| {
        it.visible == SheetVisible::Visible && it.typ == SheetType::WorkSheet
    };
    let mut names: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(is_shown)
        .map(|it| it.name.clone())
        .collect();
    let is_of_edges = |name: &String| {
        tokens(name)
            .iter()
            .any(|it| ["edges", "edge", "links", "edgelist"].contains(&it.as_str()))
    };
    if let Some(name) = wanted.iter().find(|name| !all.contains(name)) {
        let message = format!(
            "no sheet is named {}; it has {}",
            quoted(name),
            listed(&all, 30)
        );
        return Err(collector.error(None, message));
    } else if !wanted.is_empty() {
        names = all
            .iter()
            .filter(|name| wanted.contains(name))
            .cloned()
            .collect();
    } else if names.iter().filter(|name| is_of_edges(name)).count() == 1 && names.len() > 1 {
        names.retain(is_of_edges);
        collector.note(format!(
            "read only the sheet {:?}; --member chooses others",
            names[0]
        ));
    }
    Ok(names)
}

/// Opens a workbook, once its memory is reserved. One without `members` is an `.xls` file.
fn open(
    region: FileRegion,
    members: &[ArchiveMember],
    collector: &mut Collector<'_>,
) -> Result<Workbook> {
    let find = |name: &str| members.iter().find(|member| member.name == name);
    let is_held =
        |it: &&ArchiveMember| !it.name.contains("worksheets/") && !it.name.contains("media/");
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
    // The library trusts the sizes that the archive lists, so they are checked by reading first.
    for member in members {
        let mut file = member.open(&collector.file, collector.context);
        let mut block = vec![0; 64 << 10];
        while member.name.starts_with("xl/")
            && !member.name.contains("media/")
            && let Ok(file) = &mut file
            && file.read(&mut block)? > 0
        {
            collector.context.progress.check()?;
        }
    }
    let bytes = BufReader::new(region);
    let most = collector.context.most_memory();
    guarded(&collector.file, DAMAGE, || {
        Ok(if members.is_empty() {
            let mut options = XlsOptions::default();
            options.max_cells = (most / 32) as usize;
            Sheets::Xls(Xls::new_with_options(bytes, options)?)
        } else if find("content.xml").is_some() {
            Sheets::Ods(Ods::new(bytes)?)
        } else if find("xl/workbook.bin").is_some() {
            Sheets::Xlsb(Xlsb::new(bytes)?)
        } else {
            Sheets::Xlsx(Xlsx::new(bytes)?)
        })
    })
}

/// The rectangle of a sheet that holds all its values. The library keeps every cell of it.
#[derive(Default)]
struct UsedArea {
    rows: u64,
    columns: u64,
}

impl UsedArea {
    fn bytes(&self) -> u64 {
        self.rows
            .saturating_mul(self.columns)
            .saturating_mul(CELL_BYTES)
    }
}

/// The memory that an OpenDocument file takes. A few bytes of it may repeat a cell many times.
fn ods_bytes(content: &ArchiveMember, collector: &Collector<'_>) -> Result<u64> {
    let mut lines = LineReader::new(content.open(&collector.file, collector.context)?, None);
    let mut xml = Xml::open(&mut lines, "document-content", &collector.context.progress)?;
    let mut depth = 1;
    let mut bytes = content.size;
    let mut row = 0u64;
    let mut column = 0u64;
    // How many times the current row is repeated.
    let mut repeats = 1;
    let mut used = UsedArea::default();
    while depth > 0 {
        let Some(tag) = xml.child()? else {
            depth -= 1;
            continue;
        };
        depth += 1;
        let count = |key| {
            tag.get(key)
                .and_then(|it| it.parse::<u32>().ok())
                .map_or(1, u64::from)
        };
        match tag.name.as_str() {
            "table" => {
                bytes = bytes.saturating_add(used.bytes());
                row = 0;
                used = UsedArea::default();
            }
            "table-row" => {
                repeats = count("table:number-rows-repeated");
                row += repeats;
                column = 0;
            }
            "table-cell" | "covered-table-cell" => {
                let across = count("table:number-columns-repeated");
                column += across;
                if tag.has_key(|key| key.contains("value") || key.contains("formula")) {
                    used = UsedArea {
                        rows: row,
                        columns: used.columns.max(column),
                    };
                    let copies = repeats.saturating_mul(across).saturating_sub(1);
                    let text = xml.size_of_rest()?;
                    depth -= 1;
                    bytes = bytes.saturating_add(copies.saturating_mul(text));
                }
            }
            _ => {}
        }
    }
    Ok(bytes.saturating_add(used.bytes()))
}

fn copy(workbook: &mut Workbook, name: &str, text: &mut Grid<'_>) -> Result<(), Failure> {
    match workbook {
        Sheets::Xlsx(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name)?;
            while let Some(cell) = cells.next_cell()? {
                put(text, cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        Sheets::Xlsb(workbook) => {
            let mut cells = workbook.worksheet_cells_reader(name)?;
            while let Some(cell) = cells.next_cell()? {
                put(text, cell.get_position(), &cell.get_value().clone().into())?;
            }
        }
        _ => {
            let range = workbook.worksheet_range(name)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                put(text, (top + row as u32, left + column as u32), value)?;
            }
        }
    }
    Ok(())
}

fn put(grid: &mut Grid<'_>, (row, column): (u32, u32), value: &Data) -> Result<(), Failure> {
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
    let position = GridPosition {
        row: row.into(),
        column: column as usize,
    };
    let is_early = grid.place.is_some_and(|reached| position <= reached);
    if is_early || row > MAX_ROWS || column > MAX_COLUMNS {
        return Err("its cells are out of order".into());
    }
    Ok(grid.put(position.row, position.column, &text)?)
}
