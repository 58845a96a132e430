//! A question: its seeds and parameters.

use super::{Measure, Method, NodeSet, Seeds};
use crate::witness::Witness;

/// Which nodes are closest to these seeds?
///
/// Each setter matches the flag of the same name in `rwdisk query`. Values are checked when the
/// query runs. A parameter that the measure and method do not use has no effect.
///
/// ```
/// use rwdisk::{Measure, Query};
///
/// let friends = Query::new("ann").k(5).exclude_neighbors(true);
/// let shared = Query::weighted([("ann", 3.0), ("bob", 1.0)]).measure(Measure::Ppr);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Query {
    pub(crate) seeds: Vec<String>,
    pub(crate) weights: Option<Vec<f64>>,
    pub(crate) measure: Option<Measure>,
    pub(crate) method: Method,
    pub(crate) listed: Option<Seeds>,
    pub(crate) uniform: bool,
    pub(crate) k: usize,
    pub(crate) has_k: bool,
    pub(crate) threshold: Option<f64>,
    pub(crate) precision: Option<f64>,
    pub(crate) max_seconds: Option<f64>,
    pub(crate) alpha: f64,
    pub(crate) tolerance: f64,
    pub(crate) slack: f64,
    pub(crate) reverse: bool,
    pub(crate) sink_degree: Option<u64>,
    pub(crate) horizon: u32,
    pub(crate) beta: f64,
    pub(crate) decay: Option<f64>,
    pub(crate) lambda: f64,
    pub(crate) layers: Option<Vec<(String, f64)>>,
    pub(crate) worlds: u32,
    pub(crate) seed: u64,
    pub(crate) min_reliability: f64,
    pub(crate) to: Option<String>,
    pub(crate) walks: u32,
    pub(crate) walk_length: u32,
    pub(crate) extra: usize,
    pub(crate) trace: bool,
    pub(crate) exclude_neighbors: bool,
    pub(crate) include_seeds: bool,
    pub(crate) only: Option<NodeSet>,
    pub(crate) exclude: Option<NodeSet>,
    pub(crate) only_prefix: Vec<String>,
    pub(crate) max_faults: Option<u64>,
    pub(crate) cold: bool,
    pub(crate) witness: Witness,
}

impl Default for Query {
    /// The default parameters, and no seed yet: a template for [`seeds`](Self::seeds).
    fn default() -> Self {
        Self {
            seeds: Vec::new(),
            weights: None,
            measure: None,
            method: Method::Auto,
            listed: None,
            uniform: false,
            k: 10,
            has_k: false,
            threshold: None,
            precision: None,
            max_seconds: None,
            alpha: 0.15,
            tolerance: 0.01,
            slack: 0.0,
            reverse: false,
            sink_degree: None,
            horizon: 10,
            beta: 0.4,
            decay: None,
            lambda: 10.0,
            layers: None,
            worlds: 200,
            seed: 0,
            min_reliability: 0.5,
            to: None,
            walks: 50,
            walk_length: 20,
            extra: 0,
            trace: false,
            exclude_neighbors: false,
            include_seeds: false,
            only: None,
            exclude: None,
            only_prefix: Vec::new(),
            max_faults: None,
            cold: false,
            witness: Witness::default(),
        }
    }
}

macro_rules! setters {
    ($($(#[$doc:meta])* $field:ident: $kind:ty,)*) => {$(
        $(#[$doc])*
        pub fn $field(mut self, $field: $kind) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}
pub(crate) use setters;

impl Query {
    /// A query from one node.
    pub fn new(seed: impl Into<String>) -> Self {
        Self::default().seeds([seed])
    }

    /// A query from several nodes, each with a weight. A node of weight 0 is no seed.
    pub fn weighted(seeds: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let (seeds, weights): (Vec<_>, Vec<_>) = seeds.into_iter().unzip();
        Self::default().seeds(seeds).weights(weights)
    }

    /// Replaces the seeds.
    pub fn seeds(mut self, seeds: impl IntoIterator<Item = impl Into<String>>) -> Self {
        (self.seeds, self.listed) = (seeds.into_iter().map(Into::into).collect(), None);
        self
    }

    /// Replaces the seeds and their weights by some that have been looked up already.
    pub fn seeded(mut self, seeds: Seeds) -> Self {
        (self.seeds, self.weights, self.listed) = (Vec::new(), None, Some(seeds));
        self
    }

    /// Returns no node but those whose names start with one of these.
    pub fn only_prefix(mut self, prefixes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.only_prefix = prefixes.into_iter().map(Into::into).collect();
        self
    }

    pub(crate) fn allows_name(&self, name: &str) -> bool {
        self.only_prefix.is_empty()
            || self.only_prefix.iter().any(|prefix| name.starts_with(prefix))
    }

    /// The same question of every node, with nothing asked of the ranking.
    pub(crate) fn unfiltered(self) -> Self {
        let Self { only, exclude, only_prefix, threshold, precision, .. } = Self::default();
        let (k, extra, exclude_neighbors) = (1, 0, false);
        Self {
            only,
            exclude,
            only_prefix,
            threshold,
            precision,
            k,
            extra,
            exclude_neighbors,
            ..self
        }
    }

    pub(crate) fn seed_count(&self) -> usize {
        self.listed.as_ref().map_or(self.seeds.len(), |listed| listed.scaled.len())
    }

    pub(crate) fn given_weights(&self) -> Option<&Vec<f64>> {
        self.listed.as_ref().map_or(self.weights.as_ref(), |listed| listed.weights.as_deref())
    }

    /// A weight of 0 or more for each seed, in their order. They are equal unless set.
    pub fn weights(mut self, weights: impl IntoIterator<Item = f64>) -> Self {
        self.weights = Some(weights.into_iter().collect());
        self
    }

    /// Mixes a layered store's layers with these weights. Layers not named weigh 0.
    pub fn layers(mut self, layers: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.layers =
            Some(layers.into_iter().map(|(name, weight)| (name.into(), weight)).collect());
        self
    }

    /// On an uncertain store, asks about this one node, with its whole distance distribution.
    pub fn to(mut self, node: impl Into<String>) -> Self {
        self.to = Some(node.into());
        self
    }

    /// How many nodes to return. The default is 10, or with a [`threshold`](Self::threshold) all that
    /// reach it.
    pub fn k(mut self, k: usize) -> Self {
        (self.k, self.has_k) = (k, true);
        self
    }

    /// The most results, if there is a limit.
    pub(crate) fn cap(&self) -> Option<usize> {
        (self.has_k || self.threshold.is_none()).then_some(self.k)
    }

    /// What a distance is at its greatest. Closeness is that less the distance.
    pub(crate) fn ceiling(&self, measure: Measure) -> Option<f64> {
        match measure {
            Measure::Dht => Some(1.0 / self.alpha),
            Measure::Tht => Some(self.horizon.into()),
            _ => None,
        }
    }

    /// Whether it asks about its own pages or time, and so shares no work with others.
    pub(crate) fn is_apart(&self) -> bool {
        self.cold || self.trace || self.max_faults.is_some() || self.max_seconds.is_some()
    }

    /// Whether two queries have the same equations but for their seeds, and so can share a sweep.
    pub(crate) fn is_alike(&self, other: &Self) -> bool {
        let numbers = |it: &Self| [it.alpha, it.beta, it.lambda, it.decay.unwrap_or(0.0)];
        let kind = |it: &Self| (it.measure, it.reverse, it.sink_degree, it.uniform);
        kind(self) == kind(other) && numbers(self) == numbers(other) && self.layers == other.layers
    }

    setters! {
        /// Makes every node an equal seed, and a possible result: plain PageRank, under `ppr`.
        uniform: bool,
        /// Returns every node that scores this much or more.
        threshold: f64,
        /// Narrows each result's interval to within this share of its score.
        precision: f64,
        /// Stops after this time, with true bounds that may prove nothing.
        max_seconds: f64,
        /// The default is `ei` on an undirected store and `ppr` on a directed one.
        measure: Measure,
        /// The default is `auto`.
        method: Method,
        /// The restart probability, between 0 and 1. The default is 0.15.
        alpha: f64,
        /// The share by which a result may fall short of a node left out. The default is 0.01,
        /// and 0 asks for the exact set.
        tolerance: f64,
        /// The amount by which a result may fall short besides. The default is 0.
        slack: f64,
        /// Ranks each node by the seeds' score as seen from it.
        reverse: bool,
        /// Stops walks at nodes with more neighbours than this, and leaves those nodes out.
        sink_degree: u64,
        /// The steps after which `tht` stops counting. The default is 10.
        horizon: u32,
        /// The weight of the way there in `roundtrip`, from 0 to 1. The default is 0.4.
        beta: f64,
        /// The discount a step in `katz`. The default is 0.99 over the largest degree.
        decay: f64,
        /// The rate of `absorption`. The default is 10.
        lambda: f64,
        /// How many possible worlds to sample. The default is 200.
        worlds: u32,
        /// Seeds the random numbers of sampled answers. The default is 0.
        seed: u64,
        /// The least reliability that `expected-reliable` accepts. The default is 0.5.
        min_reliability: f64,
        /// How many walks the method `walks` takes. The default is 50.
        walks: u32,
        /// The steps in each of those walks. The default is 20.
        walk_length: u32,
        /// Allows up to this many results more than k, among which the true top k lie.
        extra: usize,
        /// Records each round of the search in [`Answer::trace`](super::Answer::trace).
        trace: bool,
        /// Leaves out the nodes that a seed has an edge to.
        exclude_neighbors: bool,
        /// Lets the seeds be results.
        include_seeds: bool,
        /// Returns no node but these.
        only: NodeSet,
        /// Returns none of these nodes.
        exclude: NodeSet,
        /// Stops after this many page faults, with true bounds that may prove nothing.
        max_faults: u64,
        /// Empties the buffer first.
        cold: bool,
    }
}
