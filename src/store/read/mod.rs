//! From a store's file to decoded lists and names.
//!
//! All threads share an open store:
//!
//! - [`page_file`] reads pages and checks their checksums.
//! - [`mod@file`] has one version of the graph: its metadata, directories and pending changes.
//! - [`directory`] finds a node's page.
//! - [`page_decoder`] turns a page into the lists of [`list`], with pending changes applied.
//!
//! Each thread has a [`reader`] of its own:
//!
//! - [`buffer`] is its LRU buffer of [`frame`]s, and [`read_ahead`] overlaps the reads that fill
//!   it.
//! - [`audit`] counts what it reads, and [`limits`] holds it to a number of faults and a deadline.
//! - [`lookup`] maps names to nodes and back.
//! - [`bulk`] scans all lists on several threads, and [`edges`] all edges with their names.
//! - [`subgraph`] copies out the graph that a few nodes induce.

pub(super) mod audit;
pub(super) mod buffer;
pub(super) mod bulk;
mod directory;
pub(super) mod edges;
pub(super) mod file;
mod frame;
mod limits;
pub(super) mod list;
mod lookup;
mod page_decoder;
pub(in crate::store) mod page_file;
mod read_ahead;
pub(super) mod reader;
pub(super) mod subgraph;
