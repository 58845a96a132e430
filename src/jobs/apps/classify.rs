//! Labels for unlabelled nodes, by the vote of their nearest labelled ones.
//!
//! Each node asks one query for its k closest among the labelled, by the store's default measure,
//! and each of those votes with its score. Half of the memory is for the searches. The rest holds
//! the labels' names, a filter of at most a bit a node, and a sorted file of who has which label.

use std::time::Instant;

use foldhash::HashMap;

use crate::api::Store;
use crate::error::{Error, Result};
use crate::query::{Measure, NodeSet, Query, check_certain, setters};
use crate::solve::{self, Found, Outcome};
use crate::spill::{RecordFile, Scratch};
use crate::store::Gatherer;
use crate::store::NodeId;

/// Nodes that share a buffer. Their votes wait in memory for their turn.
const RUN: usize = 64;
/// The relative widths to which a close vote's scores are narrowed, in turn.
const PRECISIONS: [f64; 4] = [1e-1, 1e-3, 1e-6, 1e-9];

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
            tolerance: 0.5,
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
        /// winner's votes of another label's. The default is 0.5, since the last voters count for little.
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
    /// The winner, or `None` if no walk reaches a labelled node.
    pub label: Option<String>,
    /// The winner's share of the vote, or 0 if there is none.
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
    /// The nodes that reach no labelled node.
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
        self.classify_from("the labels given", labels.into_iter().map(Ok), options, each)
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
        let (known, voters) = Known::read(&mut store, &scratch, source, labels)?;
        let members = voters.members_in(&mut store.engine.reader)?;
        let query = query.only(voters);
        let (count, nodes): (usize, Box<dyn Iterator<Item = NodeId>>) = match &options.nodes {
            Some(names) => {
                let nodes = names.iter().map(|name| store.engine.reader.node(name));
                (names.len(), Box::new(nodes.collect::<Result<Vec<_>>>()?.into_iter()))
            }
            None => {
                let all = (0..self.metadata().shape.nodes).map(NodeId);
                let count = self.metadata().shape.nodes as usize - members.len();
                (count, Box::new(all.filter(|&node| !members.contains(node))))
            }
        };

        scratch.stage("voting", Some(count as u64));
        let labels = known.names.len() as u64;
        let known_count = members.len() as u64;
        let mut summary = ClassifySummary { known: known_count, labels, ..Default::default() };
        let ask = |store: &mut Store, node| {
            Ok(Some(query.clone().seeds([store.engine.reader.name(node)?])))
        };
        let vote = |store: &mut Store, query, outcome| known.vote(store, query, outcome);
        store.search_in_runs(nodes, [RUN, options.k], ask, vote, |outcome| {
            summary.classified += u64::from(outcome.label.is_some());
            summary.unreached += u64::from(outcome.label.is_none());
            each(outcome)
        })?;
        Ok(ClassifySummary { seconds: started.elapsed().as_secs_f64(), ..summary })
    }
}

/// The labels that were given.
struct Known {
    names: Vec<String>,
    /// Each labelled node and its label's number, by rising node.
    pairs: RecordFile<[u32; 2]>,
}

impl Known {
    fn read(
        store: &mut Store,
        scratch: &Scratch,
        source: &str,
        labels: impl Iterator<Item = Result<(impl AsRef<str>, impl AsRef<str>)>>,
    ) -> Result<(Self, NodeSet)> {
        const BYTES_A_LABEL: usize = 160;
        scratch.stage("reading labels", None);
        let reader = &mut store.engine.reader;
        let third = scratch.work() / 3;
        let mut names = Vec::new();
        let mut numbers = HashMap::<String, u32>::default();
        let mut bytes = 0;
        let mut sorter = scratch.sorter::<[u32; 2]>(third)?;
        let mut strangers = Strangers::default();
        for pair in labels {
            let (name, label) = pair?;
            let name = name.as_ref();
            let label = label.as_ref();
            scratch.progress().advance(1)?;
            let Some(node) = reader.find(name)? else {
                strangers.add(name);
                continue;
            };
            if !numbers.contains_key(label) {
                bytes += BYTES_A_LABEL + 2 * label.len();
                if bytes > third {
                    let message = format!("{source}: too many different labels; raise --memory");
                    return Err(Error::Limit(message));
                }
                numbers.insert(label.to_owned(), names.len() as u32);
                names.push(label.to_owned());
            }
            sorter.push([node.0, numbers[label]])?;
        }
        strangers.warn(source, scratch.progress());

        let mut sorted = sorter.finish()?;
        let mut pairs = scratch.writer()?;
        let mut members = Gatherer::new(reader.file(), third);
        while let Some([node, label]) = sorted.next()? {
            while let Some([_, other]) = sorted.next_if(|pair| pair[0] == node)? {
                if other != label {
                    let first = &names[label as usize];
                    let second = &names[other as usize];
                    let name = reader.name(NodeId(node))?;
                    let message = format!("{name:?} has two labels, {first:?} and {second:?}");
                    return Err(Error::input(source, None, message));
                }
            }
            members.add(NodeId(node))?;
            pairs.push([node, label])?;
        }
        if names.is_empty() {
            return Err(Error::input(source, None, "no node of the store has a label"));
        }
        let voters = NodeSet::new(reader.file(), members.finish(), Some(source));
        Ok((Self { names, pairs: pairs.finish()? }, voters))
    }

    /// The label of a node that has one.
    fn label(&self, node: NodeId) -> Result<&str> {
        let mut low = 0;
        let mut high = self.pairs.len();
        let mut pair = [[0; 2]];
        while low < high {
            let middle = low.midpoint(high);
            self.pairs.read_at(&mut pair, middle)?;
            match pair[0][0].cmp(&node.0) {
                std::cmp::Ordering::Less => low = middle + 1,
                std::cmp::Ordering::Greater => high = middle,
                std::cmp::Ordering::Equal => break,
            }
        }
        Ok(&self.names[pair[0][1] as usize])
    }

    /// The vote on the seed of `query`. Proving who votes may leave their scores wide, so those are
    /// narrowed until no other label's total can beat the winner's by more than the tolerance.
    fn vote(&self, store: &mut Store, query: Query, voters: Outcome) -> Result<Labelled> {
        let (query, node) = (&query, query.seeds.concat());
        let mut tally = self.tally(&voters.results)?;
        for precision in PRECISIONS {
            let Some((winner, total)) = winner(&tally) else { break };
            let mut losers = tally.iter().filter(|(label, _)| **label != winner);
            if losers.all(|(_, other)| (1.0 - query.tolerance) * other.upper <= total.lower) {
                break;
            }
            let Some(mut request) = store.engine.request(query)? else { break };
            request.goal.precision = Some(precision);
            tally = self.tally(&solve::search(&mut store.engine, &request)?.results)?;
        }
        let all: f64 = tally.values().map(|total| total.score).sum();
        let (label, total) = winner(&tally).unzip();
        let confidence = total.map_or(0.0, |total| total.score / all);
        Ok(Labelled { node, label: label.map(str::to_owned), confidence })
    }

    fn tally(&self, voters: &[Found]) -> Result<Tally<'_>> {
        let mut tally = Tally::new();
        for voter in voters {
            let total = tally.entry(self.label(voter.node)?).or_default();
            // A voter too far for its score to be told from 0 still counts, if it is alone.
            total.score += voter.score.max(f64::MIN_POSITIVE);
            total.lower += voter.lower;
            total.upper += voter.upper;
        }
        Ok(tally)
    }
}

/// The sum of one label's votes, and its bounds.
#[derive(Clone, Copy, Default)]
struct Total {
    score: f64,
    lower: f64,
    upper: f64,
}

type Tally<'a> = std::collections::BTreeMap<&'a str, Total>;

/// Of labels that tie, the first by its bytes wins.
fn winner<'a>(tally: &Tally<'a>) -> Option<(&'a str, Total)> {
    let totals = tally.iter().rev().map(|(&label, &total)| (label, total));
    totals.max_by(|a, b| a.1.score.total_cmp(&b.1.score))
}

/// Names that the store lacks.
#[derive(Default)]
struct Strangers {
    count: u64,
    first: Option<String>,
}

impl Strangers {
    fn add(&mut self, name: &str) {
        self.count += 1;
        self.first.get_or_insert_with(|| name.to_owned());
    }

    fn warn(self, source: &str, progress: &crate::monitor::Progress) {
        if let Self { count, first: Some(first) } = self {
            progress
                .warn(&format!("{source}: {count} names are not in the store, first {first:?}"));
        }
    }
}
