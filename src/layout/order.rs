//! From each node's page or part to the order of the nodes.

use super::graph::{Clusters, HUB_PAGE};
use super::joins::values;
use crate::error::Result;
use crate::spill::{RecordFile, Scratch};
use crate::sys::buffer::Buffer;

/// Set on a node of an order that should begin a page.
pub const PAGE_START: u32 = 1 << 31;

/// The indexes of `labels`, sorted stably by label with a counting sort. Labels are below `count`.
pub fn by_label(labels: &[u32], count: usize) -> Result<Buffer<u32>> {
    let mut starts = Buffer::<u32>::zeroed(count)?;
    labels.iter().for_each(|&label| starts[label as usize] += 1);
    let mut total = 0;
    for start in starts.iter_mut() {
        let members = *start;
        *start = total;
        total += members;
    }
    let mut order = Buffer::zeroed(labels.len())?;
    for (node, &label) in (0..).zip(labels) {
        order[starts[label as usize] as usize] = node;
        starts[label as usize] += 1;
    }
    Ok(order)
}

/// The nodes page by page, with the first of each page marked. Hubs come first, side by side.
pub fn of_pages(pages: &Clusters) -> Result<Buffer<u32>> {
    let mut order = by_label(&pages.labels, pages.count())?;
    let mut previous_page = HUB_PAGE;
    for node in order.iter_mut() {
        let page = pages.labels[*node as usize];
        if page != previous_page || page == HUB_PAGE {
            *node |= PAGE_START;
        }
        previous_page = page;
    }
    Ok(order)
}

/// The nodes as they are numbered.
pub fn unchanged(scratch: &Scratch, nodes: u32) -> Result<RecordFile<u32>> {
    let mut order = scratch.writer()?;
    (0..nodes).try_for_each(|node| order.push(node))?;
    order.finish()
}

/// The nodes in a seeded random order.
pub fn shuffled(scratch: &Scratch, nodes: u32, seed: u64) -> Result<RecordFile<u32>> {
    let mut shuffled = scratch.sorter(scratch.work())?;
    for node in 0..nodes {
        let key = xxhash_rust::xxh3::xxh3_64_with_seed(&node.to_le_bytes(), seed);
        shuffled.push([key as u32, node])?;
    }
    values(scratch, shuffled.finish()?)
}
