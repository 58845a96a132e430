//! Numbers the nodes in the order of their names: by length, then by bytes.
//!
//! While all names are integers of 32 bits, they are kept as they come. If they prove dense enough,
//! a bitmap numbers them, at a bit and a half for each value up to the largest. Anything else goes
//! through the [`NameDictionary`]. Both give the same numbers.
//!
//! | File | Purpose |
//! |---|---|
//! | `dictionary` | Numbers names of any kind |
//! | `numbered` | The result: the names, and the edges with the means to number their ends |
//! | `list` | The sorted names, in record files |
//! | `placed` | Reorders the names as their nodes are stored |

mod dictionary;
mod list;
mod numbered;
mod placed;

pub(crate) use list::{NameList, NameListWriter, NameReader, is_integer};
pub(super) use numbered::{NameRole, Numbered};
pub(super) use placed::by_place;

use self::dictionary::NameDictionary;
use self::numbered::{BitmapWord, Translation};
use crate::error::Result;
use crate::input::Names;
use crate::spill::{RecordWriter, Scratch};
use crate::sys::buffer::Buffer;

/// Takes the names of an input as they are read.
#[derive(Debug)]
pub(super) struct Namer {
    scratch: Scratch,
    memory: usize,
    state: NamerState,
}

#[derive(Debug)]
enum NamerState {
    Integers(Box<IntegerNames>),
    Text(Box<NameDictionary>),
}

/// The names so far, while all are integers of 32 bits.
#[derive(Debug)]
struct IntegerNames {
    ends: RecordWriter<u32>,
    lone: RecordWriter<u32>,
    largest: u64,
}

impl IntegerNames {
    fn new(scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            ends: scratch.writer()?,
            lone: scratch.writer()?,
            largest: 0,
        })
    }

    /// Keeps the values and returns `true`, unless one is too large.
    fn try_push(&mut self, values: &[u64], role: NameRole) -> Result<bool> {
        let largest = values.iter().copied().fold(self.largest, u64::max);
        if largest > u32::MAX.into() {
            return Ok(false);
        }
        self.largest = largest;
        let file = match role {
            NameRole::EdgeEnd => &mut self.ends,
            NameRole::LoneNode => &mut self.lone,
        };
        for values in values.chunks(1024) {
            let mut narrow = [0; 1024];
            narrow
                .iter_mut()
                .zip(values)
                .for_each(|(narrow, &value)| *narrow = value as u32);
            file.extend(&narrow[..values.len()])?;
        }
        Ok(true)
    }

    fn into_dictionary(self, scratch: &Scratch, memory: usize) -> Result<NameDictionary> {
        let mut dictionary = NameDictionary::new(scratch, memory)?;
        for (file, role) in [
            (self.ends, NameRole::EdgeEnd),
            (self.lone, NameRole::LoneNode),
        ] {
            let mut values = file.finish()?.reader();
            while let Some(block) = values.next_block()? {
                dictionary.push_integers(block, role)?;
            }
        }
        Ok(dictionary)
    }

    /// Whether a bitmap is small beside both the memory and the input.
    fn is_dense(&self, scratch: &Scratch) -> bool {
        let bytes = self.largest / 64 * size_of::<BitmapWord>() as u64;
        bytes <= Numbered::memory_limit(scratch) as u64
            && bytes <= (1 << 20).max(8 * (self.ends.len() + self.lone.len()))
    }

    fn finish(self, scratch: &Scratch) -> Result<Numbered> {
        scratch.stage("numbering names", Some(self.ends.len() + self.lone.len()));
        let ends = self.ends.finish()?;
        let lone = self.lone.finish()?;
        let mut words: Buffer<BitmapWord> = Buffer::zeroed(self.largest as usize / 64 + 1)?;
        for mut values in [ends.reader(), lone.reader()] {
            while let Some(block) = values.next_block()? {
                let words = &mut words[..];
                for &value in block {
                    words[value as usize / 64].bits |= 1 << (value % 64);
                }
                scratch.progress().advance(block.len() as u64)?;
            }
        }
        let mut names = NameListWriter::new(scratch)?;
        let mut digits = itoa::Buffer::new();
        let mut count = 0;
        for (index, word) in words.iter_mut().enumerate() {
            word.before = count;
            let mut bits = word.bits;
            while bits != 0 {
                let value = index as u32 * 64 + bits.trailing_zeros();
                count = names.push(digits.format(value).as_bytes())? + 1;
                bits &= bits - 1;
            }
        }
        // If every value up to the largest is a name, each is its own number.
        let translation = match u64::from(count) > self.largest {
            true => Translation::Identity,
            false => Translation::Bitmap(words),
        };
        Ok(Numbered {
            names: names.finish()?,
            ends,
            translation,
        })
    }
}

impl Namer {
    /// It holds at most `memory` bytes until it is finished, which takes the whole work share.
    pub fn new(scratch: &Scratch, memory: usize) -> Result<Self> {
        let state = NamerState::Integers(Box::new(IntegerNames::new(scratch)?));
        Ok(Self {
            scratch: scratch.clone(),
            memory,
            state,
        })
    }

    /// Holds at most `memory` bytes from now on.
    pub fn shrink_to(&mut self, memory: usize) -> Result<()> {
        if memory < self.memory {
            self.memory = memory;
            if let NamerState::Text(dictionary) = &mut self.state {
                dictionary.shrink_to(memory)?;
            }
        }
        Ok(())
    }

    pub fn push(&mut self, names: &Names, role: NameRole) -> Result<()> {
        let dictionary = match &mut self.state {
            _ if names.is_empty() => return Ok(()),
            NamerState::Text(dictionary) => dictionary,
            NamerState::Integers(integers) => {
                if let Names::Integers(values) = names
                    && integers.try_push(values, role)?
                {
                    return Ok(());
                }
                let integers =
                    std::mem::replace(&mut **integers, IntegerNames::new(&self.scratch)?);
                let dictionary = integers.into_dictionary(&self.scratch, self.memory)?;
                self.state = NamerState::Text(Box::new(dictionary));
                return self.push(names, role);
            }
        };
        match names {
            Names::Integers(values) => dictionary.push_integers(values, role),
            Names::Text { bytes, ends } => {
                let mut start = 0;
                let mut names = Vec::new();
                ends.chunks(1024).try_for_each(|ends| {
                    names.clear();
                    for &end in ends {
                        names.push(&bytes[start..end as usize]);
                        start = end as usize;
                    }
                    dictionary.push(&names, role)
                })
            }
        }
    }

    pub fn finish(self) -> Result<Numbered> {
        let scratch = &self.scratch;
        match self.state {
            NamerState::Integers(integers) if integers.is_dense(scratch) => {
                integers.finish(scratch)
            }
            NamerState::Integers(integers) => integers
                .into_dictionary(scratch, self.memory)?
                .finish(scratch),
            NamerState::Text(dictionary) => dictionary.finish(scratch),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_numbers_when_the_table_shrinks_midway() -> Result<()> {
        let mut namer = Namer::new(&Scratch::tiny(1 << 20), 8 << 20)?;
        for (letters, memory) in [(b"cb", 4 << 20), (b"ba", 1 << 20), (b"ac", 1 << 20)] {
            namer.push(
                &Names::Text {
                    bytes: letters.into(),
                    ends: vec![1, 2],
                },
                NameRole::EdgeEnd,
            )?;
            namer.shrink_to(memory)?;
        }
        let numbered = namer.finish()?;
        let mut edges = Vec::new();
        let Translation::LocalIds { segments, .. } = &numbered.translation else {
            panic!()
        };
        assert_eq!(segments.len(), 3, "each smaller table begins a segment");
        numbered.sweep(|block| {
            edges.extend_from_slice(block);
            Ok(())
        })?;
        assert_eq!(edges, [[2, 1], [1, 0], [0, 2]]);
        Ok(())
    }
}
