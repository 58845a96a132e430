//! A question: its seeds and its options, each of which is declared here and nowhere else.

use super::table::{Entry, Field, Group, Use};
use super::{Measure, Method, NodeSet, Seeds};
use crate::witness::Witness;

/// Declares a builder's setters, each of which assigns the field of its own name.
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

/// Declares [`Query`]. Each row has an option's help, its name, what its setter takes, its field's
/// type and default, its heading, and which calls take it. Where the brackets are empty, the setter
/// is written out below.
macro_rules! options {
    ($(
        $(#[doc = $help:literal])*
        $name:ident($($given:ty)?): $field:ty = $default:expr, $group:ident, $usage:ident;
    )*) => {
        /// Which nodes are closest to these seeds?
        ///
        /// Each setter matches the flag of the same name in `rwdisk query`. Values are checked when
        /// the query runs. A parameter that the measure and method do not use has no effect.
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
            /// Seeds that were looked up beforehand, in the place of named ones.
            pub(crate) listed: Option<Seeds>,
            /// The seeds that `skip_unknown` has left out.
            pub(crate) unknown: Vec<String>,
            /// Whether `k` was asked for.
            pub(crate) has_k: bool,
            pub(crate) witness: Witness,
            $(pub(crate) $name: $field,)*
        }

        impl Default for Query {
            /// The default parameters, and no seed yet: a template for [`seeds`](Self::seeds).
            fn default() -> Self {
                Self {
                    seeds: Vec::new(),
                    listed: None,
                    unknown: Vec::new(),
                    has_k: false,
                    witness: Witness::default(),
                    $($name: $default,)*
                }
            }
        }

        impl Query {
            /// Every option. It is for the command, the server and the Python package, and may change.
            #[doc(hidden)]
            pub const OPTIONS: &[Entry<Self>] = &[$(Entry {
                name: stringify!($name),
                help: concat!($($help),*),
                group: Group::$group,
                usage: Use::$usage,
                kind: <$field>::KIND,
                assign: |query, value| {
                    query.$name = Field::read(stringify!($name), value)?;
                    query.has_k |= stringify!($name) == "k";
                    Ok(())
                },
            },)*];

            $(options!(@setter $(#[doc = $help])* $name($($given)?));)*
        }
    };
    (@setter $(#[$doc:meta])* $name:ident()) => {};
    (@setter $(#[$doc:meta])* $name:ident($given:ty)) => {
        setters! { $(#[$doc])* $name: $given, }
    };
}

options! {
    /// A weight of 0 or more for each seed, in their order. They are equal unless set.
    weights(): Option<Vec<f64>> = None, Seeds, Any;
    /// Makes every node an equal seed, and a possible result: plain PageRank, under `ppr`.
    uniform(bool): bool = false, Seeds, Any;
    /// Leaves out the seeds that the store lacks, and lists them in the answer as `unknown`.
    skip_unknown(bool): bool = false, Seeds, Any;

    /// How many nodes to return. The default is 10, or with a threshold all that reach it.
    k(): usize = 10, Results, Ranking;
    /// Returns every node that scores this much or more.
    threshold(f64): Option<f64> = None, Results, Ranking;
    /// Gives each result its likeliest walks from the seeds, with their shares of its score.
    explain(bool): bool = false, Results, Ranking;

    /// The default is `ei`; `ppr` on a directed store; `uncertain-walk` on one with probabilities.
    measure(Measure): Option<Measure> = None, Measure, Any;
    /// The restart probability, between 0 and 1. The default is 0.15.
    alpha(f64): f64 = 0.15, Measure, Any;
    /// Ranks by `ppr` over this power of the degree, from 0 to 1, on an undirected store.
    degree_power(f64): Option<f64> = None, Measure, Any;
    /// Ranks each node by the seeds' score as seen from it.
    reverse(bool): bool = false, Measure, Any;
    /// Stops walks at nodes with more neighbours than this, and leaves those nodes out.
    sink_degree(u64): Option<u64> = None, Measure, Any;
    /// The steps after which `tht` stops counting. The default is 10.
    horizon(u32): u32 = 10, Measure, Any;
    /// The weight of the way there in `roundtrip`, from 0 to 1. The default is 0.4.
    beta(f64): f64 = 0.4, Measure, Any;
    /// The discount a step in `katz`. The default is 0.99 over the largest degree.
    decay(f64): Option<f64> = None, Measure, Any;
    /// The rate of `absorption`. The default is 10.
    lambda(f64): f64 = 10.0, Measure, Any;
    /// Mixes a layered store's layers with these weights. Layers not named weigh 0.
    layers(): Option<Vec<(String, f64)>> = None, Measure, Any;

    /// Asks about the graph that these nodes induce. Nothing outside it plays any part.
    within(NodeSet): Option<NodeSet> = None, Subgraph, Any;
    /// The same for the nodes whose names start with one of these.
    within_prefix(): Vec<String> = Vec::new(), Subgraph, Any;

    /// The share by which a result may fall short of a node left out. The default is 0.01,
    /// and 0 asks for the exact set.
    tolerance(f64): f64 = 0.01, Search, Ranking;
    /// The amount by which a result may fall short besides. The default is 0.
    slack(f64): f64 = 0.0, Search, Ranking;
    /// Allows up to this many results more than k, among which the true top k lie.
    extra(usize): usize = 0, Search, Ranking;
    /// Narrows each result's interval to within this share of its score.
    precision(f64): Option<f64> = None, Search, Ranking;
    /// How to search. The default is `auto`.
    method(Method): Method = Method::Auto, Search, Any;
    /// Stops after this many page faults, with true bounds that may prove nothing.
    max_faults(u64): Option<u64> = None, Search, Any;
    /// Stops after this time, with true bounds that may prove nothing.
    max_seconds(f64): Option<f64> = None, Search, Any;
    /// Empties the buffer first.
    cold(bool): bool = false, Search, Any;
    /// Records how the bounds close and which pages are read, round by round.
    trace(bool): bool = false, Search, Ranking;

    /// Leaves out the nodes that a seed has an edge to.
    exclude_neighbors(bool): bool = false, Filters, Ranking;
    /// Lets the seeds be results.
    include_seeds(bool): bool = false, Filters, Ranking;
    /// Returns no node but these. Walks still pass through all.
    only(NodeSet): Option<NodeSet> = None, Filters, Ranking;
    /// Returns no node but those whose names start with one of these.
    only_prefix(): Vec<String> = Vec::new(), Filters, Any;
    /// Returns none of these nodes.
    exclude(NodeSet): Option<NodeSet> = None, Filters, Ranking;

    /// How many walks the method `walks` takes. The default is 50.
    walks(u32): u32 = 50, Sampling, Ranking;
    /// The steps in each of those walks. The default is 20.
    walk_length(u32): u32 = 20, Sampling, Ranking;
    /// How many possible worlds of an uncertain graph to sample. The default is 200.
    worlds(u32): u32 = 200, Sampling, Ranking;
    /// The least reliability that `expected-reliable` accepts. The default is 0.5.
    min_reliability(f64): f64 = 0.5, Sampling, Ranking;
    /// On an uncertain store, asks about this one node, with its whole distance distribution.
    to(): Option<String> = None, Sampling, Ranking;
    /// Seeds the random numbers of sampled answers. The default is 0.
    seed(u64): u64 = 0, Sampling, Ranking;
}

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
    pub fn seeds(self, seeds: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            seeds: texts(seeds),
            listed: None,
            ..self
        }
    }

    /// Replaces the seeds and their weights by some that have been looked up already.
    pub fn seeded(self, seeds: Seeds) -> Self {
        Self {
            seeds: Vec::new(),
            weights: None,
            listed: Some(seeds),
            ..self
        }
    }

    /// A weight of 0 or more for each seed, in their order. They are equal unless set.
    pub fn weights(self, weights: impl IntoIterator<Item = f64>) -> Self {
        Self {
            weights: Some(weights.into_iter().collect()),
            ..self
        }
    }

    /// How many nodes to return. The default is 10, or with a [`threshold`](Self::threshold) all that
    /// reach it.
    pub fn k(self, k: usize) -> Self {
        Self {
            k,
            has_k: true,
            ..self
        }
    }

    /// Mixes a layered store's layers with these weights. Layers not named weigh 0.
    pub fn layers(self, layers: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let layers = layers
            .into_iter()
            .map(|(name, weight)| (name.into(), weight));
        Self {
            layers: Some(layers.collect()),
            ..self
        }
    }

    /// As [`within`](Self::within), for the nodes whose names start with one of these.
    pub fn within_prefix(self, prefixes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            within_prefix: texts(prefixes),
            ..self
        }
    }

    /// Returns no node but those whose names start with one of these.
    pub fn only_prefix(self, prefixes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            only_prefix: texts(prefixes),
            ..self
        }
    }

    /// On an uncertain store, asks about this one node, with its whole distance distribution.
    pub fn to(self, node: impl Into<String>) -> Self {
        Self {
            to: Some(node.into()),
            ..self
        }
    }

    /// The option of this name, among those that calls of this use take.
    #[doc(hidden)]
    pub fn option(name: &str, usage: Use) -> Option<&'static Entry<Self>> {
        Self::OPTIONS
            .iter()
            .find(|option| option.name == name && option.suits(usage))
    }

    pub(crate) fn allows_name(&self, name: &str) -> bool {
        has_prefix(name, &self.only_prefix)
    }

    /// The same question of every node, with nothing asked of the ranking.
    pub(crate) fn unfiltered(self) -> Self {
        Self {
            only: None,
            exclude: None,
            only_prefix: Vec::new(),
            threshold: None,
            precision: None,
            k: 1,
            extra: 0,
            exclude_neighbors: false,
            explain: false,
            ..self
        }
    }

    /// Sets aside as unknown each named seed that is not marked as known, and drops its weight.
    pub(crate) fn keep_seeds(&mut self, is_known: &[bool]) {
        let mut marks = is_known.iter();
        self.unknown
            .extend(self.seeds.extract_if(.., |_| marks.next() == Some(&false)));
        if let Some(weights) = &mut self.weights {
            let mut marks = is_known.iter();
            weights.retain(|_| marks.next() == Some(&true));
        }
    }

    pub(crate) fn seed_count(&self) -> usize {
        self.listed.as_ref().map_or(self.seeds.len(), Seeds::count)
    }

    pub(crate) fn given_weights(&self) -> Option<&Vec<f64>> {
        self.listed
            .as_ref()
            .map_or(self.weights.as_ref(), |listed| listed.weights.as_deref())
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

    /// Whether it asks about a subgraph.
    pub(crate) fn is_within(&self) -> bool {
        self.within.is_some() || !self.within_prefix.is_empty()
    }

    /// Whether it asks about its own pages or time, and so shares no work with others.
    pub(crate) fn runs_alone(&self) -> bool {
        self.cold || self.trace || self.max_faults.is_some() || self.max_seconds.is_some()
    }

    /// Whether two queries have the same equations but for their seeds, and so can share a sweep.
    pub(crate) fn shares_equations_with(&self, other: &Self) -> bool {
        self.measure == other.measure
            && self.reverse == other.reverse
            && self.sink_degree == other.sink_degree
            && self.uniform == other.uniform
            && self.alpha == other.alpha
            && self.beta == other.beta
            && self.lambda == other.lambda
            && self.decay == other.decay
            && self.degree_power == other.degree_power
            && self.layers == other.layers
    }
}

/// Whether a name starts with one of the prefixes, or there are none.
pub fn has_prefix(name: &str, prefixes: &[String]) -> bool {
    prefixes.is_empty() || prefixes.iter().any(|prefix| name.starts_with(prefix))
}

fn texts(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}
