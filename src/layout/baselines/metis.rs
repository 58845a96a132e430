//! The METIS baseline, given every advantage that `refined` has outside its own search.
//!
//! METIS sees the same pulls. Its nodes weigh what they take in a page; since that depends on the
//! cut, it runs once on a guess and again on the sizes that its first cut gave. Its parts are sized
//! to fill a page, and the same fitting mends those that overflow. It holds the whole graph in
//! memory, outside the budget.

use std::sync::Mutex;

use metis::{Idx, option};

use crate::error::{Error, Result};
use crate::layout::graph::{Clusters, HUB_PAGE, HUB_SIZE, LinkGraph, weigh};
use crate::layout::refine::{fit, measure};
use crate::spill::{Edges, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;
use crate::sys::threads::lock;

/// The mean share of a page that a part fills. METIS lets a part be 3% over the mean.
const METIS_FILL: f32 = 0.97;

/// METIS keeps its random state in globals.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Each node's page.
pub fn paginate(scratch: &Scratch, edges: &Edges, cost: &PageCost, seed: u64) -> Result<Clusters> {
    let graph = weigh(scratch, edges, cost)?;
    let matrix = MetisGraph::of_pulls(&graph)?;
    let part_size = METIS_FILL * cost.capacity() as f32;
    let mut sizes = Vec::new();
    graph.sweep(|_, size, links| {
        // The first guess is that half of each node's arcs stay in its page.
        sizes.push(size - links.iter().map(|link| link.affinity().saved).sum::<f32>() / 4.0);
        Ok(())
    })?;
    let mut pages = matrix.cut(&sizes, part_size, seed)?;
    scratch.progress().check()?;
    measure(scratch, edges, cost, &mut pages)?;
    let pages = matrix.cut(&stored_sizes(&graph, &mut pages)?, part_size, seed)?;
    fit(scratch, edges, &graph, cost, pages, HUB_SIZE)
}

/// Each node's part among `count`, with all nodes and all edges weighing the same.
pub fn plain(edges: &Edges, count: usize, seed: u64) -> Result<Vec<u32>> {
    check_size(edges.listed())?;
    let mut entries: Vec<MetisEntry> = Vec::new();
    for lists in edges.lists() {
        lists.sweep(|piece| {
            let others = piece
                .targets
                .iter()
                .filter(|&&target| target != piece.source);
            let row = piece.source as Idx;
            entries.extend(others.map(|&target| MetisEntry {
                row,
                column: target as Idx,
                pull: 1,
            }));
            Ok(())
        })?;
    }
    entries.sort_unstable();
    entries.dedup();
    let matrix = MetisGraph::new((0..edges.nodes() as usize).collect(), &entries);
    let parts = matrix.parts(&vec![1; matrix.nodes.len()], count, seed)?;
    Ok(parts.into_iter().map(|part| part as u32).collect())
}

fn check_size(links: u64) -> Result<()> {
    if links >= Idx::MAX as u64 / 4 {
        let message = "the graph is too large for METIS's 32-bit numbers; use --layout refined";
        return Err(Error::Limit(message.to_owned()));
    }
    Ok(())
}

/// Shares each page's measured size among its nodes.
fn stored_sizes(graph: &LinkGraph, pages: &mut Clusters) -> Result<Vec<f32>> {
    let mut sizes = Vec::new();
    let mut sums = vec![0.0; pages.count()];
    graph.sweep(|node, size, links| {
        pages.sum_links(links);
        let home = pages.home(node, size);
        sizes.push((size - home.affinity.saved / 2.0).max(1.0));
        sums[home.cluster as usize] += sizes[node];
        Ok(())
    })?;
    for (size, &page) in sizes.iter_mut().zip(pages.labels.iter()) {
        *size *= pages.size(page) / sums[page as usize];
    }
    Ok(sizes)
}

/// One end of a link. These sort by row and then by column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MetisEntry {
    row: Idx,
    column: Idx,
    pull: Idx,
}

/// A graph as METIS takes it: symmetric, and with no link repeated.
struct MetisGraph {
    /// The node of each row.
    nodes: Vec<usize>,
    starts: Vec<Idx>,
    targets: Vec<Idx>,
    pulls: Vec<Idx>,
}

impl MetisGraph {
    /// The graph without its hubs.
    fn of_pulls(graph: &LinkGraph) -> Result<Self> {
        check_size(graph.links())?;
        let sizes = graph.sizes()?;
        let nodes: Vec<usize> = (0..graph.nodes())
            .filter(|&node| sizes[node] < HUB_SIZE)
            .collect();
        let mut rows = vec![None; graph.nodes()];
        (0..)
            .zip(&nodes)
            .for_each(|(row, &node)| rows[node] = Some(row));
        // The sum of all pulls must fit its numbers too.
        let scale = (f64::from(Idx::MAX / 4) / graph.pull).min(1.0) as f32;
        let mut entries: Vec<MetisEntry> = Vec::new();
        graph.sweep(|node, _, links| {
            for link in links.iter().filter(|link| node < link.target as usize) {
                if let Some((row, column)) = rows[node].zip(rows[link.target as usize]) {
                    let pull = ((link.affinity().pull * scale) as Idx).max(1);
                    entries.push(MetisEntry { row, column, pull });
                    entries.push(MetisEntry {
                        row: column,
                        column: row,
                        pull,
                    });
                }
            }
            Ok(())
        })?;
        entries.sort_unstable();
        Ok(Self::new(nodes, &entries))
    }

    /// `entries` must be sorted. The pulls of repeated entries are summed.
    fn new(nodes: Vec<usize>, entries: &[MetisEntry]) -> Self {
        let mut starts = vec![0; nodes.len() + 1];
        let mut targets = Vec::new();
        let mut pulls = Vec::new();
        for repeats in entries.chunk_by(|a, b| a.row == b.row && a.column == b.column) {
            starts[repeats[0].row as usize + 1] += 1;
            targets.push(repeats[0].column);
            pulls.push(repeats.iter().map(|entry| entry.pull).sum());
        }
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        Self {
            nodes,
            starts,
            targets,
            pulls,
        }
    }

    /// Cuts the graph into parts of about `part_size`, numbered from 1. Hubs get [`HUB_PAGE`].
    fn cut(&self, sizes: &[f32], part_size: f32, seed: u64) -> Result<Clusters> {
        let size = |&node: &usize| f64::from(sizes[node].clamp(1.0, part_size));
        let total: f64 = self.nodes.iter().map(size).sum();
        let count = self.most_parts((total / f64::from(part_size)).ceil() as usize);
        let scale = (f64::from(Idx::MAX / 4) / total).min(1.0);
        let weight = |node| (size(node) * scale).ceil() as Idx;
        let weights: Vec<_> = self.nodes.iter().map(weight).collect();
        let parts = self.parts(&weights, count, seed)?;
        let mut labels = Buffer::filled(sizes.len(), HUB_PAGE)?;
        self.nodes
            .iter()
            .zip(parts)
            .for_each(|(&node, part)| labels[node] = part as u32 + 1);
        Clusters::new(labels, count + 1)
    }

    /// Asked for nearly as many parts as nodes, METIS complains on the standard output.
    fn most_parts(&self, wanted: usize) -> usize {
        wanted.min(self.nodes.len() / 2).max(1)
    }

    fn parts(&self, weights: &[Idx], count: usize, seed: u64) -> Result<Vec<Idx>> {
        let count = self.most_parts(count);
        let mut parts = vec![0; self.nodes.len()];
        if count > 1 {
            let failed =
                |error: &dyn std::fmt::Display| Error::Limit(format!("METIS failed: {error}"));
            let _guard = lock(&ONE_AT_A_TIME);
            metis::Graph::new(1, count as Idx, &self.starts, &self.targets)
                .map_err(|error| failed(&error))?
                .set_vwgt(weights)
                .set_adjwgt(&self.pulls)
                .set_option(option::Seed((seed % Idx::MAX as u64) as Idx))
                .part_kway(&mut parts)
                .map_err(|error| failed(&error))?;
        }
        Ok(parts)
    }
}
