//! Excel and OpenDocument workbooks. A sheet is written out as text, to be judged as any table is.
//!
//! The sheets of `.xlsx` and `.xlsb` files stream, and only their shared strings are held. `.xls`
//! and `.ods` files are held whole.

use std::io::BufReader;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::graphs::xml::Xml;
use crate::error::Result;
use crate::input::bytes::archive::Member;
use crate::input::bytes::guard::{Failure, guarded};
use crate::input::bytes::region::Region;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::collect::collector::Collector;
use crate::input::table::headings::tokens;
use crate::input::text::grid::Grid;
use crate::input::text::lines::{Lines, listed, quoted};

type Workbook = Sheets<BufReader<Region>>;

/// The memory that the library takes for a cell that it holds, with its formula and a copy.
const CELL_BYTES: u64 = 128;
/// The rows and columns that a sheet can have.
const MAX_PLACE: (u32, u32) = (1 << 20, 1 << 14);

const DAMAGE: &str =
    "the workbook is cut short, damaged, encrypted, too large or another kind of Office file";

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
    let context = collector.context;
    let mut sheets = Vec::new();
    for name in names {
        let mut text = Grid::new(context)?;
        guarded(&collector.file, DAMAGE, || copy(&mut workbook, &name, &mut text))?;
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
    let mut depth = 1;
    let mut bytes = content.size;
    // The place reached, the repeats of its row, and the corner of the cells that hold anything.
    let mut row = 0u64;
    let mut column = 0u64;
    let mut repeats = 1;
    let mut corner = (0u64, 0u64);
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
                row += repeats;
                column = 0;
            }
            "table-cell" | "covered-table-cell" => {
                let across = count("table:number-columns-repeated");
                column += across;
                if tag.has_key(|key| key.contains("value") || key.contains("formula")) {
                    corner = (row, corner.1.max(column));
                    let copies = repeats.saturating_mul(across).saturating_sub(1);
                    let text = xml.size_of_rest()?;
                    depth -= 1;
                    bytes = bytes.saturating_add(copies.saturating_mul(text));
                }
            }
            _ => {}
        }
    }
    Ok(bytes.saturating_add(area(corner)))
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
    let is_early = Some((row.into(), column as usize)) <= grid.place;
    if is_early || row > MAX_PLACE.0 || column > MAX_PLACE.1 {
        return Err("its cells are out of order".into());
    }
    Ok(grid.put(row.into(), column as usize, &text)?)
}
