//! The contents of pages, to bytes and back. Decoders trust nothing: they return `None` for
//! whatever a writer could not have produced.

pub mod bits;
pub mod cost;
pub mod decode;
pub mod encode;
pub mod names;
mod runs;
pub mod weights;
