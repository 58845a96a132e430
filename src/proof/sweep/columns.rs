//! Columns of numbers of any types, packed into one array of words: first their lengths, and then
//! each of them. They are read in place.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// Appends columns to an array of words.
pub struct ColumnWriter<'a> {
    words: &'a mut Vec<u64>,
    /// The word that will hold the length of the next column.
    next_length: usize,
}

impl<'a> ColumnWriter<'a> {
    /// Appends this many columns to `words`.
    pub fn new(words: &'a mut Vec<u64>, columns: usize) -> Self {
        let next_length = words.len();
        words.resize(next_length + columns, 0);
        Self { words, next_length }
    }

    /// The next column, of zeros for the caller to replace.
    pub fn column<T: Pod>(&mut self, length: usize) -> &mut [T] {
        self.words[self.next_length] = length as u64;
        self.next_length += 1;
        let start = self.words.len();
        self.words
            .resize(start + (length * size_of::<T>()).div_ceil(8), 0);
        &mut cast_slice_mut(&mut self.words[start..])[..length]
    }

    pub fn copy<T: Pod>(&mut self, column: &[T]) {
        self.column(column.len()).copy_from_slice(column);
    }
}

/// Reads columns in the order in which they were written.
pub struct ColumnReader<'a> {
    lengths: &'a [u64],
    /// What follows the columns that have been read.
    pub rest: &'a [u64],
}

impl<'a> ColumnReader<'a> {
    /// Reads this many columns from the start of `words`.
    pub fn new(words: &'a [u64], columns: usize) -> Self {
        let (lengths, rest) = words.split_at(columns);
        Self { lengths, rest }
    }

    #[inline]
    pub fn column<T: Pod>(&mut self) -> &'a [T] {
        let length = self.lengths[0] as usize;
        let (column, rest) = self.rest.split_at((length * size_of::<T>()).div_ceil(8));
        self.lengths = &self.lengths[1..];
        self.rest = rest;
        &cast_slice(column)[..length]
    }
}
