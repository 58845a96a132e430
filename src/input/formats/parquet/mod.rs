//! Parquet tables. After the first rows, only the chosen columns are read, a page of each at a time.
//!
//! `column` decodes a column's values, and `pages` keeps the library within the memory.

mod column;
mod pages;

use std::borrow::Cow;

use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use self::column::ColumnCells;
use self::pages::PageSource;
use super::records::{Records, TableHead};
use crate::error::{Error, Result};
use crate::input::bytes::guard;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::table::hive::Location;
use crate::interface::Interface;

/// Rows decoded at a time. Their text keeps its pages in memory.
const ROWS: usize = 1024;
/// What a column takes as common writers leave it: a decoded dictionary, and a page being unpacked.
const COLUMN_BYTES: usize = 7 << 19;

struct ParquetTable {
    reader: SerializedFileReader<PageSource>,
    pages: PageSource,
}

pub fn read(
    file: Unwrapped,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let pages = PageSource::new(
        file.seekable(collector.context)?,
        collector.context.most_memory(),
    );
    let reader = guarded(&collector.file, || SerializedFileReader::new(pages.clone()))?;
    let table = ParquetTable { reader, pages };
    let metadata = table.reader.metadata().file_metadata();
    let columns = metadata.schema_descr().columns();
    let mut head = TableHead::new(
        columns
            .iter()
            .map(|column| column.path().string())
            .collect(),
    );
    let description = metadata
        .key_value_metadata()
        .into_iter()
        .flatten()
        .find(|it| it.key == "pandas");
    head.describe_index(
        description
            .and_then(|it| it.value.as_deref())
            .unwrap_or_default(),
    );
    let samples = (0..columns.len()).map(|column| table.sample(column, head.wanted(), collector));
    let samples = samples.collect::<Result<_>>()?;
    let constants = head.add_columns(samples, location, collector)?;
    let mut records = Records::open(head, collector)?;
    let chosen = records.stored_columns(columns.len());
    // What sampling has read is read again, and is not progress.
    table.pages.take_progress();
    table.each_run(&chosen, collector, |cells, rows, collector| {
        for row in 0..rows {
            let cell = |column| match chosen.binary_search(&column) {
                Ok(index) => cells[index].cell(row),
                Err(_) => Cell::Text(constants[column - columns.len()].as_str().into()),
            };
            records.add(cell, collector)?;
        }
        collector
            .context
            .progress
            .advance(table.pages.take_progress())
            .map(|()| true)
    })?;
    records.finish("Parquet", collector)
}

/// Calls the library. A page that is too large for the memory is a fault of the file.
fn guarded<T>(file: &str, call: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    let outcome = guard::guarded(file, "the Parquet file is cut short or damaged", || {
        call().map_err(|error| match error {
            ParquetError::External(inner) => inner,
            other => other.into(),
        })
    });
    outcome.map_err(|error| match error {
        Error::Limit(_) => Error::input(file, None, error.message(Interface::Command)),
        other => other,
    })
}

impl ParquetTable {
    /// A column's first values. One that cannot be read stops the read only if it is chosen.
    fn sample(
        &self,
        column: usize,
        wanted: usize,
        collector: &mut Collector<'_>,
    ) -> Result<Vec<Cow<'static, str>>> {
        let mut sample = Vec::new();
        let outcome = self.each_run(&[column], collector, |cells, rows, _| {
            sample.extend(
                (0..rows.min(wanted - sample.len())).map(|row| cells[0].cell(row).sample()),
            );
            Ok(sample.len() < wanted)
        });
        match outcome {
            Ok(()) | Err(Error::Input { .. }) => Ok(sample),
            Err(error) => Err(error),
        }
    }

    /// Loads one run of rows after another, for as long as `take` asks for more.
    fn each_run<'c>(
        &self,
        columns: &[usize],
        collector: &mut Collector<'c>,
        mut take: impl FnMut(&[ColumnCells], usize, &mut Collector<'c>) -> Result<bool>,
    ) -> Result<()> {
        let schema = self.reader.metadata().file_metadata().schema_descr();
        self.pages.share_among(columns.len());
        for group in 0..self.reader.num_row_groups() {
            let group = guarded(&collector.file, || self.reader.get_row_group(group))?;
            let mut all = Vec::new();
            for &column in columns {
                let values = guarded(&collector.file, || {
                    let chunk = group.metadata().column(column);
                    let starts = chunk
                        .dictionary_page_offset()
                        .into_iter()
                        .chain([chunk.data_page_offset()]);
                    starts.for_each(|start| self.pages.foresee(start as u64));
                    group.get_column_reader(column)
                })?;
                let cells = ColumnCells::new(values, &schema.column(column));
                all.push(cells.map_err(|fault| collector.error(None, fault))?);
            }
            let mut left = group.metadata().num_rows().max(0) as usize;
            while left > 0 {
                let count = left.min(ROWS);
                let usual = columns.len().min(5) * COLUMN_BYTES;
                collector.borrow_memory(self.pages.needed().max(usual))?;
                guarded(&collector.file, || {
                    all.iter_mut().try_for_each(|cells| cells.load(count))
                })?;
                if !take(&all, count, collector)? {
                    return Ok(());
                }
                left -= count;
            }
        }
        Ok(())
    }
}
