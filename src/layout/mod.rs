//! Layouts: the order of a graph's nodes, and where pages begin.
//!
//! | Layout | Stages |
//! |---|---|
//! | `rwdisk` | the [`rwdisk`] sweeps as published, then [`refine`], which moves whole clusters |
//! | `refined` | lean [`rwdisk`] sweeps, then [`refine`], which moves single nodes too |
//! | `metis`, a partition | the [`baselines`] |
//!
//! The first two work in [`regions`] if tables of the nodes do not fit the memory.

mod baselines;
mod graph;
mod joins;
mod options;
mod order;
mod refine;
mod regions;
mod rwdisk;
pub mod tasks;

pub(crate) use baselines::published;
pub(crate) use options::Options;
pub use options::{Layout, Sweeps};
pub(crate) use order::PAGE_START;
pub(crate) use refine::NODE_BYTES;

use self::baselines::parts::{self, Overflow};
use self::graph::typical_pages;
use self::refine::Grain;
use self::rwdisk::Plan;
use crate::error::Result;
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::PageCost;

/// What a layout found.
pub(crate) struct Arrangement {
    /// Every node once, in page order, some marked with [`PAGE_START`].
    pub order: RecordFile<u32>,
    /// Each node's cluster, under any numbers, if the pages were filled from whole clusters.
    pub clusters: Option<RecordFile<u32>>,
}

/// `partition` holds each node's part, under any numbers, and takes the place of the layout.
pub(crate) fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    options: &Options,
    partition: Option<&RecordFile<u32>>,
) -> Result<Arrangement> {
    options.check(partition.is_some())?;
    if let Some(parts) = partition {
        scratch.stage("packing the parts", None);
        let order = parts::arrange(scratch, edges, cost, parts, Overflow::Trimmed)?;
        return Ok(Arrangement { order, clusters: Some(parts.clone()) });
    }
    let order = match options.layout {
        Layout::Refined | Layout::Rwdisk => return from_sweeps(scratch, edges, cost, options),
        #[cfg(feature = "metis")]
        Layout::Metis => {
            scratch.stage("running METIS", None);
            let pages = baselines::metis::paginate(scratch, edges, cost, options.seed)?;
            scratch.file_of(&order::of_pages(&pages)?)?
        }
        #[cfg(not(feature = "metis"))]
        Layout::Metis => unreachable!("the options were checked"),
        Layout::Input => order::unchanged(scratch, edges.nodes())?,
        Layout::Random => order::shuffled(scratch, edges.nodes(), options.seed)?,
    };
    Ok(Arrangement { order, clusters: None })
}

fn from_sweeps(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    options: &Options,
) -> Result<Arrangement> {
    let Options { layout, sweeps, seed } = options;
    let fits = refine::runs(scratch, edges, cost)?.len() <= 1;
    let grain = if *layout == Layout::Rwdisk { Grain::Cluster } else { Grain::Node };
    let plan = match grain {
        Grain::Cluster => Some(Plan::dense(sweeps, edges.nodes(), typical_pages(edges, cost)?)),
        Grain::Node if !fits => Some(Plan::far(sweeps, edges.nodes())),
        Grain::Node => (sweeps.anchors != Some(0)).then(|| Plan::lean(sweeps, edges.nodes())),
    };
    let anchors = plan.map(|plan| plan.assign(scratch, edges, *seed)).transpose()?;
    let anchors = anchors.map(|found| found.anchors);
    let order = match &anchors {
        Some(anchors) if !fits => regions::arrange(scratch, edges, cost, anchors, grain, *seed)?,
        _ => {
            scratch.stage("filling pages", Some(refine::steps(edges)));
            let anchors = anchors.as_ref().map(|file| file.load(0..file.len())).transpose()?;
            let pages =
                refine::paginate(scratch, edges, cost, anchors, grain, edges.listed(), *seed)?;
            scratch.file_of(&order::of_pages(&pages)?)?
        }
    };
    Ok(Arrangement { order, clusters: anchors.filter(|_| grain == Grain::Cluster) })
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
        let order = arrange(&scratch, &edges, &PageCost::new(&shape, 5), &options, None)?.order;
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
