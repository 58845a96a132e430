//! Every edge with the names of its ends, within a memory budget.
//!
//! Names that fit the budget are held in a table. Otherwise those of far ends are joined in by
//! two external sorts: requests by node, to meet a scan of the names, and the names back into
//! the order of the requests. The edges come in the same order either way.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::buffer::Capacity;
use super::file::StoreFile;
use super::list::{LayerView, List};
use super::reader::Reader;
use crate::error::Result;
use crate::spill::{Scratch, Sortable, Sorted};
use crate::store::{Direction, NodeId};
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

/// One edge, where a list has it.
struct ListedEdge<'a> {
    /// The source and the target.
    ends: [NodeId; 2],
    /// Whether the two share a page. An edge that is not near is *far*.
    is_near: bool,
    list: List<'a>,
    /// Its place in the list.
    arc: usize,
}

impl StoreFile {
    /// A reader of the lists as they are stored, with the few frames that a scan needs.
    pub fn scanner(self: &Arc<Self>) -> Reader {
        let mut reader = Reader::new(
            self.clone(),
            Capacity {
                pages: 8,
                bytes: 1 << 20,
            },
        );
        reader.set_layer_view(LayerView::Raw);
        reader
    }

    /// Shows `each` every edge once, by rising source, within the work share of `scratch`.
    pub fn scan_edges(
        self: &Arc<Self>,
        scratch: &Scratch,
        mut each: impl FnMut(NamedEdge) -> Result<()>,
    ) -> Result<()> {
        let mut names = match HeldNames::load(self, scratch)? {
            Some(table) => EdgeNames::Held(table),
            None => EdgeNames::Joined(Box::new(JoinedNames::new(self, scratch)?)),
        };
        let layers = &self.metadata.shape.layers;
        self.walk_edges(scratch, "writing edges", |edge| {
            let list = edge.list;
            let layer = list.layers().get(edge.arc);
            each(NamedEdge {
                ends: edge.ends,
                names: match &mut names {
                    EdgeNames::Held(table) => edge.ends.map(|node| table.name(node)),
                    EdgeNames::Joined(joined) => joined.names(&edge)?,
                },
                weight: list.weights().get(edge.arc).map(|&weight| weight as f32),
                probability: list.probabilities().get(edge.arc).copied(),
                layer: layer.map(|&layer| layers[usize::from(layer)].as_str()),
            })
        })
    }

    /// Shows `each` every edge once, in the order of the out-lists.
    fn walk_edges(
        self: &Arc<Self>,
        scratch: &Scratch,
        stage: &str,
        mut each: impl FnMut(ListedEdge) -> Result<()>,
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
                        let is_near = page.nodes().contains(&target.0);
                        each(ListedEdge {
                            ends: [source, target],
                            is_near,
                            list,
                            arc,
                        })?;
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
            if node.0 != next {
                return Err(disordered());
            }
            next += 1;
            each(node, name)
        })?;
        if next == self.metadata.shape.nodes {
            Ok(())
        } else {
            Err(disordered())
        }
    }
}

enum EdgeNames {
    Held(HeldNames),
    Joined(Box<JoinedNames>),
}

/// All the names, end to end.
struct HeldNames {
    starts: Buffer<u32>,
    text: String,
}

impl HeldNames {
    /// `None` if they do not fit.
    fn load(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<Option<Self>> {
        let nodes = file.metadata.shape.nodes as usize;
        let Some(room) = scratch.work().checked_sub(4 * nodes + 4) else {
            return Ok(None);
        };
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
struct NameRequest {
    node: u32,
    edge: u64,
}

impl Sortable for NameRequest {
    fn key(&self) -> u64 {
        self.node.into()
    }
}

const FRAGMENT_BYTES: usize = 12;
/// Fills a name's last fragment. UTF-8 never has this byte.
const FILLER: u8 = 0xff;

/// A part of the name that an edge wants. The sort is stable, so parts stay in order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct NameFragment {
    edge: u64,
    bytes: [u8; FRAGMENT_BYTES],
}

impl Sortable for NameFragment {
    fn key(&self) -> u64 {
        self.edge
    }
}

/// Names for a walk over the edges: far ones sorted beforehand, near ones from the name pages.
struct JoinedNames {
    reader: Reader,
    fragments: Sorted<NameFragment>,
    /// How many far edges have had their names.
    far_edges: u64,
    /// The source of the last edge.
    source: Option<NodeId>,
    source_name: String,
    target_name: String,
}

impl JoinedNames {
    fn new(file: &Arc<StoreFile>, scratch: &Scratch) -> Result<Self> {
        let mut requests = scratch.sorter(scratch.work() / 3)?;
        let mut edge = 0;
        file.walk_edges(scratch, "sorting edges", |listed| {
            if !listed.is_near {
                let [_, target] = listed.ends;
                requests.push(NameRequest {
                    node: target.0,
                    edge,
                })?;
                edge += 1;
            }
            Ok(())
        })?;

        scratch.stage("joining names", None);
        let mut requests = requests.finish()?;
        let mut fragments = scratch.sorter(scratch.work() / 2)?;
        file.each_name(|node, name| {
            while let Some(NameRequest { edge, .. }) =
                requests.next_if(|next| next.node == node.0)?
            {
                for part in name.as_bytes().chunks(FRAGMENT_BYTES) {
                    let mut bytes = [FILLER; FRAGMENT_BYTES];
                    bytes[..part.len()].copy_from_slice(part);
                    fragments.push(NameFragment { edge, bytes })?;
                }
            }
            Ok(())
        })?;
        drop(requests);
        Ok(Self {
            reader: file.scanner(),
            fragments: fragments.finish()?,
            far_edges: 0,
            source: None,
            source_name: String::new(),
            target_name: String::new(),
        })
    }

    /// The names of the next edge's ends.
    fn names(&mut self, edge: &ListedEdge) -> Result<[&str; 2]> {
        let [source, target] = edge.ends;
        if self.source.replace(source) != Some(source) {
            self.source_name = self.reader.name(source)?;
        }
        self.target_name = if edge.is_near {
            self.reader.name(target)?
        } else {
            self.next_far()?
        };
        Ok([&self.source_name, &self.target_name])
    }

    /// Puts together the name of the next far edge's target.
    fn next_far(&mut self) -> Result<String> {
        let mut name = std::mem::take(&mut self.target_name).into_bytes();
        name.clear();
        while let Some(part) = self.fragments.next_if(|next| next.edge == self.far_edges)? {
            name.extend(part.bytes.iter().take_while(|&&byte| byte != FILLER));
        }
        self.far_edges += 1;
        String::from_utf8(name).map_err(|_| self.reader.file.damaged("a name changed in scratch"))
    }
}
