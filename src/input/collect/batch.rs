//! The unit in which edges pass from a reader to the build.

use bincode::{Decode, Encode};

use crate::error::Result;

/// A name as a reader found it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameRef<'a> {
    Integer(u64),
    Text(&'a str),
}

impl<'a> NameRef<'a> {
    /// `Integer` if `text` is the one canonical spelling of a `u64`: digits, no leading zero.
    pub fn new(text: &'a str) -> Self {
        match text.as_bytes() {
            [b'0'] | [b'1'..=b'9', ..] => text.parse().map_or(Self::Text(text), Self::Integer),
            _ => Self::Text(text),
        }
    }

    pub fn spelled<'b>(self, digits: &'b mut itoa::Buffer) -> &'b str
    where
        'a: 'b,
    {
        match self {
            Self::Integer(value) => digits.format(value),
            Self::Text(text) => text,
        }
    }
}

/// A sequence of names. One input may give both kinds: the text `7` is the integer 7.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub enum Names {
    /// Every name is an integer spelled the one canonical way: digits, with no leading zero.
    Integers(Vec<u64>),
    /// UTF-8 names end to end; name `i` stops at `ends[i]`.
    Text { bytes: Vec<u8>, ends: Vec<u32> },
}

impl Default for Names {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

impl Names {
    pub fn len(&self) -> usize {
        match self {
            Self::Integers(values) => values.len(),
            Self::Text { ends, .. } => ends.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes that the names take.
    pub fn size(&self) -> usize {
        match self {
            Self::Integers(values) => 8 * values.len(),
            Self::Text { bytes, ends } => bytes.len() + 4 * ends.len(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = NameRef<'_>> {
        (0..self.len()).map(move |index| match self {
            Self::Integers(values) => NameRef::Integer(values[index]),
            Self::Text { bytes, ends } => {
                let start = index.checked_sub(1).map_or(0, |before| ends[before]);
                let name = &bytes[start as usize..ends[index] as usize];
                NameRef::Text(str::from_utf8(name).unwrap_or_default())
            }
        })
    }

    /// Appends a name. The first that is text turns all the earlier ones to text.
    pub fn push(&mut self, name: NameRef<'_>) {
        match (&mut *self, name) {
            (Self::Integers(values), NameRef::Integer(value)) => values.push(value),
            (Self::Integers(values), NameRef::Text(_)) => {
                let values = std::mem::take(values);
                *self = Self::Text {
                    bytes: Vec::new(),
                    ends: Vec::new(),
                };
                values
                    .into_iter()
                    .for_each(|value| self.push(NameRef::Integer(value)));
                self.push(name);
            }
            (Self::Text { .. }, NameRef::Integer(value)) => {
                self.push(NameRef::Text(itoa::Buffer::new().format(value)));
            }
            (Self::Text { bytes, ends }, NameRef::Text(text)) => {
                bytes.extend_from_slice(text.as_bytes());
                ends.push(bytes.len() as u32);
            }
        }
    }
}

/// Some consecutive edges of the input, in under 1 MiB.
///
/// An optional column is either empty or has one value for each edge. All batches of one input that
/// hold edges have the same columns, except that weights of 1 may be left out. A batch may hold
/// only nodes.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct EdgeBatch {
    /// Source, target, source, target, and so on.
    pub names: Names,
    /// Finite, positive and within single precision's normal range.
    pub weights: Vec<f64>,
    /// Above 0 and at most 1.
    pub probabilities: Vec<f32>,
    /// Indexes into the layer names of the input's summary.
    pub layers: Vec<u16>,
    /// Nodes that exist whether or not an edge names them. They may repeat.
    pub nodes: Names,
}

impl EdgeBatch {
    pub fn edges(&self) -> usize {
        self.names.len() / 2
    }
}

/// Where batches go.
pub trait EdgeSink {
    fn take(&mut self, batch: EdgeBatch) -> Result<()>;

    /// Leaves `bytes` of its own memory to a reader that is about to exceed its allowance by them.
    fn lend_memory(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }
}

impl<F: FnMut(EdgeBatch) -> Result<()>> EdgeSink for F {
    fn take(&mut self, batch: EdgeBatch) -> Result<()> {
        self(batch)
    }
}
