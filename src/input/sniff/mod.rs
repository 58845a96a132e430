//! What a text file is, judged by its first 64 KiB. Nothing here reads further, or keeps an edge.
//!
//! The questions come in this order:
//!
//! 1. `preamble`: what do the comments at the top declare?
//! 2. `format`: which format is it? `adjacency` knows the ones that list a node's neighbours.
//! 3. For an edge list, `dialect`: it asks `delimiter` what splits the rows, `top` and `header`
//!    what stands above them, `shapes` whether they are edges at all, and then hands the columns
//!    to [`table`](super::table), as every other kind of table does.

pub mod adjacency;
pub mod delimiter;
pub mod dialect;
pub mod format;
pub mod header;
pub mod preamble;
pub mod shapes;
pub mod top;
