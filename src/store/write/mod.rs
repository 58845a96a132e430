//! Streams a graph into a store, a section at a time, in memory that depends on the page size
//! alone. Call [`lists`](StoreWriter::lists), [`names`](StoreWriter::names) and
//! [`index`](StoreWriter::index) in that order, finishing each.
//!
//! - [`pages`] seals pages, appends them to the file, and writes the directories and the header.
//! - [`mod@lists`] cuts adjacency lists into pages.
//! - [`mod@names`] writes the names and their index.
//! - [`hub_tables`] copies a finished store with other hub tables.

mod hub_tables;
mod lists;
mod names;
mod pages;

use std::sync::Arc;

pub use hub_tables::HubTableWriter;
pub use lists::ListWriter;

use self::names::{IndexWriter, NameWriter};
use self::pages::{PageSink, UnfinishedStore};
use super::format::header::Stamp;
use super::{DegreeClasses, Direction, Metadata, Shape, WeightCode};
use crate::error::{Error, Result};
use crate::sys::disk::DiskFile;

/// Writes one store.
pub struct StoreWriter<'a>(UnfinishedStore<'a>);

impl<'a> StoreWriter<'a> {
    /// `file` must be empty, and open for reading too. `weights` must come from a census of every
    /// weight that will be written.
    pub fn new(
        file: &'a DiskFile,
        shape: Shape,
        classes: DegreeClasses,
        weights: WeightCode,
    ) -> Self {
        let metadata = Metadata {
            shape,
            classes,
            weights,
            ..Metadata::default()
        };
        let stamp = Stamp::of(&metadata.to_bytes().unwrap_or_default());
        Self(UnfinishedStore {
            sink: PageSink::new(file, metadata.shape.page_size as usize, stamp),
            metadata,
        })
    }

    /// Records how the input was read.
    pub fn set_provenance(&mut self, json: Arc<str>) {
        self.0.metadata.provenance = json;
    }

    /// Records whether updates are to leave the store without a hub table.
    pub fn set_declines_hub_table(&mut self, declines: bool) {
        self.0.metadata.declines_hub_table = declines;
    }

    /// Records the ids of the last updates.
    pub fn set_update_ids(&mut self, ids: Arc<[u128]>) {
        self.0.metadata.update_ids = ids;
    }

    /// The out-lists, and then, of a directed graph alone, the in-lists.
    pub fn lists(&mut self, direction: Direction) -> ListWriter<'_, 'a> {
        ListWriter::new(&mut self.0, direction)
    }

    /// The names, in node order.
    pub fn names(&mut self) -> NameWriter<'_, 'a> {
        NameWriter::new(&mut self.0)
    }

    /// The names again, in [`shortlex`](super::shortlex) order.
    pub fn index(&mut self) -> IndexWriter<'_, 'a> {
        IndexWriter::new(&mut self.0)
    }

    /// Writes the metadata and the header. The caller syncs and publishes the file.
    pub fn finish(self, layout: &str, integer_names: bool) -> Result<Metadata> {
        let UnfinishedStore { sink, mut metadata } = self.0;
        metadata.layout = layout.to_owned();
        metadata.integer_names = integer_names;
        sink.finish(&encoded(&metadata)?)?;
        Ok(metadata)
    }
}

/// Writes a store that has no node, but the kind and the history that `model` gives.
pub fn write_empty(file: &DiskFile, model: &Metadata) -> Result<Metadata> {
    let metadata = model.emptied();
    let bytes = encoded(&metadata)?;
    let stamp = Stamp::of(&bytes);
    PageSink::new(file, metadata.shape.page_size as usize, stamp).finish(&bytes)?;
    Ok(metadata)
}

fn encoded(metadata: &Metadata) -> Result<Vec<u8>> {
    let too_long = || Error::Limit("the layers' names take more than 4 MiB".to_owned());
    metadata.to_bytes().ok_or_else(too_long)
}
