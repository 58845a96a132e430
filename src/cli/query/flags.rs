//! The flags that make up a [`Query`].

use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::seeds::read_names;
use crate::api::Store;
use crate::cli::shared::SideFlags;
use crate::error::{Error, Result};
use crate::query::{Measure, Method, NodeSet, Query};

#[derive(clap::Args)]
pub struct QueryFlags {
    /// How many nodes to return [default: 10]
    #[arg(short, value_name = "N")]
    k: Option<usize>,
    /// Return every node that scores this much or more; -k then caps them only if it is given
    #[arg(long, value_name = "SCORE")]
    threshold: Option<f64>,
    #[command(flatten)]
    measure: MeasureFlags,

    /// The share by which a result may fall short of a node left out; 0 is exact [default: 0.01]
    #[arg(long, help_heading = "Search")]
    tolerance: Option<f64>,
    /// The amount by which it may fall short besides [default: 0]
    #[arg(long, help_heading = "Search")]
    slack: Option<f64>,
    /// Allow this many results more than k, among which the true top k lie
    #[arg(long, value_name = "M", help_heading = "Search")]
    extra: Option<usize>,
    /// Narrow each result's interval to within this share of its score
    #[arg(long, value_name = "SHARE", help_heading = "Search")]
    precision: Option<f64>,
    #[command(flatten)]
    limits: LimitFlags,
    /// Empty the buffer before each query
    #[arg(long, help_heading = "Search")]
    cold: bool,
    /// Show how the bounds close and which pages are read, round by round
    #[arg(long, help_heading = "Search")]
    trace: bool,

    /// Leave out the nodes that a seed has an edge to
    #[arg(long, help_heading = "Filters")]
    exclude_neighbors: bool,
    /// Let the seeds be results
    #[arg(long, help_heading = "Filters")]
    include_seeds: bool,
    /// Return no node but those in this file, one a line
    #[arg(long, value_name = "FILE", help_heading = "Filters")]
    only: Option<PathBuf>,
    /// Return no node but those whose names start so; may be repeated
    #[arg(long, value_name = "TEXT", help_heading = "Filters")]
    only_prefix: Vec<String>,
    /// Return none of the nodes in this file
    #[arg(long, value_name = "FILE", help_heading = "Filters")]
    exclude: Option<PathBuf>,

    /// How many walks --method walks takes [default: 50]
    #[arg(long, value_name = "N", help_heading = "Sampling")]
    walks: Option<u32>,
    /// The steps in each [default: 20]
    #[arg(long, value_name = "N", help_heading = "Sampling")]
    walk_length: Option<u32>,
    /// How many possible worlds of an uncertain graph to sample [default: 200]
    #[arg(long, value_name = "N", help_heading = "Sampling")]
    worlds: Option<u32>,
    /// The least reliability that expected-reliable accepts [default: 0.5]
    #[arg(long, value_name = "P", help_heading = "Sampling")]
    min_reliability: Option<f64>,
    /// On an uncertain store, show the whole distribution of the distance to this node
    #[arg(long, value_name = "NODE", help_heading = "Sampling")]
    to: Option<String>,
    /// Seeds the random numbers [default: 0]
    #[arg(long, value_name = "N", help_heading = "Sampling")]
    seed: Option<u64>,
}

#[derive(clap::Args)]
pub struct MeasureFlags {
    /// [default: ei; ppr on a directed store; uncertain-walk on one with probabilities]
    #[arg(long, value_parser = named(Measure::ALL, Measure::name), help_heading = "Measure")]
    measure: Option<Measure>,
    /// The restart probability [default: 0.15]
    #[arg(long, help_heading = "Measure")]
    alpha: Option<f64>,
    /// Rank each node by the seeds' score as seen from it
    #[arg(long, help_heading = "Measure")]
    reverse: bool,
    /// Stop walks at nodes with more neighbours than this
    #[arg(long, value_name = "N", help_heading = "Measure")]
    sink_degree: Option<u64>,
    /// The steps after which tht stops counting [default: 10]
    #[arg(long, value_name = "N", help_heading = "Measure")]
    horizon: Option<u32>,
    /// The weight of the way there in roundtrip [default: 0.4]
    #[arg(long, help_heading = "Measure")]
    beta: Option<f64>,
    /// The discount a step in katz [default: 0.99 over the largest degree]
    #[arg(long, help_heading = "Measure")]
    decay: Option<f64>,
    /// The rate of absorption [default: 10]
    #[arg(long, help_heading = "Measure")]
    lambda: Option<f64>,
    /// Mix a layered store's layers; those not named weigh 0
    #[arg(long, value_name = "NAME=WEIGHT,...", value_parser = layers, help_heading = "Measure")]
    layers: Option<Mixture>,
}

#[derive(clap::Args)]
pub struct LimitFlags {
    /// [default: auto]
    #[arg(long, value_parser = named(Method::ALL, Method::name), help_heading = "Search")]
    method: Option<Method>,
    /// Stop after this many page faults, with true bounds that may prove nothing
    #[arg(long, value_name = "N", help_heading = "Search")]
    max_faults: Option<u64>,
    /// Stop after this time, likewise
    #[arg(long, value_name = "SECONDS", help_heading = "Search")]
    max_seconds: Option<f64>,
}

/// Calls the setter of each flag that was given.
macro_rules! set {
    ($query:ident, $flags:ident: $($flag:ident)*) => {$(
        if let Some(value) = $flags.$flag.clone() {
            $query = $query.$flag(value);
        }
    )*};
}

impl MeasureFlags {
    pub fn apply(&self, mut query: Query) -> Query {
        set!(query, self: measure alpha sink_degree horizon beta decay lambda);
        query.layers = self.layers.clone().map(|mixture| mixture.0);
        query.reverse(self.reverse)
    }
}

impl LimitFlags {
    pub fn apply(&self, mut query: Query) -> Query {
        set!(query, self: method max_faults max_seconds);
        query
    }
}

#[derive(Clone)]
struct Mixture(Vec<(String, f64)>);

/// A name may hold `,` and `=`: a part ends only where a weight does.
fn layers(text: &str) -> Result<Mixture, String> {
    let (mut mixture, mut open) = (Vec::new(), String::new());
    for part in text.split(',') {
        open += part;
        match open
            .rsplit_once('=')
            .and_then(|(name, weight)| Some((name, weight.trim().parse().ok()?)))
        {
            Some((name, weight)) => {
                mixture.push((name.to_owned(), weight));
                open.clear();
            }
            None => open.push(','),
        }
    }
    if open.is_empty() {
        Ok(Mixture(mixture))
    } else {
        Err("expected a list such as x=0.7,y=0.3".into())
    }
}

/// Parses one of a few names, and lists them in the help.
pub fn named<T>(all: &[T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> + use<T>
where
    T: FromStr<Err = Error> + Copy + Send + Sync + 'static,
{
    PossibleValuesParser::new(all.iter().copied().map(name)).try_map(|name| name.parse())
}

impl QueryFlags {
    /// The query, but for its seeds and the filters that need a store.
    pub fn template(&self) -> Query {
        let mut query = self.limits.apply(self.measure.apply(Query::default()));
        set!(query, self: k threshold tolerance slack extra precision);
        set!(query, self: walks walk_length worlds min_reliability to seed);
        let query = query.cold(self.cold).trace(self.trace).only_prefix(&self.only_prefix);
        query.exclude_neighbors(self.exclude_neighbors).include_seeds(self.include_seeds)
    }

    /// The files that hold its filters.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.only.iter().chain(&self.exclude)
    }

    /// Checks the query against the store, and reads its filters.
    pub fn complete(&self, query: &mut Query, store: &mut Store, side: &SideFlags) -> Result<()> {
        query.check(&store.metadata().shape)?;
        query.only = self.only.as_deref().map(|path| read_set(store, path, side)).transpose()?;
        query.exclude =
            self.exclude.as_deref().map(|path| read_set(store, path, side)).transpose()?;
        Ok(())
    }
}

fn read_set(store: &mut Store, path: &Path, side: &SideFlags) -> Result<NodeSet> {
    let names = read_names(store, path, side)?;
    store.labelled_set(Some(&path.to_string_lossy()), names)
}
