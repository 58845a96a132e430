//! Fitting: pages are measured as the codec will write them, and those that overflow are
//! [peeled](super::peel). Every layout that makes page-sized parts ends here.
//!
//! Memory: 4 bytes a node, 24 a page, a third of the work memory for sorting, and one page's links.

use bytemuck::{Pod, Zeroable};

use super::peel::{Member, Peeler};
use super::schedule::price_of_pass;
use crate::error::Result;
use crate::layout::graph::{
    Clusters, Cursor, Graph, HUB, HUB_PAGE, Lead, Link, Span, Stretch, Tally, spans,
};
use crate::spill::{Edges, Scratch, Sortable};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;
use crate::sys::threads::in_order;
use crate::sys::{FAR, prefetch_far};

/// What still overflows after this many rounds is left for the writer to split.
const ROUNDS: u32 = 6;

/// Sets each page's size to at least what its lists take, given that its nodes are in rising order.
/// Returns the share of arcs that leave their page.
pub fn measure(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    pages: &mut Clusters,
) -> Result<f64> {
    let inside = measure_some(scratch, edges, cost, pages, None)?;
    Ok(1.0 - inside as f64 / edges.out.arcs().max(1) as f64)
}

/// The same for the pages that `are_due`, or for all. Returns how many arcs stay within them.
fn measure_some(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    pages: &mut Clusters,
    are_due: Option<&[bool]>,
) -> Result<u64> {
    #[derive(Clone, Copy, Pod, Zeroable)]
    #[repr(C)]
    struct Page {
        nodes: u32,
        slot: u32,
        bits: u32,
    }
    /// A node's arcs, those that its page stores as short ones, and those that leave it.
    struct List {
        page: u32,
        count: u32,
        stored: u32,
        leaving: u32,
        surplus: i64,
    }
    let mut measured = Buffer::<Page>::zeroed(pages.count())?;
    let labels = &pages.labels[..];
    labels.iter().for_each(|&page| measured[page as usize].nodes += 1);
    let is_due = |page: u32| page != HUB_PAGE && are_due.is_none_or(|due| due[page as usize]);
    let is_directed = edges.incoming.is_some();
    let count_arcs = |lists: &mut Vec<List>, span: Span| {
        scratch.report(span.listed())?;
        let Span { first, counts, arcs: [arcs, _] } = span;
        let mut cursor = Cursor::new(&edges.out, arcs);
        // The nodes whose targets' labels are yet to be asked for, and the arcs before the first.
        let mut coming = (first..).zip(&counts);
        let mut lead = 0;
        for (node, &[count, _]) in (first..).zip(&counts) {
            while lead < count as usize + 2 * FAR
                && let Some((later, &[count, _])) = coming.next()
            {
                if is_due(labels[later as usize]) {
                    let targets = cursor.coming(lead, count);
                    targets.iter().for_each(|&target| prefetch_far(labels, target as usize));
                }
                lead += count as usize;
            }
            lead -= count as usize;
            let page = labels[node as usize];
            if !is_due(page) {
                cursor.list(count, |_, _| ())?;
                continue;
            }
            // A target beyond the labels lies elsewhere.
            let is_inside = |target: u32| labels.get(target as usize) == Some(&page);
            let mut list = List { page, count, stored: 0, leaving: count, surplus: 0 };
            cursor.list(count, |targets, weights| {
                for &target in targets {
                    list.leaving -= u32::from(is_inside(target));
                    list.stored += u32::from(is_inside(target) & (is_directed | (target <= node)));
                }
                for (&target, &weight) in targets.iter().zip(weights) {
                    if !is_inside(target) || is_directed || target <= node {
                        list.surplus += i64::from(cost.surplus(weight));
                    }
                }
            })?;
            lists.push(list);
        }
        Ok(())
    };
    let mut inside = 0;
    let add_bits = |lists: &mut Vec<List>| {
        for List { page, count, stored, leaving, surplus } in lists.drain(..) {
            inside += u64::from(count - leaving);
            let page = &mut measured[page as usize];
            let bits = cost.node_bits(page.slot, page.nodes, stored, leaving);
            let bits = bits.saturating_add_signed(surplus).try_into().unwrap_or(u32::MAX);
            page.bits = page.bits.saturating_add(bits);
            page.slot += 1;
        }
        Ok(())
    };
    in_order(spans(&edges.out, None), || Ok(Vec::new()), count_arcs, add_bits)?;
    for (label, page) in (0..).zip(measured.iter()).filter(|&(label, _)| is_due(label)) {
        pages.set_size(label, page.bits as f32);
    }
    pages.set_size(HUB_PAGE, HUB);
    Ok(inside)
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

/// The nodes of a stretch that are in pages which overflow, and their links within those pages.
struct Found {
    members: Vec<Member>,
    links: Vec<Inner>,
    tally: Tally,
    read: Vec<Link>,
}

impl Found {
    fn new() -> Result<Self> {
        Ok(Self { members: Vec::new(), links: Vec::new(), tally: Tally::new()?, read: Vec::new() })
    }

    fn search(
        &mut self,
        graph: &Graph,
        stretch: &Stretch,
        pages: &Clusters,
        peeler: &Peeler,
        overflows: impl Fn(u32) -> bool,
    ) -> Result<()> {
        let due: Vec<_> =
            stretch.nodes().filter(|&(node, ..)| overflows(pages.labels[node])).collect();
        if due.is_empty() {
            return Ok(());
        }
        let links = graph.links_of(stretch, &mut self.read)?;
        let lists = due.iter().map(|due| &links[due.2.clone()]);
        let mut lead = Lead::new(lists.clone(), FAR);
        for (&(node, size, _), list) in due.iter().zip(lists) {
            lead.pass(list, |coming| pages.fetch_labels(coming));
            self.tally.of(list, &pages.labels);
            let page = pages.labels[node];
            let inner = list.iter().filter(|link| pages.labels[link.target as usize] == page);
            self.links.extend(inner.map(|&link| Inner { page, node: node as u32, link }));
            self.members.push(peeler.member(pages, &self.tally, node, size));
        }
        Ok(())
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
    let mut changed: Option<Vec<bool>> = None;
    for round in 0..ROUNDS {
        measure_some(scratch, edges, cost, &mut pages, changed.as_deref())?;
        let overflowing = (0..pages.count() as u32).filter(|&page| overflows(pages.size(page)));
        // Splitting a page costs one more, so a few are not worth another pass.
        if overflowing.count() as f64 <= pages.count() as f64 * price_of_pass(edges.listed()) {
            break;
        }
        // Sizes are only estimated between measurements, so each round leaves more to spare.
        let margin = capacity * 0.001 * (1 << round) as f32;
        let mut peeler = Peeler::new(capacity - margin, capacity - 3.0 * margin);
        let memory = scratch.work() / 6;
        let mut members = scratch.sorter(memory)?;
        let mut links = scratch.sorter(memory)?;
        let hand_in = |found: &mut Found| {
            members.extend(&std::mem::take(&mut found.members))?;
            links.extend(&std::mem::take(&mut found.links))
        };
        let search = |found: &mut Found, stretch| {
            found.search(graph, &stretch, &pages, &peeler, |page| overflows(pages.size(page)))
        };
        in_order(graph.stretches(), Found::new, search, hand_in)?;
        let mut members = members.finish()?;
        let mut links = links.finish()?;
        while let Some(Member { page, .. }) = members.peek()? {
            while let Some(member) = members.next_if(|member| member.page == page)? {
                peeler.add_member(member);
                while let Some(inner) = links.next_if(|inner| inner.node == member.node)? {
                    peeler.add_link(inner.node, inner.link);
                }
            }
            peeler.peel(&mut pages, page)?;
        }
        changed = Some(peeler.changed(pages.count()));
    }
    Ok(pages)
}
