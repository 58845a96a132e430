//! Layouts: the order of a graph's nodes, and where pages begin.
//!
//! | Layout | Stages |
//! |---|---|
//! | `refined` | lean [`rwdisk`] sweeps, [`weigh`], [`merge`], [`settle`], [`fit`]; in [`regions`] if the nodes do not fit |
//! | `rwdisk` | [`rwdisk`] as published, then [`parts`] |
//! | `metis` | [`weigh`], METIS, [`fit`] |
//! | a partition | [`parts`], [`fit`] |

mod chain;
mod clusters;
mod contract;
mod fit;
mod graph;
mod merge;
#[cfg(feature = "metis")]
mod metis;
mod moves;
mod options;
mod order;
mod parts;
mod peel;
mod refined;
mod regions;
mod renumber;
mod rwdisk;
mod settle;
mod spans;
mod tally;
pub mod tasks;
mod weigh;

pub(crate) use options::Options;
pub use options::{Layout, Sweeps};

use self::rwdisk::Plan;
use crate::error::Result;
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::PageCost;

/// Set on a node of an order that should begin a page.
pub(crate) const PAGE_START: u32 = 1 << 31;

/// Every node once, in page order, some marked with [`PAGE_START`].
///
/// `partition` holds each node's part, under any numbers, and takes the place of the layout.
pub(crate) fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    options: &Options,
    partition: Option<&RecordFile<u32>>,
) -> Result<RecordFile<u32>> {
    options.check(partition.is_some())?;
    let nodes = edges.nodes();
    let Options { layout, sweeps, seed } = options;
    if let Some(parts) = partition {
        scratch.stage("packing the parts", None);
        return parts::arrange(scratch, edges, cost, parts, true);
    }
    match layout {
        Layout::Refined => {
            if refined::runs(scratch, edges, cost)?.len() > 1 {
                return regions::arrange(scratch, edges, cost, sweeps, *seed);
            }
            scratch.stage("sweeping from anchors", None);
            let anchors = match sweeps.anchors {
                Some(0) => None,
                _ => Some(Plan::lean(sweeps, nodes).assign(scratch, edges, *seed)?),
            };
            scratch.stage("refining pages", Some(refined::steps()));
            let pages = refined::paginate(scratch, edges, cost, anchors.as_ref(), *seed)?;
            scratch.file_of(&order::of_pages(&pages)?)
        }
        Layout::Rwdisk => {
            scratch.stage("sweeping from anchors", None);
            let plan = Plan::published(sweeps, weigh::typical_pages(edges, cost)?);
            parts::arrange(scratch, edges, cost, &plan.assign(scratch, edges, *seed)?, false)
        }
        #[cfg(feature = "metis")]
        Layout::Metis => {
            scratch.stage("running METIS", None);
            scratch.file_of(&order::of_pages(&metis::paginate(scratch, edges, cost, *seed)?)?)
        }
        #[cfg(not(feature = "metis"))]
        Layout::Metis => unreachable!("the options were checked"),
        Layout::Input => order::unchanged(scratch, nodes),
        Layout::Random => order::shuffled(scratch, nodes, *seed),
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::store::Shape;

    const NODES: u32 = 12_000;
    /// Too little for a table of the nodes, or even of the first clusters.
    const TINY: usize = 16_000;

    /// The share of arcs that leave their page, having checked that each node is placed once.
    fn escape(work: usize, arcs: &[(u32, u32)], directed: bool, layout: Layout) -> Result<f64> {
        let scratch = Scratch::tiny(work);
        let edges = Edges::of(&scratch, NODES, arcs, directed)?;
        let shape = Shape { nodes: NODES, page_size: 1024, directed, ..Shape::default() };
        let options = Options { layout, ..Options::default() };
        let order = arrange(&scratch, &edges, &PageCost::new(&shape, 5), &options, None)?;
        let mut pages = vec![None; NODES as usize];
        let mut page = 0;
        for &entry in order.load(0..order.len())?.iter() {
            page += entry / PAGE_START;
            assert_eq!(pages[(entry & !PAGE_START) as usize].replace(page), None);
        }
        assert!(!pages.contains(&None));
        let leaving = arcs.iter().filter(|&&(a, b)| pages[a as usize] != pages[b as usize]);
        Ok(leaving.count() as f64 / arcs.len() as f64)
    }

    #[test]
    fn groups_are_found_when_no_table_of_the_nodes_fits() -> Result<()> {
        // Nodes that are equal modulo 400 form a group.
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let arcs: Vec<_> = (0..5 * NODES)
            .map(|arc| (arc % NODES, (arc + 400 * random.random_range(1..30)) % NODES))
            .collect();
        for directed in [false, true] {
            let escape = escape(TINY, &arcs, directed, Layout::Refined)?;
            assert!(escape < 0.15, "{escape}");
        }
        assert!(escape(TINY, &arcs, false, Layout::Rwdisk)? < 0.15);
        Ok(())
    }

    #[test]
    fn stars_pairs_and_lone_nodes_are_laid_out_in_regions() -> Result<()> {
        let star: Vec<_> = (0..NODES).map(|leaf| (leaf, 77)).collect();
        let pairs: Vec<_> = (0..NODES / 2).map(|node| (node, node + NODES / 2)).collect();
        for directed in [false, true] {
            escape(TINY, &star, directed, Layout::Refined)?;
            escape(TINY, &[(0, 1)], directed, Layout::Refined)?;
            assert!(escape(TINY, &pairs, directed, Layout::Refined)? < 0.02);
        }
        Ok(())
    }
}
