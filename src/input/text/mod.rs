//! Bytes to text: encodings, lines, fields and numbers.

pub mod decode;
pub mod fields;
pub mod grid;
pub mod lines;
pub mod literal;
pub mod number;
pub mod spelling;
pub mod stream;
