//! Formats that list nodes and edges, each with attributes. Their readers fill a
//! [`Document`](document::Document), which decides names, weights and direction alike for all.
//!
//! `graphml`, `gexf`, `gml` and `tgf` are the readers, of which the first two share `xml`. `names`
//! chooses what the nodes go by.

pub mod document;
pub mod gexf;
pub mod gml;
pub mod graphml;
mod names;
pub mod tgf;
pub mod xml;
