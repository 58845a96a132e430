//! The edges to add and to remove: read, checked against the store, and sorted as its lists are.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::names::NO_NODE;
use crate::build::{Duplicates, Graph, Rules};
use crate::error::{Error, Result, require};
use crate::input::{Column, InputOptions, InputSummary, Source};
use crate::spill::{Lookup, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Direction, NodeId, Shape, StoreFile};

/// [`Change::layer`] of a removal that names no layer.
pub const EVERY_LAYER: u32 = u32::MAX;
/// [`Change::layer`] of a removal from a layer that the store lacks.
const NO_LAYER: u32 = u32::MAX - 1;

/// One arc to add or to remove.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Change {
    /// The node whose list it belongs to, and the other. A removal may have [`NO_NODE`] for them.
    pub ends: [u32; 2],
    pub layer: u32,
    /// 0 for a removal.
    pub weight: f32,
    pub probability: f32,
    /// Its ends and its layer as its own input numbers them, for messages.
    pub origin: [u32; 3],
}

impl Change {
    pub fn is_removal(&self) -> bool {
        self.weight == 0.0
    }
}

impl Sortable for Change {
    #[inline]
    fn key(&self) -> u64 {
        u64::from(self.ends[0]) << 32 | u64::from(self.ends[1])
    }
}

pub struct Changes {
    pub added: Option<Graph>,
    pub removed: Option<Graph>,
    /// How the edges to add were read, and those to remove.
    pub inputs: [Option<InputSummary>; 2],
    /// The store's shape with the added layers.
    pub shape: Shape,
}

impl Changes {
    pub fn read(
        scratch: &Scratch,
        [added, removed]: [Option<Source>; 2],
        input: &InputOptions,
        duplicates: Duplicates,
        stored: &Shape,
    ) -> Result<Self> {
        let read = |source: Option<Source>, input: InputOptions, duplicates| {
            let (directed, page_size) = (Some(stored.directed), stored.page_size);
            let rules = Rules { input, directed, duplicates, page_size };
            let read = source.map(|source| Graph::read(source, &rules, scratch)).transpose()?;
            Ok::<_, Error>(read.map(|(graph, findings)| (graph, findings.input)).unzip())
        };
        let (added, adding) = read(added, input.clone(), duplicates)?;
        let (removed, removing) = read(removed, without_values(input), Duplicates::First)?;

        let mut shape = stored.clone();
        if let Some(added) = added.as_ref().filter(|added| added.edges.out.arcs() > 0) {
            check_kind(&added.shape, stored)?;
            let is_new = |layer: &&String| !stored.layers.contains(layer);
            shape.layers.extend(added.shape.layers.iter().filter(is_new).cloned());
        }
        if shape.layers.len() > 1 << 16 {
            return Err(Error::Limit("a store can have at most 65536 layers".into()));
        }
        let names_layers = removed.as_ref().is_some_and(|removed| !removed.shape.layers.is_empty());
        require(!names_layers || !stored.layers.is_empty(), || {
            "the edges to remove have layers, and the store has none".into()
        })?;
        Ok(Self { added, removed, inputs: [adding, removing], shape })
    }

    /// Refuses ids that have prefixes where the store's have none, or the reverse.
    pub fn check_sides(&self, store: &Arc<StoreFile>) -> Result<()> {
        let stored = || store.scanner().name(NodeId(0));
        self.inputs.iter().flatten().try_for_each(|input| input.check_sides(stored))
    }

    /// The changes to one set of lists, in half of the work share. An edge's removals come first.
    /// `removed` and `added` have the store's node for each name in those inputs.
    pub fn sorted(
        &self,
        scratch: &Scratch,
        [removed, added]: [&RecordFile<u32>; 2],
        direction: Direction,
    ) -> Result<Sorted<Change>> {
        let mut sorter = scratch.sorter(scratch.work() / 2)?;
        let inputs = [(&self.removed, removed, true), (&self.added, added, false)];
        for (graph, nodes, is_removal) in inputs {
            let Some(graph) = graph else { continue };
            let Some(lists) = graph.edges.lists().nth(direction as usize) else { continue };
            let known = |name| self.shape.layers.iter().position(|known| known == name);
            let layers =
                graph.shape.layers.iter().map(|name| known(name).map_or(NO_LAYER, |at| at as u32));
            let (layers, unnamed): (Vec<u32>, _) =
                (layers.collect(), if is_removal { EVERY_LAYER } else { 0 });

            let mut lookup = Lookup::new(scratch, nodes, &lists.targets, scratch.work() / 2)?;
            let (mut sources, mut source) = (nodes.reader(), NO_NODE);
            lists.sweep(|piece| {
                if piece.is_first {
                    source = sources.pull()?;
                }
                let targets = lookup.take(piece.targets.len())?;
                targets.iter().enumerate().try_for_each(|(arc, &target)| {
                    let value = |column: &[f32]| column.get(arc).copied().unwrap_or(1.0);
                    let layer = piece.layers.get(arc).copied();
                    sorter.push(Change {
                        ends: [source, target],
                        layer: layer.map_or(unnamed, |layer| layers[usize::from(layer)]),
                        weight: if is_removal { 0.0 } else { value(piece.weights) },
                        probability: value(piece.probabilities),
                        origin: [piece.source, piece.targets[arc], layer.unwrap_or(0).into()],
                    })
                })
            })?;
            scratch.progress().check()?;
        }
        sorter.finish()
    }
}

/// The options for edges to remove, which need no weight or probability and may lack the columns.
fn without_values(input: &InputOptions) -> InputOptions {
    let mut input = input.clone();
    let columns = &mut input.columns;
    // A value among the first two columns tells where the ends are, unless they are named.
    let is_spare =
        |column: &mut Column| columns.source.is_some() || !matches!(column, Column::Number(1 | 2));
    columns.weight.take_if(is_spare);
    columns.probability.take_if(is_spare);
    input.unweighted = columns.weight.is_none();
    input
}

/// Refuses added edges that are of another kind than the store's, since any value that filled the
/// gap would be a guess.
fn check_kind(added: &Shape, stored: &Shape) -> Result<()> {
    let has_layers = |shape: &Shape| !shape.layers.is_empty();
    let kinds = [
        (
            "layers",
            has_layers(added),
            has_layers(stored),
            "--columns layer=COLUMN or --layer-per-file",
        ),
        ("probabilities", added.uncertain, stored.uncertain, "--columns probability=COLUMN"),
        ("weights", added.weighted, stored.weighted, "--columns weight=COLUMN"),
    ];
    for (values, are_added, are_stored, flags) in kinds {
        require(are_added || !are_stored, || {
            format!(
                "the store has {values}, and the edges to add have none; give them with {flags}"
            )
        })?;
        require(are_stored || !are_added, || {
            let remedy = if values == "weights" { "pass --unweighted" } else { "leave them out" };
            format!(
                "the edges to add have {values}, and the store has none; {remedy}, or build again"
            )
        })?;
    }
    Ok(())
}
