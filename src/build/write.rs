//! Writes a graph as a store, in a given order of its nodes.

use std::sync::Arc;

use super::graph::Graph;
use super::keys::{self, KeySource};
use super::names::{NameList, by_place, is_integer};
use super::renumber::{ListPart, ListSink, NodePlace, renumber};
use crate::error::{Error, Result};
use crate::layout::PAGE_START;
use crate::spill::{RecordFile, RecordReader, Scratch};
use crate::store::{
    DegreeClasses, Direction, IoMode, ListWriter, Metadata, Shape, StoreFile, StoreWriter,
    StoredArc,
};
use crate::sys::disk::DiskFile;
use crate::sys::memory::release_freed_memory;

impl Graph {
    /// Writes the store to an empty `file`, which the caller then publishes.
    ///
    /// `order` is as [`arrange`](Self::arrange) gives it, and `layout` is the name to record.
    pub fn write(
        &self,
        scratch: &Scratch,
        order: &RecordFile<u32>,
        layout: &str,
        file: &DiskFile,
    ) -> Result<Metadata> {
        let hashes = self
            .shape
            .uncertain
            .then(|| keys::name_hashes(scratch, &self.names));
        let hashes = hashes.transpose()?;
        let nodes = self.shape.nodes;
        let (store, places) = self.write_lists(scratch, order, nodes, hashes.as_ref(), file)?;
        self.names.write(scratch, order, &places, layout, store)
    }

    /// Writes the store to a scratch file, which vanishes with its last reader, and opens it.
    pub fn write_temporary(
        &self,
        scratch: &Scratch,
        order: &RecordFile<u32>,
        layout: &str,
        direct_io: bool,
    ) -> Result<Arc<StoreFile>> {
        let file = scratch.disk().anonymous(scratch.folder())?;
        self.write(scratch, order, layout, &file)?;
        StoreFile::of(
            scratch.disk(),
            file,
            scratch.work() / 8,
            IoMode::direct_if(direct_io),
        )
        .map(Arc::new)
    }

    /// Begins a store of the first `nodes` in `order`, and returns it with each node's place. Any
    /// others must have no arcs. `hashes` are those of the nodes' names, if edges need keys.
    pub fn write_lists<'a>(
        &self,
        scratch: &Scratch,
        order: &RecordFile<u32>,
        nodes: u32,
        hashes: Option<&RecordFile<u64>>,
        file: &'a DiskFile,
    ) -> Result<(StoreWriter<'a>, RecordFile<NodePlace>)> {
        scratch.stage("writing pages", Some(2 * self.edges.listed()));
        let classes = self.classes()?;
        let places = self.places(scratch, order, &classes)?;

        let shape = Shape {
            nodes,
            ..self.shape.clone()
        };
        let mut store = StoreWriter::new(file, shape, classes, self.weight_code()?);
        store.set_provenance(self.provenance.clone());
        store.set_declines_hub_table(self.declines_hub_table);
        for (lists, direction) in self.edges.lists().zip([Direction::Out, Direction::In]) {
            let keys = hashes.map(|hashes| KeySource {
                hashes,
                shape: &self.shape,
                direction,
            });
            // A layout sizes its pages by the out-lists, so the in-lists simply fill theirs.
            let starts = (direction == Direction::Out).then(|| order.range(1..order.len()));
            let mut pages = PageBreaker {
                writer: store.lists(direction),
                starts,
                left: nodes,
            };
            renumber(scratch, lists, &places, keys, &mut pages)?;
            pages.writer.finish()?;
            release_freed_memory();
        }
        Ok((store, places))
    }

    /// Each node's place, in the order of names.
    fn places(
        &self,
        scratch: &Scratch,
        order: &RecordFile<u32>,
        classes: &DegreeClasses,
    ) -> Result<RecordFile<NodePlace>> {
        let mut moves = scratch.sorter(scratch.work())?;
        let mut order_reader = order.reader();
        for position in 0..order.len() as u32 {
            moves.push([order_reader.pull()? & !PAGE_START, position])?;
        }
        let mut moves = moves.finish()?;
        let mut places = scratch.writer()?;
        let broken = || Error::Limit("internal error: a layout lost or repeated a node".into());
        self.degrees(|degree| {
            let node = places.len() as u32;
            let [_, position] = moves
                .next_if(|&[moved, _]| moved == node)?
                .ok_or_else(broken)?;
            places.push(NodePlace {
                number: position,
                class: classes.class_of(degree).into(),
            })
        })?;
        if moves.next()?.is_some() {
            Err(broken())
        } else {
            places.finish()
        }
    }
}

impl NameList {
    /// Ends a store that has its lists. `order` and `places` number the nodes as the names do.
    pub fn write(
        &self,
        scratch: &Scratch,
        order: &RecordFile<u32>,
        places: &RecordFile<NodePlace>,
        layout: &str,
        mut store: StoreWriter<'_>,
    ) -> Result<Metadata> {
        scratch.stage("writing names", Some(2 * order.len()));
        let mut by_node = store.names();
        by_place(scratch, self, places, |name| by_node.push(name))?;
        by_node.finish()?;

        let mut index = store.index();
        let mut names = self.reader();
        let mut places = places.reader();
        let mut integer_names = true;
        let mut steps = scratch.steps();
        while let Some(name) = names.next()? {
            index.push(name, places.pull()?.number)?;
            integer_names = integer_names && is_integer(name);
            steps.add(1)?;
        }
        index.finish()?;
        store.finish(layout, integer_names)
    }
}

/// The store's lists, with a page break wherever the order asks for one.
struct PageBreaker<'w, 'a> {
    writer: ListWriter<'w, 'a>,
    /// The order, from the node after the open one.
    starts: Option<RecordReader<u32>>,
    /// The nodes that the store still takes.
    left: u32,
}

impl ListSink for PageBreaker<'_, '_> {
    fn memory(&self) -> usize {
        self.writer.memory()
    }

    fn extend(&mut self, arcs: &[StoredArc], part: ListPart) -> Result<()> {
        arcs.iter().try_for_each(|&arc| self.writer.push(arc))?;
        if part == ListPart::NotLast || self.left == 0 {
            return Ok(());
        }
        self.left -= 1;
        self.writer.end_node()?;
        match self
            .starts
            .as_mut()
            .map(RecordReader::next)
            .transpose()?
            .flatten()
        {
            Some(next) if next & PAGE_START != 0 => self.writer.break_page(),
            _ => Ok(()),
        }
    }
}
