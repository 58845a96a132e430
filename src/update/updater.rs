//! The public face of an update: its options, and the stages in order.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::append::{self, Appendix};
use super::changes::Changes;
use super::reading::Options;
use super::rewrite::rewrite;
use super::summary::{Done, UpdateSummary};
use crate::build::Duplicates;
use crate::disk::{StoreLock, folder_of, follow_links};
use crate::error::{Result, require};
use crate::index::after_rewrite;
use crate::input::{InputOptions, Source};
use crate::resources::{Resources, WRITING_MEMORY, resource_setters};
use crate::spill::{Scratch, peak_memory, release_freed_memory};
use crate::store::{Stop, StoreFile};

/// Adds edges to a store and removes edges from it, keeping its layout.
///
/// Removals come first, so an edge that is in both gets its new values. A [`Store`](crate::Store)
/// that is open goes on answering from the graph as it was, until it is
/// [refreshed](crate::Store::refresh).
///
/// A small update is appended to the file. When those outgrow an eighth of the store or 2 MiB, the
/// next update folds them in by writing the store again. A hub table stays true throughout.
///
/// ```
/// use rwdisk::input::{Edge, Source};
/// use rwdisk::{Builder, Updater};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("friends.rwd");
/// Builder::new(Source::edges([Edge::new("ann", "bob"), Edge::new("bob", "cy")])).write(&path)?;
/// let summary = Updater::new()
///     .add(Source::edges([Edge::new("cy", "dee")]))
///     .remove(Source::edges([Edge::new("bob", "ann")]))
///     .apply(&path)?;
/// assert_eq!((summary.added, summary.removed, summary.nodes), (1, 1, 3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Updater {
    /// The edges to add, and those to remove.
    sources: [Option<Source>; 2],
    options: Options,
    compact: bool,
    pub(crate) resources: Resources,
    /// Whether a rewrite may make hub tables. If not, it carries over even those that are worn out.
    pub(crate) makes_tables: bool,
    /// Lets a small store have a long log.
    #[cfg(test)]
    pub(crate) log_limit: Option<usize>,
}

impl Default for Updater {
    fn default() -> Self {
        Self {
            sources: [None, None],
            options: Options::default(),
            compact: false,
            resources: Resources::new(WRITING_MEMORY),
            makes_tables: true,
            #[cfg(test)]
            log_limit: None,
        }
    }
}

impl Updater {
    /// An update with no edges yet, in 1 GiB and on every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// The edges to add. They must have weights, probabilities and layers just if the store does.
    /// A further call adds to them.
    #[expect(clippy::should_implement_trait, reason = "it is named after its flag")]
    pub fn add(self, edges: impl Into<Source>) -> Self {
        self.with(0, edges.into())
    }

    /// The edges to remove. Their weights and probabilities are ignored, and one that names no
    /// layer goes from every layer. A further call adds to them.
    pub fn remove(self, edges: impl Into<Source>) -> Self {
        self.with(1, edges.into())
    }

    fn with(mut self, which: usize, edges: Source) -> Self {
        self.sources[which] = Some(self.sources[which].take().unwrap_or_default().chain(edges));
        self
    }

    /// How to read the files, where neither they nor the store's record of its input say enough.
    pub fn input(mut self, input: InputOptions) -> Self {
        self.options.input = input;
        self
    }

    /// What becomes of an added edge that the store has, or that is added twice. By default it is
    /// what the build would have done.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.options.duplicates = Some(duplicates);
        self
    }

    /// Whether the edges are arcs, which make an undirected store directed. By default they are if
    /// those of the store's input were.
    pub fn directed(mut self, directed: bool) -> Self {
        self.options.directed = Some(directed);
        self
    }

    /// Whether to fold this and all pending changes into the pages now. It needs no edges.
    pub fn compact(mut self, compact: bool) -> Self {
        self.compact = compact;
        self
    }

    resource_setters!(resources);

    /// Changes the store at `path`, whole or not at all.
    pub fn apply(mut self, path: impl AsRef<Path>) -> Result<UpdateSummary> {
        let (path, started) = (path.as_ref(), Instant::now());
        require(self.compact || self.sources.iter().any(Option::is_some), || {
            "an update needs --add or --remove, or --compact".into()
        })?;
        self.options.input.check()?;
        let place = follow_links(path)?;
        let scratch = self.resources.scratch(folder_of(&place))?;
        let lock = StoreLock::take(scratch.disk(), &place, scratch.progress())?;
        let store = Arc::new(StoreFile::open(scratch.disk(), &place, 1 << 19, false)?);
        // The pending changes are held throughout, and a rewrite keeps less than that beside them.
        let scratch = scratch.sparing(2 * store.pending_memory());
        scratch.check_folder()?;
        for source in &mut self.sources {
            if source.as_mut().is_some_and(Source::is_blank) {
                *source = None;
            }
        }

        let threads = self.resources.threads;
        let mut summary = scratch.on_threads(threads, || self.run(&scratch, &store, &lock))?;
        summary.warning().iter().for_each(|warning| scratch.progress().warn(warning));
        for input in summary.add_input.iter().chain(&summary.remove_input) {
            input.warn(scratch.progress());
        }
        (summary.path, summary.peak_memory) = (path.to_owned(), peak_memory());
        summary.seconds = started.elapsed().as_secs_f64();
        Ok(summary)
    }

    fn run(
        self,
        scratch: &Scratch,
        store: &Arc<StoreFile>,
        lock: &StoreLock,
    ) -> Result<UpdateSummary> {
        let before = &store.metadata;
        let changes = Changes::read(scratch, self.sources, &self.options, store)?;
        let balance = changes.balance;
        let last_check = || scratch.progress().check().and_then(|()| lock.check_unreplaced());

        let limit = store.log_limit();
        #[cfg(test)]
        let limit = self.log_limit.unwrap_or(limit);
        // With no room in the log, only an update that changes nothing is spared the rewrite.
        let limit = if self.compact { 0 } else { limit };
        if let Some(file) =
            lock.in_place().filter(|_| !(self.compact && store.has_pending_changes()))
        {
            match append::draft(scratch, store, &changes, limit) {
                Err(Stop::Rewrite) => {}
                Err(Stop::Failed(error)) => return Err(error),
                Ok(Appendix { records, after, counts, dropped }) => {
                    let done = Done { after: after.metadata.clone(), counts, dropped, moved: 0 };
                    let summary = UpdateSummary::new(before, changes, done)?;
                    scratch.stage("syncing", None);
                    last_check()?;
                    if !records.is_empty() {
                        store.append(file, &records, balance)?;
                    }
                    let pending_bytes = (store.pending_bytes() + records.len()) as u64;
                    return Ok(UpdateSummary { pending_bytes, ..summary });
                }
            }
        }

        let mut staged = scratch.disk().stage_store(store.path(), true)?;
        let (done, rewritten) = rewrite(scratch, store, &changes, &staged.file)?;
        let mut summary = UpdateSummary::new(before, changes, done)?;
        release_freed_memory();
        let tabled =
            after_rewrite(store, &staged.file, &rewritten, &self.resources, self.makes_tables)?;
        if let Some(tabled) = tabled {
            staged = tabled.store;
            summary.hub_table_made = tabled.is_made;
            summary.hub_table_dropped = tabled.tables < before.hub_tables.len();
        }
        scratch.stage("syncing", None);
        // Synced first, so that little time passes between the check and the rename.
        staged.file.sync()?;
        last_check()?;
        staged.publish()?;
        Ok(UpdateSummary { rewritten: true, ..summary })
    }
}
