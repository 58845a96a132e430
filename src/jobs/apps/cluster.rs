//! The community around some seeds, by a conductance sweep over `ei`.
//!
//! The conductance of a set S is `cut(S) / min(vol(S), vol(V) − vol(S))`. The sweep adds nodes
//! closest first and keeps the prefix of least conductance. It stops once the conductance has risen
//! well above that, so the ranking is asked for in growing lengths and a small community costs a
//! small search. Memory is that of one query for `max_size` results.

use foldhash::HashSet;

use crate::api::Store;
use crate::error::{Result, require};
use crate::query::{Measure, Query, check_certain, setters};
use crate::store::{Audit, Direction, NodeId, PageId, Reader};

const FIRST_LENGTH: usize = 24;
const GROWTH: usize = 4;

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

    fn check(&self, seeds: usize) -> Result<()> {
        let Self { min_size, max_size, rise, .. } = *self;
        require(rise >= 1.0, || format!("--rise must be at least 1, not {rise}"))?;
        require(min_size <= max_size, || {
            format!("--min-size {min_size} is above --max-size {max_size}")
        })?;
        require(seeds <= max_size, || format!("--max-size {max_size} cannot hold {seeds} seeds"))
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
    /// It starts from an empty buffer, so that what was asked before cannot sway the ranking.
    pub fn cluster(
        &mut self,
        seeds: impl IntoIterator<Item = impl Into<String>>,
        options: &ClusterOptions,
    ) -> Result<Cluster> {
        if self.options.buffer_pages.is_some() {
            return self.without_page_limit().cluster(seeds, options);
        }
        self.require_undirected("cluster")?;
        check_certain(&self.metadata().shape, "cluster", options.ignore_probabilities)?;
        let mut seeds: Vec<String> = seeds.into_iter().map(Into::into).collect();
        let mut is_first = {
            let mut seen = HashSet::default();
            Vec::from_iter(seeds.iter().map(|seed| seen.insert(seed))).into_iter()
        };
        seeds.retain(|_| is_first.next() == Some(true));
        let mut query = Query::default().seeds(seeds).measure(Measure::Ei).cold(true);
        query.alpha = options.alpha;
        query.tolerance = options.tolerance;
        query.sink_degree = options.sink_degree;
        options.check(query.seeds.len())?;

        self.begin(&query)?;
        let reader = &mut self.engine.reader;
        let seeds: Vec<NodeId> =
            query.seeds.iter().map(|name| reader.node(name)).collect::<Result<_>>()?;
        let mut whole = WholeVolume::new(reader);
        let room = options.max_size - seeds.len();
        query.k = FIRST_LENGTH.max(options.min_size.saturating_mul(2)).min(room);
        let (order, best) = loop {
            let mut order = seeds.clone();
            if query.k > 0 {
                order.extend(self.search_on(&query)?.results.iter().map(|found| found.node));
            }
            let least = options.min_size.max(seeds.len()).min(order.len());
            let reader = &mut self.engine.reader;
            let (best, has_risen) = sweep(reader, &order, least, options.rise, &mut whole)?;
            if has_risen || query.k == room || order.len() < seeds.len() + query.k {
                break (order, best);
            }
            query.k = query.k.saturating_mul(GROWTH).min(room);
        };

        let reader = &mut self.engine.reader;
        let Prefix { size, conductance, cut, volume } = best;
        let nodes = order[..size].iter().map(|&node| reader.name(node)).collect::<Result<_>>()?;
        Ok(Cluster { seeds: query.seeds, nodes, conductance, cut, volume, audit: reader.audit() })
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
        check_certain(&self.metadata().shape, "cluster", options.ignore_probabilities)?;
        options.check(1)?;
        let seeds = seeds.into_iter().map(Into::into);
        let progress = self.progress().clone();
        progress.stage("finding clusters", seeds.size_hint().1.map(|most| most as u64));
        let work = |store: &mut Store, seed: String| store.cluster([seed], options);
        let results = options.max_size.min(self.metadata().shape.nodes as usize);
        self.map_searches(seeds, results, work, |outcome| {
            each(outcome).and_then(|()| progress.advance(1))
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Prefix {
    size: usize,
    conductance: f64,
    cut: f64,
    volume: f64,
}

/// The best prefix of `least` nodes or more, and whether a rise ended the sweep.
fn sweep(
    reader: &mut Reader,
    order: &[NodeId],
    least: usize,
    rise: f64,
    whole: &mut WholeVolume,
) -> Result<(Prefix, bool)> {
    let mut members = HashSet::default();
    let mut leaving = 0usize;
    let mut now = Prefix::default();
    let mut best = Prefix::default();
    for &node in order {
        reader.visit(Direction::Out, node, |list| {
            now.volume += list.total();
            for (other, weight) in list.arcs().filter(|arc| arc.0 != node) {
                (now.cut, leaving) = match members.contains(&other) {
                    true => (now.cut - weight, leaving.saturating_sub(1)),
                    false => (now.cut + weight, leaving + 1),
                };
            }
        })?;
        members.insert(node);
        now.size += 1;
        // Counting the edges that leave keeps rounding out of an empty cut.
        now.cut = if leaving == 0 { 0.0 } else { now.cut.max(0.0) };
        let smaller = whole.smaller_side(reader, now.volume)?;
        now.conductance = if smaller > 0.0 { (now.cut / smaller).min(1.0) } else { 1.0 };
        if now.size <= least || now.conductance < best.conductance {
            best = now;
        } else if now.conductance > rise * best.conductance {
            return Ok((best, true));
        }
    }
    Ok((best, false))
}

/// The volume of the whole graph, read only as far as it takes to tell a cut's smaller side.
struct WholeVolume {
    at_least: f64,
    scanned: f64,
    unread: std::ops::Range<u32>,
}

impl WholeVolume {
    fn new(reader: &Reader) -> Self {
        let metadata = reader.metadata();
        if !metadata.shape.weighted {
            return Self { at_least: metadata.arcs as f64, scanned: 0.0, unread: 0..0 };
        }
        let at_least = metadata.hubs.iter().map(|hub| hub.degree).sum();
        Self { at_least, scanned: 0.0, unread: reader.pages(Direction::Out).range() }
    }

    fn smaller_side(&mut self, reader: &mut Reader, volume: f64) -> Result<f64> {
        while self.at_least < 2.0 * volume
            && let Some(page) = self.unread.next()
        {
            let lists = reader.page(Direction::Out, PageId(page))?.iter();
            self.scanned += lists.map(|(_, list)| list.total()).sum::<f64>();
            self.at_least = self.at_least.max(self.scanned);
        }
        let rest = self.at_least - volume;
        Ok(if rest <= 1e-13 * volume { 0.0 } else { rest.min(volume) })
    }
}
