//! Lays one graph out in several ways and measures each, with the same seeded walks and queries.
//!
//! [`Store::compare`] gives a [`Comparison`], and [`Store::reproduce`] the paper's experiments.

// `structure`, `clusters`, `faults` and `peak` each measure one thing. `report` makes the HTML page,
// with the pictures of `charts` and `density`. `paper` has the experiments.
mod charts;
mod clusters;
mod density;
mod faults;
mod paper;
mod peak;
mod report;
mod structure;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

pub use paper::{Finding, Reproduce, Reproduction};
pub use report::Chart;
use serde::Serialize;

use self::clusters::ClusterCost;
use self::faults::{BUFFER_PAGES, BUFFER_SIZES, FaultCounts, MOST_QUERIES};
use self::structure::LayoutStructure;
use crate::api::Store;
use crate::build::Graph;
use crate::error::{Result, require};
use crate::jobs::inspect::Info;
use crate::layout::{self, Arrangement, Layout};
use crate::spill::{RecordFile, Scratch};
use crate::store::StoreFile;

/// Which layouts [`Store::compare`] measures, and how.
#[derive(Clone, Debug)]
#[must_use]
pub struct Compare {
    layouts: Option<Vec<Layout>>,
    partition: Option<PathBuf>,
    stored: bool,
    queries: usize,
    seed: u64,
}

impl Default for Compare {
    fn default() -> Self {
        Self {
            layouts: None,
            partition: None,
            stored: false,
            queries: 500,
            seed: 0,
        }
    }
}

impl Compare {
    /// Every layout, from 500 nodes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Builds and measures these layouts only.
    pub fn layouts(mut self, layouts: impl IntoIterator<Item = Layout>) -> Self {
        self.layouts = Some(layouts.into_iter().collect());
        self
    }

    /// Adds the layout `partition`, from another tool's file, as
    /// [`Builder::partition`](crate::Builder::partition) reads it.
    pub fn partition(mut self, path: impl Into<PathBuf>) -> Self {
        self.partition = Some(path.into());
        self
    }

    /// Measures the store as it is, as the layout `stored`. Others then have to be asked for.
    pub fn stored(mut self, stored: bool) -> Self {
        self.stored = stored;
        self
    }

    /// How many nodes to walk and query from. A smaller graph uses all of its nodes.
    pub fn queries(mut self, nodes: usize) -> Self {
        self.queries = nodes;
        self
    }

    /// Seeds the choice of those nodes, the walks and the layouts.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The layouts to build, checked and each once.
    fn plans(&self) -> Result<Vec<layout::Options>> {
        require((1..=MOST_QUERIES).contains(&self.queries), || {
            format!(
                "--queries must be from 1 to {MOST_QUERIES}, not {}",
                self.queries
            )
        })?;
        let plan = |&layout: &Layout| layout::Options {
            layout,
            seed: self.seed,
            ..Default::default()
        };
        let mut plans = Vec::new();
        match &self.layouts {
            Some(layouts) => {
                for plan in layouts.iter().map(plan) {
                    plan.check_without_partition()?;
                    if !plans.contains(&plan) {
                        plans.push(plan);
                    }
                }
            }
            None if self.stored => {}
            None => plans.extend(
                Layout::ALL
                    .iter()
                    .map(plan)
                    .filter(|plan| plan.check_without_partition().is_ok()),
            ),
        }
        let has_work = !plans.is_empty() || self.stored || self.partition.is_some();
        require(has_work, || "--layouts needs at least one layout".into())?;
        Ok(plans)
    }
}

/// The figures of one layout. It serializes to a line of `rwdisk compare`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The layout's name, or `partition`, or `stored`.
    pub layout: String,
    /// The graph pages.
    pub pages: u64,
    /// The share of arcs that leave their page.
    pub escape: f64,
    /// Conductance times the pages of a cluster, with each page or hub taken as a cluster.
    pub faults_per_step: f64,
    /// The same over the clusters that the pages were filled from: the anchors' under `rwdisk`, and
    /// the parts of a partition. This is Sarkar and Moore's measure. Other layouts have none.
    pub cluster_faults_per_step: Option<f64>,
    /// The arithmetic mean faults of 50 walks of 20 steps, from an empty buffer.
    pub walk_faults: f64,
    /// The geometric mean faults of a default query, with every edge taken as certain, from an empty buffer.
    pub query_faults: f64,
    /// The time to lay the graph out and write it. `None` for the store as it is.
    pub build_seconds: Option<f64>,
    /// The most bytes that this process had resident in that time.
    pub peak_memory: Option<u64>,
    #[serde(skip)]
    structure: LayoutStructure,
    #[serde(skip)]
    faults: FaultCounts,
}

/// What [`Store::compare`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The figures of each layout, in the order asked for.
    pub layouts: Vec<Figures>,
    /// How many nodes the walks and queries started from.
    pub queries: usize,
    /// The pages in the buffer that their faults were counted in.
    pub buffer_pages: usize,
    #[serde(skip)]
    title: String,
    #[serde(skip)]
    info: Info,
}

impl Store {
    /// Builds this store's graph again under each layout, in scratch files, and measures each.
    ///
    /// It keeps to the store's memory and threads, but for [`Layout::Metis`], which has no cap.
    /// Faults are counted in a buffer of 100 pages unless
    /// [`buffer_pages`](crate::OpenOptions::buffer_pages) says otherwise.
    pub fn compare(&mut self, options: &Compare) -> Result<Comparison> {
        let plans = options.plans()?;
        self.require_nodes()?;
        let file = self.engine.reader.file().clone();
        self.release();
        let scratch = self
            .options
            .resources
            .scratch(&self.engine.budget.tmp_dir)?;
        let bench = LayoutBench {
            seeds: faults::sample(&mut file.scanner(), options.queries, options.seed)?,
            seed: options.seed,
            buffer_pages: self.options.buffer_pages.unwrap_or(BUFFER_PAGES),
            store: self,
            scratch: &scratch,
        };

        let mut layouts = bench.rebuild_all(&plans, options.partition.as_deref())?;
        if options.stored {
            layouts.insert(0, bench.measure("stored", file)?);
        }
        let title = self
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let queries = bench.seeds.len();
        let buffer_pages = bench.buffer_pages;
        Ok(Comparison {
            layouts,
            queries,
            buffer_pages,
            title,
            info: self.info(),
        })
    }
}

/// What every layout is measured under.
struct LayoutBench<'a> {
    store: &'a Store,
    scratch: &'a Scratch,
    seeds: Vec<String>,
    seed: u64,
    buffer_pages: usize,
}

impl LayoutBench<'_> {
    /// Measures each planned layout, and then that of a partition's file.
    fn rebuild_all(
        &self,
        plans: &[layout::Options],
        partition: Option<&Path>,
    ) -> Result<Vec<Figures>> {
        let mut layouts = Vec::new();
        if plans.is_empty() && partition.is_none() {
            return Ok(layouts);
        }
        let scratch = self.scratch;
        let file = self.store.file();
        let threads = self.store.options.resources.threads;
        let (graph, _) = scratch.on_threads(threads, || Graph::load(file, scratch))?;
        // A bad file is refused before any layout is built.
        let parts = partition
            .map(|path| graph.partition(scratch, path, None))
            .transpose()?;
        for plan in plans {
            layouts.push(self.rebuild(&graph, plan, None)?);
        }
        if let Some(parts) = &parts {
            let plan = layout::Options {
                seed: self.seed,
                ..Default::default()
            };
            layouts.push(self.rebuild(&graph, &plan, Some(parts))?);
        }
        Ok(layouts)
    }

    /// Lays the graph out by a plan or by given parts, writes it to a scratch file and measures that.
    fn rebuild(
        &self,
        graph: &Graph,
        plan: &layout::Options,
        parts: Option<&RecordFile<u32>>,
    ) -> Result<Figures> {
        let scratch = self.scratch;
        let options = &self.store.options;
        let name = if parts.is_some() {
            "partition"
        } else {
            plan.layout.name()
        };
        scratch.stage(&format!("building {name}"), None);
        let started = Instant::now();
        let cost = graph.page_cost()?;
        let build = || {
            let Arrangement { order, clusters } =
                layout::arrange(scratch, &graph.edges, &cost, plan, parts)?;
            Ok((
                graph.write_temporary(scratch, &order, name, options.direct_io)?,
                clusters,
            ))
        };
        let (built, peak_memory) =
            peak::watch(|| scratch.on_threads(options.resources.threads, build));
        let seconds = started.elapsed().as_secs_f64();

        let (file, clusters) = built?;
        let clusters = clusters
            .map(|labels| ClusterCost::of(scratch, &graph.edges, &cost, &labels))
            .transpose()?;
        Ok(Figures {
            cluster_faults_per_step: clusters.map(|clusters| clusters.faults_per_step()),
            build_seconds: Some(seconds),
            peak_memory: Some(peak_memory),
            ..self.measure(name, file)?
        })
    }

    fn measure(&self, name: &str, file: Arc<StoreFile>) -> Result<Figures> {
        self.scratch
            .stage(&format!("measuring {name}"), Some(self.seeds.len() as u64));
        let structure = LayoutStructure::of(&mut file.scanner(), self.scratch.progress())?;
        let mut store = self.store.sibling(file, self.buffer_pages);
        let faults = FaultCounts::of(&mut store, &self.seeds, self.seed)?;
        // The faults by size are simulated. If the real buffer had more, it held fewer pages.
        let charted = BUFFER_SIZES
            .iter()
            .position(|&size| size == self.buffer_pages);
        if charted.is_some_and(|size| faults.walks > 1.01 * faults.walks_by_size[size]) {
            let pages = self.buffer_pages;
            let warning = format!("{name}: the memory holds under {pages} pages; raise --memory");
            self.scratch.progress().warn(&warning);
        }
        let Info { pages, escape, .. } = store.info();
        Ok(Figures {
            layout: name.to_owned(),
            pages,
            escape,
            faults_per_step: structure.faults_per_step,
            cluster_faults_per_step: None,
            walk_faults: faults.walks,
            query_faults: faults.query_mean(),
            build_seconds: None,
            peak_memory: None,
            structure,
            faults,
        })
    }
}
