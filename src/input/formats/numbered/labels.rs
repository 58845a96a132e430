//! The names of Pajek's vertices, which stay distinct even where their labels do not.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::input::bytes::spool::ByteSpool;
use crate::input::context::Context;

const LENGTH_BITS: u32 = 24;

pub struct VertexLabels<'a> {
    text: ByteSpool<'a>,
    /// For each vertex, one word: where its name starts in `text`, above [`LENGTH_BITS`] of length.
    places: ByteSpool<'a>,
    /// The labelled vertices, hashed by name, with linear probing; at most half full.
    table: ByteSpool<'a>,
    slots: u64,
    /// Labels that were taken, and so had their vertex's number added.
    pub repeats: u64,
}

impl<'a> VertexLabels<'a> {
    pub fn new(vertices: u64, context: &'a Context) -> Self {
        Self {
            text: ByteSpool::new(context),
            places: ByteSpool::new(context),
            table: ByteSpool::new(context),
            slots: 2 * vertices + 1,
            repeats: 0,
        }
    }

    /// Returns `false` if the vertex has a label already.
    pub fn add(&mut self, vertex: u64, label: &str) -> Result<bool> {
        if self.places.word(vertex)? != 0 {
            return Ok(false);
        }
        let mut name = label.to_owned();
        let slot = self.make_distinct(vertex, &mut name)?;
        self.repeats += u64::from(name != label);
        self.table.set_word(slot, vertex)?;
        self.places
            .set_word(vertex, self.text.len << LENGTH_BITS | name.len() as u64)?;
        self.text.write(name.as_bytes(), self.text.len)?;
        Ok(true)
    }

    /// Its label, or else its number.
    pub fn name(&self, vertex: u64) -> Result<String> {
        let mut name = self.label(vertex)?;
        if name.is_empty() {
            name = vertex.to_string();
            self.make_distinct(vertex, &mut name)?;
        }
        Ok(name)
    }

    fn label(&self, vertex: u64) -> Result<String> {
        let place = self.places.word(vertex)?;
        let mut bytes = vec![0; (place % (1 << LENGTH_BITS)) as usize];
        self.text.read(&mut bytes, place >> LENGTH_BITS)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Lengthens `name` until no vertex has it, and returns the free slot for it.
    fn make_distinct(&self, vertex: u64, name: &mut String) -> Result<u64> {
        let mut slot = xxh3_64(name.as_bytes()) % self.slots;
        loop {
            match self.table.word(slot)? {
                0 => return Ok(slot),
                other if self.label(other)? == *name => {
                    *name += &format!(" ({vertex})");
                    slot = xxh3_64(name.as_bytes()) % self.slots;
                }
                _ => slot = (slot + 1) % self.slots,
            }
        }
    }
}
