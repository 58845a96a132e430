//! One array in NumPy's `.npy` format: a header that is a Python dictionary, then the values.

use std::io::{BufReader, Read};

use crate::error::{Error, Result};
use crate::input::bytes::feed::explain;
use crate::input::bytes::magic::PICKLE;
use crate::input::bytes::region::Region;
use crate::input::cell::Cell;
use crate::input::collect::rows::Fault;
use crate::input::text::lines::quoted;
use crate::input::text::literal::{attributes, tuple};

/// The most bytes of a header, or of one value.
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Copy)]
struct Type {
    /// NumPy's letter for it.
    kind: char,
    size: usize,
    is_big_endian: bool,
}

pub struct Array {
    pub name: String,
    pub shape: Vec<u64>,
    /// Whether it lies column by column.
    pub is_fortran: bool,
    kind: Type,
    values: Region,
}

impl Array {
    pub fn open(name: String, region: Region) -> Result<Self> {
        let mut top = vec![0; region.size.min(MAX_BYTES as u64) as usize];
        region.read_at(&mut top, 0)?;
        let parse = || -> Result<_, Fault> {
            let (start, length) = match top.strip_prefix(b"\x93NUMPY") {
                Some(&[1, _, a, b, ..]) => (10, u32::from_le_bytes([a, b, 0, 0])),
                Some(&[2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d])),
                _ => return Err("it is no NumPy array of a known version".into()),
            };
            let damaged = || "the array is cut short or damaged".to_owned();
            let end = start + length as usize;
            let header = String::from_utf8_lossy(top.get(start..end).ok_or_else(damaged)?);
            let value =
                |key| attributes(&header).find(|it| it.0 == key).map(|it| it.1).ok_or_else(damaged);
            let kind = Type::parse(value("descr")?)?;
            let sizes = tuple(value("shape")?).ok_or_else(damaged)?;
            let shape: Option<Vec<u64>> =
                sizes.map(|it| it.trim_end_matches('L').parse().ok()).collect();
            let shape = shape.ok_or_else(damaged)?;
            let bytes = shape.iter().try_fold(kind.size as u64, |bytes, &it| bytes.checked_mul(it));
            let values =
                bytes.and_then(|bytes| region.part(end as u64, bytes)).ok_or_else(damaged)?;
            if end as u64 + values.size < region.size {
                return Err("more follows the array; save each array in its own file".into());
            }
            Ok((shape, value("fortran_order")? == "True", kind, values))
        };
        let (shape, is_fortran, kind, values) =
            parse().map_err(|it| Error::input(&name, None, it))?;
        Ok(Self { name, shape, is_fortran, kind, values })
    }

    pub fn count(&self) -> u64 {
        self.values.size / self.kind.size as u64
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(&self.name, None, message)
    }

    /// The values as they lie, from number `start` on.
    pub fn cursor(&self, start: u64) -> Cursor<'_> {
        let skipped = start.min(self.count()) * self.kind.size as u64;
        let rest = self.values.part(skipped, self.values.size - skipped);
        let bytes = BufReader::with_capacity(16 << 10, rest.unwrap_or_else(|| self.values.clone()));
        Cursor { array: self, bytes, value: vec![0; self.kind.size] }
    }
}

pub struct Cursor<'a> {
    array: &'a Array,
    bytes: BufReader<Region>,
    value: Vec<u8>,
}

impl Cursor<'_> {
    pub fn cell(&mut self) -> Result<Cell<'static>> {
        self.bytes.read_exact(&mut self.value).map_err(|error| match error.kind() {
            std::io::ErrorKind::UnexpectedEof => self.array.error("the array has too few values"),
            _ => explain(&self.array.name, error),
        })?;
        Ok(self.array.kind.cell(&mut self.value))
    }

    /// The next value, which must be a whole number below `limit`.
    pub fn index(&mut self, limit: u64) -> Result<u64> {
        let index = self.cell()?.integer().filter(|&index| index < limit);
        index.ok_or_else(|| self.array.error(format!("expected whole numbers below {limit}")))
    }
}

impl Type {
    fn parse(text: &str) -> Result<Self, Fault> {
        let mut letters = text.trim_start_matches(['<', '>', '|', '=']).chars();
        let (kind, size) = (letters.next().unwrap_or(' '), letters.as_str().parse().unwrap_or(0));
        let size = match (kind, size) {
            ('O', _) => return Err(format!("the array holds objects, and so is {PICKLE}")),
            ('b', 1) | ('i' | 'u', 1 | 2 | 4 | 8) | ('f', 4 | 8) | ('S', 1..=MAX_BYTES) => size,
            ('U', 1..=MAX_BYTES) => 4 * size,
            _ => {
                let text = quoted(text);
                return Err(format!(
                    "arrays of type {text} are not read; save integers, floats of 32 or 64 bits, or text"
                ));
            }
        };
        Ok(Self { kind, size, is_big_endian: text.starts_with('>') })
    }

    fn cell(self, bytes: &mut [u8]) -> Cell<'static> {
        let text = |text: Option<String>| {
            text.map_or(Cell::Unfit, |it| Cell::Text(it.trim_end_matches('\0').to_owned().into()))
        };
        if self.is_big_endian && self.kind != 'S' {
            bytes
                .chunks_mut(if self.kind == 'U' { 4 } else { self.size })
                .for_each(<[u8]>::reverse);
        }
        match self.kind {
            'S' => text(String::from_utf8(bytes.to_vec()).ok()),
            'U' => text(
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&it| char::from_u32(u32::from_le_bytes(it)))
                    .collect(),
            ),
            'f' => Cell::of_float(bytes),
            kind => Cell::of_integer(bytes, kind == 'i', 0),
        }
    }
}
