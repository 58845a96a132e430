//! Formats that list nodes and edges, each with attributes. Their readers fill a
//! [`Document`](document::Document), which decides names, weights and direction alike for all.

pub mod document;
pub mod gexf;
pub mod gml;
pub mod graphml;
mod names;
pub mod tgf;
pub mod xml;
