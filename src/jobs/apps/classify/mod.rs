//! Labels for unlabelled nodes, by the vote of their nearest labelled ones.
//!
//! A node's k closest labelled nodes, by the store's default measure, each vote with their score. Most
//! votes are clear long before the voters are known for sure. So every node first asks a loose query,
//! and only those whose `vote` is still in doubt ask again, in stages that are ever stricter. The
//! nodes of one run go through each stage together, and share their sweeps. If a vote is close
//! even once its voters are known, their scores are narrowed until it is won or tied.
//!
//! Memory: half is for the searches. The rest holds the known `labels`.

mod labels;
mod vote;

use std::time::Instant;

use self::labels::KnownLabels;
use self::vote::{Verdict, Vote};
use super::searches::RunSize;
use crate::api::Store;
use crate::error::Result;
use crate::query::{Measure, Query, check_certain, setters};
use crate::solve::{self, Outcome};
use crate::store::NodeId;

/// How many nodes share a buffer and sweeps. Their results wait in memory to be put in order.
const RUN: usize = 256;

/// The tolerances at which nodes ask before they ask at the user's own.
const LOOSE_TOLERANCES: [f64; 2] = [0.5, 0.05];
/// A close vote's intervals are narrowed by at least this factor each time, and at most by the second.
const LEAST_NARROWING: f64 = 4.0;
const MOST_NARROWING: f64 = 1000.0;
/// Totals that agree to this share count as tied.
const TIE: f64 = 1e-9;

/// How [`Store::classify`] votes. Each setter matches the flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct ClassifyOptions {
    pub(crate) k: usize,
    pub(crate) alpha: f64,
    pub(crate) tolerance: f64,
    pub(crate) sink_degree: Option<u64>,
    pub(crate) ignore_probabilities: bool,
    pub(crate) nodes: Option<Vec<String>>,
}

impl Default for ClassifyOptions {
    fn default() -> Self {
        Self {
            k: 10,
            alpha: 0.15,
            tolerance: 0.0,
            sink_degree: None,
            ignore_probabilities: false,
            nodes: None,
        }
    }
}

impl ClassifyOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Labels only these nodes. One that has a label gets the vote of the others.
    pub fn nodes(mut self, nodes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.nodes = Some(nodes.into_iter().map(Into::into).collect());
        self
    }

    setters! {
        /// How many labelled nodes vote. The default is 10.
        k: usize,
        /// The restart probability. The default is 0.15.
        alpha: f64,
        /// The share by which a voter's score may fall short of a labelled node left out, and the
        /// winner's votes of another label's. At the default of 0, each label is the one that
        /// the exact scores give.
        tolerance: f64,
        /// Stops walks at nodes with more neighbours than this, which then do not vote.
        sink_degree: u64,
        /// Takes every edge as certain, in a store with probabilities. Otherwise that is refused.
        ignore_probabilities: bool,
    }
}

/// The outcome of one node's vote.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Labelled {
    /// The node's name.
    pub node: String,
    /// The winner, or `None` if no walk reaches a labelled node, or if all are so far that
    /// their scores are too small for a double.
    pub label: Option<String>,
    /// An estimate of the winner's share of the vote, or 0 if there is none.
    pub confidence: f64,
}

/// What [`Store::classify`] did.
#[derive(Clone, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct ClassifySummary {
    /// The nodes of the store that came with a label.
    pub known: u64,
    /// The different labels among them.
    pub labels: u64,
    /// The nodes that were given a label.
    pub classified: u64,
    /// The nodes that were given none.
    pub unreached: u64,
    /// The time taken.
    pub seconds: f64,
}

impl Store {
    /// Labels every node that `labels`, pairs of a node and its label, leaves out. It works on all
    /// cores, and `each` gets the nodes in the store's order, on this thread.
    ///
    /// Names that the store lacks are left out with a warning. Two labels for a node are an error.
    pub fn classify(
        &mut self,
        labels: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
        options: &ClassifyOptions,
        each: impl FnMut(Labelled) -> Result<()>,
    ) -> Result<ClassifySummary> {
        self.classify_from(
            "the labels given",
            labels.into_iter().map(Ok),
            options,
            each,
        )
    }

    /// As [`classify`](Self::classify), for labels that come from the file `source`.
    pub(crate) fn classify_from(
        &mut self,
        source: &str,
        labels: impl Iterator<Item = Result<(impl AsRef<str>, impl AsRef<str>)>>,
        options: &ClassifyOptions,
        mut each: impl FnMut(Labelled) -> Result<()>,
    ) -> Result<ClassifySummary> {
        let started = Instant::now();
        let shape = &self.metadata().shape;
        check_certain(shape, "classify", options.ignore_probabilities)?;
        let mut query = Query::default()
            .measure(Measure::without_probabilities(shape))
            .k(options.k)
            .alpha(options.alpha);
        query.tolerance = options.tolerance;
        query.sink_degree = options.sink_degree;
        query.check(&self.metadata().shape)?;

        let (mut store, scratch) = self.halve();
        let (known, voters) = KnownLabels::read(&mut store, &scratch, source, labels)?;
        let labelled = voters.members_in(&mut store.engine.reader)?;
        let mut summary = ClassifySummary {
            known: labelled.len() as u64,
            labels: known.count() as u64,
            ..ClassifySummary::default()
        };
        let nodes: Box<dyn Iterator<Item = NodeId>> = if let Some(names) = &options.nodes {
            let named = names.iter().map(|name| store.engine.reader.node(name));
            let named: Vec<NodeId> = named.collect::<Result<_>>()?;
            scratch.stage("voting", Some(named.len() as u64));
            Box::new(named.into_iter())
        } else {
            let all = self.metadata().shape.nodes;
            scratch.stage("voting", Some(u64::from(all) - summary.known));
            Box::new(
                (0..all)
                    .map(NodeId)
                    .filter(|&node| !labelled.contains(node)),
            )
        };

        let election = Election {
            known: &known,
            query: query.only(voters),
        };
        let size = RunSize {
            searches: RUN,
            results: options.k,
        };
        let label = |store: &mut Store, run: &[NodeId]| election.label_run(store, run);
        store.map_runs(nodes, size, label, |result| {
            summary.classified += u64::from(result.label.is_some());
            summary.unreached += u64::from(result.label.is_none());
            each(result)
        })?;
        Ok(ClassifySummary {
            seconds: started.elapsed().as_secs_f64(),
            ..summary
        })
    }
}

struct Election<'a> {
    known: &'a KnownLabels,
    /// All but the seed. Its tolerance is the user's.
    query: Query,
}

impl<'a> Election<'a> {
    fn label_run(&self, store: &mut Store, nodes: &[NodeId]) -> Result<Vec<Labelled>> {
        let mut results = Vec::with_capacity(nodes.len());
        for &node in nodes {
            let node = store.engine.reader.name(node)?;
            results.push(Labelled {
                node,
                label: None,
                confidence: 0.0,
            });
        }
        let mut in_doubt: Vec<&mut Labelled> = results.iter_mut().collect();
        let allowed = self.query.tolerance;
        let looser = LOOSE_TOLERANCES
            .into_iter()
            .filter(|&loose| loose > allowed);
        for tolerance in looser.chain([allowed]) {
            if in_doubt.is_empty() {
                break;
            }
            let query = |result: &&mut Labelled| {
                self.query
                    .clone()
                    .seeds([&result.node])
                    .tolerance(tolerance)
            };
            let queries: Vec<Query> = in_doubt.iter().map(query).collect();
            let decide = |store: &mut Store, query, voters| self.decide(store, &query, &voters);
            let mut asked = std::mem::take(&mut in_doubt).into_iter();
            let record = |verdict: Result<Option<Verdict>>| {
                match (asked.next(), verdict?) {
                    (Some(result), Some(verdict)) => {
                        result.label = verdict.label.map(str::to_owned);
                        result.confidence = verdict.confidence;
                    }
                    (result, _) => in_doubt.extend(result),
                }
                Ok(())
            };
            store.search_many(queries, decide, |_| 0, record)?;
        }
        Ok(results)
    }

    /// Gives `None` if the node should ask again at a smaller tolerance.
    fn decide(
        &self,
        store: &mut Store,
        query: &Query,
        voters: &Outcome,
    ) -> Result<Option<Verdict<'a>>> {
        let mut vote = Vote::count(self.known, voters, query.k)?;
        if query.tolerance > self.query.tolerance {
            return Ok(vote.is_proved().then(|| vote.verdict(vote.leader())));
        }
        let mut width = vote.lead();
        let tied_width = TIE * vote.lead() / query.k as f64;
        while !vote.is_proved() && !vote.is_won_among_voters(query.tolerance) {
            let may_narrow = width > tied_width && voters.certified;
            let request = if may_narrow {
                store.engine.request(query)?
            } else {
                None
            };
            let Some(mut request) = request else {
                return Ok(Some(vote.verdict(vote.first_of_tied())));
            };
            // This is narrow enough if the estimates are right about the margin.
            let enough = vote.lead_over_rivals() / query.k as f64;
            width = enough
                .clamp(width / MOST_NARROWING, width / LEAST_NARROWING)
                .max(tied_width);
            request.goal.width = Some(width);
            let narrowed = solve::search(&mut store.engine, &request)?;
            vote = Vote::count(self.known, &narrowed, query.k)?;
        }
        Ok(Some(vote.verdict(vote.leader())))
    }
}
