//! An answer, and its JSON form.

use std::sync::{Arc, Weak};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::set::require_related;
use super::{Measure, Method, NodeList, NodeSet, Query};
use crate::store::{Audit, NodeId, StoreFile, name_bytes};

/// The closest nodes, with what proves it and what it cost.
///
/// It serializes as `rwdisk query --format json` prints it, with each parameter that applied.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The measure used.
    pub measure: Measure,
    /// Whether the bounds prove that these are the closest nodes, within the tolerance.
    pub certified: bool,
    /// Whether the scores are estimates, whose bounds are 95% intervals.
    pub sampled: bool,
    /// Closest first.
    pub results: Vec<Scored>,
    /// No eligible node left out is closer than this, [`ties`](Self::ties) aside. It is NaN where
    /// nothing is known.
    pub rest_bound: f64,
    /// For each result, whether its own bounds prove that it belongs. In an answer that is not
    /// certified, some may.
    pub proved: Vec<bool>,
    /// The least tolerance at which the bounds would certify these results, or 1 if none would.
    pub tolerance_reached: f64,
    /// Nodes left out that have the same neighbours, and so the same score, as the last results.
    pub ties: Vec<String>,
    /// Under [`Query::to`], the sampled distances to that node: rising, and the last infinite.
    pub distribution: Vec<Chance>,
    /// Whether a limit on faults or time ended a search of sampled worlds before it was done.
    pub cut_short: bool,
    /// Whether it is not certified because the scores at rank k are too small for double precision.
    pub too_small: bool,
    /// The rounds of the search, if [`Query::trace`] asked for them.
    pub trace: Vec<Round>,
    /// What the query cost.
    pub audit: Audit,
    /// The question, with its defaults filled in.
    pub(crate) query: Query,
    /// Whether the query read most of a store whose hub table, if it had one, would have applied.
    pub(crate) lacks_hub_table: bool,
    pub(crate) nodes: ResultNodes,
}

/// The numbers of an answer's results.
#[derive(Clone, Debug)]
pub(crate) struct ResultNodes {
    /// The version of the graph in which they hold.
    pub file: Weak<StoreFile>,
    pub nodes: Vec<NodeId>,
}

impl Answer {
    /// The nodes that the query started from, if it named them. [`Seeds`](super::Seeds) are not
    /// named.
    pub fn seeds(&self) -> &[String] {
        &self.query.seeds
    }

    /// The seeds that [`Query::skip_unknown`] has left out.
    pub fn unknown(&self) -> &[String] {
        &self.query.unknown
    }

    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let names = self
            .query
            .seeds
            .iter()
            .chain(&self.ties)
            .map(|name| name_bytes(name));
        let results = self.results.iter().map(Scored::bytes);
        let sets = [&self.query.only, &self.query.exclude, &self.query.within];
        let sets = sets.into_iter().flatten().map(NodeSet::own_bytes);
        size_of::<Self>() + names.chain(results).chain(sets).sum::<usize>()
    }

    pub(crate) fn proved_names(&self) -> impl Iterator<Item = &String> {
        let results = self.results.iter().zip(&self.proved);
        results
            .filter(|&(_, &is_proved)| is_proved)
            .map(|(result, _)| &result.node)
    }
}

/// One result.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Scored {
    /// The node's name.
    pub node: String,
    /// An estimate between the bounds.
    pub score: f64,
    /// The true score is at least this.
    pub lower: f64,
    /// The true score is at most this.
    pub upper: f64,
    /// Under [`Query::explain`], up to three of its likeliest walks, likeliest first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paths: Option<Vec<Walk>>,
}

impl Scored {
    pub(crate) fn new(node: String, score: f64, lower: f64, upper: f64) -> Self {
        Self {
            node,
            score,
            lower,
            upper,
            paths: None,
        }
    }

    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let walked = self.paths.iter().flatten().flat_map(|walk| &walk.nodes);
        size_of::<Self>()
            + walked
                .chain([&self.node])
                .map(|name| name_bytes(name))
                .sum::<usize>()
    }
}

/// A walk from a seed to a result.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Walk {
    /// The seed first and the result last. A node may come more than once.
    pub nodes: Vec<String>,
    /// What the walk adds to the result's score, over that score.
    pub share: f64,
}

/// One distance between two nodes of an uncertain graph, and how likely it is.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Chance {
    /// Infinite, and `null` in JSON, for the worlds that have no path.
    pub distance: f64,
    /// The share of the sampled worlds that have this distance.
    pub probability: f64,
    /// The lower end of its 95% interval.
    pub lower: f64,
    /// The upper end of its 95% interval.
    pub upper: f64,
}

/// Where a search stood after one round. For `dht` and `tht` the bounds are on closeness.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Round {
    /// Counted from 1.
    pub round: usize,
    /// The k-th best lower bound.
    pub lower: f64,
    /// The best upper bound among the nodes left out.
    pub rest_bound: f64,
    /// The nodes given a value so far.
    pub nodes_visited: u64,
    /// The graph pages read in this round, numbered as `rwdisk export --what pages` does.
    pub pages: Vec<u32>,
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let query = &self.query;
        let measure = self.measure;
        let is_walks = query.method == Method::Walks;
        let mut map = serializer.serialize_map(None)?;
        // Each row has a key, its value, and when the key is written.
        macro_rules! fields {
            ($($name:literal: $value:expr $(, if $applies:expr)?;)*) => {$(
                if true $(&& $applies)? {
                    map.serialize_entry($name, &$value)?;
                }
            )*};
        }
        fields! {
            "seeds": query.seeds, if query.listed.is_none();
            "seeds": query.listed.as_ref().map(|seeds| &seeds.list), if query.listed.is_some();
            "weights": query.given_weights(), if query.given_weights().is_some();
            "uniform": query.uniform, if query.uniform;
            "skip_unknown": query.skip_unknown, if query.skip_unknown;
            "unknown": query.unknown, if query.skip_unknown;
            "to": query.to, if query.to.is_some();
            "measure": measure;
            "method": query.method;
            "alpha": query.alpha, if measure.uses_alpha();
            "degree_power": query.degree_power, if query.degree_power.is_some();
            "horizon": query.horizon, if measure == Measure::Tht;
            "beta": query.beta, if measure == Measure::Roundtrip;
            "decay": query.decay, if measure == Measure::Katz;
            "lambda": query.lambda, if measure == Measure::Absorption;
            "worlds": query.worlds, if self.sampled && !is_walks || query.to.is_some();
            "min_reliability": query.min_reliability, if measure == Measure::ExpectedReliable;
            "walks": query.walks, if is_walks;
            "walk_length": query.walk_length, if is_walks;
            "seed": query.seed, if self.sampled || query.to.is_some();
            "k": query.cap();
            "threshold": query.threshold, if query.threshold.is_some();
            "precision": query.precision, if query.precision.is_some();
            "tolerance": query.tolerance, if !self.sampled;
            "slack": query.slack, if !self.sampled;
            "extra": query.extra, if query.extra > 0 && !self.sampled;
            "reverse": query.reverse;
            "sink_degree": query.sink_degree, if query.sink_degree.is_some();
            "layers": query.layers.as_deref().map(LayerWeights), if query.layers.is_some();
            "within": query.within, if query.within.is_some();
            "within_prefix": query.within_prefix, if !query.within_prefix.is_empty();
            "exclude_neighbors": query.exclude_neighbors;
            "include_seeds": query.include_seeds;
            "only": query.only, if query.only.is_some();
            "exclude": query.exclude, if query.exclude.is_some();
            "only_prefix": query.only_prefix, if !query.only_prefix.is_empty();
            "max_seconds": query.max_seconds, if query.max_seconds.is_some();
            "max_faults": query.max_faults, if query.max_faults.is_some();
            "cold": query.cold, if query.cold;
            "explain": query.explain, if query.explain;
            "certified": self.certified;
            "sampled": self.sampled;
            "results": self.results;
            "rest_bound": self.rest_bound;
            "proved": self.proved_names().collect::<Vec<_>>(), if !self.certified && !self.sampled;
            "tolerance_reached": self.tolerance_reached, if !self.certified && !self.sampled;
            "ties": self.ties, if !self.ties.is_empty();
            "distribution": self.distribution, if query.to.is_some();
            "cut_short": self.cut_short, if self.cut_short;
            "too_small": self.too_small, if self.too_small;
            "trace": self.trace, if query.trace;
            "audit": self.audit;
        }
        map.end()
    }
}

/// Names and weights, as one object.
struct LayerWeights<'a>(&'a [(String, f64)]);

impl Serialize for LayerWeights<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, weight)| (name, weight)))
    }
}

impl NodeList {
    /// The first place in the list of each of an answer's results, or `None` for one that it lacks.
    pub fn places(&self, answer: &Answer) -> crate::error::Result<Vec<Option<usize>>> {
        let ResultNodes { file, nodes } = &answer.nodes;
        if file.as_ptr() == Arc::as_ptr(self.store()) {
            return Ok(nodes.iter().map(|&node| self.place_of(node)).collect());
        }
        if let Some(file) = file.upgrade() {
            require_related(self.store(), &file)?;
        }
        let mut lookup = self.store().scanner();
        let place = |result: &Scored| {
            let node = lookup.find(&result.node)?;
            Ok(node.and_then(|node| self.place_of(node)))
        };
        answer.results.iter().map(place).collect()
    }
}
