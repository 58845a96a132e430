//! The experiments of Sarkar and Moore's "Fast Nearest-neighbor Search in Disk-resident Graphs", on
//! any store's graph.
//!
//! [`experiments`] builds the graph again in scratch files and measures it. Every number is a
//! [`Finding`], and [`tables`] and [`report`] set those out as the paper does.

mod bars;
mod experiments;
mod findings;
mod options;
mod report;
mod tables;

pub use findings::{Finding, Reproduction};
pub use options::Reproduce;
