//! The public face of an update: its options, and the stages in order.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::append::{self, Appendix};
use super::changes::{Action, ChangeSet};
use super::reading::UpdateOptions;
use super::rewrite::rewrite;
use super::summary::{UpdateOutcome, UpdateSummary};
use crate::api::SharedStore;
use crate::build::Duplicates;
use crate::error::{Result, require};
use crate::index::after_rewrite;
use crate::input::{InputOptions, Name, Source};
use crate::resources::{Resources, WRITING_MEMORY, resource_setters};
use crate::spill::Scratch;
use crate::store::{DraftError, IoMode, StoreFile, id_hash};
use crate::sys::disk::{IfExists, StoreLock, folder_of, follow_links};
use crate::sys::memory::{peak_memory, release_freed_memory};

/// The most bytes in the id of an update.
const LONGEST_ID: usize = 1024;
/// The memory for the directories of a store that is opened only to be updated.
const DIRECTORY_BYTES: usize = 1 << 19;

/// Changes a store's edges and nodes, keeping its layout.
///
/// Nodes and edges are removed first, then edges are set, and then edges and nodes are added. So a
/// node that is removed and added has only its new edges. A [`Store`](crate::Store) that is open
/// goes on answering from the graph as it was, until it is [refreshed](crate::Store::refresh).
///
/// A small update is appended to the file. When those outgrow the store's pages or 2 MiB, the next
/// update folds them in by writing the store again. A hub table stays true throughout.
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
    sources: BTreeMap<Action, Source>,
    options: UpdateOptions,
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
            sources: BTreeMap::new(),
            options: UpdateOptions::default(),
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
        self.with(Action::Add, edges.into())
    }

    /// Edges with the weights and probabilities that they are to have, whether or not they are
    /// there. A further call adds to them.
    pub fn set(self, edges: impl Into<Source>) -> Self {
        self.with(Action::Set, edges.into())
    }

    /// The edges to remove. Their weights and probabilities are ignored, and one that names no
    /// layer goes from every layer. A further call adds to them.
    pub fn remove(self, edges: impl Into<Source>) -> Self {
        self.with(Action::Remove, edges.into())
    }

    /// Nodes that the store is to have, even with no edge. A further call adds to them.
    pub fn add_nodes(
        self,
        nodes: impl IntoIterator<Item: Into<Name> + 'static, IntoIter: Send + 'static>,
    ) -> Self {
        self.try_add_nodes(nodes.into_iter().map(|node| Ok(node.into())))
    }

    /// As [`add_nodes`](Self::add_nodes). The first error ends the update.
    pub fn try_add_nodes(self, nodes: impl Iterator<Item = Result<Name>> + Send + 'static) -> Self {
        self.with(Action::AddNodes, Source::default().try_nodes(nodes))
    }

    /// Nodes to remove, each with all its edges. A further call adds to them.
    pub fn remove_nodes(
        self,
        nodes: impl IntoIterator<Item: Into<Name> + 'static, IntoIter: Send + 'static>,
    ) -> Self {
        self.try_remove_nodes(nodes.into_iter().map(|node| Ok(node.into())))
    }

    /// As [`remove_nodes`](Self::remove_nodes). The first error ends the update.
    pub fn try_remove_nodes(
        self,
        nodes: impl Iterator<Item = Result<Name>> + Send + 'static,
    ) -> Self {
        self.with(Action::RemoveNodes, Source::default().try_nodes(nodes))
    }

    fn with(mut self, action: Action, source: Source) -> Self {
        let earlier = self.sources.remove(&action).unwrap_or_default();
        self.sources.insert(action, earlier.chain(source));
        self
    }

    /// Names the update, so that it can be tried again safely. If the id is among the store's last
    /// thousand, nothing changes, and the summary says that it was
    /// [repeated](UpdateSummary::repeated).
    pub fn id(mut self, id: impl Into<String>) -> Self {
        self.options.id = Some(id.into());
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
    pub fn apply(self, path: impl AsRef<Path>) -> Result<UpdateSummary> {
        self.apply_after(path.as_ref(), None)
    }

    /// Changes the file of an open store, and moves the handle to the new graph. The pending
    /// changes that the handle has read are not read again, so they do not add to the cost.
    pub fn apply_to(self, store: &SharedStore) -> Result<UpdateSummary> {
        let summary = self.apply_after(store.path(), Some(store.file()))?;
        store.refresh()?;
        Ok(summary)
    }

    /// `known` is some version of the store, if it is open already.
    fn apply_after(mut self, path: &Path, known: Option<Arc<StoreFile>>) -> Result<UpdateSummary> {
        let started = Instant::now();
        self.check()?;
        let place = follow_links(known.as_ref().map_or(path, |known| known.place()))?;
        let scratch = self.resources.scratch(folder_of(&place))?;
        let lock = StoreLock::take(scratch.disk(), &place, scratch.progress())?;
        let store = match known {
            Some(known) => known.newer(scratch.disk())?.map_or(known, Arc::new),
            None => Arc::new(StoreFile::open(
                scratch.disk(),
                &place,
                DIRECTORY_BYTES,
                IoMode::Cached,
            )?),
        };
        let id = self.options.id.as_deref().map(id_hash);
        let mut summary = if id.is_some_and(|id| store.metadata.update_ids.contains(&id)) {
            repeated(&store)?
        } else {
            // The pending changes are held throughout, and a rewrite keeps less than that beside
            // them.
            let scratch = scratch.sparing(2 * store.pending_memory());
            scratch.check_folder()?;
            self.sources.retain(|_, source| !source.is_blank());
            let threads = self.resources.threads;
            scratch.on_threads(threads, || self.run(&scratch, &store, &lock, &place))?
        };
        summary
            .warnings()
            .for_each(|warning| scratch.progress().warn(&warning));
        summary
            .inputs()
            .for_each(|(_, input)| input.warn(scratch.progress()));
        summary.path = path.to_owned();
        summary.peak_memory = peak_memory();
        summary.seconds = started.elapsed().as_secs_f64();
        Ok(summary)
    }

    fn check(&self) -> Result<()> {
        require(self.compact || !self.sources.is_empty(), || {
            "an update needs --add, --remove, --set, --add-nodes, --remove-nodes or --compact"
                .into()
        })?;
        let is_id = |id: &String| (1..=LONGEST_ID).contains(&id.len());
        require(self.options.id.as_ref().is_none_or(is_id), || {
            format!("--id must have from 1 to {LONGEST_ID} bytes")
        })?;
        self.options.input.check()
    }

    /// `place` is the store's file, past any links.
    fn run(
        mut self,
        scratch: &Scratch,
        store: &Arc<StoreFile>,
        lock: &StoreLock,
        place: &Path,
    ) -> Result<UpdateSummary> {
        let sources = std::mem::take(&mut self.sources).into_iter().collect();
        let changes = ChangeSet::read(scratch, sources, &self.options, store)?;
        match self.try_append(scratch, store, lock, &changes)? {
            Some(summary) => Ok(summary),
            None => self.replace(scratch, store, lock, place, changes),
        }
    }

    /// Appends the changes to the store's log. `None` if they need a rewrite.
    fn try_append(
        &self,
        scratch: &Scratch,
        store: &Arc<StoreFile>,
        lock: &StoreLock,
        changes: &ChangeSet,
    ) -> Result<Option<UpdateSummary>> {
        let Some(file) = lock.in_place() else {
            return Ok(None);
        };
        if self.compact && store.has_pending_changes() {
            return Ok(None);
        }
        let before = &store.metadata;
        let limit = store.log_limit();
        #[cfg(test)]
        let limit = self.log_limit.unwrap_or(limit);
        // With no room in the log, only an update that changes nothing is spared the rewrite.
        let limit = if self.compact || before.shape.nodes == 0 {
            0
        } else {
            limit
        };
        let Appendix { records, outcome } = match append::draft(scratch, store, changes, limit) {
            Ok(appendix) => appendix,
            Err(DraftError::NeedsRewrite) => return Ok(None),
            Err(DraftError::Failed(error)) => return Err(error),
        };
        let summary = UpdateSummary::new(before, changes, outcome)?;
        scratch.progress().stage("syncing", None);
        check_before_commit(scratch, lock)?;
        if !records.is_empty() {
            store.append(file, &records, changes.balance)?;
        }
        let pending_bytes = (store.pending_bytes() + records.len()) as u64;
        Ok(Some(UpdateSummary {
            pending_bytes,
            ..summary
        }))
    }

    /// Writes the changed store and its hub tables to a new file, which then takes the old one's
    /// place.
    fn replace(
        &self,
        scratch: &Scratch,
        store: &Arc<StoreFile>,
        lock: &StoreLock,
        place: &Path,
        changes: ChangeSet,
    ) -> Result<UpdateSummary> {
        let before = &store.metadata;
        let mut staged = scratch.disk().stage_store(place, IfExists::Replace)?;
        let (outcome, rewritten) = rewrite(scratch, store, &changes, &staged.file)?;
        let mut summary = UpdateSummary::new(before, &changes, outcome)?;
        drop(changes);
        release_freed_memory();
        let tabled = after_rewrite(
            store,
            &staged.file,
            &rewritten,
            &self.resources,
            self.makes_tables,
        )?;
        if let Some(tabled) = tabled {
            staged = tabled.store;
            summary.hub_table_made = tabled.is_made;
            summary.hub_table_dropped = tabled.tables < before.hub_tables.len();
        }
        scratch.stage("syncing", None);
        // Synced first, so that little time passes between the check and the rename.
        staged.file.sync()?;
        check_before_commit(scratch, lock)?;
        staged.publish()?;
        Ok(UpdateSummary {
            rewritten: true,
            ..summary
        })
    }
}

/// Fails if the update has been cancelled, or if another file has taken the store's place.
fn check_before_commit(scratch: &Scratch, lock: &StoreLock) -> Result<()> {
    scratch.progress().check()?;
    lock.check_unreplaced()
}

/// The summary of an update that the store has had before.
fn repeated(store: &StoreFile) -> Result<UpdateSummary> {
    let outcome = UpdateOutcome {
        after: store.metadata.clone(),
        ..UpdateOutcome::default()
    };
    let summary = UpdateSummary::new(&store.metadata, &ChangeSet::default(), outcome)?;
    Ok(UpdateSummary {
        repeated: true,
        pending_bytes: store.pending_bytes() as u64,
        ..summary
    })
}
