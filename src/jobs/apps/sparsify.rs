//! A thinner graph that keeps the clusters, after Bogdanov and Singh.
//!
//! The circle of node i is i and its top `k_i = ⌈√(keep · neighbours(i))⌉` by `ei`. An edge scores
//! its weight times the number of circles that hold both its ends, and the best `⌈keep · edges⌉`
//! stay. Without the root, the wide circles of dense parts draw edges away from the rest, and both
//! nearest nodes and partitions survive less well.
//!
//! That is a query a node, in half of the memory. The other half is for three external sorts: of
//! the counts by edge, of the edges by score, and of those that stay by their ends.

use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::api::Store;
use crate::error::{Error, Result, require};
use crate::input::{EdgeColumns, EdgeWriter};
use crate::jobs::apps::searches::RunSize;
use crate::jobs::inspect::spelling_of;
use crate::query::{Measure, Query, check_certain, setters};
use crate::solve::{Found, Outcome};
use crate::spill::{Scratch, Sortable, Sorted, Sorter};
use crate::store::{Direction, LayerView, NodeId, Shape};
use crate::sys::disk::IfExists;
use crate::sys::disk::refuse_input_as_output;
use crate::sys::threads::lock;

/// The most results asked of a hub, so that its query fits the least memory.
const LARGEST_CIRCLE: usize = 4096;
/// Nodes that share a buffer.
const NODES_A_RUN: usize = 256;
/// Counts that a thread gathers before it locks the sorter.
const BUFFERED_COUNTS: usize = 1024;

/// How [`Store::sparsify`] thins. Each setter matches the flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct SparsifyOptions {
    pub(crate) keep: f64,
    pub(crate) alpha: f64,
    pub(crate) tolerance: f64,
    pub(crate) sink_degree: Option<u64>,
    pub(crate) ignore_probabilities: bool,
}

impl Default for SparsifyOptions {
    fn default() -> Self {
        Self {
            keep: 0.5,
            alpha: 0.3,
            tolerance: 0.5,
            sink_degree: None,
            ignore_probabilities: false,
        }
    }
}

impl SparsifyOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The share of the edges to keep, above 0 and at most 1. The default is 0.5.
        keep: f64,
        /// The restart probability. The default is 0.3.
        alpha: f64,
        /// The tolerance of each node's query. The default is 0.5.
        tolerance: f64,
        /// Stops walks at nodes with more neighbours than this, and leaves them out of results.
        sink_degree: u64,
        /// Takes every edge as certain, in a store with probabilities. Otherwise that is refused.
        ignore_probabilities: bool,
    }
}

/// An edge that stays.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct KeptEdge {
    /// One end.
    pub source: String,
    /// The other.
    pub target: String,
    /// Its weight, unless the store has neither weights nor layers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// Its weight times the number of nodes that have both its ends among their closest.
    pub score: f64,
}

/// What [`Store::sparsify`] did.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct SparsifySummary {
    /// The edges of the store. One in several layers counts once.
    pub edges: u64,
    /// Those that stay.
    pub kept: u64,
    /// The time taken.
    pub seconds: f64,
}

impl Store {
    /// Gives `each` the edges that best hold the graph's clusters together, in the store's order,
    /// on this thread. It works on all cores. The store must be undirected.
    pub fn sparsify(
        &mut self,
        options: &SparsifyOptions,
        mut each: impl FnMut(KeptEdge) -> Result<()>,
    ) -> Result<SparsifySummary> {
        let started = Instant::now();
        let keep = options.keep;
        let query = circle_query(self, options)?;
        let shape = self.metadata().shape.clone();
        if !shape.layers.is_empty() {
            self.progress()
                .warn("the thinner graph will have one layer, the sum of the store's");
        }

        let (mut store, scratch) = self.halve();
        let counts = count_circles(&mut store, &scratch, &query, keep)?;
        let (edges, ranked) = rank(counts, &scratch)?;
        let kept = share_of(edges, keep);
        let mut chosen = take(ranked, kept, &scratch)?;

        scratch.stage("writing edges", Some(kept));
        let reader = &mut store.engine.reader;
        while let Some(edge) = chosen.next()? {
            let source = reader.name(NodeId(edge.low))?;
            let target = reader.name(NodeId(edge.high))?;
            let weight = has_weights(&shape).then_some(edge.weight);
            each(KeptEdge {
                source,
                target,
                weight,
                score: edge.score(),
            })?;
            scratch.progress().advance(1)?;
        }
        Ok(SparsifySummary {
            edges,
            kept,
            seconds: started.elapsed().as_secs_f64(),
        })
    }

    /// As [`sparsify`](Self::sparsify), into an edge list that appears at `path` whole or not at
    /// all. `force` allows it to replace a file.
    pub fn sparsify_to(
        &mut self,
        options: &SparsifyOptions,
        path: impl AsRef<Path>,
        force: bool,
    ) -> Result<SparsifySummary> {
        let path = path.as_ref();
        refuse_input_as_output(path, [self.path()])?;
        let staged = self
            .options
            .resources
            .disk
            .stage(path, IfExists::replace_if(force))?;
        let summary = self.sparsify_into(options, staged.file.appender(), path)?;
        staged.publish()?;
        Ok(summary)
    }

    /// Writes the edge list to `out`, which errors call `name`.
    pub(crate) fn sparsify_into(
        &mut self,
        options: &SparsifyOptions,
        out: impl Write,
        name: &Path,
    ) -> Result<SparsifySummary> {
        let columns = EdgeColumns {
            weight: has_weights(&self.metadata().shape),
            ..EdgeColumns::default()
        };
        // Bad options are refused before the names are scanned.
        let _ = circle_query(self, options)?;
        let spelling = spelling_of(self.engine.reader.file(), &self.engine.budget.scratch(0))?;
        let mut list = EdgeWriter::new(out, columns, spelling);
        let failed = |error| Error::io("write", name, error);
        let summary = self.sparsify(
            options,
            |KeptEdge {
                 source,
                 target,
                 weight,
                 ..
             }| {
                list.edge([&source, &target], weight.unwrap_or(1.0), 1.0, "")
                    .map_err(failed)
            },
        )?;
        list.finish().map_err(failed)?;
        Ok(summary)
    }
}

/// Checks the options, and gives the query that each node is asked.
fn circle_query(store: &Store, options: &SparsifyOptions) -> Result<Query> {
    let shape = &store.metadata().shape;
    store.require_undirected("sparsify")?;
    check_certain(shape, "sparsify", options.ignore_probabilities)?;
    let keep = options.keep;
    require(keep > 0.0 && keep <= 1.0, || {
        format!("--keep must be above 0 and at most 1, not {keep}")
    })?;
    let mut query = Query::default().measure(Measure::Ei).alpha(options.alpha);
    query.tolerance = options.tolerance;
    query.sink_degree = options.sink_degree;
    query.check(shape)?;
    Ok(query)
}

fn has_weights(shape: &Shape) -> bool {
    shape.weighted || !shape.layers.is_empty()
}

/// `⌈share · count⌉`, where a product such as 0.1 × 30 is not rounded up for its last bit.
fn share_of(count: u64, share: f64) -> u64 {
    (share * count as f64 * (1.0 - 4.0 * f64::EPSILON)).ceil() as u64
}

/// An edge, or a part of its weight and count. It sorts by its ends, and parts add up.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct EdgeCount {
    low: u32,
    high: u32,
    circles: u64,
    weight: f64,
}

impl EdgeCount {
    fn new(first: NodeId, second: NodeId, circles: u64, weight: f64) -> Self {
        Self {
            low: first.min(second).0,
            high: first.max(second).0,
            circles,
            weight,
        }
    }

    fn score(&self) -> f64 {
        self.circles as f64 * self.weight
    }
}

impl Sortable for EdgeCount {
    fn key(&self) -> u64 {
        u64::from(self.low) << 32 | u64::from(self.high)
    }

    fn absorb(&mut self, later: &Self) -> bool {
        self.circles += later.circles;
        self.weight += later.weight;
        true
    }
}

/// An edge that sorts by falling score, and if it has none by falling weight. A hash breaks ties,
/// so that they favour no part of the graph.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
struct RankedEdge(EdgeCount);

impl Sortable for RankedEdge {
    fn key(&self) -> u64 {
        const TIE_BITS: u64 = (1 << 24) - 1;
        let Self(edge) = self;
        let merit = match edge.circles {
            0 => edge.weight.to_bits(),
            _ => 1 << 63 | edge.score().to_bits(),
        };
        let tie_break = xxh3_64(&edge.key().to_le_bytes()) & TIE_BITS;
        (!merit & !TIE_BITS) | tie_break
    }
}

/// Every edge with its weight and the number of circles that hold it.
fn count_circles(
    store: &mut Store,
    scratch: &Scratch,
    query: &Query,
    keep: f64,
) -> Result<Sorted<EdgeCount>> {
    let nodes = store.metadata().shape.nodes;
    scratch.stage("scoring edges", Some(nodes.into()));
    let sorter = Mutex::new(scratch.sorter(scratch.work() / 2)?);
    let ask = |store: &mut Store, node| {
        let reader = &mut store.engine.reader;
        reader.set_layer_view(LayerView::Sum);
        let product = share_of(reader.degree(node)?.neighbours, keep);
        let k = ((product as f64).sqrt().ceil() as usize).min(LARGEST_CIRCLE);
        if k == 0 {
            return Ok(None);
        }
        Ok(Some(query.clone().seeds([reader.name(node)?]).k(k)))
    };
    let count = |store: &mut Store, query: Query, circle: Outcome| {
        let node = store.engine.reader.node(&query.seeds[0])?;
        let mut buffer = CountBuffer {
            counts: Vec::new(),
            sorter: &sorter,
        };
        count_circle(store, node, &circle.results, &mut buffer)?;
        buffer.flush()
    };
    // Even the largest circle fits the least share of memory.
    let size = RunSize {
        searches: NODES_A_RUN,
        results: 0,
    };
    store.search_in_runs((0..nodes).map(NodeId), size, ask, count, Ok)?;
    sorter
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .finish()
}

/// Adds the weights of a node's own edges, and 1 to each edge within its circle.
fn count_circle(
    store: &mut Store,
    node: NodeId,
    closest: &[Found],
    buffer: &mut CountBuffer,
) -> Result<()> {
    let reader = &mut store.engine.reader;
    reader.try_visit(Direction::Out, node, |list| {
        let mut own = list.arcs().filter(|&(other, _)| other >= node);
        own.try_for_each(|(other, weight)| buffer.push(EdgeCount::new(node, other, 0, weight)))
    })?;

    // Each edge is counted from its end with the shorter list, so the longest need not be read.
    let members = closest.iter().map(|found| found.node).chain([node]);
    let mut members = members
        .map(|member| Ok((reader.degree(member)?.neighbours, member)))
        .collect::<Result<Vec<_>>>()?;
    members.sort_unstable();
    let places: HashMap<NodeId, usize> =
        members.iter().map(|&(_, member)| member).zip(0..).collect();
    if reader.metadata().loops == 0 {
        members.pop();
    }
    for (place, &(_, member)) in members.iter().enumerate() {
        reader.try_visit(Direction::Out, member, |list| {
            // Layers of an uncertain store leave an arc each, side by side.
            let others = list.targets().chunk_by(NodeId::eq).map(|arcs| arcs[0]);
            let mut within =
                others.filter(|other| places.get(other).is_some_and(|&at| at >= place));
            within.try_for_each(|other| buffer.push(EdgeCount::new(member, other, 1, 0.0)))
        })?;
    }
    Ok(())
}

/// One thread's counts, on their way to the sorter that all share.
struct CountBuffer<'a> {
    counts: Vec<EdgeCount>,
    sorter: &'a Mutex<Sorter<EdgeCount>>,
}

impl CountBuffer<'_> {
    fn push(&mut self, count: EdgeCount) -> Result<()> {
        self.counts.push(count);
        if self.counts.len() < BUFFERED_COUNTS {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> Result<()> {
        lock(self.sorter).extend(&self.counts)?;
        self.counts.clear();
        Ok(())
    }
}

/// The number of edges, and the edges by falling score.
fn rank(mut counts: Sorted<EdgeCount>, scratch: &Scratch) -> Result<(u64, Sorted<RankedEdge>)> {
    scratch.stage("ranking edges", None);
    let mut sorter = scratch.sorter(scratch.work() / 2)?;
    let mut edges = 0;
    while let Some(count) = counts.next()? {
        sorter.push(RankedEdge(count))?;
        edges += 1;
    }
    Ok((edges, sorter.finish()?))
}

/// The best edges, by their ends.
fn take(
    mut ranked: Sorted<RankedEdge>,
    count: u64,
    scratch: &Scratch,
) -> Result<Sorted<EdgeCount>> {
    let mut sorter = scratch.sorter(scratch.work() / 2)?;
    let mut taken = 0;
    while taken < count
        && let Some(RankedEdge(count)) = ranked.next()?
    {
        sorter.push(count)?;
        taken += 1;
    }
    sorter.finish()
}
