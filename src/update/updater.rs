//! The public face of an update: its options, and the stages in order.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use super::changes::Changes;
use super::merge::{Counts, merge};
use super::names::Names;
use super::write::write;
use super::{UpdateSummary, hosts, pages};
use crate::build::{Duplicates, Graph};
use crate::disk::{DiskFile, StoreLock, folder_of, follow_links};
use crate::error::{Error, Result, require};
use crate::input::{InputOptions, Source};
use crate::resources::{Resources, WRITING_MEMORY, resource_setters};
use crate::spill::{Edges, Scratch, peak_memory};
use crate::store::{Direction, Shape, StoreFile};

/// Adds edges to a store and removes edges from it, keeping its layout.
///
/// Removals come first, so an edge that is in both gets its new values. A [`Store`](crate::Store)
/// that is open goes on answering from the graph as it was.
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
    input: InputOptions,
    duplicates: Duplicates,
    pub(crate) resources: Resources,
}

impl Default for Updater {
    fn default() -> Self {
        let (sources, input, duplicates) = Default::default();
        Self { sources, input, duplicates, resources: Resources::new(WRITING_MEMORY) }
    }
}

impl Updater {
    /// An update with no edges yet, in 1 GiB and on every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// The edges to add. They must have weights, probabilities and layers just if the store does.
    #[expect(clippy::should_implement_trait, reason = "it is named after its flag")]
    pub fn add(mut self, edges: impl Into<Source>) -> Self {
        self.sources[0] = Some(edges.into());
        self
    }

    /// The edges to remove. Their weights and probabilities are ignored, and one that names no
    /// layer goes from every layer.
    pub fn remove(mut self, edges: impl Into<Source>) -> Self {
        self.sources[1] = Some(edges.into());
        self
    }

    /// How to read the files.
    pub fn input(mut self, input: InputOptions) -> Self {
        self.input = input;
        self
    }

    /// What becomes of an added edge that the store has, or that is added twice.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.duplicates = duplicates;
        self
    }

    resource_setters!(resources);

    /// Replaces the store at `path` with the changed one, whole or not at all.
    pub fn apply(mut self, path: impl AsRef<Path>) -> Result<UpdateSummary> {
        let (path, started) = (path.as_ref(), Instant::now());
        require(self.sources.iter().any(Option::is_some), || {
            "an update needs --add or --remove".into()
        })?;
        self.input.check()?;
        let place = follow_links(path)?;
        let scratch = self.resources.scratch(folder_of(&place))?;
        let lock = StoreLock::take(scratch.disk(), &place, scratch.progress())?;
        let store = Arc::new(StoreFile::open(scratch.disk(), &place, 1 << 19, false)?);
        let staged = scratch.disk().stage_store(&place, true)?;
        scratch.check_folder()?;
        for source in &mut self.sources {
            if source.as_mut().is_some_and(Source::is_blank) {
                *source = None;
            }
        }

        let threads = self.resources.threads;
        let mut summary =
            scratch.on_threads(threads, || self.run(&scratch, &store, &staged.file))?;
        scratch.stage("syncing", None);
        // Synced first, so that little time passes between the check and the rename.
        staged.file.sync()?;
        scratch.progress().check()?;
        lock.check_unreplaced()?;
        staged.publish()?;
        summary.warning().iter().for_each(|warning| scratch.progress().warn(warning));
        (summary.path, summary.peak_memory) = (path.to_owned(), peak_memory());
        summary.seconds = started.elapsed().as_secs_f64();
        Ok(summary)
    }

    fn run(
        self,
        scratch: &Scratch,
        store: &Arc<StoreFile>,
        file: &DiskFile,
    ) -> Result<UpdateSummary> {
        let (before, mut reader) = (&store.metadata, store.scanner());
        let changes =
            Changes::read(scratch, self.sources, &self.input, self.duplicates, &before.shape)?;
        let [added, removed] = [&changes.added, &changes.removed]
            .map(|graph| graph.as_ref().map(|graph| &graph.names));
        let names = Names::join(scratch, &mut reader, added, removed)?;

        let mut merged =
            |direction| merge(scratch, &mut reader, (&changes, &names), self.duplicates, direction);
        let out = merged(Direction::Out)?;
        let incoming = before.shape.directed.then(|| merged(Direction::In)).transpose()?;
        let (incoming, in_marks) = incoming.map(|merged| (merged.lists, merged.marks)).unzip();
        let marks: Vec<_> = [out.marks].into_iter().chain(in_marks).collect();
        let shape = Shape { nodes: names.all.count(), ..changes.shape };
        let graph = Graph { shape, names: names.all, edges: Edges { out: out.lists, incoming } };
        if graph.edges.out.arcs() == 0 && before.arcs > 0 {
            return Err(Error::input("the update", None, "it would leave no edges"));
        }

        let cost = graph.page_cost()?;
        let guests =
            hosts::guests(scratch, &mut reader, changes.added.as_ref(), &names.added, &cost)?;
        let order = pages::fit(scratch, &graph.edges, &marks, guests, &cost)?;
        let after = write(scratch, &graph, &names.nodes, &order, &before.layout, file)?;

        let Counts { added, merged, removed, missing, examples } = out.counts;
        let mut missing_examples = Vec::new();
        if let Some(Graph { names, shape, .. }) = &changes.removed {
            for [source, target, layer] in examples {
                let ends = [names.name_of(source)?, names.name_of(target)?];
                missing_examples.push(
                    ends.into_iter().chain(shape.layers.get(layer as usize).cloned()).collect(),
                );
            }
        }
        let [add_input, remove_input] = changes.inputs;
        Ok(UpdateSummary {
            path: PathBuf::new(),
            nodes: after.shape.nodes.into(),
            edges: after.edges(),
            added,
            merged,
            removed,
            missing,
            missing_examples,
            new_nodes: (graph.shape.nodes - before.shape.nodes).into(),
            dropped_nodes: (graph.shape.nodes - order.kept).into(),
            moved_nodes: order.moved,
            pages: u64::from(after.out_lists.pages.count + after.in_lists.pages.count),
            escape: after.escape(),
            escape_before: before.escape(),
            seconds: 0.0,
            peak_memory: 0,
            add_input,
            remove_input,
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::build::Builder;
    use crate::disk::Disk;
    use crate::input::Edge;

    #[test]
    fn whichever_operation_fails_the_store_is_the_old_or_the_new() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.rwd");
        Builder::new(Source::edges([Edge::new("a", "b")])).write(&path).unwrap();
        let updater = || Updater::new().add(Source::edges([Edge::new("b", "c")]));
        let old = std::fs::read(&path).unwrap();
        updater().apply(&path).unwrap();
        let new = std::fs::read(&path).unwrap();

        for failing in 0.. {
            std::fs::write(&path, &old).unwrap();
            let count = Arc::new(AtomicUsize::new(0));
            let seen = count.clone();
            let disk =
                Disk::with_hook(move |_, _| match seen.fetch_add(1, Ordering::SeqCst) == failing {
                    true => Err(std::io::ErrorKind::StorageFull.into()),
                    false => Ok(()),
                });
            let resources = Resources { disk, ..updater().resources };
            let outcome = Updater { resources, ..updater() }.apply(&path);
            let (left, count) = (std::fs::read(&path).unwrap(), count.load(Ordering::SeqCst));
            assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
            if count <= failing {
                assert!(outcome.is_ok() && left == new && failing > 8);
                break;
            }
            assert!(matches!(outcome, Err(Error::Io { .. })) && (left == old || left == new));
        }
    }
}
