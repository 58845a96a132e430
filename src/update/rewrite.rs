//! An update that writes the whole store again, which also folds in its pending changes.
//!
//! Old nodes keep the store's numbers and new ones follow them, so one pass merges the sorted
//! changes into the stored lists. A second fits the pages, and the build's writer makes the new
//! store. No stage needs an array of all nodes or edges.

use std::sync::Arc;

use super::changes::Changes;
use super::merge::merge;
use super::names::Names;
use super::summary::Done;
use super::write::write;
use super::{hosts, pages};
use crate::build::{Graph, Provenance};
use crate::disk::DiskFile;
use crate::error::{Error, Result};
use crate::index::Rewrite;
use crate::spill::{Edges, Scratch};
use crate::store::{Direction, Shape, StoreFile};

/// Writes the changed store to an empty `file`, with no hub table. Also gives what it takes to carry
/// those over.
pub fn rewrite(
    scratch: &Scratch,
    store: &Arc<StoreFile>,
    changes: &Changes,
    file: &DiskFile,
) -> Result<(Done, Rewrite)> {
    let (before, mut reader) = (&store.metadata, store.scanner());
    let [added, removed] =
        [&changes.added, &changes.removed].map(|graph| graph.as_ref().map(|graph| &graph.names));
    let names = Names::join(scratch, &mut reader, added, removed)?;

    let mut merged = |direction| merge(scratch, &mut reader, changes, &names, direction);
    let out = merged(Direction::Out)?;
    let incoming = changes.shape.directed.then(|| merged(Direction::In)).transpose()?;
    let (incoming, in_marks) = incoming.map(|merged| (merged.lists, merged.marks)).unzip();
    let marks: Vec<_> = [out.marks].into_iter().chain(in_marks).collect();
    let weighted = changes.shape.weighted || changes.counts_repeats && out.counts.merged > 0;
    let shape = Shape { nodes: names.all.count(), weighted, ..changes.shape.clone() };
    let mut edges = Edges { out: out.lists, incoming };
    for lists in [&mut edges.out].into_iter().chain(&mut edges.incoming) {
        lists.weights.take_if(|_| !weighted);
    }
    let provenance = changes.provenance.as_ref().map(Provenance::to_json).unwrap_or_default();
    let declines_hub_table = before.declines_hub_table;
    let graph = Graph { shape, names: names.all, edges, provenance, declines_hub_table };
    if graph.edges.out.arcs() == 0 && before.arcs > 0 {
        return Err(Error::input("the update", None, "it would leave no edges"));
    }

    let cost = graph.page_cost()?;
    let strays = hosts::strays(&mut reader, &graph.edges, &cost)?;
    let guests =
        hosts::guests(scratch, &mut reader, changes.added.as_ref(), &names.added, &strays, &cost)?;
    let order = pages::fit(scratch, &graph.edges, &marks, guests, &strays, &cost)?;
    let after = write(scratch, &graph, &names.nodes, &order, &before.layout, file)?;
    let dropped = graph.shape.nodes - order.kept;
    let done = Done { after, counts: out.counts, dropped, moved: order.moved };
    let changes = out.deltas.filter(|_| graph.shape.directed == before.shape.directed);
    Ok((done, Rewrite { changes, order: order.nodes }))
}
