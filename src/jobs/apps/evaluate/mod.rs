//! Which measure predicts a graph's own edges best, by the trial of Sarkar and Moore.
//!
//! A third of the edges of some sampled nodes are held out, and the rest are written to a temporary
//! store that has the same nodes in the same pages. So no degree or table knows of those edges, and
//! the faults are those of the store's own layout. Each predictor then ranks the non-neighbours of
//! each sampled node. Its accuracy is the mean share of a node's held-out neighbours that come in
//! its top k. Memory is that of writing a store, and then of a batch of queries.

mod baselines;
mod holdout;
mod options;

use baselines::Baseline;
use holdout::Trial;
pub(in crate::jobs) use holdout::{HeldOut, SAMPLE_PARTS};
pub use options::EvaluateOptions;

use crate::api::Store;
use crate::build::Graph;
use crate::error::Result;
use crate::jobs::shares::BYTES_A_RESULT;
use crate::query::{Measure, Method, Query, check_certain};
use crate::solve::Outcome;
use crate::store::{Audit, NodeId};

/// A measure's costs come from this many queries, each alone and from a cold buffer. The others
/// share their buffers and their sweeps, in runs of this length.
const COLD_QUERIES: usize = 48;
const RUN: usize = 64;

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
        let query = Query::default().k(options.k).alpha(options.alpha).tolerance(options.tolerance);
        let shape = &self.metadata().shape;
        let query = query.measure(Measure::without_probabilities(shape));
        let query = query.walks(options.walks).walk_length(options.walk_length);
        let query = query.seed(options.seed).exclude_neighbors(true);
        // Naming the measures says what to make of the probabilities.
        check_certain(
            shape,
            "evaluate without --measures",
            options.ignore_probabilities || options.measures.is_some(),
        )?;
        let predictors = self.predictors(options, &query)?;

        self.release();
        let mut held_out = HeldOut::choose(self, options)?;
        let share = self.share() - self.share() / SAMPLE_PARTS;
        let scratch = self.engine.budget.scratch(share);
        let old = self.engine.reader.file();
        let direct_io = self.options.direct_io;
        let (file, trials) = scratch.on_threads(self.options.resources.threads, || {
            let (whole, order) = Graph::load(old, &scratch)?;
            let rest = held_out.take_from(&scratch, &whole, &order)?;
            drop(whole);
            let file = rest.write_temporary(&scratch, &order, &old.metadata.layout, direct_io)?;
            Ok((file, held_out.trials(&order)?))
        })?;
        scratch.stage("opening the store", None);
        let mut store =
            Store::with_share(file, self.options.clone(), scratch.folder().to_owned(), share);

        let mut evaluations = Vec::new();
        for predictor in predictors {
            for sink_degree in [None, Some(options.sink_degree)] {
                let query = Query { sink_degree, ..query.clone() };
                evaluations.push(predictor.evaluate(
                    &mut store,
                    &query,
                    &trials,
                    held_out.edges,
                )?);
            }
        }
        Ok(evaluations)
    }

    fn predictors(&self, options: &EvaluateOptions, query: &Query) -> Result<Vec<Predictor>> {
        let shape = &self.metadata().shape;
        query.check(shape)?;
        let suits = |measure: Measure| query.clone().measure(measure).check(shape).map(drop);
        let measures: Vec<Measure> = match &options.measures {
            Some(chosen) => {
                chosen.iter().map(|&at| suits(at).map(|()| at)).collect::<Result<_>>()?
            }
            None => {
                let all = Measure::ALL.iter().copied();
                all.filter(|&measure| !measure.is_uncertain() && suits(measure).is_ok()).collect()
            }
        };
        let walked = query.measure_for(shape);
        let walks = measures.contains(&walked).then_some(Predictor::Measure(walked, Method::Walks));
        let certified =
            measures.into_iter().map(|measure| Predictor::Measure(measure, Method::Auto));
        let baselines = [Baseline::CommonNeighbors, Baseline::AdamicAdar].map(Predictor::Baseline);
        Ok(certified.chain(walks).chain(baselines).collect())
    }
}

impl Predictor {
    pub(in crate::jobs) fn evaluate(
        self,
        store: &mut Store,
        query: &Query,
        trials: &[Trial],
        held_out: u64,
    ) -> Result<Evaluation> {
        let (measure, method) = match self {
            Self::Measure(measure, method) => (measure.name(), Some(method)),
            Self::Baseline(baseline) => (baseline.name(), None),
        };
        let progress = store.progress().clone();
        let sink_degree = query.sink_degree;
        let stage =
            format!("trying {measure}{}", if sink_degree.is_some() { ", sinks" } else { "" });
        progress.stage(&stage, Some(trials.len() as u64));

        let is_batched = matches!(self, Self::Measure(_, Method::Auto));
        let apart = if is_batched { COLD_QUERIES.min(trials.len()) } else { trials.len() };
        // The trials are in random order.
        let alone = &trials[..apart];
        // What a certified search finds within its tolerance depends on its buffer, so one that is
        // alone gives only its cost.
        let batched = if is_batched { trials } else { &[] };
        let mut shares = 0.0;
        let mut hits = 0.0;
        let mut cost = Audit::default();
        let mut score = |trial: &Trial, named: &[NodeId]| {
            let right = named.iter().filter(|node| trial.held_out.contains(node)).count();
            shares += right as f64 / trial.held_out.len() as f64;
            hits += f64::from(right > 0);
        };
        let work = |store: &mut Store, at: usize| -> Result<_> {
            let named = self.predict(store, query.clone().cold(true), &alone[at])?;
            Ok((at, named, store.engine.reader.audit()))
        };
        store.map_alike(0..apart, query.k.saturating_mul(BYTES_A_RESULT), work, |outcome| {
            let (at, named, audit) = outcome?;
            cost += audit;
            if is_batched {
                return progress.check();
            }
            score(&alone[at], &named);
            progress.advance(1)
        })?;

        // In page order, the queries of a run find each other's pages.
        let mut batched: Vec<&Trial> = batched.iter().collect();
        batched.sort_unstable_by_key(|trial| trial.node);
        let ask = |store: &mut Store, node| {
            Ok(Some(self.query(query.clone(), &store.engine.reader.name(node)?)))
        };
        let name = |_: &mut Store, query: Query, outcome| Ok(best(&query, &outcome));
        let nodes = batched.iter().map(|trial| trial.node);
        let mut in_turn = batched.iter();
        store.search_in_runs(nodes, [RUN, query.k], ask, name, |named| {
            in_turn.next().into_iter().for_each(|trial| score(trial, &named));
            Ok(())
        })?;

        let count = trials.len() as f64;
        let (lower, upper) = interval(shares / count, count);
        Ok(Evaluation {
            measure,
            method,
            sink_degree,
            accuracy: shares / count,
            lower,
            upper,
            hit_rate: hits / count,
            page_faults: cost.page_faults as f64 / apart as f64,
            seconds: cost.seconds / apart as f64,
            k: query.k,
            nodes: trials.len() as u64,
            held_out,
        })
    }

    fn query(self, query: Query, seed: &str) -> Query {
        match self {
            Self::Measure(measure, method) => query.seeds([seed]).measure(measure).method(method),
            Self::Baseline(_) => query.seeds([seed]),
        }
    }

    fn predict(self, store: &mut Store, query: Query, trial: &Trial) -> Result<Vec<NodeId>> {
        let mut query = self.query(query, &store.engine.reader.name(trial.node)?);
        match self {
            Self::Measure(..) => store.search(&mut query).map(|outcome| best(&query, &outcome)),
            Self::Baseline(baseline) => {
                store.begin(&query)?;
                baseline.predict(&mut store.engine, &query, trial.node)
            }
        }
    }
}

fn best(query: &Query, outcome: &Outcome) -> Vec<NodeId> {
    outcome.results.iter().take(query.k).map(|found| found.node).collect()
}

/// Wilson's 95% interval. It errs wide for a mean of shares, which vary less than coin tosses do.
fn interval(mean: f64, count: f64) -> (f64, f64) {
    let pull = 1.96 * 1.96 / count;
    let spread = (pull * mean * (1.0 - mean) + pull * pull / 4.0).sqrt();
    let end = |sign: f64| (mean + pull / 2.0 + sign * spread) / (1.0 + pull);
    (end(-1.0).clamp(0.0, mean), end(1.0).clamp(mean, 1.0))
}
