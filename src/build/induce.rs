//! Takes some of a store's nodes back to the graph that they induce, within the memory cap.
//!
//! The members' lists are first copied with each member numbered by its rank among them. They are
//! then renumbered in the order of the names, as every [`Graph`] is.

use std::sync::Arc;

use super::arcs::ArcWriter;
use super::graph::Graph;
use super::load::renumbered;
use super::names::{NameList, NameListWriter};
use super::renumber::NodePlace;
use crate::error::Result;
use crate::spill::{Edges, RecordFile, Scratch, StepCounter};
use crate::store::{LayerView, Members, Reader, Shape, StoredArc};

impl Graph {
    /// The members, with the arcs that have both ends among them. Gives `None` if the reader's
    /// limit on faults or time comes first.
    pub fn induced(
        reader: &mut Reader,
        members: &Members,
        scratch: &Scratch,
    ) -> Result<Option<Self>> {
        let shape = Shape {
            nodes: members.len() as u32,
            ..reader.metadata().shape.clone()
        };
        scratch.stage("reading the subgraph", None);
        let mut steps = scratch.steps();
        let (names, places) = number_members(reader, members, scratch, &mut steps)?;

        let ranks = members.ranks();
        let mut all = Vec::new();
        reader.set_layer_view(LayerView::Raw);
        for &direction in shape.directions() {
            let mut ranked = ArcWriter::new(scratch, &shape)?;
            for (node, rank) in members.iter().zip(0..) {
                if !reader.affords(direction, node)? {
                    return Ok(None);
                }
                reader.try_visit(direction, node, |list| {
                    for (arc, &target) in list.targets().iter().enumerate() {
                        if let Some(target) = ranks.of(target) {
                            ranked.push(
                                rank,
                                StoredArc {
                                    target,
                                    ..list.stored(arc)
                                },
                            )?;
                        }
                    }
                    steps.add(list.targets().len())
                })?;
            }
            all.push(renumbered(
                scratch,
                ranked.finish(shape.nodes)?,
                &places,
                &shape,
            )?);
        }
        let out = all.remove(0);
        Ok(Some(Self {
            shape,
            names,
            edges: Edges {
                out,
                incoming: all.pop(),
            },
            provenance: Arc::default(),
            declines_hub_table: true,
        }))
    }
}

/// The members' names in order, and for each member, by rank, its number in that order.
fn number_members(
    reader: &mut Reader,
    members: &Members,
    scratch: &Scratch,
    steps: &mut StepCounter<'_>,
) -> Result<(NameList, RecordFile<NodePlace>)> {
    let mut names = NameListWriter::new(scratch)?;
    let mut moves = scratch.sorter(scratch.work())?;
    reader.scan_index(|node, name| {
        if members.contains(node) {
            moves.push([node.0, names.push(name.as_bytes())?])?;
        }
        steps.add(1)
    })?;
    let mut moves = moves.finish()?;
    let mut places = scratch.writer()?;
    while let Some([_, number]) = moves.next()? {
        places.push(NodePlace { number, class: 0 })?;
    }
    drop(moves);
    let places = places.finish()?;
    if places.len() != u64::from(members.len() as u32) {
        return Err(reader
            .file()
            .damaged("its index does not name every node once"));
    }
    Ok((names.finish()?, places))
}
