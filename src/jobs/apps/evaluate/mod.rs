//! Which measure predicts a graph's own edges best, by the trial of Sarkar and Moore.
//!
//! A third of the edges of some sampled nodes are held out, and the rest are written to a temporary
//! store that has the same nodes in the same pages. So no degree or table knows of those edges, and
//! the faults are those of the store's own layout. Each predictor then ranks the non-neighbours of
//! each sampled node. Its accuracy is the mean share of a node's held-out neighbours that come in
//! its top k. Memory is that of writing a store, and then of a batch of queries.
//!
//! [`holdout`] chooses the edges, and [`baselines`] has the predictors that are not measures.

mod baselines;
mod holdout;
mod options;

use baselines::Baseline;
use holdout::TestNode;
pub(in crate::jobs) use holdout::{HeldOut, SAMPLE_PARTS};
pub use options::EvaluateOptions;

use crate::api::Store;
use crate::build::Graph;
use crate::error::Result;
use crate::jobs::apps::searches::RunSize;
use crate::jobs::shares::BYTES_A_RESULT;
use crate::proof::Interval;
use crate::query::{Measure, Method, Query, check_certain};
use crate::solve::Outcome;
use crate::store::{Audit, NodeId, Shape};

/// A measure's costs come from this many queries, each alone and from a cold buffer. The others
/// share their buffers and their sweeps, in runs of this length.
const COLD_QUERIES: usize = 48;
const QUERIES_A_RUN: usize = 64;

/// How well one predictor did.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// A measure's name, `common-neighbors` or `adamic-adar`.
    pub measure: &'static str,
    /// The method of the measure's queries. The baselines have none.
    pub method: Option<Method>,
    /// Set in the trials with sinks.
    pub sink_degree: Option<u64>,
    /// The mean share of a node's held-out neighbours that came in its top k.
    pub accuracy: f64,
    /// The low end of a 95% interval for the accuracy.
    pub lower: f64,
    /// Its high end.
    pub upper: f64,
    /// The share of nodes with at least one held-out neighbour in their top k.
    pub hit_rate: f64,
    /// The mean for a query on its own, from a cold buffer. Under `auto` it is over a sample.
    pub page_faults: f64,
    /// The mean for the same queries.
    pub seconds: f64,
    /// How many nodes each predictor named.
    pub k: usize,
    /// The nodes that were tried.
    pub nodes: u64,
    /// The edges that were held out.
    pub held_out: u64,
}

#[derive(Clone, Copy)]
pub(in crate::jobs) enum Predictor {
    Measure(Measure, Method),
    Baseline(Baseline),
}

impl Store {
    /// Tries each measure at link prediction, without and with sinks, on all cores. Also tried are
    /// the first measure by simulated walks, common neighbours and Adamic–Adar.
    ///
    /// It writes a second store, about as large as this one, in the folder for temporary files.
    pub fn evaluate(&mut self, options: &EvaluateOptions) -> Result<Vec<Evaluation>> {
        options.check()?;
        let shape = &self.metadata().shape;
        // Naming the measures says what to make of the probabilities.
        let is_decided = options.ignore_probabilities || options.measures.is_some();
        check_certain(shape, "evaluate without --measures", is_decided)?;
        let query = base_query(options, shape);
        let predictors = predictors(options, &query, shape)?;

        self.release();
        let mut held_out = HeldOut::choose(self, options)?;
        let (mut store, nodes) = store_without(self, &mut held_out)?;
        let mut evaluations = Vec::new();
        for predictor in predictors {
            for sink_degree in [None, Some(options.sink_degree)] {
                let query = Query {
                    sink_degree,
                    ..query.clone()
                };
                evaluations.push(predictor.evaluate(&mut store, &query, &nodes, held_out.edges)?);
            }
        }
        Ok(evaluations)
    }
}

/// What the queries of all predictors have in common.
fn base_query(options: &EvaluateOptions, shape: &Shape) -> Query {
    Query::default()
        .k(options.k)
        .alpha(options.alpha)
        .tolerance(options.tolerance)
        .measure(Measure::without_probabilities(shape))
        .walks(options.walks)
        .walk_length(options.walk_length)
        .seed(options.seed)
        .exclude_neighbors(true)
}

/// The measures, then simulated walks if their measure is among those, and then the baselines.
fn predictors(options: &EvaluateOptions, query: &Query, shape: &Shape) -> Result<Vec<Predictor>> {
    query.check(shape)?;
    let check = |measure: Measure| query.clone().measure(measure).check(shape).map(drop);
    let measures: Vec<Measure> = match &options.measures {
        Some(chosen) => {
            chosen.iter().copied().try_for_each(check)?;
            chosen.clone()
        }
        None => {
            let all = Measure::ALL.iter().copied();
            all.filter(|&measure| !measure.is_uncertain() && check(measure).is_ok())
                .collect()
        }
    };
    let walked = query.measure_for(shape);
    let walks = measures
        .contains(&walked)
        .then_some(Predictor::Measure(walked, Method::Walks));
    let certified = measures
        .into_iter()
        .map(|measure| Predictor::Measure(measure, Method::Auto));
    let baselines = [Baseline::CommonNeighbors, Baseline::AdamicAdar].map(Predictor::Baseline);
    Ok(certified.chain(walks).chain(baselines).collect())
}

/// A temporary store of the graph without the held-out edges, and the sampled nodes in it.
fn store_without(store: &Store, held_out: &mut HeldOut) -> Result<(Store, Vec<TestNode>)> {
    let share = store.share() - store.share() / SAMPLE_PARTS;
    let scratch = store.engine.budget.scratch(share);
    let old = store.file();
    let direct_io = store.options.direct_io;
    let (file, nodes) = scratch.on_threads(store.options.resources.threads, || {
        let (whole, order) = Graph::load(old, &scratch)?;
        let rest = held_out.take_from(&scratch, &whole, &order)?;
        drop(whole);
        let file = rest.write_temporary(&scratch, &order, &old.metadata.layout, direct_io)?;
        Ok((file, held_out.test_nodes(&order)?))
    })?;
    scratch.stage("opening the store", None);
    let tmp_dir = scratch.folder().to_owned();
    Ok((
        Store::with_share(file, store.options.clone(), tmp_dir, share),
        nodes,
    ))
}

/// Sums over the nodes that a predictor has been tried on.
#[derive(Default)]
struct Successes {
    /// Of each node's held-out neighbours, the share that were named.
    shares: f64,
    /// The nodes for which any was.
    hits: f64,
}

impl Successes {
    fn add(&mut self, node: &TestNode, named: &[NodeId]) {
        let right = named
            .iter()
            .filter(|other| node.held_out.contains(other))
            .count();
        self.shares += right as f64 / node.held_out.len() as f64;
        self.hits += f64::from(right > 0);
    }
}

impl Predictor {
    /// Tries this predictor on the nodes, which have lost `held_out` edges in all.
    pub(in crate::jobs) fn evaluate(
        self,
        store: &mut Store,
        query: &Query,
        nodes: &[TestNode],
        held_out: u64,
    ) -> Result<Evaluation> {
        let (measure, method) = match self {
            Self::Measure(measure, method) => (measure.name(), Some(method)),
            Self::Baseline(baseline) => (baseline.name(), None),
        };
        let progress = store.progress().clone();
        let sinks = if query.sink_degree.is_some() {
            ", sinks"
        } else {
            ""
        };
        progress.stage(
            &format!("trying {measure}{sinks}"),
            Some(nodes.len() as u64),
        );

        // What a certified search finds within its tolerance depends on its buffer, so those that
        // run alone give only the cost. The nodes are in random order, so the first are a sample.
        let is_batched = method == Some(Method::Auto);
        let alone = if is_batched {
            &nodes[..COLD_QUERIES.min(nodes.len())]
        } else {
            nodes
        };
        let mut successes = Successes::default();
        let cost = self.predict_alone(store, query, alone, |node, named| {
            if is_batched {
                return progress.check();
            }
            successes.add(node, named);
            progress.advance(1)
        })?;
        if is_batched {
            self.predict_in_runs(store, query, nodes, &mut successes)?;
        }

        let count = nodes.len() as f64;
        let accuracy = successes.shares / count;
        let Interval { lower, upper } = wilson_interval(accuracy, count);
        Ok(Evaluation {
            measure,
            method,
            sink_degree: query.sink_degree,
            accuracy,
            lower,
            upper,
            hit_rate: successes.hits / count,
            page_faults: cost.page_faults as f64 / alone.len() as f64,
            seconds: cost.seconds / alone.len() as f64,
            k: query.k,
            nodes: nodes.len() as u64,
            held_out,
        })
    }

    /// Gives `each` the prediction for each node, from a cold buffer. Returns the cost of all.
    fn predict_alone(
        self,
        store: &mut Store,
        query: &Query,
        nodes: &[TestNode],
        mut each: impl FnMut(&TestNode, &[NodeId]) -> Result<()>,
    ) -> Result<Audit> {
        let work = |store: &mut Store, at: usize| -> Result<_> {
            let named = self.predict(store, query.clone().cold(true), &nodes[at])?;
            Ok((at, named, store.engine.reader.audit()))
        };
        let mut cost = Audit::default();
        let least = query.k.saturating_mul(BYTES_A_RESULT);
        store.map_alike(0..nodes.len(), least, work, |outcome| {
            let (at, named, audit) = outcome?;
            cost += audit;
            each(&nodes[at], &named)
        })?;
        Ok(cost)
    }

    fn predict_in_runs(
        self,
        store: &mut Store,
        query: &Query,
        nodes: &[TestNode],
        successes: &mut Successes,
    ) -> Result<()> {
        // In page order, the queries of a run find each other's pages.
        let mut sorted: Vec<&TestNode> = nodes.iter().collect();
        sorted.sort_unstable_by_key(|tested| tested.node);
        let ask = |store: &mut Store, node| {
            let seed = store.engine.reader.name(node)?;
            Ok(Some(self.query(query.clone(), &seed)))
        };
        let finish = |_: &mut Store, query: Query, outcome| Ok(best(&query, &outcome));
        let seeds = sorted.iter().map(|tested| tested.node);
        let size = RunSize {
            searches: QUERIES_A_RUN,
            results: query.k,
        };
        let mut unanswered = sorted.iter();
        store.search_in_runs(seeds, size, ask, finish, |named| {
            if let Some(tested) = unanswered.next() {
                successes.add(tested, &named);
            }
            Ok(())
        })
    }

    fn query(self, query: Query, seed: &str) -> Query {
        match self {
            Self::Measure(measure, method) => query.seeds([seed]).measure(measure).method(method),
            Self::Baseline(_) => query.seeds([seed]),
        }
    }

    fn predict(self, store: &mut Store, query: Query, tested: &TestNode) -> Result<Vec<NodeId>> {
        let mut query = self.query(query, &store.engine.reader.name(tested.node)?);
        match self {
            Self::Measure(..) => store
                .search(&mut query)
                .map(|outcome| best(&query, &outcome)),
            Self::Baseline(baseline) => {
                store.begin(&query)?;
                baseline.predict(&mut store.engine, &query, tested.node)
            }
        }
    }
}

fn best(query: &Query, outcome: &Outcome) -> Vec<NodeId> {
    outcome
        .results
        .iter()
        .take(query.k)
        .map(|found| found.node)
        .collect()
}

/// Wilson's 95% interval. It errs wide for a mean of shares, which vary less than coin tosses do.
fn wilson_interval(mean: f64, count: f64) -> Interval {
    let pull = 1.96 * 1.96 / count;
    let spread = (pull * mean * (1.0 - mean) + pull * pull / 4.0).sqrt();
    let end = |sign: f64| (mean + pull / 2.0 + sign * spread) / (1.0 + pull);
    Interval {
        lower: end(-1.0).clamp(0.0, mean),
        upper: end(1.0).clamp(mean, 1.0),
    }
}
