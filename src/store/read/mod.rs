//! From a store's file to decoded lists and names, through the LRU buffer.

pub mod audit;
pub mod buffer;
pub mod bulk;
pub mod edges;
pub mod file;
pub mod list;
pub mod lookup;
pub mod page_decoder;
pub mod page_file;
pub mod read_ahead;
pub mod reader;
pub mod subgraph;
