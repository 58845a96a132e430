//! The contents of pages, to bytes and back. Decoders trust nothing: they return `None` for
//! whatever a writer could not have produced.
//!
//! - [`bits`]: bit streams, and the codes for counts and for ascending integers.
//! - [`cost`]: how many bits a list takes, which layouts need to know too.
//! - [`encode`] and [`decode`]: pages of adjacency lists. [`runs`] has the decoder's inner loops.
//! - [`weights`]: a short code for the weights that a graph repeats.
//! - [`names`]: pages of names.

pub(super) mod bits;
pub(super) mod cost;
pub(super) mod decode;
pub(super) mod encode;
pub(super) mod names;
mod runs;
pub(super) mod weights;
