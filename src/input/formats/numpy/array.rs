//! One array in NumPy's `.npy` format: a header, then the values, which are read in any order.

use std::io::{BufReader, Read};

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use crate::error::{Error, Result};
use crate::input::bytes::feed::explain;
use crate::input::bytes::guard::guarded;
use crate::input::bytes::magic::PICKLE;
use crate::input::bytes::region::FileRegion;
use crate::input::cell::Cell;
use crate::input::collect::rows::InputFault;
use crate::input::text::lines::quoted;

/// The most bytes of a header, or of one value.
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
struct ElementType {
    kind: TypeChar,
    size: usize,
    is_big_endian: bool,
}

pub struct Array {
    pub name: String,
    pub shape: Vec<u64>,
    /// Whether it lies column by column.
    pub is_fortran: bool,
    kind: ElementType,
    values: FileRegion,
}

impl Array {
    pub fn open(name: String, region: FileRegion) -> Result<Self> {
        let mut top = vec![0; region.size.min(MAX_BYTES as u64) as usize];
        region.read_at(&mut top, 0)?;
        guarded(&name, "the array cannot be read", || {
            Ok(Self::parse(&top, &region, &name)?)
        })
    }

    fn parse(top: &[u8], region: &FileRegion, name: &str) -> Result<Self, InputFault> {
        let damaged = || "it is cut short or damaged".to_owned();
        // The library allots whatever length a header claims, and slows with each nested bracket.
        let length = top
            .get(8..10)
            .map_or(0, |it| usize::from(u16::from_le_bytes([it[0], it[1]])));
        let is_long = top.get(6) != Some(&1) && top.get(10..12) != Some(&[0, 0]);
        let text = top.iter().skip(10).take(length);
        if is_long || text.filter(|byte| b"([{".contains(byte)).count() > 4 {
            return Err("it is damaged, or has fields; save plain numbers or text".into());
        }
        let mut rest = top;
        let header = NpyHeader::from_reader(&mut rest).map_err(|_| damaged())?;
        let start = (top.len() - rest.len()) as u64;
        let kind = ElementType::of(&header.dtype())?;
        let shape = header.shape().to_vec();
        let bytes = shape
            .iter()
            .try_fold(kind.size as u64, |bytes, &it| bytes.checked_mul(it));
        let values = bytes
            .and_then(|bytes| region.part(start, bytes))
            .ok_or_else(damaged)?;
        if start + values.size < region.size {
            return Err("more follows the array; save each array in its own file".into());
        }
        Ok(Self {
            name: name.into(),
            shape,
            is_fortran: header.order() == Order::Fortran,
            kind,
            values,
        })
    }

    pub fn count(&self) -> u64 {
        self.values.size / self.kind.size as u64
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(&self.name, None, message)
    }

    /// The values as they lie, from number `start` on.
    pub fn cursor(&self, start: u64) -> ArrayCursor<'_> {
        let skipped = start.min(self.count()) * self.kind.size as u64;
        let rest = self.values.part(skipped, self.values.size - skipped);
        let bytes = BufReader::with_capacity(16 << 10, rest.unwrap_or_else(|| self.values.clone()));
        ArrayCursor {
            array: self,
            bytes,
            value: vec![0; self.kind.size],
        }
    }
}

pub struct ArrayCursor<'a> {
    array: &'a Array,
    bytes: BufReader<FileRegion>,
    value: Vec<u8>,
}

impl ArrayCursor<'_> {
    pub fn cell(&mut self) -> Result<Cell<'static>> {
        self.bytes
            .read_exact(&mut self.value)
            .map_err(|error| match error.kind() {
                std::io::ErrorKind::UnexpectedEof => {
                    self.array.error("the array has too few values")
                }
                _ => explain(&self.array.name, error),
            })?;
        Ok(self.array.kind.cell(&mut self.value))
    }

    /// The next value, which must be a whole number below `limit`.
    pub fn index(&mut self, limit: u64) -> Result<u64> {
        let index = self.cell()?.integer().filter(|&index| index < limit);
        index.ok_or_else(|| {
            self.array
                .error(format!("expected whole numbers below {limit}"))
        })
    }
}

impl ElementType {
    fn of(dtype: &DType) -> Result<Self, InputFault> {
        use TypeChar::{Bool, ByteStr, Float, Int, Uint, UnicodeStr};
        if dtype.uses_pickled_array() {
            return Err(format!("it holds objects, and so is {PICKLE}"));
        }
        if let DType::Plain(plain) = dtype
            && let (Bool | Int | Uint, Some(size @ 1..=8))
            | (Float, Some(size @ (4 | 8)))
            | (ByteStr | UnicodeStr, Some(size @ 1..=MAX_BYTES)) =
                (plain.type_char(), plain.num_bytes())
        {
            let is_big_endian = plain.endianness() == Endianness::Big;
            return Ok(Self {
                kind: plain.type_char(),
                size,
                is_big_endian,
            });
        }
        Err(format!(
            "arrays of type {} are not read; save integers, floats of 32 or 64 bits, or text",
            quoted(&dtype.descr())
        ))
    }

    fn cell(self, bytes: &mut [u8]) -> Cell<'static> {
        let text = |text: Option<String>| {
            text.map_or(Cell::Unfit, |it| {
                Cell::Text(it.trim_end_matches('\0').to_owned().into())
            })
        };
        if self.is_big_endian && self.kind != TypeChar::ByteStr {
            let unit = if self.kind == TypeChar::UnicodeStr {
                4
            } else {
                self.size
            };
            bytes.chunks_mut(unit).for_each(<[u8]>::reverse);
        }
        match self.kind {
            TypeChar::ByteStr => text(String::from_utf8(bytes.to_vec()).ok()),
            TypeChar::UnicodeStr => {
                let (units, _) = bytes.as_chunks();
                text(
                    units
                        .iter()
                        .map(|&unit| char::from_u32(u32::from_le_bytes(unit)))
                        .collect(),
                )
            }
            TypeChar::Float => Cell::of_float(bytes),
            kind => Cell::of_integer(bytes, kind == TypeChar::Int),
        }
    }
}
