//! Builds and measures the stores of the paper's experiments.
//!
//! | Experiment | Graph | Pages | Layouts |
//! |---|---|---|---|
//! | Sinks: time, link prediction, bounds | without the held-out edges | the paper's | RWDISK as published, for each sink degree |
//! | RWDISK against METIS | whole, and walked without sinks | the paper's, and the store's | both as published, and ours |
//!
//! One store exists at a time. All but METIS keeps to the store's memory.

use std::collections::BTreeMap;
use std::time::Instant;

use super::findings::{Reproduction, Setting};
use super::options::Reproduce;
use crate::api::Store;
use crate::build::Graph;
use crate::error::Result;
use crate::jobs::apps::EvaluateOptions;
use crate::jobs::apps::evaluate::{HeldOut, Predictor, SAMPLE_PARTS};
use crate::jobs::compare::clusters::ClusterCost;
use crate::jobs::compare::faults::{self, BUFFER_PAGES};
use crate::layout::{self, Layout, published};
use crate::query::{Measure, Method, Query};
use crate::spill::{RecordFile, Scratch};
use crate::store::Shape;

/// Our pages are compressed. One of this size holds about as many nodes as the paper's 4 KB did.
const PAPER_PAGE_SIZE: u32 = 256;
const ALPHA: f64 = 0.1;
const SLACK: f64 = 0.005;
/// A search by bounds is stopped at this many faults, and is then not certified.
const MOST_FAULTS: u64 = 10_000;

impl Store {
    /// Runs the experiments of Sarkar and Moore's "Fast Nearest-neighbor Search in Disk-resident
    /// Graphs" on this store's graph, in scratch files.
    ///
    /// It keeps to the store's memory and threads, but for METIS. Faults are counted in a buffer of
    /// 100 pages unless [`buffer_pages`](crate::OpenOptions::buffer_pages) says otherwise.
    pub fn reproduce(&mut self, options: &Reproduce) -> Result<Reproduction> {
        options.check()?;
        self.require_nodes()?;
        self.release();
        let sampling = EvaluateOptions::new()
            .sample(options.sample)
            .seed(options.seed);
        let mut held_out = HeldOut::choose(self, &sampling)?;
        let scratch = self
            .options
            .resources
            .scratch(&self.engine.budget.tmp_dir)?;
        let scratch = scratch.sparing(self.share() / SAMPLE_PARTS);
        let file = self.engine.reader.file();
        let mut experiments = Experiments {
            found: Reproduction {
                findings: Vec::new(),
                sample: 0,
                queries: 0,
                buffer_pages: self.options.buffer_pages.unwrap_or(BUFFER_PAGES),
                title: self
                    .path()
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned(),
            },
            store: self,
            scratch: &scratch,
            options,
        };

        let (whole, order) = experiments.on_threads(|| Graph::load(file, &scratch))?;
        let whole = whole.anonymous(&scratch)?;
        let degrees = degrees(&whole)?;
        experiments.describe(&degrees, file.metadata.edges());

        let rest = held_out.take_from(&scratch, &whole, &order)?;
        let rest = with_page_size(&rest, PAPER_PAGE_SIZE);
        experiments.try_sinks(&rest, &held_out, None)?;
        for &sink_degree in &options.sink_degrees {
            experiments.try_sinks(&rest, &held_out, Some(sink_degree))?;
        }
        drop(rest);

        experiments.compare_layouts(&with_page_size(&whole, PAPER_PAGE_SIZE))?;
        if whole.shape.page_size != PAPER_PAGE_SIZE {
            experiments.compare_layouts(&whole)?;
        }
        Ok(experiments.found)
    }
}

fn with_page_size(graph: &Graph, page_size: u32) -> Graph {
    Graph {
        shape: Shape {
            page_size,
            ..graph.shape.clone()
        },
        ..graph.clone()
    }
}

/// How many nodes have each count of out-arcs.
fn degrees(graph: &Graph) -> Result<BTreeMap<u32, u64>> {
    let mut nodes = BTreeMap::new();
    let mut counts = graph.edges.out.counts.reader();
    while let Some(count) = counts.next()? {
        *nodes.entry(count).or_default() += 1;
    }
    Ok(nodes)
}

struct Experiments<'a> {
    store: &'a Store,
    scratch: &'a Scratch,
    options: &'a Reproduce,
    found: Reproduction,
}

/// The costs of one query from each of the sampled nodes.
struct QueryCosts {
    /// Ascending.
    faults: Vec<u64>,
    seconds: f64,
    certified: usize,
}

impl QueryCosts {
    fn mean_of(&self, total: f64) -> f64 {
        total / self.faults.len() as f64
    }

    fn mean_faults(&self) -> f64 {
        self.mean_of(self.faults.iter().sum::<u64>() as f64)
    }

    fn median_faults(&self) -> f64 {
        self.faults[self.faults.len() / 2] as f64
    }
}

impl Experiments<'_> {
    fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.scratch
            .on_threads(self.store.options.resources.threads, work)
    }

    /// The paper's table 1.
    fn describe(&mut self, degrees: &BTreeMap<u32, u64>, edges: u64) {
        let nodes: u64 = degrees.values().sum();
        let mut seen = 0;
        let median = degrees.iter().find(|&(_, count)| {
            seen += count;
            2 * seen > nodes
        });
        let degree =
            |entry: Option<(&u32, &u64)>| entry.map_or(0.0, |(&degree, _)| f64::from(degree));
        let figures = [
            ("nodes", nodes as f64),
            ("edges", edges as f64),
            ("median_degree", degree(median)),
            ("largest_degree", degree(degrees.last_key_value())),
        ];
        self.found.add("graph", Setting::default(), &figures);
    }

    /// A row of each of the paper's tables 2, 3 and 4.
    fn try_sinks(
        &mut self,
        graph: &Graph,
        held_out: &HeldOut,
        sink_degree: Option<u32>,
    ) -> Result<()> {
        let scratch = self.scratch;
        let seed = self.options.seed;
        let cost = graph.page_cost()?;
        let setting = Setting {
            page_size: Some(PAPER_PAGE_SIZE),
            layout: Some("published"),
            sink_degree,
        };

        let started = Instant::now();
        let swept =
            self.on_threads(|| published::rwdisk(scratch, &graph.edges, &cost, sink_degree, seed))?;
        let seconds = started.elapsed().as_secs_f64();
        let is_sink = |degree: u32| sink_degree.is_some_and(|most| degree > most);
        let sink_counts = degrees(graph)?
            .into_iter()
            .filter(|&(degree, _)| is_sink(degree));
        let sinks: u64 = sink_counts.map(|(_, nodes)| nodes).sum();
        let figures = [
            ("sinks", sinks as f64),
            ("lines", swept.lines as f64),
            ("seconds", seconds),
        ];
        self.found.add("sweeps", setting, &figures);

        let order =
            self.on_threads(|| published::order(scratch, &graph.edges, &cost, &swept.anchors))?;
        let mut store = self.write(graph, &order)?;
        let measure = Measure::without_probabilities(&graph.shape);
        let query = Query {
            sink_degree: sink_degree.map(u64::from),
            ..self.walks()
        };
        let test_nodes = held_out.test_nodes(&order)?;
        let predicted = Predictor::Measure(measure, Method::Walks).evaluate(
            &mut store,
            &query.clone().exclude_neighbors(true),
            &test_nodes,
            held_out.edges,
        )?;
        self.found.sample = test_nodes.len();
        let figures = [
            ("mean_faults", predicted.page_faults),
            ("accuracy", predicted.accuracy),
            ("lower", predicted.lower),
            ("upper", predicted.upper),
        ];
        self.found.add("prediction", setting, &figures);

        // The bounds rest on every edge running both ways.
        if graph.shape.directed {
            return Ok(());
        }
        self.compare_bounds(&mut store, query, setting)
    }

    /// A row of the paper's table 4. `query` asks for walks.
    fn compare_bounds(&mut self, store: &mut Store, query: Query, setting: Setting) -> Result<()> {
        let walks = self.costs(store, &query)?;
        let search = query.method(Method::PpvBounds).reverse(true).slack(SLACK);
        let bounds = self.costs(store, &search.max_faults(MOST_FAULTS))?;
        let figures = [
            ("mean_faults", bounds.mean_faults()),
            ("median_faults", bounds.median_faults()),
            ("certified", bounds.mean_of(bounds.certified as f64)),
            ("mean_walk_faults", walks.mean_faults()),
            ("median_walk_faults", walks.median_faults()),
        ];
        self.found.add("bounds", setting, &figures);
        Ok(())
    }

    /// The paper's figures 1 and 2, at the graph's size of page.
    fn compare_layouts(&mut self, graph: &Graph) -> Result<()> {
        let scratch = self.scratch;
        let edges = &graph.edges;
        let seed = self.options.seed;
        let cost = graph.page_cost()?;
        let setting = |layout| Setting {
            page_size: Some(graph.shape.page_size),
            layout: Some(layout),
            sink_degree: None,
        };

        let sink_degree = self.options.sink_degrees.last().copied();
        let swept =
            self.on_threads(|| published::rwdisk(scratch, edges, &cost, sink_degree, seed))?;
        self.measure_clusters(
            graph,
            &swept.anchors,
            Setting {
                sink_degree,
                ..setting("published")
            },
        )?;
        #[cfg(feature = "metis")]
        if self.options.metis {
            let parts = published::metis(scratch, edges, &cost, seed)?;
            self.measure_clusters(graph, &parts, setting("plain-metis"))?;
        }

        let has_metis = cfg!(feature = "metis") && self.options.metis;
        for layout in [Layout::Rwdisk, Layout::Metis, Layout::Refined] {
            if layout != Layout::Metis || has_metis {
                let options = layout::Options {
                    layout,
                    seed,
                    ..Default::default()
                };
                let order = self.on_threads(|| graph.arrange(scratch, &options, None))?;
                self.measure_walks(graph, &order, setting(layout.name()))?;
            }
        }
        Ok(())
    }

    fn measure_clusters(
        &mut self,
        graph: &Graph,
        labels: &RecordFile<u32>,
        setting: Setting,
    ) -> Result<()> {
        let scratch = self.scratch;
        let cost = graph.page_cost()?;
        let clusters = self.on_threads(|| ClusterCost::of(scratch, &graph.edges, &cost, labels))?;
        let figures = [
            ("clusters", clusters.clusters as f64),
            ("conductance", clusters.conductance),
            ("cluster_pages", clusters.pages),
            ("faults_per_step", clusters.faults_per_step()),
        ];
        self.found.add("clusters", setting, &figures);
        let order = self.on_threads(|| published::order(scratch, &graph.edges, &cost, labels))?;
        self.measure_walks(graph, &order, setting)
    }

    fn measure_walks(
        &mut self,
        graph: &Graph,
        order: &RecordFile<u32>,
        setting: Setting,
    ) -> Result<()> {
        let mut store = self.write(graph, order)?;
        let walks = self.costs(&mut store, &self.walks())?;
        let pages = f64::from(store.metadata().out_lists.pages.count);
        let figures = [
            ("nodes_a_page", f64::from(graph.shape.nodes) / pages),
            ("escape", store.metadata().escape()),
            ("mean_faults", walks.mean_faults()),
            ("seconds", walks.mean_of(walks.seconds)),
        ];
        self.found.add("walks", setting, &figures);
        Ok(())
    }

    /// 50 walks of 20 steps.
    fn walks(&self) -> Query {
        let query = Query::default()
            .measure(Measure::Ppr)
            .alpha(ALPHA)
            .seed(self.options.seed);
        query.method(Method::Walks).cold(true)
    }

    fn write(&self, graph: &Graph, order: &RecordFile<u32>) -> Result<Store> {
        let scratch = self.scratch;
        let direct_io = self.store.options.direct_io;
        let file = self.on_threads(|| graph.write_temporary(scratch, order, "paper", direct_io))?;
        scratch.stage("opening the store", None);
        Ok(self
            .store
            .sibling(file, self.found.buffer_pages)
            .fork(scratch.work()))
    }

    /// Asks `query` from the same random nodes in any store of the graph.
    fn costs(&mut self, store: &mut Store, query: &Query) -> Result<QueryCosts> {
        let Reproduce { queries, seed, .. } = *self.options;
        let seeds = faults::sample(&mut store.engine.reader.file().scanner(), queries, seed)?;
        self.found.queries = seeds.len();
        self.scratch
            .stage("counting faults", Some(seeds.len() as u64));
        let ask = |store: &mut Store, (name, number): (&String, u64)| {
            store.query(&query.clone().seeds([name]).seed(seed.wrapping_add(number)))
        };
        let mut costs = QueryCosts {
            faults: Vec::new(),
            seconds: 0.0,
            certified: 0,
        };
        let least = faults::least_share(store);
        store.map_alike(seeds.iter().zip(0..), least, ask, |answer| {
            let answer = answer?;
            costs.faults.push(answer.audit.page_faults);
            costs.seconds += answer.audit.seconds;
            costs.certified += usize::from(answer.certified);
            self.scratch.progress().advance(1)
        })?;
        costs.faults.sort_unstable();
        Ok(costs)
    }
}
