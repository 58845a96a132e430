//! Fitting: pages are measured as the codec will write them, and those that overflow are
//! [peeled](super::peel). Every layout that makes page-sized parts ends here.
//!
//! Memory: 4 bytes a node, 24 a page, a third of the work memory for sorting, and one page's links.

use bytemuck::{Pod, Zeroable};

use super::clusters::Clusters;
use super::graph::{Graph, HUB, Link};
use super::peel::{Member, Peeler};
use super::settle::HUB_PAGE;
use crate::error::Result;
use crate::spill::{Buffer, Edges, Scratch, Sortable, in_parallel};
use crate::store::PageCost;

/// What still overflows after this many rounds is left for the writer to split.
const ROUNDS: u32 = 6;
/// At least as many as a piece of a list has.
const LOOKUPS: usize = 1 << 15;

/// Sets each page's size to at least what its lists take, given that its nodes are in rising order.
pub fn measure(edges: &Edges, cost: &PageCost, pages: &mut Clusters) -> Result<()> {
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C)]
    struct Page {
        nodes: u32,
        slot: u32,
        bits: u32,
    }
    let mut measured = Buffer::<Page>::zeroed(pages.count())?;
    let labels = &pages.labels[..];
    labels.iter().for_each(|&page| measured[page as usize].nodes += 1);
    let is_directed = edges.incoming.is_some();
    let (mut inside, mut stored, mut surplus) = (0, 0, 0);
    // The targets' labels are looked up many at a time, so that their cache misses overlap.
    let (mut targets, mut found, mut taken) = (edges.out.targets.reader(), Vec::new(), 0);
    edges.out.sweep(|piece| {
        if found.len() - taken < piece.targets.len() {
            found.drain(..std::mem::take(&mut taken));
            look_up(labels, targets.take(LOOKUPS)?, &mut found);
        }
        let label = labels[piece.source as usize];
        for (&target, &page) in piece.targets.iter().zip(&found[taken..]) {
            inside += u32::from(page == label);
            stored += u32::from((page == label) & (is_directed | (target <= piece.source)));
        }
        for ((&target, &page), &weight) in
            piece.targets.iter().zip(&found[taken..]).zip(piece.weights)
        {
            if page != label || is_directed || target <= piece.source {
                surplus += i64::from(cost.surplus(weight));
            }
        }
        taken += piece.targets.len();
        if piece.is_last {
            let page = &mut measured[label as usize];
            let bits = cost
                .node_bits(page.slot, page.nodes, stored, piece.count - inside)
                .saturating_add_signed(surplus);
            page.bits = page.bits.saturating_add(bits.try_into().unwrap_or(u32::MAX));
            page.slot += 1;
            (inside, stored, surplus) = (0, 0, 0);
        }
        Ok(())
    })?;
    (0..).zip(measured.iter()).for_each(|(label, page)| pages.set_size(label, page.bits as f32));
    pages.set_size(HUB_PAGE, HUB);
    Ok(())
}

/// Appends each node's label, or one that no page has for a node that lies elsewhere.
fn look_up(labels: &[u32], nodes: &[u32], found: &mut Vec<u32>) {
    let start = found.len();
    found.resize(start + nodes.len(), 0);
    let parts = found[start..].chunks_mut(LOOKUPS / 8).zip(nodes.chunks(LOOKUPS / 8));
    in_parallel(parts, |(found, nodes)| {
        for (found, &node) in found.iter_mut().zip(nodes) {
            *found = labels.get(node as usize).copied().unwrap_or(u32::MAX);
        }
    });
}

/// A link within a page that overflows.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Inner {
    page: u32,
    node: u32,
    link: Link,
}

impl Sortable for Inner {
    fn key(&self) -> u64 {
        self.page.into()
    }
}

/// Moves nodes until every page fits, but for those of over `largest` bits, which are left whole.
pub fn fit(
    scratch: &Scratch,
    edges: &Edges,
    graph: &Graph,
    cost: &PageCost,
    mut pages: Clusters,
    largest: f32,
) -> Result<Clusters> {
    let capacity = cost.capacity() as f32;
    let overflows = |size: f32| capacity < size && size < largest;
    for round in 0..ROUNDS {
        measure(edges, cost, &mut pages)?;
        if !(0..pages.count() as u32).any(|page| overflows(pages.size(page))) {
            break;
        }
        // Sizes are only estimated between measurements, so each round leaves more to spare.
        let margin = capacity * 0.001 * (1 << round) as f32;
        let mut peeler = Peeler::new(capacity - margin, capacity - 3.0 * margin);
        let memory = scratch.work() / 6;
        let (mut members, mut links) = (scratch.sorter(memory)?, scratch.sorter(memory)?);
        graph.sweep(|node, size, list| {
            let page = pages.labels[node];
            if !overflows(pages.size(page)) {
                return Ok(());
            }
            for &link in list.iter().filter(|link| pages.labels[link.target as usize] == page) {
                links.push(Inner { page, node: node as u32, link })?;
            }
            pages.tally(list);
            members.push(peeler.member(&pages, node, size))
        })?;
        let (mut members, mut links) = (members.finish()?, links.finish()?);
        while let Some(Member { page, .. }) = members.peek()? {
            while let Some(member) = members.next_if(|member| member.page == page)? {
                peeler.add_member(member);
                while let Some(inner) = links.next_if(|inner| inner.node == member.node)? {
                    peeler.add_link(inner.node, inner.link);
                }
            }
            peeler.peel(&mut pages, page)?;
        }
    }
    Ok(pages)
}
