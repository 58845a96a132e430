//! One column of one batch, unpacked in memory.

use std::io::Read;

use polars_arrow_format::ipc::CompressionType;

use super::messages::{Batch, Kind, Outcome, Place};
use crate::input::bytes::region::Region;
use crate::input::cell::Cell;

/// A column's buffers, where they lie in the file.
pub struct Stored {
    kind: Kind,
    rows: usize,
    has_nulls: bool,
    codec: Option<CompressionType>,
    /// Each with its size once unpacked, if it is packed.
    buffers: Vec<(Region, Option<u64>)>,
}

impl Stored {
    pub fn find(batch: &Batch, kind: Kind, place: Place) -> Outcome<Self> {
        let lacking = "a batch lacks a column";
        let views = |count| {
            batch.view_buffers.get(..count).map(|it| it.iter().sum::<usize>()).ok_or(lacking)
        };
        let start = place.buffer + views(place.view)?;
        let count = match kind {
            Kind::Other => 0,
            Kind::Text(_) => 3,
            Kind::View => 2 + views(place.view + 1)? - views(place.view)?,
            _ => 2,
        };
        let mut buffers = Vec::new();
        for buffer in batch.buffers.get(start..start + count).ok_or(lacking)? {
            let (mut size, mut rest) = ([255; 8], buffer.clone());
            if batch.codec.is_some() && buffer.size > 0 {
                rest =
                    buffer.part(8, buffer.size.saturating_sub(8)).ok_or("a buffer has no size")?;
                buffer.read_at(&mut size, 0)?;
            }
            buffers.push((rest, i64::from_le_bytes(size).try_into().ok()));
        }
        let has_nulls = *batch.nulls.get(place.node).ok_or(lacking)? != 0;
        Ok(Self { kind, rows: batch.rows, has_nulls, codec: batch.codec, buffers })
    }

    /// The memory that loading it takes.
    pub fn size(&self) -> u64 {
        let sizes = self.buffers.iter().map(|(region, size)| region.size + size.unwrap_or(0));
        sizes.fold(0, u64::saturating_add)
    }

    pub fn load(&self) -> Outcome<Column> {
        let mut buffers = Vec::new();
        for (region, size) in &self.buffers {
            let mut bytes = vec![0; region.size as usize];
            region.read_at(&mut bytes, 0)?;
            if let Some(size @ 1..) = *size {
                let mut plain = vec![0; size as usize];
                let is_whole = match self.codec {
                    Some(CompressionType::Zstd) => {
                        zstd::bulk::decompress_to_buffer(&bytes, &mut plain[..])
                            .is_ok_and(|it| it == plain.len())
                    }
                    _ => {
                        let mut decoder = lz4_flex::frame::FrameDecoder::new(&bytes[..]);
                        decoder.read_exact(&mut plain).is_ok()
                            && decoder.read(&mut [0]).is_ok_and(|it| it == 0)
                    }
                };
                bytes = is_whole.then_some(plain).ok_or("a buffer cannot be unpacked")?;
            }
            buffers.push(bytes);
        }
        let column =
            Column { kind: self.kind, rows: self.rows, has_nulls: self.has_nulls, buffers };
        match column.kind == Kind::Other || (0..column.rows).all(|row| column.value(row).is_some())
        {
            true => Ok(column),
            false => Err("a value lies beyond its buffer".into()),
        }
    }
}

pub struct Column {
    kind: Kind,
    pub rows: usize,
    has_nulls: bool,
    /// Which values are there, then the values or their offsets, then any text.
    buffers: Vec<Vec<u8>>,
}

impl Column {
    fn bit(&self, buffer: usize, row: usize) -> Option<bool> {
        Some(self.buffers[buffer].get(row / 8)? >> (row % 8) & 1 == 1)
    }

    /// The row's bytes, or none for a null. `None` if they are out of bounds.
    fn value(&self, row: usize) -> Option<Option<&[u8]>> {
        if self.has_nulls && !self.bit(0, row)? {
            return Some(None);
        }
        let fixed = |row: usize, size: usize| self.buffers[1].get(row * size..(row + 1) * size);
        let number =
            |bytes: &[u8]| usize::try_from(Cell::of_integer(bytes, true, 0).integer()?).ok();
        Some(Some(match self.kind {
            Kind::Integer { size, .. } | Kind::Float(size) => fixed(row, size)?,
            Kind::Bool => {
                if self.bit(1, row)? {
                    &[1]
                } else {
                    &[0]
                }
            }
            Kind::Days => fixed(row, 4)?,
            Kind::Text(size) => {
                self.buffers[2].get(number(fixed(row, size)?)?..number(fixed(row + 1, size)?)?)?
            }
            Kind::View => {
                let view = fixed(row, 16)?;
                match number(&view[..4])? {
                    length @ ..=12 => &view[4..4 + length],
                    length => self
                        .buffers
                        .get(2 + number(&view[8..12])?)?
                        .get(number(&view[12..])?..)?
                        .get(..length)?,
                }
            }
            _ => fixed(row, 8)?,
        }))
    }

    pub fn cell(&self, row: usize) -> Cell<'_> {
        if self.kind == Kind::Other {
            return Cell::Unfit;
        }
        let Some(bytes) = self.value(row).flatten() else { return Cell::Null };
        let steps = || {
            if let Cell::Exact(it, _) = Cell::of_integer(bytes, true, 0) { it as i64 } else { 0 }
        };
        match self.kind {
            Kind::Integer { is_signed, scale, .. } => Cell::of_integer(bytes, is_signed, scale),
            Kind::Bool => Cell::of_integer(bytes, false, 0),
            Kind::Float(_) => Cell::of_float(bytes),
            Kind::Days => Cell::of_date(steps()),
            Kind::Midnight => Cell::of_date(steps().div_euclid(86_400_000)),
            Kind::Instant(per_second) => Cell::of_instant(steps(), per_second),
            _ => Cell::of_bytes(bytes),
        }
    }
}
