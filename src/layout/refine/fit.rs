//! Fitting: moves nodes out of the pages that overflow. Every layout that makes page-sized parts
//! ends here.
//!
//! A round [measures](super::measure) the pages that have changed, gathers the nodes and inner
//! links of those that overflow, sorts them by page, and [peels](super::peel) each such page. It
//! stops when too few pages overflow to repay another pass, or after `ROUNDS` rounds.
//!
//! Memory: 4 bytes for each node, 24 for each page, a third of the work memory for sorting, and one
//! page's links.

use bytemuck::{Pod, Zeroable};

use super::measure::measure_some;
use super::peel::{PageMember, Peeler};
use super::schedule::price_of_pass;
use crate::error::Result;
use crate::layout::graph::{AffinitySums, Clusters, Link, LinkGraph, Lookahead, NodeBlock};
use crate::spill::{Edges, Scratch, Sortable};
use crate::store::PageCost;
use crate::sys::FAR;
use crate::sys::threads::in_order;

/// What still overflows after this many rounds is left for the writer to split.
const ROUNDS: u32 = 6;
/// The share of a page that the first round leaves free. It doubles each round.
const FIRST_MARGIN: f32 = 0.001;

/// A link within a page that overflows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct InnerLink {
    page: u32,
    node: u32,
    link: Link,
}

impl Sortable for InnerLink {
    fn key(&self) -> u64 {
        self.page.into()
    }
}

/// The nodes of a block that are in pages which overflow, and their links within those pages.
struct OverflowScan {
    members: Vec<PageMember>,
    links: Vec<InnerLink>,
    sums: AffinitySums,
    read_buffer: Vec<Link>,
}

impl OverflowScan {
    fn new() -> Result<Self> {
        Ok(Self {
            members: Vec::new(),
            links: Vec::new(),
            sums: AffinitySums::new()?,
            read_buffer: Vec::new(),
        })
    }

    fn search(
        &mut self,
        graph: &LinkGraph,
        block: &NodeBlock,
        pages: &Clusters,
        peeler: &Peeler,
        overflows: impl Fn(u32) -> bool,
    ) -> Result<()> {
        let wanted: Vec<_> = block
            .nodes()
            .filter(|listed| overflows(pages.labels[listed.node]))
            .collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let links = graph.links_of(block, &mut self.read_buffer)?;
        let lists = wanted.iter().map(|listed| &links[listed.list.clone()]);
        let mut lookahead = Lookahead::new(lists.clone(), FAR);
        for (listed, list) in wanted.iter().zip(lists) {
            let node = listed.node;
            lookahead.advance(list, |coming| pages.fetch_labels(coming));
            self.sums.sum_by_label(list, &pages.labels);
            let page = pages.labels[node];
            let inner = list
                .iter()
                .filter(|link| pages.labels[link.target as usize] == page);
            self.links.extend(inner.map(|&link| InnerLink {
                page,
                node: node as u32,
                link,
            }));
            self.members
                .push(peeler.member(pages, &self.sums, node, listed.size));
        }
        Ok(())
    }
}

/// Moves nodes until every page fits, except those of over `largest` bits, which are left whole.
pub fn fit(
    scratch: &Scratch,
    edges: &Edges,
    graph: &LinkGraph,
    cost: &PageCost,
    mut pages: Clusters,
    largest: f32,
) -> Result<Clusters> {
    let capacity = cost.capacity() as f32;
    let overflows = |size: f32| capacity < size && size < largest;
    let mut changed: Option<Vec<bool>> = None;
    for round in 0..ROUNDS {
        measure_some(scratch, edges, cost, &mut pages, changed.as_deref())?;
        let overflowing = (0..pages.count() as u32).filter(|&page| overflows(pages.size(page)));
        // Splitting a page costs one more, so a few are not worth another pass.
        if overflowing.count() as f64 <= pages.count() as f64 * price_of_pass(edges.listed()) {
            break;
        }
        // Sizes are only estimated between measurements, so each round leaves more to spare.
        let margin = capacity * FIRST_MARGIN * (1 << round) as f32;
        let mut peeler = Peeler::new(capacity - margin, capacity - 3.0 * margin);
        peel_overflowing(scratch, graph, &mut pages, &mut peeler, overflows)?;
        changed = Some(peeler.changed(pages.count()));
    }
    Ok(pages)
}

/// Peels each page whose size `overflows`.
fn peel_overflowing(
    scratch: &Scratch,
    graph: &LinkGraph,
    pages: &mut Clusters,
    peeler: &mut Peeler,
    overflows: impl Fn(f32) -> bool + Sync,
) -> Result<()> {
    let memory = scratch.work() / 6;
    let mut members = scratch.sorter(memory)?;
    let mut links = scratch.sorter(memory)?;
    let search = |scan: &mut OverflowScan, block| {
        scan.search(graph, &block, pages, peeler, |page| {
            overflows(pages.size(page))
        })
    };
    let collect = |scan: &mut OverflowScan| {
        members.extend(&std::mem::take(&mut scan.members))?;
        links.extend(&std::mem::take(&mut scan.links))
    };
    in_order(graph.blocks(), OverflowScan::new, search, collect)?;

    let mut members = members.finish()?;
    let mut links = links.finish()?;
    while let Some(PageMember { page, .. }) = members.peek()? {
        while let Some(member) = members.next_if(|member| member.page == page)? {
            peeler.add_member(member);
            while let Some(inner) = links.next_if(|inner| inner.node == member.node)? {
                peeler.add_link(inner.node, inner.link);
            }
        }
        peeler.peel(pages, page)?;
    }
    Ok(())
}
