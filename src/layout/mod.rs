//! Layouts: the order of a graph's nodes, and where pages begin.
//!
//! | Layout | Stages |
//! |---|---|
//! | `rwdisk` | the [`rwdisk`] sweeps as published, then [`refine`], which moves whole clusters |
//! | `refined` | lean [`rwdisk`] sweeps, then [`refine`], which moves single nodes too |
//! | `metis`, a partition | the [`baselines`] |
//!
//! The first two work in [`regions`] if tables of the nodes do not fit the memory.
//!
//! | Other files | Purpose |
//! |---|---|
//! | [`options`] | The choice of layout, and the settings of the sweeps |
//! | [`graph`] | The weighted graph that refining works on |
//! | [`order`] | From each node's page to an order of the nodes |
//! | [`joins`] | Renumbering and contracting by external sorts |
//! | [`tasks`] | The steps that the Spark backend runs |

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
use self::refine::Granularity;
use self::rwdisk::AnchorPlan;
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

/// Lays out a graph. `partition` holds each node's part, under any numbers, and takes the place of
/// the layout.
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
        return Ok(Arrangement {
            order,
            clusters: Some(parts.clone()),
        });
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
    Ok(Arrangement {
        order,
        clusters: None,
    })
}

/// The layouts that begin with the RWDISK sweeps.
fn from_sweeps(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    options: &Options,
) -> Result<Arrangement> {
    let sweeps = &options.sweeps;
    let seed = options.seed;
    let fits_memory = refine::region_ranges(scratch, edges, cost)?.len() <= 1;
    let granularity = if options.layout == Layout::Rwdisk {
        Granularity::Cluster
    } else {
        Granularity::Node
    };
    let plan = match granularity {
        Granularity::Cluster => Some(AnchorPlan::dense(
            sweeps,
            edges.nodes(),
            typical_pages(edges, cost)?,
        )),
        Granularity::Node if !fits_memory => Some(AnchorPlan::far(sweeps, edges.nodes())),
        Granularity::Node => {
            (sweeps.anchors != Some(0)).then(|| AnchorPlan::lean(sweeps, edges.nodes()))
        }
    };
    let anchors = match plan {
        Some(plan) => Some(plan.assign(scratch, edges, seed)?.anchors),
        None => None,
    };
    let order = match &anchors {
        Some(anchors) if !fits_memory => {
            regions::arrange(scratch, edges, cost, anchors, granularity, seed)?
        }
        _ => {
            scratch.stage("filling pages", Some(refine::progress_steps(edges)));
            let anchors = anchors
                .as_ref()
                .map(|file| file.load(0..file.len()))
                .transpose()?;
            let pages = refine::paginate(
                scratch,
                edges,
                cost,
                anchors,
                granularity,
                edges.listed(),
                seed,
            )?;
            scratch.file_of(&order::of_pages(&pages)?)?
        }
    };
    Ok(Arrangement {
        order,
        clusters: anchors.filter(|_| granularity == Granularity::Cluster),
    })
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
        let shape = Shape {
            nodes: NODES,
            page_size: 1024,
            directed,
            ..Shape::default()
        };
        let options = Options {
            layout,
            ..Options::default()
        };
        let order = arrange(&scratch, &edges, &PageCost::new(&shape, 5), &options, None)?.order;
        let mut pages = vec![None; NODES as usize];
        let mut page = 0;
        for &entry in order.load(0..order.len())?.iter() {
            page += entry / PAGE_START;
            assert_eq!(pages[(entry & !PAGE_START) as usize].replace(page), None);
        }
        assert!(!pages.contains(&None));
        let leaving = arcs
            .iter()
            .filter(|&&(a, b)| pages[a as usize] != pages[b as usize]);
        Ok(leaving.count() as f64 / arcs.len() as f64)
    }

    #[test]
    fn groups_are_found_when_no_table_of_the_nodes_fits() -> Result<()> {
        // Nodes that are equal modulo 400 form a group.
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        let arcs: Vec<_> = (0..5 * NODES)
            .map(|arc| {
                (
                    arc % NODES,
                    (arc + 400 * random.random_range(1..30)) % NODES,
                )
            })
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
        let pairs: Vec<_> = (0..NODES / 2)
            .map(|node| (node, node + NODES / 2))
            .collect();
        for directed in [false, true] {
            escape(TINY, &star, directed, Layout::Refined)?;
            escape(TINY, &[(0, 1)], directed, Layout::Refined)?;
            assert!(escape(TINY, &pairs, directed, Layout::Refined)? < 0.02);
        }
        Ok(())
    }
}
