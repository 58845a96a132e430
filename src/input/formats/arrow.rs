//! Arrow's IPC files and streams, and so Feather. One batch is in memory at a time, with the
//! dictionaries. The size of each is checked against the budget before the library decodes it.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_buffer::{Buffer, MutableBuffer};
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{convert::try_fb_to_schema, root_as_footer, root_as_message};
use arrow_schema::{DataType, SchemaRef, TimeUnit};

use super::records::{Records, TableHead};
use crate::error::Result;
use crate::input::bytes::guard::{Failure, guarded};
use crate::input::bytes::region::FileRegion;
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::cell::Cell;
use crate::input::collect::collector::Collector;
use crate::input::summary::Reading;
use crate::input::table::hive::Location;
use crate::input::text::fields::MAX_FIELDS;

/// The most bytes of a message's header, or of the footer.
const MAX_HEADER: u64 = 4 << 20;
const DAMAGE: &str = "the Arrow file is cut short or damaged";

pub fn read(
    file: Unwrapped,
    location: Location<'_>,
    collector: &mut Collector<'_>,
) -> Result<Reading> {
    let region = file.seekable(collector.context)?;
    let name = collector.file.clone();
    let table = guarded(&name, DAMAGE, || ArrowFile::open(region))?;
    let fields = table.schema.fields();
    let mut head = TableHead::new(fields.iter().map(|field| field.name().clone()).collect());
    head.describe_index(
        table
            .schema
            .metadata()
            .get("pandas")
            .map_or("", String::as_str),
    );
    let wanted = head.wanted();
    let mut samples = vec![Vec::new(); fields.len()];
    let mut sampled = 0;
    table.each_batch(None, collector, |batch, _| {
        let rows = batch.num_rows().min(wanted - sampled);
        for (sample, column) in samples.iter_mut().zip(batch.columns()) {
            sample.extend((0..rows).map(|row| cell(column, row).sample()));
        }
        sampled += rows;
        Ok(sampled < wanted)
    })?;
    let constants = head.add_columns(samples, location, collector)?;
    let mut records = Records::open(head, collector)?;
    let chosen = records.stored_columns(fields.len());
    table.each_batch(Some(&chosen), collector, |batch, collector| {
        for row in 0..batch.num_rows() {
            let cell = |column| match chosen.binary_search(&column) {
                Ok(index) => cell(batch.column(index), row),
                Err(_) => Cell::Text(constants[column - fields.len()].as_str().into()),
            };
            records.add(cell, collector)?;
        }
        Ok(true)
    })?;
    collector.context.progress.advance(table.region.size)?;
    records.finish("Arrow", collector)
}

struct ArrowFile {
    region: FileRegion,
    schema: SchemaRef,
    /// Where the dictionaries and the batches begin, in the order in which they are needed.
    offsets: Vec<u64>,
}

/// A message's header, and the body that follows it.
struct IpcMessage {
    header: Vec<u8>,
    body: FileRegion,
    end: u64,
}

fn bytes(region: &FileRegion, start: u64, length: u64) -> Result<Vec<u8>, Failure> {
    let part = region.part(start, length).filter(|_| length <= MAX_HEADER);
    let part = part.ok_or("a header lies beyond its end, or is longer than the limit of 4 MiB")?;
    let mut bytes = vec![0; length as usize];
    part.read_at(&mut bytes, 0)?;
    Ok(bytes)
}

/// `None` for the mark that ends a stream.
fn message_at(region: &FileRegion, mut at: u64) -> Result<Option<IpcMessage>, Failure> {
    let mut length = u32::MAX;
    while length == u32::MAX {
        length = u32::from_le_bytes(bytes(region, at, 4)?[..].try_into()?);
        at += 4;
    }
    if length == 0 {
        return if at == region.size {
            Ok(None)
        } else {
            Err("more follows its end".into())
        };
    }
    let header = bytes(region, at, length.into())?;
    let size = root_as_message(&header)
        .map_err(|error| error.to_string())?
        .bodyLength() as u64;
    let start = at + u64::from(length);
    let body = region
        .part(start, size)
        .ok_or("a batch lies beyond its end")?;
    Ok(Some(IpcMessage {
        header,
        body,
        end: start + size,
    }))
}

impl ArrowFile {
    /// A file lists its messages in its footer, and a stream has them end to end.
    fn open(region: FileRegion) -> Result<Self, Failure> {
        let mut offsets = Vec::new();
        let schema = if bytes(&region, 0, 6)? == b"ARROW1" {
            let end = region.size.saturating_sub(10);
            let length = read_footer_length(bytes(&region, end, 10)?[..].try_into()?)? as u64;
            let footer = bytes(
                &region,
                end.checked_sub(length).ok_or("it has no footer")?,
                length,
            )?;
            let footer = root_as_footer(&footer).map_err(|error| error.to_string())?;
            let blocks = footer
                .dictionaries()
                .into_iter()
                .chain(footer.recordBatches())
                .flatten();
            offsets.extend(blocks.map(|block| block.offset() as u64));
            footer.schema().filter(is_readable).map(try_fb_to_schema)
        } else {
            let first = message_at(&region, 0)?.ok_or("it is empty")?;
            let mut at = first.end;
            while let Some(message) = message_at(&region, at)? {
                offsets.push(std::mem::replace(&mut at, message.end));
            }
            let first = root_as_message(&first.header).map_err(|error| error.to_string())?;
            first
                .header_as_schema()
                .filter(is_readable)
                .map(try_fb_to_schema)
        };
        let unreadable = || format!("it has no little-endian schema of up to {MAX_FIELDS} columns");
        Ok(Self {
            region,
            schema: Arc::new(schema.ok_or_else(unreadable)??),
            offsets,
        })
    }

    /// Decodes the `columns` of one batch after another, for as long as `take` asks for more.
    fn each_batch<'c>(
        &self,
        columns: Option<&[usize]>,
        collector: &mut Collector<'c>,
        mut take: impl FnMut(&RecordBatch, &mut Collector<'c>) -> Result<bool>,
    ) -> Result<()> {
        let name = collector.file.clone();
        let mut dictionaries = HashMap::new();
        for &offset in &self.offsets {
            collector.context.progress.check()?;
            let decode = || self.decode(offset, columns, &mut dictionaries, collector);
            if let Some(batch) = guarded(&name, DAMAGE, decode)?
                && !take(&batch, collector)?
            {
                break;
            }
        }
        Ok(())
    }

    /// Decodes the message at `offset`. One that is no batch of rows is added to `dictionaries`.
    fn decode(
        &self,
        offset: u64,
        columns: Option<&[usize]>,
        dictionaries: &mut HashMap<i64, ArrayRef>,
        collector: &mut Collector<'_>,
    ) -> Result<Option<RecordBatch>, Failure> {
        let IpcMessage { header, body, .. } =
            message_at(&self.region, offset)?.ok_or("a batch is empty")?;
        let message = root_as_message(&header).map_err(|error| error.to_string())?;
        let dictionary = message.header_as_dictionary_batch();
        let batch = dictionary.map_or(message.header_as_record_batch(), |it| it.data());
        let batch = batch.ok_or("a message is no part of a table")?;
        let held: usize = dictionaries
            .values()
            .map(Array::get_array_memory_size)
            .sum();
        let size = decoded_size(batch, &body)?.saturating_add(held as u64);
        collector.reserve("a batch of the Arrow table", size)?;
        let mut buffer = MutableBuffer::from_len_zeroed(body.size as usize);
        body.read_at(&mut buffer, 0)?;
        let buffer = Buffer::from(buffer);
        let version = message.version();
        if let Some(dictionary) = dictionary {
            read_dictionary(&buffer, dictionary, &self.schema, dictionaries, &version)?;
            return Ok(None);
        }
        let schema = self.schema.clone();
        let batch = read_record_batch(&buffer, batch, schema, dictionaries, columns, &version)?;
        Ok(Some(batch))
    }
}

fn is_readable(schema: &arrow_ipc::Schema<'_>) -> bool {
    schema.endianness().equals_to_target_endianness()
        && schema
            .fields()
            .is_some_and(|fields| fields.len() <= MAX_FIELDS)
}

/// The memory that a batch takes: its body, and its buffers once they are unpacked.
fn decoded_size(batch: arrow_ipc::RecordBatch<'_>, body: &FileRegion) -> Result<u64, Failure> {
    let mut size = body.size;
    let packed = batch
        .compression()
        .and(batch.buffers())
        .into_iter()
        .flatten();
    for buffer in packed.filter(|buffer| buffer.length() > 0) {
        let unpacked = i64::from_le_bytes(bytes(body, buffer.offset() as u64, 8)?[..].try_into()?);
        size = size.saturating_add(unpacked.max(0) as u64);
    }
    // A column of nulls has no buffer that would hold it to its length.
    if batch.length() as u64 / 8 > size {
        return Err("a batch has more rows than bits".into());
    }
    Ok(size)
}

fn cell(column: &dyn Array, row: usize) -> Cell<'_> {
    macro_rules! value {
        ($kind:ty) => {
            column.as_primitive::<$kind>().value(row)
        };
    }
    let integer = |value: i128| Cell::Exact(value, 0);
    match *column.data_type() {
        _ if column.is_null(row) => Cell::Null,
        DataType::Null => Cell::Null,
        DataType::Boolean => integer(column.as_boolean().value(row).into()),
        DataType::Int8 => integer(value!(Int8Type).into()),
        DataType::Int16 => integer(value!(Int16Type).into()),
        DataType::Int32 => integer(value!(Int32Type).into()),
        DataType::Int64 => integer(value!(Int64Type).into()),
        DataType::UInt8 => integer(value!(UInt8Type).into()),
        DataType::UInt16 => integer(value!(UInt16Type).into()),
        DataType::UInt32 => integer(value!(UInt32Type).into()),
        DataType::UInt64 => integer(value!(UInt64Type).into()),
        DataType::Decimal32(_, scale @ 0..=38) => {
            Cell::Exact(value!(Decimal32Type).into(), scale as u8)
        }
        DataType::Decimal64(_, scale @ 0..=38) => {
            Cell::Exact(value!(Decimal64Type).into(), scale as u8)
        }
        DataType::Decimal128(_, scale @ 0..=38) => Cell::Exact(value!(Decimal128Type), scale as u8),
        DataType::Float16 => Cell::Float(value!(Float16Type).to_f64()),
        DataType::Float32 => Cell::Float(value!(Float32Type).into()),
        DataType::Float64 => Cell::Float(value!(Float64Type)),
        DataType::Date32 => Cell::of_date(value!(Date32Type).into()),
        DataType::Date64 => Cell::of_date(value!(Date64Type).div_euclid(86_400_000)),
        DataType::Timestamp(unit, _) => match unit {
            TimeUnit::Second => Cell::of_instant(value!(TimestampSecondType), 1),
            TimeUnit::Millisecond => Cell::of_instant(value!(TimestampMillisecondType), 1_000),
            TimeUnit::Microsecond => Cell::of_instant(value!(TimestampMicrosecondType), 1_000_000),
            TimeUnit::Nanosecond => {
                Cell::of_instant(value!(TimestampNanosecondType), 1_000_000_000)
            }
        },
        DataType::Utf8 => Cell::Text(column.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => Cell::Text(column.as_string::<i64>().value(row).into()),
        DataType::Utf8View => Cell::Text(column.as_string_view().value(row).into()),
        DataType::Binary => Cell::of_bytes(column.as_binary::<i32>().value(row)),
        DataType::LargeBinary => Cell::of_bytes(column.as_binary::<i64>().value(row)),
        DataType::BinaryView => Cell::of_bytes(column.as_binary_view().value(row)),
        DataType::FixedSizeBinary(16) => Cell::of_uuid(column.as_fixed_size_binary().value(row)),
        DataType::Dictionary(..) => {
            let dictionary = column.as_any_dictionary();
            let key = cell(dictionary.keys(), row).integer();
            key.map_or(Cell::Null, |key| cell(dictionary.values(), key as usize))
        }
        _ => Cell::Unfit,
    }
}
