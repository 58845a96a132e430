//! Bytes to text: encodings, lines, fields and numbers.
//!
//! `decode` makes UTF-8, which `lines` hands out by lines and `stream` as bytes for a parser.
//! `fields` splits a row, with `literal` for what Python prints, and `number` reads numbers.
//! `spelling` quotes and escapes the names that we write, and `grid` turns cells into text.

pub mod decode;
pub mod fields;
pub mod grid;
pub mod lines;
pub mod literal;
pub mod number;
pub mod spelling;
pub mod stream;
