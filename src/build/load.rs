//! Takes a store back to the graph that it was written from.

use std::sync::Arc;

use super::arcs::ArcWriter;
use super::graph::Graph;
use super::names::NameListWriter;
use super::renumber::{ListPart, ListSink, NodePlace, renumber};
use crate::error::Result;
use crate::layout::PAGE_START;
use crate::spill::{Edges, Lists, RecordFile, Scratch};
use crate::store::{Direction, Reader, Shape, StoreFile, StoredArc};

impl Graph {
    /// The store's graph, and the order under which [`write`](Self::write) gives the same store.
    pub fn load(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<(Self, RecordFile<u32>)> {
        let mut reader = file.scanner();
        let metadata = reader.metadata().clone();
        let shape = metadata.shape;
        let sets = 1 + u64::from(reader.metadata().shape.directed);
        scratch.stage("reading the store", Some(3 * sets * metadata.arcs));

        // The index lists the names in order, which gives each stored node its number in the graph.
        let mut names = NameListWriter::new(scratch)?;
        let mut moves = scratch.sorter(scratch.work())?;
        reader.scan_index(|node, name| moves.push([node.0, names.push(name.as_bytes())?]))?;
        let mut moves = moves.finish()?;
        let mut places = scratch.writer()?;
        while let Some([_, number]) =
            moves.next_if(|&[stored, _]| u64::from(stored) == places.len())?
        {
            places.push(NodePlace { number, class: 0 })?;
        }
        let names = names.finish()?;
        let places = places.finish()?;
        if places.len() != u64::from(shape.nodes) || names.count() != shape.nodes {
            return Err(file.damaged("its index does not name every node once"));
        }
        drop(moves);

        let mut order = scratch.writer()?;
        let mut nodes = places.reader();
        let stored = copy_lists(&mut reader, Direction::Out, scratch, |starts_page| {
            let mark = if starts_page { PAGE_START } else { 0 };
            order.push(nodes.pull()?.number | mark)
        })?;
        let out = renumbered(scratch, stored, &places, &shape)?;
        let mut incoming = None;
        if shape.directed {
            let stored = copy_lists(&mut reader, Direction::In, scratch, |_| Ok(()))?;
            incoming = Some(renumbered(scratch, stored, &places, &shape)?);
        }
        let graph = Self {
            shape,
            names,
            edges: Edges { out, incoming },
            provenance: metadata.provenance,
            declines_hub_table: metadata.declines_hub_table,
        };
        Ok((graph, order.finish()?))
    }
}

/// The lists as they are numbered in the store. `each_node` is told of each node whether it begins
/// a page.
fn copy_lists(
    reader: &mut Reader,
    direction: Direction,
    scratch: &Scratch,
    mut each_node: impl FnMut(bool) -> Result<()>,
) -> Result<Lists> {
    let file = reader.file().clone();
    let shape = reader.metadata().shape.clone();
    let mut lists = ArcWriter::new(scratch, &shape)?;
    let mut next_node = 0;
    let mut steps = scratch.steps();
    for page in reader.pages(direction).pages() {
        let page = reader.page(direction, page)?;
        for (node, list) in page.iter() {
            if node.0 == next_node && next_node < shape.nodes {
                each_node(node.0 == page.nodes().start)?;
                next_node += 1;
            } else if node.0 + 1 != next_node || page.piece().is_none() {
                return Err(file.damaged("its lists are out of order"));
            }
            (0..list.targets().len()).try_for_each(|arc| lists.push(node.0, list.stored(arc)))?;
            steps.add(list.targets().len())?;
        }
    }
    if next_node != shape.nodes {
        return Err(file.damaged("some nodes have no list"));
    }
    lists.finish(shape.nodes)
}

/// The lists under the new numbers that `places` gives.
pub(super) fn renumbered(
    scratch: &Scratch,
    lists: Lists,
    places: &RecordFile<NodePlace>,
    shape: &Shape,
) -> Result<Lists> {
    let mut sink = ListCollector {
        arcs: ArcWriter::new(scratch, shape)?,
        node: 0,
    };
    renumber(scratch, &lists, places, None, &mut sink)?;
    sink.arcs.finish(shape.nodes)
}

struct ListCollector {
    arcs: ArcWriter,
    /// The node whose list is open.
    node: u32,
}

impl ListSink for ListCollector {
    fn extend(&mut self, arcs: &[StoredArc], part: ListPart) -> Result<()> {
        arcs.iter()
            .try_for_each(|&arc| self.arcs.push(self.node, arc))?;
        self.node += u32::from(part == ListPart::Last);
        Ok(())
    }
}
