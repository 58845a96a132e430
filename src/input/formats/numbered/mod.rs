//! Formats that state their size and number their nodes from 1. Each is held to what it states.
//!
//! Each has its reader. They share `words`, and `labels` holds the names of Pajek's vertices.

pub mod dimacs;
mod labels;
pub mod matrix_market;
pub mod metis;
pub mod pajek;
mod words;
