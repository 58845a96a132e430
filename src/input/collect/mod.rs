//! Rows to batches: the checks on every edge, and what only the whole input can settle.

pub mod batch;
pub mod collector;
mod ids;
pub mod naming;
mod ratings;
pub mod rows;
pub mod sides;
