//! Rows to batches: the checks on every edge, and what only the whole input can settle.
//!
//! A reader gives each edge to `rows`, which checks it, names its ends by `naming` and adds it to a
//! `batch`. The `collector` joins the batches of all files. It has `ids` look for missing values and
//! floats, `ratings` for users and items, and `sides` decide whether the ends need prefixes.

pub mod batch;
pub mod collector;
mod ids;
pub mod naming;
mod ratings;
pub mod rows;
pub mod sides;
