//! The graph that a few nodes induce, held in memory as a store of one page.
//!
//! Its nodes are numbered in the order of their names, and its metadata is counted afresh. So
//! nothing that is worked out from it can depend on the rest of the graph.

use std::sync::Arc;

use foldhash::HashMap;

use super::file::StoreFile;
use super::list::{LayerView, PageLists, SAME_PAGE};
use super::reader::Reader;
use crate::error::Result;
use crate::store::format::hub_ranking::HubRanking;
use crate::store::log::pending::PendingChanges;
use crate::store::{
    DegreeCensus, DegreeClasses, Direction, Metadata, NodeId, Shape, StoredArc, shortlex,
};

/// What an arc takes in the subgraph, in a buffer, and while a sweep lays it out.
const BYTES_AN_ARC: usize = 64;

/// What has come of reading a subgraph.
pub enum Subgraph {
    Held(Box<StoreFile>),
    TooLarge,
    /// The reader's limit on faults or time came first.
    Stopped,
}

/// The lists of one direction, as they are read.
struct ListCopier<'a> {
    shape: &'a Shape,
    /// Each member's new number.
    numbers: &'a HashMap<NodeId, u32>,
    lists: PageLists,
    /// Scratch space for one list.
    list: Vec<StoredArc>,
}

impl Reader {
    /// The graph that these nodes induce, if its arcs fit `bytes`. The nodes are distinct, and no
    /// more than [`MOST_NEW_NODES`](crate::store::MOST_NEW_NODES).
    pub fn subgraph(
        &mut self,
        mut named: Vec<(NodeId, Arc<str>)>,
        bytes: usize,
    ) -> Result<Subgraph> {
        named.sort_by(|(_, a), (_, b)| shortlex(a.as_bytes(), b.as_bytes()));
        let numbers = named.iter().map(|&(node, _)| node).zip(0..).collect();
        let shape = Shape {
            nodes: named.len() as u32,
            ..self.metadata().shape.clone()
        };
        let mut arcs_left = bytes / BYTES_AN_ARC;
        let mut all_lists = Vec::new();
        self.set_layer_view(LayerView::Raw);
        for &direction in shape.directions() {
            let mut copier = ListCopier::new(&shape, &numbers);
            for &(node, _) in &named {
                if !self.affords(direction, node)? {
                    return Ok(Subgraph::Stopped);
                }
                copier.copy(self, direction, node)?;
                if copier.lists.targets.len() > arcs_left {
                    return Ok(Subgraph::TooLarge);
                }
            }
            arcs_left -= copier.lists.targets.len();
            all_lists.push(copier.lists);
        }

        let degrees = degrees(&all_lists[0]);
        let metadata = Metadata {
            integer_names: self.metadata().integer_names,
            ..describe(shape, &all_lists, &degrees)
        };
        if let Some(incoming) = all_lists.get_mut(1) {
            // An in-list's page does not show the out-degrees.
            let class = |source: &NodeId| metadata.classes.class_of(degrees[source.index()]);
            incoming.classes = incoming.targets.iter().map(class).collect();
        }
        let names = PendingChanges::of_names(named.into_iter().map(|(_, name)| name));
        Ok(Subgraph::Held(Box::new(
            self.file.holding(metadata, names, all_lists),
        )))
    }
}

impl<'a> ListCopier<'a> {
    fn new(shape: &'a Shape, numbers: &'a HashMap<NodeId, u32>) -> Self {
        let mut lists = PageLists::default();
        lists.clear(NodeId(0));
        Self {
            shape,
            numbers,
            lists,
            list: Vec::new(),
        }
    }

    /// Adds the list of the next node, without its arcs to nodes that are no members.
    fn copy(&mut self, reader: &mut Reader, direction: Direction, node: NodeId) -> Result<()> {
        let list = &mut self.list;
        list.clear();
        reader.visit(direction, node, |piece| {
            for (arc, target) in piece.targets().iter().enumerate() {
                if let Some(&target) = self.numbers.get(target) {
                    list.push(StoredArc {
                        target,
                        ..piece.stored(arc)
                    });
                }
            }
        })?;
        list.sort_unstable_by_key(|arc| (arc.target, arc.layer));
        let shape = self.shape;
        let lists = &mut self.lists;
        lists
            .targets
            .extend(list.iter().map(|arc| NodeId(arc.target)));
        lists.classes.resize(lists.targets.len(), SAME_PAGE);
        if shape.weighted {
            lists
                .weights
                .extend(list.iter().map(|arc| f64::from(arc.weight)));
        }
        if !shape.layers.is_empty() {
            lists.layers.extend(list.iter().map(|arc| arc.layer));
        }
        if shape.uncertain {
            lists
                .probabilities
                .extend(list.iter().map(|arc| arc.probability));
            lists.keys.extend(list.iter().map(|arc| arc.key));
        }
        lists.starts.push(lists.targets.len() as u32);
        Ok(())
    }
}

/// Each node's weighted degree.
fn degrees(out: &PageLists) -> Vec<f64> {
    let degree = |ends: &[u32]| match out.weights.get(ends[0] as usize..ends[1] as usize) {
        Some(weights) if !weights.is_empty() => weights.iter().sum(),
        _ => f64::from(ends[1] - ends[0]),
    };
    out.starts.windows(2).map(degree).collect()
}

/// The metadata of a graph that has these lists, and no pages.
fn describe(shape: Shape, all_lists: &[PageLists], degrees: &[f64]) -> Metadata {
    let out = &all_lists[0];
    let mut hubs = HubRanking::new();
    let mut loops = 0;
    for (node, ends) in (0..).zip(out.starts.windows(2)) {
        let targets = &out.targets[ends[0] as usize..ends[1] as usize];
        loops += targets.iter().filter(|target| target.0 == node).count() as u64;
        hubs.offer(node, degrees[node as usize]);
    }
    let lengths = all_lists
        .iter()
        .flat_map(|lists| lists.starts.windows(2))
        .map(|it| it[1] - it[0]);
    let classes = if shape.directed {
        let mut census = DegreeCensus::default();
        degrees.iter().for_each(|&degree| census.add(degree));
        census.finish()
    } else {
        DegreeClasses::spanning(degrees)
    };
    let arcs = out.targets.len() as u64;
    // The volume must not be under the exact sum, however its terms were rounded.
    let roundings = arcs + u64::from(shape.nodes) + 2;
    Metadata {
        shape,
        layout: "input".into(),
        arcs,
        loops,
        longest_list: lengths.max().unwrap_or(0).into(),
        classes,
        hubs: hubs.finish(),
        volume: degrees.iter().sum::<f64>() * (1.0 + roundings as f64 * f64::EPSILON),
        ..Metadata::default()
    }
}
