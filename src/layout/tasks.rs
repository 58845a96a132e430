//! The two steps of a distributed layout that run within one task, for the Spark backend.
//!
//! Both work in memory that is linear in the nodes and arcs given.

use foldhash::HashMap;

use super::graph::{ARC_PULL, Affinity, GraphWriter, HUB_PAGE};
use super::refine::{self, Granularity};
use crate::error::{Result, require};
use crate::monitor::Progress;
use crate::spill::{Edges, ListsWriter, MAX_NODES, Scratch};
use crate::store::{PageCost, Shape, check_page_size};
use crate::sys::disk::Disk;

/// The bits that name a degree class in all but the smallest stores.
const CLASS_BITS: u32 = 5;
/// How far over an even share a region may grow.
const REGION_SLACK: f32 = 1.12;

/// Some nodes, under any distinct numbers, and their lists end to end.
pub struct Adjacency<'a> {
    /// The nodes' numbers.
    pub nodes: &'a [i64],
    /// The length of each one's list.
    pub lengths: &'a [i64],
    /// The lists. They may name nodes that are elsewhere.
    pub targets: &'a [i64],
}

/// What decides how many nodes a page of the whole graph's store holds.
#[allow(missing_docs)]
pub struct StoreShape {
    pub nodes: u64,
    pub page_size: u32,
    pub directed: bool,
    pub weighted: bool,
    pub uncertain: bool,
}

impl Adjacency<'_> {
    /// Each arc by the indexes of its ends. A target that is elsewhere gets the count of nodes.
    fn arcs(&self) -> Result<Vec<[u32; 2]>> {
        let add_length = |sum: u64, &length: &i64| sum.checked_add(length.try_into().ok()?);
        let arcs = self.lengths.iter().try_fold(0, add_length);
        require(
            self.nodes.len() == self.lengths.len() && arcs == Some(self.targets.len() as u64),
            || "the lists do not match their lengths".into(),
        )?;
        let indexes: HashMap<i64, u32> = self.nodes.iter().copied().zip(0..).collect();
        let index = |node| {
            indexes
                .get(node)
                .copied()
                .unwrap_or(self.nodes.len() as u32)
        };
        let sources = (0..)
            .zip(self.lengths)
            .flat_map(|(at, &n)| std::iter::repeat_n(at, n as usize));
        Ok(sources
            .zip(self.targets)
            .map(|(source, target)| [source, index(target)])
            .collect())
    }

    fn scratch(&self) -> Scratch {
        let bytes = (16 << 20) + 64 * (self.nodes.len() + self.targets.len());
        Scratch::with_shares(
            Disk::default(),
            &std::env::temp_dir(),
            bytes,
            bytes,
            Progress::default(),
        )
    }

    /// Each node's page, numbered from 0, as the refined layout would place this region.
    pub fn paginate(&self, shape: &StoreShape, seed: u64) -> Result<Vec<u32>> {
        check_page_size(shape.page_size.into())?;
        require(shape.nodes <= MAX_NODES.into(), || {
            format!("a store holds at most {MAX_NODES} nodes")
        })?;
        let arcs = self.arcs()?;
        let count = self.nodes.len() as u32;
        let scratch = self.scratch();
        if count == 0 {
            return Ok(Vec::new());
        }
        let edges = edges_of(&scratch, arcs, count, shape)?;
        let shape = Shape {
            nodes: shape.nodes as u32,
            page_size: shape.page_size,
            directed: shape.directed,
            weighted: shape.weighted,
            uncertain: shape.uncertain,
            layers: Vec::new(),
        };
        let cost = PageCost::new(&shape, CLASS_BITS);
        let pages = refine::paginate(
            &scratch,
            &edges,
            &cost,
            None,
            Granularity::Node,
            edges.listed(),
            seed,
        )?;
        // The hubs' shared label is dropped, and each hub gets a page of its own after the others.
        let mut next_hub_page = pages.count() as u32 - 1;
        let own_page = |&page| {
            if page != HUB_PAGE {
                return page - 1;
            }
            next_hub_page += 1;
            next_hub_page - 1
        };
        Ok(pages.labels.iter().map(own_page).collect())
    }

    /// Each node's region, of about `count` that are alike in size and share little weight.
    pub fn split(&self, weights: &[i64], sizes: &[i64], count: u32, seed: u64) -> Result<Vec<u32>> {
        require(
            weights.len() == self.targets.len() && sizes.len() == self.nodes.len(),
            || "the weights and sizes do not match the lists".into(),
        )?;
        let nodes = self.nodes.len() as u32;
        let scratch = self.scratch();
        // A link that only one end kept must pull both ways.
        let mut links = Vec::new();
        for ([source, target], &weight) in self.arcs()?.into_iter().zip(weights) {
            if target < nodes {
                links.push(WeightedLink {
                    source,
                    target,
                    weight,
                });
                links.push(WeightedLink {
                    source: target,
                    target: source,
                    weight,
                });
            }
        }
        links.sort_unstable();
        links.dedup_by_key(|link| (link.source, link.target));

        let mut graph = GraphWriter::new(&scratch)?;
        let mut links = links.into_iter().peekable();
        for (node, &size) in (0..).zip(sizes) {
            while let Some(link) = links.next_if(|link| link.source == node) {
                let pull = 2.0 * ARC_PULL * link.weight as f32;
                graph.push(link.target, Affinity { pull, saved: 0.0 });
            }
            graph.end_node(size as f32)?;
        }
        let graph = graph.finish()?;
        let capacity = REGION_SLACK * graph.size as f32 / count.max(1) as f32;
        let regions = refine::split(&scratch, graph, capacity, seed)?;
        Ok(regions.labels.iter().map(|region| region - 1).collect())
    }
}

/// The lists of `count` nodes, from arcs that are in the order of their sources.
fn edges_of(
    scratch: &Scratch,
    arcs: Vec<[u32; 2]>,
    count: u32,
    shape: &StoreShape,
) -> Result<Edges> {
    let lists = |arcs: &[[u32; 2]]| {
        let mut lists = ListsWriter::new(scratch.writer()?, scratch.writer()?);
        arcs.iter()
            .try_for_each(|&[source, target]| lists.push(source, target))?;
        lists.finish(count)
    };
    let incoming = shape.directed.then(|| {
        let inside = arcs.iter().filter(|&&[_, target]| target < count);
        let mut reversed: Vec<_> = inside.map(|&[source, target]| [target, source]).collect();
        reversed.sort_unstable();
        lists(&reversed)
    });
    Ok(Edges {
        out: lists(&arcs)?,
        incoming: incoming.transpose()?,
    })
}

/// These sort by source, then by target, and then by weight.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct WeightedLink {
    source: u32,
    target: u32,
    weight: i64,
}
