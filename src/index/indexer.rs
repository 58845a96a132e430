//! Adds hub tables to a store, or drops them.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::solves;
use super::summary::{IndexGain, IndexSummary, try_queries};
use super::table::{self, DEFAULT_ALPHA, TableSpec};
use crate::api::{OpenOptions, Store};
use crate::error::{Result, require};
use crate::resources::{Resources, WRITING_MEMORY, resource_setters};
use crate::solve::Tuning;
use crate::store::{HubTable, HubTableInfo, HubTableWriter, IoMode, StoreFile};
use crate::sys::disk::{DiskFile, IfExists, StoreLock, follow_links};
use crate::update::Updater;

const MOST_TABLES: usize = 8;

/// Gives a store a hub table, with which `ppr` and `roundtrip` are proved from a few pages even on
/// a graph with hubs. Queries use it unasked, at its α and above, and updates keep it true. A
/// [`Builder`](crate::Builder) adds one wherever it pays.
///
/// ```
/// use rwdisk::{Builder, Indexer, Store};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("borders.rwd");
/// # Builder::new("fixtures/borders.tsv").write(&path)?;
/// Indexer::new().alpha([0.15, 0.5]).apply(&path)?;
/// assert_eq!(Store::open(&path)?.info().hub_tables.len(), 2);
/// # Ok::<(), rwdisk::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Indexer {
    alphas: Vec<f64>,
    solves: Option<usize>,
    drop: bool,
    /// Whether a build is adding it unasked.
    pub(crate) is_automatic: bool,
    pub(crate) resources: Resources,
    pub(crate) tuning: Tuning,
}

impl Default for Indexer {
    fn default() -> Self {
        Self {
            alphas: vec![DEFAULT_ALPHA],
            solves: None,
            drop: false,
            is_automatic: false,
            resources: Resources::new(WRITING_MEMORY),
            tuning: Tuning::default(),
        }
    }
}

impl Indexer {
    /// The defaults: one table for α = 0.15, 1 GiB and every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// The restart probabilities, up to 8, each of which gets a table.
    pub fn alpha(mut self, alphas: impl IntoIterator<Item = f64>) -> Self {
        self.alphas = alphas.into_iter().collect();
        self
    }

    /// The most groups of hubs to solve for, in each table. The time is in proportion.
    pub fn solves(mut self, solves: usize) -> Self {
        self.solves = Some(solves);
        self
    }

    /// Whether to remove the store's tables, and make none. Updates then make none either.
    pub fn drop(mut self, drop: bool) -> Self {
        self.drop = drop;
        self
    }

    resource_setters!(resources);

    /// Replaces the tables of the store at `path`, whole or not at all. Pending changes are folded
    /// in first, and updates wait until it is done.
    pub fn apply(mut self, path: impl AsRef<Path>) -> Result<IndexSummary> {
        let path = path.as_ref();
        let started = Instant::now();
        self.normalize()?;
        let place = follow_links(path)?;
        let (lock, mut store) = self.lock_compacted(&place)?;
        store.require_nodes()?;
        let old = &store.engine.reader.file().metadata;
        if self.drop && old.hub_tables.is_empty() && old.declines_hub_table {
            return Ok(IndexSummary::new(path, Vec::new(), Vec::new(), started));
        }
        let progress = &self.resources.progress;
        let staged = self.resources.disk.stage_store(&place, IfExists::Replace)?;
        let (hub_tables, gains) = self.write(&mut store, &staged.file)?;
        progress.stage("syncing", None);
        staged.file.sync()?;
        progress.check().and_then(|()| lock.check_unreplaced())?;
        staged.publish()?;
        Ok(IndexSummary::new(path, hub_tables, gains, started))
    }

    /// Locks and opens the store, first folding in its pending changes. The lock is released for
    /// that, so another update may come between, and then the step is repeated.
    fn lock_compacted(&self, place: &Path) -> Result<(StoreLock, Store)> {
        loop {
            let lock = StoreLock::take(&self.resources.disk, place, &self.resources.progress)?;
            let store = self.options().open(place)?;
            if !store.engine.reader.file().has_pending_changes() {
                return Ok((lock, store));
            }
            drop(lock);
            drop(store);
            let mut updater = Updater::new().compact(true);
            updater.resources = self.resources.clone();
            updater.makes_tables = false;
            updater.apply(place)?;
        }
    }

    /// Copies a store that has just been `built` for `path` to the empty `file`, with its tables.
    pub(crate) fn add_to(
        &self,
        built: &DiskFile,
        path: &Path,
        file: &DiskFile,
    ) -> Result<IndexSummary> {
        let started = Instant::now();
        let built = StoreFile::of(
            &self.resources.disk,
            built.duplicate()?,
            1 << 19,
            IoMode::Cached,
        )?;
        let mut store = self
            .options()
            .adopt(&follow_links(path)?, Arc::new(built))?;
        let (hub_tables, gains) = self.write(&mut store, file)?;
        Ok(IndexSummary::new(path, hub_tables, gains, started))
    }

    fn options(&self) -> OpenOptions {
        OpenOptions {
            resources: self.resources.clone(),
            tuning: self.tuning,
            ..OpenOptions::new()
        }
    }

    /// Copies a store to the empty `file` with new tables, and says what they are and what they
    /// gain.
    fn write(
        &self,
        store: &mut Store,
        file: &DiskFile,
    ) -> Result<(Vec<HubTableInfo>, Vec<IndexGain>)> {
        let old = store.engine.reader.file().clone();
        let mut writer = HubTableWriter::new(&old, file, &self.resources.progress)?;
        writer.set_declined(self.drop);
        for &alpha in &self.alphas {
            let spec = TableSpec {
                alpha,
                solves: self.solves,
                tables: self.alphas.len(),
                is_automatic: self.is_automatic,
            };
            table::make(&mut store.engine, spec, &mut writer)?;
        }
        writer.finish()?;
        store.release();

        let new = StoreFile::of(
            &self.resources.disk,
            file.duplicate()?,
            1 << 20,
            IoMode::Cached,
        )?;
        let hub_tables = new.hub_tables();
        let gains = if self.is_automatic {
            Vec::new()
        } else {
            self.gains(store, new)?
        };
        Ok((hub_tables, gains))
    }

    /// Refuses options out of range, and leaves in `alphas` those that get a table, in rising
    /// order.
    fn normalize(&mut self) -> Result<()> {
        self.alphas
            .iter()
            .try_for_each(|&alpha| solves::template(alpha).check_ranges())?;
        self.alphas.sort_by(f64::total_cmp);
        self.alphas.dedup();
        require((1..=MOST_TABLES).contains(&self.alphas.len()), || {
            format!("--alpha takes from 1 to {MOST_TABLES} values")
        })?;
        require(
            self.solves
                .is_none_or(|solves| (1..=HubTable::MOST_HUBS).contains(&solves)),
            || format!("--solves must be from 1 to {}", HubTable::MOST_HUBS),
        )?;
        if self.drop {
            self.alphas.clear();
        }
        Ok(())
    }

    /// Tries the same queries on the `indexed` store with its tables and without them.
    fn gains(&self, store: &Store, indexed: StoreFile) -> Result<Vec<IndexGain>> {
        store.progress().stage("trying queries", None);
        let mut bare = indexed.clone();
        bare.metadata.hub_tables = Arc::default();
        let bare = Arc::new(bare);
        let indexed = Arc::new(indexed);
        let cost = |file: &Arc<StoreFile>, alpha| {
            try_queries(&mut store.sibling(file.clone(), usize::MAX).engine, alpha)
        };
        let gain = |&alpha: &f64| {
            Ok(IndexGain::new(
                alpha,
                cost(&bare, alpha)?,
                cost(&indexed, alpha)?,
            ))
        };
        self.alphas.iter().map(gain).collect()
    }
}
