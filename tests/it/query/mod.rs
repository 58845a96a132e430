//! Queries by `auto` and `global`.

mod callers;
pub mod cases;
mod command;
pub mod dense;
mod properties;
mod regressions;
mod worked;
