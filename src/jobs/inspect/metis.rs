//! The graph in METIS's format, for partitioning tools.
//!
//! Nodes are numbered in the order of their names, which tells a tool nothing of the present
//! layout. Three external sorts bring the arcs into that order: one gives each node its number,
//! one takes that number to the other ends of its arcs, and one gathers the lists.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::output::{ExportWriter, poll};
use crate::error::Result;
use crate::spill::{RecordFile, Scratch, Sortable};
use crate::store::{Direction, StoreFile};

/// An arc between two numbers. Repeats are dropped.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NumberedArc {
    from: u32,
    to: u32,
}

impl Sortable for NumberedArc {
    fn key(&self) -> u64 {
        u64::from(self.from) << 32 | u64::from(self.to)
    }

    fn absorb(&mut self, _: &Self) -> bool {
        true
    }
}

/// Writes the simple undirected graph: without loops, directions, weights or layers.
pub fn graph(
    file: &Arc<StoreFile>,
    scratch: &Scratch,
    threads: usize,
    out: &mut ExportWriter,
) -> Result<()> {
    let nodes = file.metadata.shape.nodes;
    let links = scratch.on_threads(Some(threads), || links(file, scratch))?;
    scratch.stage("writing lists", Some(nodes.into()));
    out.put(&format!("{nodes} {}\n", links.len() / 2))?;
    let mut links = links.reader();
    let mut digits = itoa::Buffer::new();
    for node in 0..nodes {
        let mut separator = "";
        while links.peek()?.is_some_and(|link| link.from == node) {
            out.put(std::mem::replace(&mut separator, " "))?;
            out.put(digits.format(links.pull()?.to + 1))?;
        }
        out.put("\n")?;
        poll(scratch, node)?;
    }
    Ok(())
}

/// Writes each node's name and number.
pub fn numbers(file: &Arc<StoreFile>, scratch: &Scratch, out: &mut ExportWriter) -> Result<()> {
    scratch.stage("writing numbers", Some(file.metadata.shape.nodes.into()));
    let mut number = 0;
    file.scanner().scan_index(|_, name| {
        number += 1;
        out.pair(name, number)?;
        poll(scratch, number)
    })
}

/// Both arcs of each edge between its ends' numbers, which count from 0, sorted and distinct.
fn links(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<RecordFile<NumberedArc>> {
    scratch.stage("numbering nodes", None);
    let mut reader = file.scanner();
    let mut numbered = scratch.sorter(scratch.work())?;
    let mut next = 0;
    reader.scan_index(|node, _| {
        next += 1;
        numbered.push([node.0, next - 1])
    })?;
    let numbered = numbered.finish()?.into_file()?;
    // Makes a look-up of nodes' numbers, which must be asked by rising node.
    let numbers = || {
        let mut pairs = numbered.reader();
        move |node: u32| {
            while pairs.peek()?.is_some_and(|[next, _]| next < node) {
                pairs.next()?;
            }
            let number = pairs
                .peek()?
                .filter(|&[next, _]| next == node)
                .map(|[_, number]| number);
            number.ok_or_else(|| file.damaged("its index misses a node"))
        }
    };

    scratch.stage("sorting edges", None);
    let mut by_target = scratch.sorter(scratch.work() / 2)?;
    let mut number_of = numbers();
    for direction in [Direction::Out, Direction::In] {
        reader.scan(direction, |node, list| {
            let number = number_of(node.0)?;
            let mut others = list.targets().iter().filter(|&&target| target != node);
            others.try_for_each(|target| by_target.push([target.0, number]))
        })?;
        number_of = numbers();
        if !file.metadata.shape.directed {
            break;
        }
    }
    let mut by_target = by_target.finish()?;
    let mut links = scratch.sorter(scratch.work() / 2)?;
    while let Some([target, to]) = by_target.next()? {
        links.push(NumberedArc {
            from: number_of(target)?,
            to,
        })?;
    }
    drop(by_target);
    links.finish()?.into_file()
}
