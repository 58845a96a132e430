//! Results as a Parquet file, with a row for each.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::error::{Error, Result};
use crate::query::Scored;
use crate::sys::disk::DiskFile;

/// `scores` has no rank and certifies nothing. Paths are JSON, under `--explain`.
const SCHEMA: &str = "message results {
    required int64 query;
    optional int64 rank;
    required binary node (STRING);
    required double score;
    required double lower;
    required double upper;
    optional boolean certified;
    optional binary paths (STRING);
}";
/// A row group is held in memory, within the reserve for the program.
const BYTES_A_GROUP: usize = 1 << 20;

pub struct ResultRow {
    pub query: u64,
    pub rank: Option<u64>,
    pub result: Scored,
    pub certified: Option<bool>,
}

pub struct ParquetFile {
    writer: SerializedFileWriter<File>,
    path: PathBuf,
    rows: Vec<ResultRow>,
    bytes: usize,
}

impl ParquetFile {
    pub fn new(file: &DiskFile) -> Result<Self> {
        let begin = || {
            let schema = Arc::new(parse_message_type(SCHEMA)?);
            let properties = WriterProperties::builder()
                .set_compression(Compression::SNAPPY)
                .build();
            SerializedFileWriter::new(file.handle().try_clone()?, schema, Arc::new(properties))
        };
        let writer =
            begin().map_err(|error| Error::io("write", file.path(), io::Error::other(error)))?;
        Ok(Self {
            writer,
            path: file.path().to_owned(),
            rows: Vec::new(),
            bytes: 0,
        })
    }

    pub fn push(&mut self, row: ResultRow) -> Result<()> {
        self.bytes += row.result.bytes();
        self.rows.push(row);
        if self.bytes < BYTES_A_GROUP {
            return Ok(());
        }
        self.write_group().map_err(|error| self.failure(error))
    }

    pub fn finish(mut self) -> Result<()> {
        let written = self.write_group().and_then(|()| self.writer.finish());
        written.map(drop).map_err(|error| self.failure(error))
    }

    fn failure(&self, error: ParquetError) -> Error {
        Error::io("write", &self.path, io::Error::other(error))
    }

    fn write_group(&mut self) -> Result<(), ParquetError> {
        let rows = &self.rows;
        if rows.is_empty() {
            return Ok(());
        }
        let paths = |row: &ResultRow| {
            serde_json::to_vec(row.result.paths.as_ref()?)
                .ok()
                .map(ByteArray::from)
        };
        let mut group = self.writer.next_row_group()?;
        write_column::<Int64Type>(&mut group, rows, |row| Some(row.query as i64))?;
        write_column::<Int64Type>(&mut group, rows, |row| row.rank.map(|rank| rank as i64))?;
        write_column::<ByteArrayType>(&mut group, rows, |row| {
            Some(row.result.node.as_str().into())
        })?;
        write_column::<DoubleType>(&mut group, rows, |row| Some(row.result.score))?;
        write_column::<DoubleType>(&mut group, rows, |row| Some(row.result.lower))?;
        write_column::<DoubleType>(&mut group, rows, |row| Some(row.result.upper))?;
        write_column::<BoolType>(&mut group, rows, |row| row.certified)?;
        write_column::<ByteArrayType>(&mut group, rows, paths)?;
        group.close()?;
        self.rows.clear();
        self.bytes = 0;
        Ok(())
    }
}

/// Writes the next column of the schema.
fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, File>,
    rows: &[ResultRow],
    cell: impl Fn(&ResultRow) -> Option<T::T>,
) -> Result<(), ParquetError> {
    let mut values = Vec::new();
    let mut is_present = Vec::new();
    for cell in rows.iter().map(cell) {
        is_present.push(i16::from(cell.is_some()));
        values.extend(cell);
    }
    let mut column = group
        .next_column()?
        .expect("the schema has a column for each call");
    column
        .typed::<T>()
        .write_batch(&values, Some(&is_present), None)?;
    column.close()
}
