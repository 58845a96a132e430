//! Rows to batches: the checks on every edge, and what only the whole input can settle.

pub mod batch;
pub mod collector;
pub mod naming;
mod oddities;
pub mod rows;
pub mod sides;
