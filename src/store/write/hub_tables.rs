//! Copies a store with other hub tables. Its graph and its names keep their pages.

use super::pages::PageSink;
use crate::disk::DiskFile;
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::spill::Column;
use crate::store::format::{Metadata, Stamp};
use crate::store::{HubRow, HubTable, StoreFile};

pub struct HubTableWriter<'a> {
    sink: PageSink<'a>,
    metadata: Metadata,
}

impl<'a> HubTableWriter<'a> {
    /// Copies all of `store` but its tables to the empty `file`. It must have no pending changes.
    pub fn new(store: &StoreFile, file: &'a DiskFile, progress: &Progress) -> Result<Self> {
        let metadata = Metadata { hub_tables: Default::default(), ..store.metadata.clone() };
        let stamp = Stamp(crc32fast::hash(&metadata.to_bytes().unwrap_or_default()));
        let mut sink = PageSink::new(file, store.pages.page_size, stamp);
        let end = metadata.index.levels.last().unwrap_or(&metadata.index.pages).range().end;
        progress.stage("copying", Some((end - 1).into()));
        store.pages.read_all(1..end, |payload, _| {
            sink.append(|page| page.extend(payload))?;
            progress.advance(1)
        })?;
        Ok(Self { sink, metadata })
    }

    pub fn add(&mut self, mut table: HubTable, rows: &Column<HubRow>) -> Result<()> {
        let (shape, first, mut space) = (&self.metadata.shape, self.sink.next_page(), Vec::new());
        let step = HubTable::rows_a_page(shape.page_size);
        for node in (0..shape.nodes).step_by(step as usize) {
            let some = rows.read(node..shape.nodes.min(node + step), &mut space)?;
            self.sink.append(|payload| some.iter().for_each(|row| row.write(payload)))?;
        }
        table.rows = self.sink.since(first);
        self.metadata.hub_tables =
            self.metadata.hub_tables.iter().cloned().chain([table]).collect();
        Ok(())
    }

    /// The caller syncs and publishes the file.
    pub fn finish(self) -> Result<()> {
        let too_long =
            || Error::Limit("the lists of hubs take more than 4 MiB; name fewer --alpha".into());
        self.sink.finish(&self.metadata.to_bytes().ok_or_else(too_long)?)
    }
}
