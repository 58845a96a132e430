//! The METIS baseline, given every advantage that `refined` has outside its own search.
//!
//! METIS sees the same pulls. Its nodes weigh what they take in a page; since that depends on the
//! cut, it runs once on a guess and again on the sizes that its first cut gave. Its parts are sized
//! to fill a page, and the same fitting mends those that overflow. It holds the whole graph in
//! memory, outside the budget.

use std::sync::Mutex;

use metis::{Idx, option};

use super::clusters::Clusters;
use super::fit::{fit, measure};
use super::graph::{Graph, HUB};
use super::settle::HUB_PAGE;
use super::weigh::weigh;
use crate::error::{Error, Result};
use crate::spill::{Buffer, Edges, Scratch, lock};
use crate::store::PageCost;

/// The mean share of a page that a part fills. METIS lets a part be 3% over the mean.
const METIS_FILL: f32 = 0.97;

/// METIS keeps its random state in globals.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// Each node's page.
pub fn paginate(scratch: &Scratch, edges: &Edges, cost: &PageCost, seed: u64) -> Result<Clusters> {
    let graph = weigh(scratch, edges, cost)?;
    let matrix = Matrix::new(&graph)?;
    let part_size = METIS_FILL * cost.capacity() as f32;
    let mut sizes = Vec::new();
    graph.sweep(|_, size, links| {
        sizes.push(size - links.iter().map(|link| link.tie().saved).sum::<f32>() / 4.0);
        Ok(())
    })?;
    let mut pages = matrix.cut(&sizes, part_size, seed)?;
    scratch.progress().check()?;
    measure(edges, cost, &mut pages)?;
    let pages = matrix.cut(&stored_sizes(&graph, &mut pages)?, part_size, seed)?;
    fit(scratch, edges, &graph, cost, pages, HUB)
}

/// Shares each page's measured size among its nodes.
fn stored_sizes(graph: &Graph, pages: &mut Clusters) -> Result<Vec<f32>> {
    let mut sizes = Vec::new();
    let mut sums = vec![0.0; pages.count()];
    graph.sweep(|node, size, links| {
        pages.tally(links);
        let home = pages.home(node, size);
        sizes.push((size - home.tie.saved / 2.0).max(1.0));
        sums[home.cluster as usize] += sizes[node];
        Ok(())
    })?;
    for (size, &page) in sizes.iter_mut().zip(pages.labels.iter()) {
        *size *= pages.size(page) / sums[page as usize];
    }
    Ok(sizes)
}

/// The graph without its hubs, as METIS takes it: symmetric, and with no link repeated.
struct Matrix {
    /// The node of each row.
    nodes: Vec<usize>,
    starts: Vec<Idx>,
    targets: Vec<Idx>,
    pulls: Vec<Idx>,
}

impl Matrix {
    fn new(graph: &Graph) -> Result<Self> {
        if graph.links() >= Idx::MAX as u64 / 4 {
            return Err(Error::Limit(
                "the graph is too large for METIS's 32-bit numbers; use --layout refined"
                    .to_owned(),
            ));
        }
        let sizes = graph.sizes()?;
        let nodes: Vec<usize> = (0..graph.nodes()).filter(|&node| sizes[node] < HUB).collect();
        let mut rows = vec![None; graph.nodes()];
        (0..).zip(&nodes).for_each(|(row, &node)| rows[node] = Some(row));
        // The sum of all pulls must fit its numbers too.
        let scale = (f64::from(Idx::MAX / 4) / graph.pull).min(1.0) as f32;
        let mut entries: Vec<[Idx; 3]> = Vec::new();
        graph.sweep(|node, _, links| {
            for link in links.iter().filter(|link| node < link.target as usize) {
                if let Some((row, column)) = rows[node].zip(rows[link.target as usize]) {
                    let pull = ((link.tie().pull * scale) as Idx).max(1);
                    entries.extend([[row, column, pull], [column, row, pull]]);
                }
            }
            Ok(())
        })?;
        entries.sort_unstable();
        let mut starts = vec![0; nodes.len() + 1];
        let mut targets = Vec::new();
        let mut pulls = Vec::new();
        for repeats in entries.chunk_by(|a, b| a[..2] == b[..2]) {
            starts[repeats[0][0] as usize + 1] += 1;
            targets.push(repeats[0][1]);
            pulls.push(repeats.iter().map(|entry| entry[2]).sum());
        }
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        Ok(Self { nodes, starts, targets, pulls })
    }

    fn cut(&self, sizes: &[f32], part_size: f32, seed: u64) -> Result<Clusters> {
        let size = |&node: &usize| f64::from(sizes[node].clamp(1.0, part_size));
        let total: f64 = self.nodes.iter().map(size).sum();
        // Asked for nearly as many parts as nodes, METIS complains on the standard output.
        let count =
            ((total / f64::from(part_size)).ceil() as usize).min(self.nodes.len() / 2).max(1);
        let mut parts = vec![0; self.nodes.len()];
        if count > 1 {
            let scale = (f64::from(Idx::MAX / 4) / total).min(1.0);
            let weights: Vec<Idx> =
                self.nodes.iter().map(|node| (size(node) * scale).ceil() as Idx).collect();
            let failed =
                |error: &dyn std::fmt::Display| Error::Limit(format!("METIS failed: {error}"));
            let _turn = lock(&ONE_AT_A_TIME);
            metis::Graph::new(1, count as Idx, &self.starts, &self.targets)
                .map_err(|error| failed(&error))?
                .set_vwgt(&weights)
                .set_adjwgt(&self.pulls)
                .set_option(option::Seed((seed % Idx::MAX as u64) as Idx))
                .part_kway(&mut parts)
                .map_err(|error| failed(&error))?;
        }
        let mut labels = Buffer::filled(sizes.len(), HUB_PAGE)?;
        self.nodes.iter().zip(parts).for_each(|(&node, part)| labels[node] = part as u32 + 1);
        Clusters::new(labels, count + 1)
    }
}
