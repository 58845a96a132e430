//! An update that writes the whole store again, which also folds in its pending changes.
//!
//! Old nodes keep the store's numbers and new ones follow them, so one pass merges the sorted
//! changes into the stored lists. A second fits the pages, and the build's writer makes the new
//! store. No stage needs an array of all nodes or edges.

use std::sync::Arc;

use super::changes::ChangeSet;
use super::merge::merge;
use super::names::UpdateNames;
use super::pages::{NodeOrder, OldNodeMarks};
use super::summary::{UpdateOutcome, missing_nodes};
use super::write::write;
use super::{anchors, pages};
use crate::build::{Graph, Provenance};
use crate::error::Result;
use crate::index::Rewrite;
use crate::layout;
use crate::spill::{Edges, RecordFile, Scratch};
use crate::store::{Direction, Metadata, Reader, Shape, StoreFile, id_hash, write_empty};
use crate::sys::disk::DiskFile;

/// Writes the changed store to an empty `file`, with no hub table. It also returns what is needed
/// to carry the old tables over.
pub fn rewrite(
    scratch: &Scratch,
    store: &Arc<StoreFile>,
    changes: &ChangeSet,
    file: &DiskFile,
) -> Result<(UpdateOutcome, Rewrite)> {
    let before = &store.metadata;
    let mut reader = store.scanner();
    let names = UpdateNames::join(scratch, &mut reader, &changes.parts)?;

    let mut merged = |direction| merge(scratch, &mut reader, changes, &names, direction);
    let out = merged(Direction::Out)?;
    let incoming = changes
        .shape
        .directed
        .then(|| merged(Direction::In))
        .transpose()?;
    let (incoming, in_marks) = incoming.map(|merged| (merged.lists, merged.marks)).unzip();
    let marks: Vec<_> = [out.marks].into_iter().chain(in_marks).collect();
    let weighted = changes.shape.weighted || (changes.counts_repeats && out.counts.merged > 0);
    let mut edges = Edges {
        out: out.lists,
        incoming,
    };
    if !weighted {
        drop_weights(&mut edges);
    }
    let graph = Graph {
        shape: Shape {
            nodes: names.all.count(),
            weighted,
            ..changes.shape.clone()
        },
        names: names.all.clone(),
        edges,
        provenance: changes
            .provenance
            .as_ref()
            .map(Provenance::to_json)
            .unwrap_or_default(),
        declines_hub_table: before.declines_hub_table,
    };

    let order = match before.shape.nodes {
        0 => first_order(scratch, &graph)?,
        _ => kept_order(scratch, &mut reader, changes, &graph, &names, &marks)?,
    };
    let model = model_of(before, &graph, changes);
    let after = match order.kept {
        0 => write_empty(file, &model)?,
        _ => write(scratch, &graph, &names.nodes, &order, &model, file)?,
    };
    let outcome = UpdateOutcome {
        after,
        counts: out.counts,
        dropped: graph.shape.nodes - order.kept,
        moved: order.moved,
        missing_nodes: missing_nodes(changes, &names.of_parts)?,
    };
    let keeps_direction = graph.shape.directed == before.shape.directed;
    let rewrite = Rewrite {
        changes: out.deltas.filter(|_| keeps_direction),
        order: order.nodes,
    };
    Ok((outcome, rewrite))
}

/// The merge writes weights in case an edge is repeated. An unweighted store has no use for them.
fn drop_weights(edges: &mut Edges) {
    edges.out.weights = None;
    if let Some(incoming) = &mut edges.incoming {
        incoming.weights = None;
    }
}

/// The metadata that the new store starts from.
fn model_of(before: &Metadata, graph: &Graph, changes: &ChangeSet) -> Metadata {
    let mut model = Metadata {
        shape: graph.shape.clone(),
        provenance: graph.provenance.clone(),
        ..before.clone()
    };
    model.remember_updates(changes.id.as_deref().map(id_hash).as_slice());
    model
}

/// A store that was empty has no layout to keep, so it gets that of a build.
fn first_order(scratch: &Scratch, graph: &Graph) -> Result<NodeOrder> {
    let nodes = match graph.shape.nodes {
        0 => scratch.writer()?.finish()?,
        _ => graph.arrange(scratch, &layout::Options::default(), None)?,
    };
    Ok(NodeOrder {
        nodes,
        kept: graph.shape.nodes,
        moved: 0,
    })
}

/// The store's own order, with each new node beside its neighbours.
fn kept_order(
    scratch: &Scratch,
    store: &mut Reader,
    changes: &ChangeSet,
    graph: &Graph,
    names: &UpdateNames,
    marks: &[RecordFile<u8>],
) -> Result<NodeOrder> {
    let cost = graph.page_cost()?;
    let misplaced = anchors::misplaced(store, &graph.edges, &cost)?;
    let newcomers = anchors::newcomers(scratch, store, &changes.parts, names, &misplaced, &cost)?;
    let marks = OldNodeMarks {
        lists: marks,
        requests: &names.requests,
        keeps_nodes: changes.keeps_nodes(),
    };
    pages::fit(scratch, &graph.edges, marks, newcomers, &misplaced, &cost)
}
