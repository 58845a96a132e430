//! Measures pages as the codec will write them, where the other steps only estimate their sizes.
//!
//! It takes one pass over the out-lists. The threads count how many of each node's arcs stay in its
//! page, and one thread then adds up the bits in node order. Memory: 12 bytes for each page.

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::layout::graph::{Clusters, EdgeSpan, HUB_PAGE, HUB_SIZE, SpanCursor, spans};
use crate::spill::{Edges, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;
use crate::sys::threads::in_order;
use crate::sys::{FAR, prefetch_far};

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

/// The same for the pages that are `selected`, or for all. Returns how many arcs stay within them.
pub fn measure_some(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    pages: &mut Clusters,
    selected: Option<&[bool]>,
) -> Result<u64> {
    let mut measured = Buffer::<MeasuredPage>::zeroed(pages.count())?;
    let labels = &pages.labels[..];
    labels
        .iter()
        .for_each(|&page| measured[page as usize].nodes += 1);
    let counter = ArcCounter {
        edges,
        cost,
        labels,
        selected,
    };
    let count_arcs = |lists: &mut Vec<MeasuredList>, span: EdgeSpan| {
        scratch.report(span.listed())?;
        counter.count_span(span, lists)
    };
    let mut inside = 0;
    let add_bits = |lists: &mut Vec<MeasuredList>| {
        for list in lists.drain(..) {
            inside += u64::from(list.arcs - list.leaving);
            measured[list.page as usize].add(&list, cost);
        }
        Ok(())
    };
    in_order(
        spans(&edges.out, None),
        || Ok(Vec::new()),
        count_arcs,
        add_bits,
    )?;
    for (label, page) in (0..).zip(measured.iter()) {
        if is_selected(selected, label) {
            pages.set_size(label, page.bits as f32);
        }
    }
    pages.set_size(HUB_PAGE, HUB_SIZE);
    Ok(inside)
}

#[inline]
fn is_selected(selected: Option<&[bool]>, page: u32) -> bool {
    page != HUB_PAGE && selected.is_none_or(|selected| selected[page as usize])
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct MeasuredPage {
    nodes: u32,
    /// How many of its nodes have been added.
    slot: u32,
    bits: u32,
}

impl MeasuredPage {
    /// Adds the list of the page's next node.
    #[inline]
    fn add(&mut self, list: &MeasuredList, cost: &PageCost) {
        let bits = cost.node_bits(self.slot, self.nodes, list.stored_inside, list.leaving);
        let bits = bits
            .saturating_add_signed(list.surplus)
            .try_into()
            .unwrap_or(u32::MAX);
        self.bits = self.bits.saturating_add(bits);
        self.slot += 1;
    }
}

/// What the size of one node's list depends on.
struct MeasuredList {
    page: u32,
    arcs: u32,
    /// The arcs within the page that are stored at this node. An undirected edge is stored once.
    stored_inside: u32,
    leaving: u32,
    /// The bits by which the codes of the stored weights exceed the usual.
    surplus: i64,
}

/// Counts each node's arcs by whether they stay in its page.
struct ArcCounter<'a> {
    edges: &'a Edges,
    cost: &'a PageCost,
    /// Each node's page.
    labels: &'a [u32],
    selected: Option<&'a [bool]>,
}

impl ArcCounter<'_> {
    /// Adds to `lists` the span's nodes that are in selected pages.
    fn count_span(&self, span: EdgeSpan, lists: &mut Vec<MeasuredList>) -> Result<()> {
        let labels = self.labels;
        let mut cursor = SpanCursor::new(&self.edges.out, span.out_arcs);
        let nodes = (span.first..).zip(span.lengths.iter().map(|lengths| lengths.out));
        // The nodes whose targets' labels are yet to be prefetched, and the arcs before the first.
        let mut coming = nodes.clone();
        let mut arcs_ahead = 0;
        for (node, count) in nodes {
            while arcs_ahead < count as usize + 2 * FAR
                && let Some((later, later_count)) = coming.next()
            {
                if is_selected(self.selected, labels[later as usize]) {
                    let targets = cursor.coming(arcs_ahead, later_count);
                    targets
                        .iter()
                        .for_each(|&target| prefetch_far(labels, target as usize));
                }
                arcs_ahead += later_count as usize;
            }
            arcs_ahead -= count as usize;
            let page = labels[node as usize];
            if is_selected(self.selected, page) {
                lists.push(self.count_list(&mut cursor, node, page, count)?);
            } else {
                cursor.list(count, |_, _| ())?;
            }
        }
        Ok(())
    }

    #[inline]
    fn count_list(
        &self,
        cursor: &mut SpanCursor,
        node: u32,
        page: u32,
        arcs: u32,
    ) -> Result<MeasuredList> {
        let labels = self.labels;
        let is_directed = self.edges.incoming.is_some();
        // A target beyond the labels lies in another region.
        let is_inside = |target: u32| labels.get(target as usize) == Some(&page);
        let mut list = MeasuredList {
            page,
            arcs,
            stored_inside: 0,
            leaving: arcs,
            surplus: 0,
        };
        cursor.list(arcs, |targets, weights| {
            for &target in targets {
                list.leaving -= u32::from(is_inside(target));
                list.stored_inside +=
                    u32::from(is_inside(target) & (is_directed | (target <= node)));
            }
            for (&target, &weight) in targets.iter().zip(weights) {
                if !is_inside(target) || is_directed || target <= node {
                    list.surplus += i64::from(self.cost.surplus(weight));
                }
            }
        })?;
        Ok(list)
    }
}
