//! A node's record in a hub table, with pending changes applied. Its pages count as index faults.

use super::record::{HubRecord, Profile, RecordPage, StoredRow};
use super::row::{FIXED_ROW_BYTES, HubRow};
use super::table::HubTable;
use crate::error::Result;
use crate::store::{NodeId, PageId, Reader};

impl Reader {
    /// A node's record in the table that has this number.
    pub fn hub_record(&mut self, table: usize, node: NodeId) -> Result<HubRecord> {
        let stored = self.stored_hub_record(table, node)?;
        Ok(match self.file.pending.wear(table, node) {
            Some(wear) => wear.applied_to(stored),
            None => stored,
        })
    }

    /// Only its defect, which may take no page.
    pub fn hub_defect(&mut self, table: usize, node: NodeId) -> Result<Option<Profile>> {
        match self.file.pending.wear(table, node) {
            Some(wear) => Ok(Some(wear.defect.clone())),
            None if !self.file.stored.hub_tables[table].is_worn() => Ok(None),
            None => Ok(self.stored_hub_record(table, node)?.defect),
        }
    }

    fn stored_hub_record(&mut self, number: usize, node: NodeId) -> Result<HubRecord> {
        let file = &self.file;
        let buffer = &mut self.buffer;
        let table = &file.stored.hub_tables[number];
        if node.0 >= file.stored.shape.nodes {
            return Ok(HubRecord::default());
        }
        let Some(directory) = &file.table_directories[number] else {
            // A table of format 2 has rows of one size, so arithmetic finds them.
            let rows = HubTable::fixed_rows_a_page(file.stored.shape.page_size);
            let page = PageId(table.records.pages.first + node.0 / rows);
            let start = (node.0 % rows) as usize * FIXED_ROW_BYTES;
            let row = HubRow::from_fixed(&buffer.bytes(&file.pages, page)?[start..]);
            return Ok(HubRecord {
                row: Some(StoredRow::Solved(row)),
                defect: None,
            });
        };
        let page = directory.locate(node, &file.pages, buffer)?;
        let payload = buffer.bytes(&file.pages, page)?;
        RecordPage::find(payload, node.0, table.group_width()).ok_or_else(|| file.malformed(page))
    }
}
