//! Every edge with the names of its ends, within a memory budget.
//!
//! Names that fit the budget are held in a table. Otherwise those of far ends are joined in by
//! two external sorts: requests by node, to meet a scan of the names, and the names back into
//! the order of the requests. The edges come in the same order either way.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::spill::{Scratch, Sortable, Sorted};
use crate::store::{Capacity, Direction, Lens, List, NodeId, Reader, StoreFile};
use crate::sys::buffer::Buffer;

/// One edge in one layer. A value that the store lacks is `None`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NamedEdge<'a> {
    /// The source and the target. An undirected edge has its lower node first.
    pub ends: [NodeId; 2],
    pub names: [&'a str; 2],
    pub weight: Option<f32>,
    pub probability: Option<f32>,
    pub layer: Option<&'a str>,
}

impl StoreFile {
    /// A reader of the lists as they are stored, with the few frames that a scan needs.
    pub fn scanner(self: &Arc<Self>) -> Reader {
        let mut reader = Reader::new(self.clone(), Capacity { pages: 8, bytes: 1 << 20 });
        reader.set_lens(Lens::Raw);
        reader
    }

    /// Shows `each` every edge once, by rising source, within the work share of `scratch`.
    pub fn scan_edges(
        self: &Arc<Self>,
        scratch: &Scratch,
        mut each: impl FnMut(NamedEdge) -> Result<()>,
    ) -> Result<()> {
        let mut names = match Table::load(self, scratch)? {
            Some(table) => Names::Held(table),
            None => Names::Joined(Box::new(Joined::new(self, scratch)?)),
        };
        let layers = &self.metadata.shape.layers;
        self.walk_edges(scratch, "writing edges", |ends, is_near, list, arc| {
            each(NamedEdge {
                ends,
                names: match &mut names {
                    Names::Held(table) => ends.map(|node| table.name(node)),
                    Names::Joined(joined) => joined.names(ends, is_near)?,
                },
                weight: list.weights().get(arc).map(|&weight| weight as f32),
                probability: list.probabilities().get(arc).copied(),
                layer: list.layers().get(arc).map(|&layer| layers[usize::from(layer)].as_str()),
            })
        })
    }

    /// Gives each edge's ends, whether they share a page, and its list and place there.
    fn walk_edges(
        self: &Arc<Self>,
        scratch: &Scratch,
        stage: &str,
        mut each: impl FnMut([NodeId; 2], bool, List, usize) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.scanner();
        let directed = self.metadata.shape.directed;
        let pages = reader.pages(Direction::Out);
        scratch.stage(stage, Some(pages.count.into()));
        for page in pages.pages() {
            let page = reader.page(Direction::Out, page)?;
            for (source, list) in page.iter() {
                for (arc, &target) in list.targets().iter().enumerate() {
                    if directed || source <= target {
                        each([source, target], page.nodes().contains(&target.0), list, arc)?;
                    }
                }
            }
            scratch.progress().advance(1)?;
        }
        Ok(())
    }

    /// Shows `each` every node's name, and makes sure that none is missed or repeated.
    fn each_name(self: &Arc<Self>, mut each: impl FnMut(NodeId, &str) -> Result<()>) -> Result<()> {
        let mut next = 0;
        let disordered = || self.damaged("its names are out of order");
        self.scanner().scan_names(|node, name| {
            next = Some(node.0 + 1).filter(|_| node.0 == next).ok_or_else(disordered)?;
            each(node, name)
        })?;
        if next == self.metadata.shape.nodes { Ok(()) } else { Err(disordered()) }
    }
}

enum Names {
    Held(Table),
    Joined(Box<Joined>),
}

/// All the names, end to end.
struct Table {
    starts: Buffer<u32>,
    text: String,
}

impl Table {
    /// `None` if they do not fit.
    fn load(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<Option<Self>> {
        let nodes = file.metadata.shape.nodes as usize;
        let Some(room) = scratch.work().checked_sub(4 * nodes + 4) else { return Ok(None) };
        let mut length = 0;
        file.each_name(|_, name| {
            length += name.len();
            Ok(())
        })?;
        if length > room.min(u32::MAX as usize) {
            return Ok(None);
        }
        let mut starts = Buffer::zeroed(nodes + 1)?;
        let mut text = String::with_capacity(length);
        file.each_name(|node, name| {
            text.push_str(name);
            starts[node.index() + 1] = text.len() as u32;
            Ok(())
        })?;
        Ok(Some(Self { starts, text }))
    }

    fn name(&self, node: NodeId) -> &str {
        &self.text[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }
}

/// The far edge with this number wants the name of this node.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Request {
    node: u32,
    edge: u64,
}

impl Sortable for Request {
    fn key(&self) -> u64 {
        self.node.into()
    }
}

const FRAGMENT_BYTES: usize = 12;
/// Fills a name's last fragment. UTF-8 never has this byte.
const PADDING: u8 = 0xff;

/// A part of the name that an edge wants. The sort is stable, so parts stay in order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Fragment {
    edge: u64,
    bytes: [u8; FRAGMENT_BYTES],
}

impl Sortable for Fragment {
    fn key(&self) -> u64 {
        self.edge
    }
}

/// Names for a walk over the edges: far ones sorted beforehand, near ones from the name pages.
struct Joined {
    reader: Reader,
    fragments: Sorted<Fragment>,
    far_edges: u64,
    source: Option<NodeId>,
    names: [String; 2],
}

impl Joined {
    fn new(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<Self> {
        let mut requests = scratch.sorter(scratch.work() / 3)?;
        let mut edge = 0;
        file.walk_edges(scratch, "sorting edges", |[_, target], is_near, _, _| {
            if !is_near {
                requests.push(Request { node: target.0, edge })?;
                edge += 1;
            }
            Ok(())
        })?;

        scratch.stage("joining names", None);
        let mut requests = requests.finish()?;
        let mut fragments = scratch.sorter(scratch.work() / 2)?;
        file.each_name(|node, name| {
            while let Some(Request { edge, .. }) = requests.next_if(|next| next.node == node.0)? {
                for part in name.as_bytes().chunks(FRAGMENT_BYTES) {
                    let mut bytes = [PADDING; FRAGMENT_BYTES];
                    bytes[..part.len()].copy_from_slice(part);
                    fragments.push(Fragment { edge, bytes })?;
                }
            }
            Ok(())
        })?;
        drop(requests);
        let reader = file.scanner();
        let fragments = fragments.finish()?;
        Ok(Self { reader, fragments, far_edges: 0, source: None, names: Default::default() })
    }

    fn names(&mut self, [source, target]: [NodeId; 2], is_near: bool) -> Result<[&str; 2]> {
        if self.source.replace(source) != Some(source) {
            self.names[0] = self.reader.name(source)?;
        }
        self.names[1] = if is_near { self.reader.name(target)? } else { self.next_far()? };
        Ok([&self.names[0], &self.names[1]])
    }

    fn next_far(&mut self) -> Result<String> {
        let mut name = std::mem::take(&mut self.names[1]).into_bytes();
        name.clear();
        while let Some(part) = self.fragments.next_if(|next| next.edge == self.far_edges)? {
            name.extend(part.bytes.iter().take_while(|&&byte| byte != PADDING));
        }
        self.far_edges += 1;
        String::from_utf8(name).map_err(|_| self.reader.file.damaged("a name changed in scratch"))
    }
}
