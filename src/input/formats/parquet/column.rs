//! One Parquet column, a run of rows at a time, as names or as numbers.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

use crate::input::cell::Cell;
use crate::input::collect::rows::InputFault;

enum ParquetValue {
    Null,
    /// A decimal's digits, if the column has a scale.
    Integer(i128),
    Float(f64),
    Bytes(ByteArray),
}

/// What a column's integers or bytes stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Plain,
    Unsigned,
    Uuid,
    HalfFloat,
    /// Days since 1970.
    Date,
    /// Ticks since 1970, of which a second has so many.
    Instant(i64),
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::HalfFloat,
            (Some(LogicalType::Timestamp(instant)), _) if instant.unit == TimeUnit::NANOS => {
                Self::Instant(1_000_000_000)
            }
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Instant(1_000_000),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Instant(1_000),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }
}

pub struct ColumnCells {
    reader: ColumnReader,
    cells: Vec<ParquetValue>,
    /// The definition level of a value that is there.
    present: i16,
    meaning: Meaning,
    /// The digits after the point, in a column of decimals.
    scale: Option<i32>,
}

impl ColumnCells {
    pub fn new(reader: ColumnReader, column: &ColumnDescriptor) -> Result<Self, InputFault> {
        let is_odd = matches!(reader, ColumnReader::Int96ColumnReader(_));
        let scale =
            (column.converted_type() == ConvertedType::DECIMAL).then(|| column.type_scale());
        if column.max_rep_level() > 0
            || is_odd
            || scale.is_some_and(|scale| !(0..=38).contains(&scale))
        {
            let name = column.path().string();
            return Err(format!(
                "the column {name:?} holds neither text nor plain numbers; pass --columns"
            ));
        }
        Ok(Self {
            reader,
            cells: Vec::new(),
            present: column.max_def_level(),
            meaning: Meaning::of(column),
            scale,
        })
    }

    /// Moves on to the next `count` rows.
    pub fn load(&mut self, count: usize) -> Result<()> {
        let present = self.present;
        let meaning = self.meaning;
        let scale = self.scale;
        let integer = |signed: i64, unsigned: u64| {
            ParquetValue::Integer(if meaning == Meaning::Unsigned {
                unsigned.into()
            } else {
                signed.into()
            })
        };
        // A decimal in bytes is a big-endian integer in two's complement.
        let bytes = |bytes: ByteArray| match bytes.data() {
            digits @ [first, ..] if scale.is_some() && digits.len() <= 16 => {
                let sign = i128::from(*first as i8 >> 7);
                ParquetValue::Integer(
                    digits
                        .iter()
                        .fold(sign, |value, &byte| value << 8 | i128::from(byte)),
                )
            }
            _ => ParquetValue::Bytes(bytes),
        };
        self.cells.clear();
        self.cells = match &mut self.reader {
            ColumnReader::BoolColumnReader(from) => run(from, count, present, |value| {
                ParquetValue::Integer(value.into())
            }),
            ColumnReader::Int32ColumnReader(from) => run(from, count, present, |value| {
                integer(value.into(), (value as u32).into())
            }),
            ColumnReader::Int64ColumnReader(from) => {
                run(from, count, present, |value| integer(value, value as u64))
            }
            ColumnReader::Int96ColumnReader(from) => {
                run(from, count, present, |_| ParquetValue::Null)
            }
            ColumnReader::FloatColumnReader(from) => run(from, count, present, |value| {
                ParquetValue::Float(value.into())
            }),
            ColumnReader::DoubleColumnReader(from) => {
                run(from, count, present, ParquetValue::Float)
            }
            ColumnReader::ByteArrayColumnReader(from) => run(from, count, present, bytes),
            ColumnReader::FixedLenByteArrayColumnReader(from) => {
                run(from, count, present, |value| bytes(value.into()))
            }
        }?;
        Ok(())
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        match (&self.cells[row], self.meaning) {
            (ParquetValue::Null, _) => Cell::Null,
            (&ParquetValue::Integer(days), Meaning::Date) => Cell::of_date(days as i64),
            (&ParquetValue::Integer(ticks), Meaning::Instant(per_second)) => {
                Cell::of_instant(ticks as i64, per_second)
            }
            (&ParquetValue::Integer(digits), _) => {
                Cell::Exact(digits, self.scale.unwrap_or(0) as u8)
            }
            (&ParquetValue::Float(value), _) => Cell::Float(value),
            (ParquetValue::Bytes(bytes), Meaning::HalfFloat) => Cell::of_float(bytes.data()),
            (ParquetValue::Bytes(bytes), Meaning::Uuid) => Cell::of_uuid(bytes.data()),
            (ParquetValue::Bytes(bytes), _) => Cell::of_bytes(bytes.data()),
        }
    }
}

/// Reads `count` rows. A row whose definition level is not `present` is a null.
fn run<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    present: i16,
    cell: impl Fn(T::T) -> ParquetValue,
) -> Result<Vec<ParquetValue>> {
    let mut levels = Vec::new();
    let mut values = Vec::new();
    let (rows, _, _) = reader.read_records(count, Some(&mut levels), None, &mut values)?;
    if rows != count {
        return Err(ParquetError::EOF(
            "a column has fewer rows than its table".into(),
        ));
    }
    levels.resize(count, present);
    let mut values = values.into_iter().map(cell);
    let next = |level: i16| {
        if level == present {
            values.next().unwrap_or(ParquetValue::Null)
        } else {
            ParquetValue::Null
        }
    };
    Ok(levels.into_iter().map(next).collect())
}
