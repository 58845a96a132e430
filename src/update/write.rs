//! Hands the changed graph to the build's writer.
//!
//! A build numbers nodes as their names sort, and an update numbers them as the store did. Only the
//! files that have an entry a node are carried between the two: the arcs are renumbered once.

use bytemuck::{Pod, Zeroable};

use super::pages::NodeOrder;
use crate::build::{Graph, NameList, NameListWriter, name_hash};
use crate::error::Result;
use crate::spill::{Lookup, RecordFile, Scratch, Sortable};
use crate::store::Metadata;
use crate::sys::disk::DiskFile;

/// `nodes` has the node of each of the graph's names. `model` has the layout's name, and the ids
/// of the last updates.
pub fn write(
    scratch: &Scratch,
    graph: &Graph,
    nodes: &RecordFile<u32>,
    order: &NodeOrder,
    model: &Metadata,
    file: &DiskFile,
) -> Result<Metadata> {
    let hashes = graph
        .shape
        .uncertain
        .then(|| hashes(scratch, &graph.names, nodes))
        .transpose()?;
    let (mut store, places) =
        graph.write_lists(scratch, &order.nodes, order.kept, hashes.as_ref(), file)?;
    store.set_update_ids(model.update_ids.clone());

    // Leave out the names of dropped nodes, and list the others in the new order.
    let mut lookup = Lookup::new(scratch, &places, nodes, scratch.work() / 2)?;
    let mut names = graph.names.reader();
    let mut kept = NameListWriter::new(scratch)?;
    let mut places = scratch.writer()?;
    let mut by_place = scratch.sorter(scratch.work() / 2)?;
    while let Some(name) = names.next()? {
        let place = lookup.take(1)?[0];
        if place.number < order.kept {
            by_place.push([place.number, kept.push(name)?])?;
            places.push(place)?;
        }
    }
    let mut by_place = by_place.finish()?;
    let mut order = scratch.writer()?;
    while let Some([_, name]) = by_place.next()? {
        order.push(name)?;
    }
    drop(lookup);
    drop(by_place);
    kept.finish()?.write(
        scratch,
        &order.finish()?,
        &places.finish()?,
        &model.layout,
        store,
    )
}

/// The hash of a node's name.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NodeHash {
    node: u64,
    hash: u64,
}

impl Sortable for NodeHash {
    fn key(&self) -> u64 {
        self.node
    }
}

/// The hash of each node's name.
fn hashes(scratch: &Scratch, names: &NameList, nodes: &RecordFile<u32>) -> Result<RecordFile<u64>> {
    let mut sorter = scratch.sorter(scratch.work())?;
    let mut names = names.reader();
    let mut nodes = nodes.reader();
    while let Some(name) = names.next()? {
        sorter.push(NodeHash {
            node: nodes.pull()?.into(),
            hash: name_hash(name),
        })?;
    }
    let mut sorted = sorter.finish()?;
    let mut hashes = scratch.writer()?;
    while let Some(NodeHash { hash, .. }) = sorted.next()? {
        hashes.push(hash)?;
    }
    hashes.finish()
}
