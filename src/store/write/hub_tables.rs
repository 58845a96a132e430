//! Copies a store with other hub tables. Its graph and its names keep their pages.

use super::pages::{PageSink, misuse};
use crate::error::{Error, Result};
use crate::monitor::Progress;
use crate::store::format::header::Stamp;
use crate::store::hubs::{GroupWidth, RecordPage};
use crate::store::{HubRecord, HubTable, Metadata, StoreFile};
use crate::sys::disk::DiskFile;

/// For each table, call [`begin`](Self::begin), [`push`](Self::push) every node's record in turn,
/// and then [`end`](Self::end).
pub struct HubTableWriter<'a> {
    sink: PageSink<'a>,
    metadata: Metadata,
    /// The pages before any table's.
    store_pages: u32,
    /// The first page of the table that is being written.
    first_page: u32,
    page: RecordPage,
}

impl<'a> HubTableWriter<'a> {
    /// Copies all of `store` but its tables to the empty `file`. It must have no pending changes.
    pub fn new(store: &StoreFile, file: &'a DiskFile, progress: &Progress) -> Result<Self> {
        let metadata = Metadata {
            hub_tables: Default::default(),
            ..store.metadata.clone()
        };
        let stamp = Stamp::of(&metadata.to_bytes().unwrap_or_default());
        let mut sink = PageSink::new(file, store.pages.page_size, stamp);
        let end = metadata.index.top().range().end;
        progress.stage("copying", Some((end - 1).into()));
        store.pages.read_all(1..end, |payload, _| {
            sink.append(|page| page.extend(payload))?;
            progress.advance(1)
        })?;
        Ok(Self {
            sink,
            metadata,
            store_pages: end,
            first_page: end,
            page: RecordPage::new(GroupWidth::TwoBytes),
        })
    }

    /// The size of the store without tables.
    pub fn store_bytes(&self) -> u64 {
        u64::from(self.store_pages) * self.sink.page_size as u64
    }

    /// Records whether updates are to leave the store without a table.
    pub fn set_declined(&mut self, is_declined: bool) {
        self.metadata.declines_hub_table = is_declined;
    }

    pub fn begin(&mut self, table: &HubTable) {
        self.first_page = self.sink.next_page();
        self.page = RecordPage::new(table.group_width());
    }

    pub fn push(&mut self, record: &HubRecord) -> Result<()> {
        let payload_size = self.sink.payload_size();
        if self.page.push(record, payload_size) {
            return Ok(());
        }
        self.sink.append(|payload| self.page.finish(payload))?;
        if !self.page.push(record, payload_size) {
            return Err(misuse("a hub table's record is longer than a page"));
        }
        Ok(())
    }

    pub fn end(&mut self, mut table: HubTable) -> Result<()> {
        self.sink.append(|payload| self.page.finish(payload))?;
        table.records = self.sink.end_with_directory(self.first_page)?;
        let earlier = self.metadata.hub_tables.iter().cloned();
        self.metadata.hub_tables = earlier.chain([table]).collect();
        Ok(())
    }

    /// The caller syncs and publishes the file.
    pub fn finish(self) -> Result<()> {
        let too_long =
            || Error::Limit("the lists of hubs take more than 4 MiB; name fewer --alpha".into());
        self.sink
            .finish(&self.metadata.to_bytes().ok_or_else(too_long)?)
    }
}
