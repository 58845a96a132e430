//! Queries by `auto` and `global`.

mod batches;
mod callers;
pub mod cases;
mod command;
pub mod dense;
mod explain;
mod properties;
mod regressions;
mod within;
mod worked;
