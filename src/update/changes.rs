//! The edges to add and to remove: read, checked against the store, and sorted as its lists are.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::names::NO_NODE;
use super::reading::{Addition, Batch, Options, Reader};
use crate::build::{Duplicates, Graph, Provenance};
use crate::error::{Error, Result, require};
use crate::input::{InputSummary, Listing, Source};
use crate::spill::{Lookup, RecordFile, Scratch, Sortable, Sorted};
use crate::store::{Direction, Shape, StoreFile};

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
    /// The store's shape with the added layers, and with any direction or weights that it gains.
    pub shape: Shape,
    /// What becomes of an added edge that the store has.
    pub duplicates: Duplicates,
    /// Whether such an edge gives weights to a store that has none.
    pub counts_repeats: bool,
    /// The balance of the added rows.
    pub balance: u64,
    /// The store's record, with the added rows.
    pub provenance: Option<Provenance>,
}

impl Changes {
    pub fn read(
        scratch: &Scratch,
        [added, removed]: [Option<Source>; 2],
        options: &Options,
        store: &Arc<StoreFile>,
    ) -> Result<Self> {
        let reader = Reader::new(scratch, store, options)?;
        let addition =
            added.map(|source| reader.addition(source, removed.is_some())).transpose()?;
        let removal = removed.map(|source| reader.removal(source)).transpose()?;
        let mut changes = Self {
            added: None,
            removed: None,
            inputs: [None, None],
            shape: store.metadata.shape.clone(),
            duplicates: Duplicates::default(),
            counts_repeats: false,
            balance: 0,
            provenance: reader.provenance.clone(),
        };
        if let Some(addition) = addition {
            changes.add(addition, reader.listing())?;
        }
        if let Some(Batch { graph, input }) = removal {
            require(
                graph.shape.layers.is_empty() || !store.metadata.shape.layers.is_empty(),
                || "the edges to remove have layers, and the store has none".into(),
            )?;
            changes.removed = Some(graph);
            changes.inputs[1] = Some(input);
        }
        changes.settle_direction();
        Ok(changes)
    }

    /// `stored` is what the store's own files said of weights.
    fn add(&mut self, addition: Addition, stored: Listing) -> Result<()> {
        let Addition { batch: Batch { graph, input }, merging, balance } = addition;
        let listing = stored.and(input.conventions.listing);
        if graph.edges.out.arcs() > 0 {
            check_kind(&graph.shape, &self.shape, listing)?;
            self.shape.weighted |= graph.shape.weighted;
            let is_new = |layer: &&String| !self.shape.layers.contains(layer);
            let layers = Vec::from_iter(graph.shape.layers.iter().filter(is_new).cloned());
            self.shape.layers.extend(layers);
        }
        if self.shape.layers.len() > 1 << 16 {
            return Err(Error::Limit("a store can have at most 65536 layers".into()));
        }
        if let Some(provenance) = &mut self.provenance {
            provenance.balance = provenance.balance.wrapping_add(balance);
            provenance.conventions.listing = listing;
            provenance.conventions.ids = input.conventions.ids;
            self.balance = balance;
        }
        self.duplicates = merging.duplicates;
        self.counts_repeats = merging.counts_rows && !self.shape.weighted && !self.shape.uncertain;
        self.added = Some(graph);
        self.inputs[0] = Some(input);
        Ok(())
    }

    /// An arc without a mirror image makes the store directed, and each edge then an arc each way.
    fn settle_direction(&mut self) {
        self.shape.directed |= self.added.iter().chain(&self.removed).any(|it| it.shape.directed);
        for graph in self.added.iter_mut().chain(&mut self.removed) {
            if self.shape.directed && !graph.shape.directed {
                graph.shape.directed = true;
                graph.edges.incoming = Some(graph.edges.out.clone());
            }
        }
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

/// Refuses added edges that are of another kind than the store's, since any value that filled the
/// gap would be a guess. `listing` is that of the rows of both.
fn check_kind(added: &Shape, stored: &Shape, listing: Listing) -> Result<()> {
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
    // Weights of 1 that a format implies, and counts of repeats, go with either kind.
    let do_weights_clash = listing.weights && listing.plain_rows;
    for (values, are_added, are_stored, flags) in kinds {
        if values == "weights" && !do_weights_clash {
            continue;
        }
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
