//! The community around some seeds, by a conductance sweep over `ei`.
//!
//! The conductance of a set S is `cut(S) / min(vol(S), vol(V) − vol(S))`. The sweep adds nodes
//! closest first and keeps the prefix of least conductance. It stops once the conductance has risen
//! well above that. The ranking grows only until then, so a small community costs a small search.
//!
//! Memory: that of one query for `max_size` results.

mod conductance;

use foldhash::HashSet;

use self::conductance::{ConductanceSweep, PrefixCut};
use crate::api::Store;
use crate::error::{Result, require};
use crate::query::{Measure, Query, check_certain, setters};
use crate::solve::{ProvedPrefix, grow_ranking};
use crate::store::{Audit, NodeId, Reader};

/// A shorter ranking is too rough to sweep, unless it is complete.
const LEAST_LENGTH: usize = 12;
/// Where whole queries must be asked, each asks for this many times the results of the last.
const GROWTH: usize = 4;
/// A growing search may meet one node for each this many bytes of a handle's memory. Its estimate
/// has room for over twice as many, so it is this limit that ends it, whatever else the handle keeps.
const BYTES_A_NODE_MET: usize = 1400;
/// The memory that a thread of a batch should have, for each node of the largest cluster.
const BYTES_A_MEMBER: usize = 32 << 10;

/// How [`Store::cluster`] sweeps. Each setter matches the flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct ClusterOptions {
    pub(crate) min_size: usize,
    pub(crate) max_size: usize,
    pub(crate) rise: f64,
    pub(crate) alpha: f64,
    pub(crate) tolerance: f64,
    pub(crate) sink_degree: Option<u64>,
    pub(crate) ignore_probabilities: bool,
}

impl Default for ClusterOptions {
    fn default() -> Self {
        Self {
            min_size: 1,
            max_size: 1000,
            rise: 1.1,
            alpha: 0.3,
            tolerance: 0.9,
            sink_degree: None,
            ignore_probabilities: false,
        }
    }
}

impl ClusterOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The fewest nodes, the seeds among them, unless walks reach fewer. The default is 1.
        min_size: usize,
        /// The most nodes. The default is 1,000.
        max_size: usize,
        /// Ends the sweep when the conductance exceeds the best so far by this factor. The default
        /// is 1.1, and infinity sweeps on to the largest size.
        rise: f64,
        /// The restart probability. The default is 0.3.
        alpha: f64,
        /// The tolerance of the ranking. The conductance is exact at any. The default is 0.9.
        tolerance: f64,
        /// Stops walks at nodes with more neighbours than this, and leaves those nodes out.
        sink_degree: u64,
        /// Takes every edge as certain, in a store with probabilities. Otherwise that is refused.
        ignore_probabilities: bool,
    }

    /// The query for the longest ranking that the sweep could need.
    fn query(&self, seeds: Vec<String>) -> Query {
        let room = self.max_size.saturating_sub(seeds.len());
        let mut query = Query::default()
            .seeds(seeds)
            .measure(Measure::Ei)
            .k(room.max(1));
        query.alpha = self.alpha;
        query.tolerance = self.tolerance;
        query.sink_degree = self.sink_degree;
        query
    }

    fn check(&self, seeds: usize) -> Result<()> {
        let Self {
            min_size,
            max_size,
            rise,
            ..
        } = *self;
        require(rise >= 1.0, || {
            format!("--rise must be at least 1, not {rise}")
        })?;
        require(min_size <= max_size, || {
            format!("--min-size {min_size} is above --max-size {max_size}")
        })?;
        require(seeds <= max_size, || {
            format!("--max-size {max_size} cannot hold {seeds} seeds")
        })
    }
}

/// A community.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Cluster {
    /// The nodes asked about, each once.
    pub seeds: Vec<String>,
    /// The members: the seeds, then the others, closest first.
    pub nodes: Vec<String>,
    /// The cut over the volume of the smaller side, or 1 if a side has no edges. Lower is better.
    pub conductance: f64,
    /// The weight of the edges that leave.
    pub cut: f64,
    /// The sum of the members' weighted degrees.
    pub volume: f64,
    /// What the search cost.
    pub audit: Audit,
}

impl Store {
    /// Finds the community around `seeds`, on this thread. The store must be undirected.
    ///
    /// The result does not depend on what was asked before.
    pub fn cluster(
        &mut self,
        seeds: impl IntoIterator<Item = impl Into<String>>,
        options: &ClusterOptions,
    ) -> Result<Cluster> {
        self.cluster_within(distinct(seeds), options, self.share())
    }

    /// The result depends on `search_bytes`, and not on this handle's memory, which is at least that.
    fn cluster_within(
        &mut self,
        seeds: Vec<String>,
        options: &ClusterOptions,
        search_bytes: usize,
    ) -> Result<Cluster> {
        self.require_undirected("cluster")?;
        check_certain(
            &self.metadata().shape,
            "cluster",
            options.ignore_probabilities,
        )?;
        let query = options.query(seeds);
        options.check(query.seeds.len())?;
        self.begin(&query)?;

        let mut search = ClusterSearch::new(&mut self.engine.reader, &query, options)?;
        let best = match search.by_growing(self, &query, search_bytes / BYTES_A_NODE_MET)? {
            Some(best) => best,
            None => {
                // Whole queries prefer the pages at hand, so they start from an empty buffer.
                let mut fresh = self.without_page_limit().fork(search_bytes);
                let best = search.by_queries(&mut fresh, &query)?;
                let cost = fresh.engine.reader.audit();
                self.engine.reader.resume(Audit {
                    seconds: 0.0,
                    ..cost
                });
                best
            }
        };
        let reader = &mut self.engine.reader;
        let members = search.order[..best.size]
            .iter()
            .map(|&node| reader.name(node));
        Ok(Cluster {
            nodes: members.collect::<Result<_>>()?,
            seeds: query.seeds,
            conductance: best.conductance,
            cut: best.cut,
            volume: best.volume,
            audit: reader.audit(),
        })
    }

    /// Finds the community of each node, on all cores. `each` gets every outcome, in order, on this
    /// thread, and can end the batch by returning an error.
    pub fn cluster_many(
        &mut self,
        seeds: impl IntoIterator<Item = impl Into<String>>,
        options: &ClusterOptions,
        mut each: impl FnMut(Result<Cluster>) -> Result<()>,
    ) -> Result<()> {
        self.require_undirected("cluster")?;
        check_certain(
            &self.metadata().shape,
            "cluster",
            options.ignore_probabilities,
        )?;
        options.check(1)?;
        let seeds = seeds.into_iter().map(Into::into);
        let progress = self.progress().clone();
        progress.stage(
            "finding clusters",
            seeds.size_hint().1.map(|most| most as u64),
        );
        // Searches keep to a share of fixed size, but the workers' buffers have all the memory.
        let results = options.max_size.min(self.metadata().shape.nodes as usize);
        let shares = self.share_count(results.saturating_mul(BYTES_A_MEMBER));
        let search_bytes = self.share() / shares;
        self.release();
        let mut job = self
            .fork(self.share())
            .on_threads(self.threads().min(shares));
        let work =
            |store: &mut Store, seed| store.cluster_within(vec![seed], options, search_bytes);
        job.map(seeds, work, |outcome| {
            each(outcome)?;
            progress.advance(1)
        })
    }
}

/// Each name once, in the order of their first coming.
fn distinct(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    let mut seen = HashSet::default();
    names
        .into_iter()
        .map(Into::into)
        .filter(|name: &String| seen.insert(name.clone()))
        .collect()
}

struct ClusterSearch {
    sweep: ConductanceSweep,
    /// The seeds, and then the last ranking.
    order: Vec<NodeId>,
    seeds: usize,
    /// The most nodes besides the seeds.
    room: usize,
    /// The shortest ranking that is worth a sweep.
    first_length: usize,
}

impl ClusterSearch {
    fn new(reader: &mut Reader, query: &Query, options: &ClusterOptions) -> Result<Self> {
        let order = query
            .seeds
            .iter()
            .map(|name| reader.node(name))
            .collect::<Result<Vec<_>>>()?;
        let seeds = order.len();
        let room = options.max_size - seeds;
        Ok(Self {
            sweep: ConductanceSweep::new(reader, options.min_size.max(seeds), options.rise),
            order,
            seeds,
            room,
            first_length: LEAST_LENGTH
                .max(options.min_size.saturating_mul(2))
                .min(room),
        })
    }

    /// The best cluster, unless a longer ranking might give a better one.
    fn decide(&mut self, reader: &mut Reader, ranking: ProvedPrefix) -> Result<Option<PrefixCut>> {
        if !ranking.is_complete && ranking.nodes.len() < self.first_length {
            return Ok(None);
        }
        self.order.truncate(self.seeds);
        self.order.extend(ranking.nodes);
        let swept = self.sweep.run(reader, &self.order)?;
        Ok((swept.has_risen || ranking.is_complete).then_some(swept.best))
    }

    /// By one search that goes on until the sweep has ended. Gives `None` if that gives up.
    fn by_growing(
        &mut self,
        store: &mut Store,
        query: &Query,
        most_nodes: usize,
    ) -> Result<Option<PrefixCut>> {
        let engine = &mut store.engine;
        if self.room == 0 {
            return self.decide(
                &mut engine.reader,
                ProvedPrefix {
                    nodes: &[],
                    is_complete: true,
                },
            );
        }
        // The search gives up before it has this many results, so the memory need hold no more.
        let query = query.clone().k(self.room.min(most_nodes));
        let Some(request) = engine.request(&query)? else {
            return Ok(None);
        };
        grow_ranking(engine, &request, most_nodes, |reader, ranking| {
            self.decide(reader, ranking)
        })
    }

    /// By queries for ever more results.
    fn by_queries(&mut self, store: &mut Store, query: &Query) -> Result<PrefixCut> {
        let mut query = query.clone().cold(true);
        query.k = self.first_length;
        store.begin(&query)?;
        loop {
            let results = store.search_on(&query)?.results;
            let nodes: Vec<NodeId> = results.iter().map(|found| found.node).collect();
            let is_complete = query.k == self.room || nodes.len() < query.k;
            let ranking = ProvedPrefix {
                nodes: &nodes,
                is_complete,
            };
            if let Some(best) = self.decide(&mut store.engine.reader, ranking)? {
                return Ok(best);
            }
            query.k = query.k.saturating_mul(GROWTH).min(self.room);
        }
    }
}
