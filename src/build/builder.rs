//! The public face of the build: its options, and the stages in order.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::graph::Graph;
use super::read::InputFindings;
use super::repeats::Duplicates;
use super::rules::Rules;
use super::space;
use super::summary::{BuildSummary, Stopwatch};
use crate::error::{Error, Result, require};
use crate::index::{self, IndexSummary, Indexer};
use crate::input::{InputOptions, Source};
use crate::layout::{self, Layout, Sweeps};
use crate::monitor::Progress;
use crate::resources::{Resources, WRITING_MEMORY, resource_setters};
use crate::spill::Scratch;
use crate::store::{Metadata, check_page_size};
use crate::sys::disk::{
    DiskFile, IfExists, Staged, folder_of, follow_links, refuse_input_as_output,
    refuse_store_as_output,
};
use crate::sys::memory::{peak_memory, release_freed_memory};

/// Builds a store from edges.
///
/// ```
/// use rwdisk::input::{Edge, Source};
/// use rwdisk::Builder;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("friends.rwd");
/// let edges = [Edge::new("ann", "bob"), Edge::new("bob", "cy")];
/// let summary = Builder::new(Source::edges(edges)).memory(64 << 20).write(&path)?;
/// assert_eq!((summary.nodes, summary.edges), (3, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Builder {
    source: Source,
    pub(crate) settings: BuildSettings,
}

/// Everything about a build but its edges.
#[derive(Debug)]
pub(crate) struct BuildSettings {
    pub rules: Rules,
    pub layout: layout::Options,
    pub partition: Option<PathBuf>,
    pub resources: Resources,
    pub force: bool,
    pub resume: bool,
    /// `None` for a hub table wherever one pays.
    pub index: Option<bool>,
    /// Keeps no scratch file in memory, so that a small build meets every fault.
    #[cfg(test)]
    pub spill_all: bool,
}

impl Builder {
    /// A build of a file, a folder of parts or any other [`Source`], in 1 GiB and on every core.
    pub fn new(source: impl Into<Source>) -> Self {
        let settings = BuildSettings {
            rules: Rules::default(),
            layout: layout::Options::default(),
            partition: None,
            resources: Resources::new(WRITING_MEMORY),
            force: false,
            resume: false,
            index: None,
            #[cfg(test)]
            spill_all: false,
        };
        Self {
            source: source.into(),
            settings,
        }
    }

    /// How to read the files, where their content does not say enough.
    pub fn input(mut self, options: InputOptions) -> Self {
        self.settings.rules.input = options;
        self
    }

    /// Whether edges have a direction. By default they have one only if the input declares it.
    pub fn directed(mut self, directed: bool) -> Self {
        self.settings.rules.directed = Some(directed);
        self
    }

    /// How to merge an edge that is given more than once. By default weights add up, and parallel
    /// edges count, but a list's repeats without weights are one edge, and so are mirror images.
    pub fn duplicates(mut self, rule: Duplicates) -> Self {
        self.settings.rules.duplicates = Some(rule);
        self
    }

    /// Whether a node stays in the store when an update takes its last edge. By default it goes.
    pub fn keep_nodes(mut self, keep_nodes: bool) -> Self {
        self.settings.rules.keeps_nodes = keep_nodes;
        self
    }

    /// How to place nodes in pages.
    pub fn layout(mut self, layout: Layout) -> Self {
        self.settings.layout.layout = layout;
        self
    }

    /// The settings of the RWDISK sweeps.
    pub fn sweeps(mut self, sweeps: Sweeps) -> Self {
        self.settings.layout.sweeps = sweeps;
        self
    }

    /// Takes the layout from another tool: a file or folder of `node part` lines, or a METIS part
    /// file, whose lines follow the nodes' names, shortest first and then by bytes.
    pub fn partition(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.partition = Some(path.into());
        self
    }

    /// The bytes in a page: a power of two from 256 to 65,536. The default is 4,096.
    pub fn page_size(mut self, bytes: u32) -> Self {
        self.settings.rules.page_size = bytes;
        self
    }

    /// Seeds the layout's random choices.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.layout.seed = seed;
        self
    }

    resource_setters!(settings.resources);

    /// Whether to replace a file that is in the store's place. An input is never replaced.
    pub fn force(mut self, force: bool) -> Self {
        self.settings.force = force;
        self
    }

    /// Whether to take up an interrupted build of the same store from its last finished stage.
    /// That is refused if the input or the options have changed.
    pub fn resume(mut self, resume: bool) -> Self {
        self.settings.resume = resume;
        self
    }

    /// Whether to add a hub table once the store is built, as an [`Indexer`] would. By default
    /// one is added if the graph is undirected, has hubs and is not small.
    pub fn index(mut self, index: bool) -> Self {
        self.settings.index = Some(index);
        self
    }

    /// Builds the store, which appears at `path` whole or not at all.
    pub fn write(self, path: impl AsRef<Path>) -> Result<BuildSummary> {
        self.settings.build(self.source, path.as_ref())
    }
}

/// A store that the stages have written, and that is yet to be published.
struct BuiltStore {
    metadata: Metadata,
    findings: InputFindings,
}

/// A store that is in its place. The size and the memory are from before any hub table was added.
struct PublishedStore {
    built: BuiltStore,
    bytes: u64,
    peak_memory: u64,
    index: Option<IndexSummary>,
}

impl PublishedStore {
    fn summary(
        self,
        path: &Path,
        started: Instant,
        scratch: &Scratch,
        stopwatch: &Stopwatch,
        resumed_after: Option<String>,
    ) -> BuildSummary {
        let metadata = self.built.metadata;
        let InputFindings { input, provenance } = self.built.findings;
        let index_seconds = self.index.as_ref().map_or(0.0, |index| index.seconds);
        BuildSummary {
            path: path.to_owned(),
            nodes: metadata.shape.nodes.into(),
            edges: metadata.edges(),
            directed: metadata.shape.directed,
            weighted: metadata.shape.weighted,
            uncertain: metadata.shape.uncertain,
            mirrored: provenance.mirrored,
            merged_rows: input.rows.saturating_sub(input.zeros + metadata.edges()),
            pages: u64::from(metadata.out_lists.pages.count + metadata.in_lists.pages.count),
            escape: metadata.escape(),
            layers: metadata.shape.layers,
            layout: metadata.layout,
            bytes: self.bytes,
            seconds: started.elapsed().as_secs_f64() - index_seconds,
            peak_memory: self.peak_memory,
            peak_scratch: scratch.peak_disk_bytes(),
            resumed_after,
            index: self.index,
            stages: stopwatch.stages(),
            input,
        }
    }
}

impl BuildSettings {
    fn build(&self, source: Source, path: &Path) -> Result<BuildSummary> {
        let started = Instant::now();
        self.check()?;
        let stopwatch = Stopwatch::new(self.resources.progress.clone());
        let progress = Progress::new(stopwatch.clone());
        let place = follow_links(path)?;
        let resources = Resources {
            progress,
            ..self.resources.clone()
        };
        let scratch = resources.scratch(folder_of(&place))?;
        #[cfg(test)]
        let scratch = if self.spill_all {
            scratch.without_file_memory()
        } else {
            scratch
        };

        let edge_files = source.files(scratch.disk())?;
        let partition_files = Source::paths(&self.partition).files(scratch.disk())?;
        self.check_outputs(path, &[&edge_files[..], &partition_files].concat())?;
        let staged = scratch
            .disk()
            .stage_store(path, IfExists::replace_if(self.force))?;
        scratch.check_folder()?;
        let options = self.fingerprint();
        let mut checkpoint = Checkpoint::open(
            &scratch,
            &place,
            &options,
            self.resume,
            &edge_files,
            &partition_files,
        )?;
        let resumed_after = checkpoint.last_stage().map(str::to_owned);
        if resumed_after.is_none() {
            space::check_before_reading(&scratch, &edge_files);
        }

        let run = || self.run(source, &scratch, &mut checkpoint, &staged.file);
        let built = scratch.on_threads(self.resources.threads, run);
        let outcome = built.and_then(|built| self.publish(built, staged, path, &scratch));
        let published = checkpoint.close(outcome)?;
        published
            .built
            .findings
            .input
            .warn(&self.resources.progress);
        Ok(published.summary(path, started, &scratch, &stopwatch, resumed_after))
    }

    /// Spells out every option that the saved stages depend on.
    fn fingerprint(&self) -> String {
        let has_partition = self.partition.is_some();
        format!(
            "{:?} {:?} {has_partition} {}",
            self.rules, self.layout, self.resources.memory
        )
    }

    /// Adds a hub table if the store is to have one, and moves the store to `path`.
    fn publish(
        &self,
        built: BuiltStore,
        staged: Staged,
        path: &Path,
        scratch: &Scratch,
    ) -> Result<PublishedStore> {
        let bytes = staged.file.size()?;
        let peak_memory = peak_memory();
        let (staged, index) = self.with_table(staged, &built.metadata, path, scratch)?;
        scratch.stage("syncing", None);
        scratch.progress().check()?;
        staged.publish()?;
        Ok(PublishedStore {
            built,
            bytes,
            peak_memory,
            index,
        })
    }

    fn check(&self) -> Result<()> {
        check_page_size(self.rules.page_size.into())?;
        self.rules.input.check()?;
        self.layout.check(self.partition.is_some())
    }

    /// The store that has been built, or a copy of it with a hub table if it is to have one.
    fn with_table(
        &self,
        built: Staged,
        metadata: &Metadata,
        path: &Path,
        scratch: &Scratch,
    ) -> Result<(Staged, Option<IndexSummary>)> {
        if !self.index.unwrap_or_else(|| index::pays(metadata)) {
            return Ok((built, None));
        }
        scratch.stage("adding the hub table", None);
        release_freed_memory();
        let mut indexer = Indexer::new();
        indexer.resources = self.resources.clone();
        indexer.is_automatic = self.index.is_none();
        let staged = scratch
            .disk()
            .stage_store(path, IfExists::replace_if(self.force))?;
        let summary = indexer.add_to(&built.file, path, &staged.file)?;
        Ok((staged, Some(summary)))
    }

    /// Refuses to replace an input. The sweep files of another build are replaced only if asked.
    fn check_outputs(&self, store: &Path, inputs: &[PathBuf]) -> Result<()> {
        refuse_input_as_output(store, inputs)?;
        let Some(folder) = &self.layout.sweeps.keep_files else {
            return Ok(());
        };
        for path in ["Edges", "Last", "Newt", "Ans", "Names"].map(|name| folder.join(name)) {
            refuse_input_as_output(&path, inputs)?;
            refuse_store_as_output(&path)?;
            require(
                std::path::absolute(&path).ok() != std::path::absolute(store).ok(),
                || {
                    format!(
                        "{} is one of the sweep files; choose another output",
                        store.display()
                    )
                },
            )?;
            if !self.force && !self.resume && path.symlink_metadata().is_ok() {
                return Err(Error::OutputExists { path });
            }
        }
        Ok(())
    }

    /// Runs the stages that `checkpoint` does not already hold.
    fn run(
        &self,
        source: Source,
        scratch: &Scratch,
        checkpoint: &mut Checkpoint,
        file: &DiskFile,
    ) -> Result<BuiltStore> {
        let (mut graph, findings) =
            checkpoint.graph(|| Graph::read(source, &self.rules, scratch))?;
        graph.declines_hub_table = self.index == Some(false);
        let order = checkpoint.order(|| {
            let encoding = self.rules.input.encoding.as_deref();
            let partition = self
                .partition
                .as_ref()
                .map(|path| graph.partition(scratch, path, encoding));
            graph.arrange(scratch, &self.layout, partition.transpose()?.as_ref())
        })?;
        let layout = if self.partition.is_some() {
            "partition"
        } else {
            self.layout.layout.name()
        };
        let metadata = graph.write(scratch, &order, layout, file)?;
        Ok(BuiltStore { metadata, findings })
    }
}
