//! The messages of an Arrow file or stream: its schema, and where each batch's buffers lie.

use polars_arrow_format::ipc::planus::{self, ReadAsRoot};
use polars_arrow_format::ipc::{
    CompressionType, DateUnit, Endianness, FieldRef, FooterRef, MessageHeaderRef, MessageRef,
    RecordBatchRef, SchemaRef, TypeRef, UnionMode,
};

use crate::error::Error;
use crate::input::bytes::region::Region;
use crate::input::text::fields::MAX_FIELDS;
use crate::input::text::stream::{MAX_DEPTH, MAX_TOKEN};

/// Why a read stopped.
pub enum Failure {
    Damage(String),
    Ours(Error),
}

pub type Outcome<T> = Result<T, Failure>;

impl From<planus::Error> for Failure {
    fn from(error: planus::Error) -> Self {
        Self::Damage(error.to_string())
    }
}

impl From<&str> for Failure {
    fn from(detail: &str) -> Self {
        Self::Damage(detail.into())
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Ours(error)
    }
}

/// How a column's values are laid out. Sizes are in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Integer {
        size: usize,
        is_signed: bool,
        scale: u8,
    },
    Float(usize),
    Bool,
    Days,
    /// Steps since 1970, of which a second has so many.
    Instant(i64),
    /// A date, in milliseconds.
    Midnight,
    /// With the size of its offsets.
    Text(usize),
    View,
    Other,
}

/// How many arrays, fixed buffers and arrays of views some columns take in a batch.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub node: usize,
    pub buffer: usize,
    pub view: usize,
}

pub struct Field {
    pub name: String,
    pub kind: Kind,
    /// The id of the dictionary that holds its values, and the kind of its indexes.
    pub dictionary: Option<(i64, Kind)>,
    pub place: Place,
}

pub struct Schema {
    pub fields: Vec<Field>,
    /// What pandas says of the table.
    pub description: String,
}

pub struct Batch {
    pub rows: usize,
    /// Each array's count of nulls.
    pub nulls: Vec<i64>,
    pub buffers: Vec<Region>,
    /// How many buffers of text each array of views has.
    pub view_buffers: Vec<usize>,
    pub codec: Option<CompressionType>,
}

pub enum Message {
    Schema(Schema),
    /// With its id, and whether it adds to the last of that id.
    Dictionary(i64, bool, Batch),
    Rows(Batch),
}

/// The messages in order. A file lists them in its footer, and a stream has them end to end.
pub struct Messages {
    region: Region,
    offsets: Option<std::vec::IntoIter<u64>>,
    at: u64,
}

impl Messages {
    pub fn open(region: &Region) -> Outcome<(Schema, Self)> {
        let mut this = Self { region: region.clone(), offsets: None, at: 0 };
        if this.bytes(0, 6)? != b"ARROW1" {
            let Some(Message::Schema(schema)) = this.next()? else {
                return Err("it begins with no schema".into());
            };
            return Ok((schema, this));
        }
        let end = region.size.saturating_sub(10);
        if this.bytes(end + 4, 6)? != b"ARROW1" {
            return Err("it has no footer".into());
        }
        let length = this.word(end)?.into();
        let bytes = this.bytes(end.checked_sub(length).ok_or("its footer is too long")?, length)?;
        let footer = FooterRef::read_as_root(&bytes)?;
        let blocks = footer.dictionaries()?.into_iter().chain(footer.record_batches()?).flatten();
        this.offsets = Some(Vec::from_iter(blocks.map(|it| it.offset() as u64)).into_iter());
        Ok((schema(footer.schema()?.ok_or("it has no schema")?)?, this))
    }

    fn bytes(&self, start: u64, length: u64) -> Outcome<Vec<u8>> {
        let part = self.region.part(start, length).ok_or("a message lies beyond its end")?;
        if length > 4 * MAX_TOKEN as u64 {
            return Err("a header is longer than the limit of 4 MiB".into());
        }
        let mut bytes = vec![0; length as usize];
        part.read_at(&mut bytes, 0)?;
        Ok(bytes)
    }

    fn word(&self, start: u64) -> Outcome<u32> {
        Ok(self.bytes(start, 4)?.first_chunk().map_or(0, |&word| u32::from_le_bytes(word)))
    }

    pub fn next(&mut self) -> Outcome<Option<Message>> {
        let Some(mut at) = self.offsets.as_mut().map_or(Some(self.at), Iterator::next) else {
            return Ok(None);
        };
        if self.word(at)? == u32::MAX {
            at += 4;
        }
        let (length, at) = (u64::from(self.word(at)?), at + 4);
        if length == 0 && self.offsets.is_none() {
            return if at == self.region.size {
                Ok(None)
            } else {
                Err("more follows its end".into())
            };
        }
        let bytes = self.bytes(at, length)?;
        let message = MessageRef::read_as_root(&bytes)?;
        let body = self.region.part(at + length, message.body_length()? as u64);
        let body = body.ok_or("a batch lies beyond its end")?;
        self.at = at + length + body.size;
        Ok(Some(match message.header()? {
            Some(MessageHeaderRef::Schema(header)) => Message::Schema(schema(header)?),
            Some(MessageHeaderRef::RecordBatch(header)) => Message::Rows(batch(header, &body)?),
            Some(MessageHeaderRef::DictionaryBatch(header)) => {
                let values = batch(header.data()?.ok_or("a dictionary is empty")?, &body)?;
                Message::Dictionary(header.id()?, header.is_delta()?, values)
            }
            _ => return Err("a message is no part of a table".into()),
        }))
    }
}

fn batch(header: RecordBatchRef<'_>, body: &Region) -> Outcome<Batch> {
    let first = header.nodes()?.into_iter().flatten().next();
    if first.map_or(0, |node| node.length()) != header.length()? {
        return Err("a batch and its first column differ in length".into());
    }
    let buffers = header.buffers()?.into_iter().flatten();
    let buffers = buffers.map(|buffer| body.part(buffer.offset() as u64, buffer.length() as u64));
    let counts = header.variadic_buffer_counts()?.into_iter().flatten();
    Ok(Batch {
        rows: header.length()?.try_into().map_err(|_| "a batch's length is negative")?,
        nulls: header.nodes()?.into_iter().flatten().map(|node| node.null_count()).collect(),
        buffers: buffers.collect::<Option<_>>().ok_or("a buffer lies beyond its batch")?,
        view_buffers: counts.map(|count| count as u32 as usize).collect(),
        codec: header.compression()?.map(|compression| compression.codec()).transpose()?,
    })
}

fn schema(header: SchemaRef<'_>) -> Outcome<Schema> {
    if header.endianness()? != Endianness::Little {
        return Err("it is big-endian, which is not read".into());
    }
    let (mut fields, mut next, mut description) = (Vec::new(), Place::default(), String::new());
    for field in header.fields()?.into_iter().flatten() {
        let (field, place) = (field?, next);
        let kind = pass(field, &mut next, 0)?;
        let mut dictionary = None;
        if let Some(encoding) = field.dictionary()? {
            let index = encoding.index_type()?.map(|it| layout(TypeRef::Int(it))).transpose()?;
            let usual = Kind::Integer { size: 4, is_signed: true, scale: 0 };
            dictionary = Some((encoding.id()?, index.map_or(usual, |(kind, _)| kind)));
        }
        let name = field.name()?.unwrap_or_default().chars().take(255).collect();
        fields.push(Field { name, kind, dictionary, place });
    }
    for pair in header.custom_metadata()?.into_iter().flatten() {
        let pair = pair?;
        if pair.key()? == Some("pandas") {
            description = pair.value()?.unwrap_or_default().into();
            break;
        }
    }
    Ok(Schema { fields, description })
}

/// Moves `place` past the field and all within it, and returns the field's kind.
fn pass(field: FieldRef<'_>, place: &mut Place, depth: usize) -> Outcome<Kind> {
    if depth > MAX_DEPTH || place.node >= MAX_FIELDS {
        return Err(Failure::Damage(format!(
            "it is beyond the limit of {MAX_FIELDS} columns, or of a nesting of {MAX_DEPTH}"
        )));
    }
    let (kind, buffers) = layout(field.type_()?.ok_or("a column has no type")?)?;
    place.node += 1;
    if field.dictionary()?.is_some() {
        place.buffer += 2;
        return Ok(kind);
    }
    place.buffer += buffers;
    place.view += usize::from(kind == Kind::View);
    for child in field.children()?.into_iter().flatten() {
        pass(child?, place, depth + 1)?;
    }
    Ok(kind)
}

/// A type's kind, and how many buffers an array of it has.
fn layout(kind: TypeRef<'_>) -> Outcome<(Kind, usize)> {
    let integer = |bits: i32, is_signed, scale: i32| match (bits, scale) {
        (8 | 16 | 32 | 64 | 128, 0..=38) => {
            (Kind::Integer { size: bits as usize / 8, is_signed, scale: scale as u8 }, 2)
        }
        _ => (Kind::Other, 2),
    };
    Ok(match kind {
        TypeRef::Int(it) => integer(it.bit_width()?, it.is_signed()?, 0),
        TypeRef::Decimal(it) => integer(it.bit_width()?, true, it.scale()?),
        TypeRef::FloatingPoint(it) => (Kind::Float(2 << it.precision()? as usize), 2),
        TypeRef::Bool(_) => (Kind::Bool, 2),
        TypeRef::Date(it) if it.unit()? == DateUnit::Day => (Kind::Days, 2),
        TypeRef::Date(_) => (Kind::Midnight, 2),
        TypeRef::Timestamp(it) => (Kind::Instant(1000i64.pow(it.unit()? as u32)), 2),
        TypeRef::Utf8(_) | TypeRef::Binary(_) => (Kind::Text(4), 3),
        TypeRef::LargeUtf8(_) | TypeRef::LargeBinary(_) => (Kind::Text(8), 3),
        TypeRef::Utf8View(_) | TypeRef::BinaryView(_) => (Kind::View, 2),
        TypeRef::Null(_) | TypeRef::RunEndEncoded(_) => (Kind::Other, 0),
        TypeRef::Union(it) if it.mode()? == UnionMode::Sparse => (Kind::Other, 1),
        TypeRef::Struct(_) | TypeRef::FixedSizeList(_) => (Kind::Other, 1),
        TypeRef::ListView(_) | TypeRef::LargeListView(_) => (Kind::Other, 3),
        _ => (Kind::Other, 2),
    })
}
