//! Pages for parts that were chosen elsewhere: by another tool, or as the paper chose them.
//!
//! Parts keep their order. Small ones share a page with the next, and a large one runs on over
//! several. Memory: as for refining, or two sorters if that is too much.

use crate::error::Result;
use crate::layout::graph::{Clusters, HUB_PAGE, HUB_SIZE, Sizer, weigh};
use crate::layout::joins::compact;
use crate::layout::order::{self, PAGE_START};
use crate::layout::refine::{fit, measure};
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::PageCost;
use crate::sys::buffer::Buffer;

/// Small parts share a page up to this fill, since each takes a little more room in company.
const SHARED_FILL: f32 = 0.85;
/// A part of up to this many pages was meant for one, and is trimmed to fit.
const MOST_TRIMMED_PAGES: f32 = 1.5;
/// What the tables take for each node, if every node is a part.
const NODE_BYTES: usize = 48;

/// What becomes of a part that is a little too large for a page.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overflow {
    /// Nodes are moved out until it fits.
    Trimmed,
    /// It runs on into a second page, so that no node leaves its part but a hub.
    Kept,
}

/// The nodes part by part.
pub fn arrange(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    parts: &RecordFile<u32>,
    overflow: Overflow,
) -> Result<RecordFile<u32>> {
    if edges.nodes() as usize > scratch.work() / NODE_BYTES {
        return by_sorting(scratch, edges, cost, parts);
    }
    let (parts, count) = compact(scratch, parts)?;
    let mut labels = parts.load(0..parts.len())?;
    let sizer = Sizer::new(edges, cost);
    let mut counts = edges.out.counts.reader();
    for label in labels.iter_mut() {
        *label = if sizer.model(counts.pull()?).size < HUB_SIZE {
            *label + 1
        } else {
            HUB_PAGE
        };
    }
    let parts = Clusters::new(labels, count as usize + 1)?;
    let mut pages = share_pages(scratch, edges, cost, parts)?;
    if overflow == Overflow::Trimmed {
        let graph = weigh(scratch, edges, cost)?;
        pages = fit(
            scratch,
            edges,
            &graph,
            cost,
            pages,
            MOST_TRIMMED_PAGES * cost.capacity() as f32,
        )?;
    }
    scratch.file_of(&order::of_pages(&pages)?)
}

/// Joins runs of small parts. A run that then overflows is halved until it fits.
fn share_pages(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    mut parts: Clusters,
) -> Result<Clusters> {
    measure(scratch, edges, cost, &mut parts)?;
    let capacity = cost.capacity() as f32;
    // The first part of each part's run.
    let mut firsts = Buffer::<u32>::zeroed(parts.count())?;
    let mut first = HUB_PAGE;
    let mut filled = HUB_SIZE;
    for part in 1..parts.count() as u32 {
        filled += parts.size(part);
        if filled > SHARED_FILL * capacity {
            first = part;
            filled = parts.size(part);
        }
        firsts[part as usize] = first;
    }
    let mut pages = Clusters::new(Buffer::zeroed(parts.labels.len())?, parts.count())?;
    loop {
        for (page, &part) in pages.labels.iter_mut().zip(parts.labels.iter()) {
            *page = firsts[part as usize];
        }
        measure(scratch, edges, cost, &mut pages)?;
        let mut is_done = true;
        for run in firsts.chunk_by_mut(|a, b| a == b) {
            let first = run[0];
            let half = run.len() / 2;
            if half > 0 && pages.size(first) > capacity {
                run[half..].fill(first + half as u32);
                is_done = false;
            }
        }
        if is_done {
            return Ok(pages);
        }
    }
}

/// As [`arrange`], without tables of the nodes.
/// Sizes are guessed from the nodes' counts of arcs, and nothing is trimmed.
fn by_sorting(
    scratch: &Scratch,
    edges: &Edges,
    cost: &PageCost,
    parts: &RecordFile<u32>,
) -> Result<RecordFile<u32>> {
    let mut members = scratch.sorter(scratch.work() / 2)?;
    let mut sizes = scratch.sorter(scratch.work() / 2)?;
    let mut parts = parts.reader();
    let mut counts = edges.out.counts.reader();
    let sizer = Sizer::new(edges, cost);
    for node in 0..edges.nodes() {
        let part = parts.pull()?;
        members.push([part, node])?;
        sizes.push([part, sizer.typical_size(counts.pull()?) as u32])?;
    }
    let mut members = members.finish()?;
    let mut sizes = sizes.finish()?;
    let mut order = scratch.writer()?;
    let mut room = 0u64;
    while let Some([part, _]) = members.peek()? {
        let mut size = 0;
        while let Some([_, bits]) = sizes.next_if(|&[of, _]| of == part)? {
            size += u64::from(bits);
        }
        let mut mark = 0;
        if size > room {
            mark = PAGE_START;
            room = cost.capacity();
        }
        room = room.saturating_sub(size);
        while let Some([_, node]) = members.next_if(|&[of, _]| of == part)? {
            order.push(node | std::mem::take(&mut mark))?;
        }
    }
    order.finish()
}
