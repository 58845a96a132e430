//! What becomes of a store's hub tables when an update writes it again.
//!
//! A table that is still worth having is carried over: each node's record goes to its new number,
//! with the defects of the update's own changes. Any other is made again, and a store that has none
//! gets one if that now pays. Carrying takes memory for the changes and two small buffers.

use std::sync::Arc;

use super::choose::pays;
use super::table::{self, TableSpec};
use crate::api::OpenOptions;
use crate::error::Result;
use crate::layout::PAGE_START;
use crate::proof::hubs::rows;
use crate::resources::Resources;
use crate::spill::RecordFile;
use crate::store::{
    ArcDelta, Hub, HubTable, HubTableWriter, IoMode, NodeId, Reader, StoreFile, Wear,
};
use crate::sys::disk::{DiskFile, IfExists, Staged};

/// How many defects are added to a table's sums together.
const DEFECTS_AT_ONCE: usize = 4096;

/// How a store was written again.
pub struct Rewrite {
    /// The changes to out-lists, by node. `None` if there were too many, or the graph's kind
    /// changed.
    pub changes: Option<Vec<ArcDelta>>,
    /// The nodes by their old numbers, in their new order, and then any that were dropped.
    pub order: RecordFile<u32>,
}

/// The rewritten store, copied with its hub tables.
pub struct Tabled {
    pub store: Staged,
    /// Whether any table was made, and not only carried over.
    pub is_made: bool,
    pub tables: usize,
}

/// What to do for one table of the new store.
enum TableTask {
    /// Carry over the old store's table of this number, with the wear of the update's changes.
    Carry {
        number: usize,
        wear: Vec<Wear>,
    },
    Make(TableSpec),
}

/// Copies the rewritten store in `file`, with the tables that it should have. Gives `None` if it
/// should have none. Unless `may_make` is set, no table is made, and every table that can be
/// carried over is, however worn.
pub fn after_rewrite(
    old: &Arc<StoreFile>,
    file: &DiskFile,
    rewrite: &Rewrite,
    resources: &Resources,
    may_make: bool,
) -> Result<Option<Tabled>> {
    let options = OpenOptions {
        resources: resources.clone(),
        ..OpenOptions::new()
    };
    let new = Arc::new(StoreFile::of(
        &resources.disk,
        file.duplicate()?,
        1 << 19,
        IoMode::Cached,
    )?);
    let mut tasks = tasks(old, &new, rewrite, may_make)?;
    tasks.retain(|task| may_make || matches!(task, TableTask::Carry { .. }));
    if tasks.is_empty() || new.metadata.arcs == 0 {
        return Ok(None);
    }
    let staged = resources.disk.stage_store(old.place(), IfExists::Replace)?;
    let mut writer = HubTableWriter::new(&new, &staged.file, &resources.progress)?;
    let is_made = tasks.iter().any(|task| matches!(task, TableTask::Make(_)));
    let tables = tasks.len();
    for task in tasks {
        match task {
            TableTask::Make(spec) => {
                let mut store = options.adopt(old.path(), new.clone())?;
                table::make(&mut store.engine, spec, &mut writer)?;
            }
            TableTask::Carry { number, wear } => {
                resources
                    .progress
                    .stage("carrying the hub table over", None);
                let carrier = TableCarrier {
                    old: old.scanner(),
                    new: new.scanner(),
                    number,
                    wear,
                };
                carrier.write(&rewrite.order, &mut writer)?;
            }
        }
    }
    writer.finish()?;
    Ok(Some(Tabled {
        store: staged,
        is_made,
        tables,
    }))
}

/// Decides what becomes of each old table, and whether a store that has none gets one.
fn tasks(
    old: &Arc<StoreFile>,
    new: &StoreFile,
    rewrite: &Rewrite,
    may_make: bool,
) -> Result<Vec<TableTask>> {
    let tables = &old.metadata.hub_tables;
    let is_directed = new.metadata.shape.directed;
    let would_pay = !old.metadata.declines_hub_table && pays(&new.metadata);
    if tables.is_empty() {
        return Ok(Vec::from_iter(
            would_pay.then_some(TableTask::Make(TableSpec::AUTOMATIC)),
        ));
    }
    let wear = rewrite
        .changes
        .as_ref()
        .map(|changes| rows::wear(&mut old.scanner(), changes));
    let mut wear = wear.transpose()?.map(Vec::into_iter);
    // The header shows a node that has outgrown every hub, wherever it now is.
    let has_new_hub =
        !is_directed && new.metadata.largest_degree() > 2.0 * old.metadata.largest_degree();
    let mut tasks = Vec::new();
    for (number, table) in tables.iter().enumerate() {
        let is_worth_keeping = |wear: &Vec<Wear>| {
            let mut after = table.clone();
            if !wear.is_empty() {
                after.add_defects(wear.iter().map(|wear| &wear.defect));
            }
            !may_make || after.worn(is_directed) < 1.0 && !has_new_hub
        };
        match wear
            .as_mut()
            .and_then(Iterator::next)
            .filter(is_worth_keeping)
        {
            Some(wear) => tasks.push(TableTask::Carry { number, wear }),
            None if table.is_automatic && !would_pay => {}
            None => tasks.push(TableTask::Make(TableSpec::of(table, tables.len()))),
        }
    }
    Ok(tasks)
}

/// Moves one table from the old store to the new.
struct TableCarrier {
    old: Reader,
    new: Reader,
    number: usize,
    /// What the update's changes do to the records, sorted by old node number.
    wear: Vec<Wear>,
}

impl TableCarrier {
    fn write(mut self, order: &RecordFile<u32>, writer: &mut HubTableWriter) -> Result<()> {
        let before = self.old.metadata().hub_tables[self.number].clone();
        let is_directed = self.new.metadata().shape.directed;
        let mut table = HubTable {
            defects: Vec::new(),
            ..before.clone()
        };
        let mut moved_hubs = vec![None; before.hubs.len()];
        let mut defects = Vec::new();
        let mut order = order.reader();
        writer.begin(&table);
        for node in 0..self.new.metadata().shape.nodes {
            let old_node = NodeId(order.pull()? & !PAGE_START);
            let mut record = self.old.hub_record(self.number, old_node)?;
            let place = before.place_of(old_node);
            let mut weight = place.map_or(0.0, |place| before.hubs[place].weight);
            if let Ok(at) = self
                .wear
                .binary_search_by_key(&old_node.0, |wear| wear.node)
            {
                record = self.wear[at].applied_to(record);
                debug_assert!(
                    !is_directed,
                    "a changed directed store has its table made again"
                );
                weight = self.new.degree(NodeId(node))?.weight;
            }
            match place {
                Some(place) => moved_hubs[place] = Some(Hub { node, weight }),
                None => table.other_weight = table.other_weight.max(weight),
            }
            writer.push(&record)?;
            defects.extend(record.defect);
            if defects.len() == DEFECTS_AT_ONCE {
                table.add_defects(&std::mem::take(&mut defects));
            }
        }
        if !defects.is_empty() {
            table.add_defects(&defects);
        }

        // A hub that is gone has no flow, so its group goes on without it.
        let kept_before = |end: u16| moved_hubs[..end.into()].iter().flatten().count() as u16;
        table.ends = before.ends.iter().map(|&end| kept_before(end)).collect();
        table.hubs = moved_hubs.into_iter().flatten().collect();
        table.sort_by_node();
        writer.end(table)
    }
}
