//! What an update is to change: read, checked against the store, and sorted as its lists are.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

use super::reading::{Addition, EdgeBatch, RowReader, UpdateOptions};
use crate::build::{Duplicates, Graph, Provenance};
use crate::error::{Error, Result, require};
use crate::input::{InputSummary, Listing, Source};
use crate::spill::{Lookup, RecordFile, Scratch, Sortable, Sorted, Sorter};
use crate::store::{Direction, NodeId, Reader, Shape, StoreFile};

/// Stands for a node that there is not.
pub const NO_NODE: u32 = u32::MAX;
/// [`Change::layer`] of a removal that names no layer.
pub const EVERY_LAYER: u32 = u32::MAX;
/// [`Change::layer`] of a removal from a layer that the store lacks.
const NO_LAYER: u32 = u32::MAX - 1;

/// What one part of an update does. An edge meets the parts in this order.
///
/// Edges are removed before nodes, so that one which goes for both reasons is not reported missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Remove,
    RemoveNodes,
    Set,
    Add,
    AddNodes,
}

impl Action {
    const ALL: [Self; 5] = [
        Self::Remove,
        Self::RemoveNodes,
        Self::Set,
        Self::Add,
        Self::AddNodes,
    ];

    /// Whether the nodes that it names are in the store afterwards.
    pub fn creates_nodes(self) -> bool {
        self >= Self::Set
    }
}

/// One arc to add, to set or to remove.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Change {
    /// The node whose list it belongs to. A removal may have [`NO_NODE`] here, and as its target.
    pub node: u32,
    pub target: u32,
    /// An [`Action`], by its number.
    action: u32,
    pub layer: u32,
    pub weight: f32,
    pub probability: f32,
    pub origin: InputArc,
}

/// An arc as an update's own input numbers its ends and its layer, which leads back to their names.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct InputArc {
    pub source: u32,
    pub target: u32,
    pub layer: u32,
}

impl Change {
    pub fn action(&self) -> Action {
        Action::ALL[self.action as usize]
    }

    /// Whether it removes an arc of a node that the store lacks.
    pub fn has_unknown_end(&self) -> bool {
        self.node == NO_NODE || self.target == NO_NODE
    }
}

/// The key by which changes sort, which is the order of the arcs in the store.
#[inline]
pub fn arc_key(node: u32, target: u32) -> u64 {
    u64::from(node) << 32 | u64::from(target)
}

impl Sortable for Change {
    #[inline]
    fn key(&self) -> u64 {
        arc_key(self.node, self.target)
    }
}

/// The edges or the nodes of one action.
pub struct UpdatePart {
    pub action: Action,
    pub graph: Graph,
    pub input: InputSummary,
}

/// All that one update is to change.
#[derive(Default)]
pub struct ChangeSet {
    /// In the order of their actions, at most one for each.
    pub parts: Vec<UpdatePart>,
    pub id: Option<String>,
    /// The store's shape with the added layers, and with any direction or weights that it gains.
    pub shape: Shape,
    /// What becomes of an added edge that the store has.
    pub duplicates: Duplicates,
    /// Whether such an edge gives weights to a store that has none.
    pub counts_repeats: bool,
    /// The [balance](StoreFile::pending_balance) of the added rows.
    pub balance: u64,
    /// The store's record of how its input was read, brought up to date with the added rows.
    pub provenance: Option<Provenance>,
}

impl ChangeSet {
    /// `sources` must be in the order of their actions.
    pub fn read(
        scratch: &Scratch,
        sources: Vec<(Action, Source)>,
        options: &UpdateOptions,
        store: &Arc<StoreFile>,
    ) -> Result<Self> {
        let reader = RowReader::new(scratch, store, options)?;
        let mut changes = Self {
            id: options.id.clone(),
            shape: store.metadata.shape.clone(),
            provenance: reader.provenance.clone(),
            ..Self::default()
        };
        for (action, source) in sources {
            let EdgeBatch { graph, input } = match action {
                Action::RemoveNodes | Action::AddNodes => reader.nodes(source)?,
                Action::Remove => reader.removal(source)?,
                Action::Set => changes.admit(reader.setting(source)?, &reader)?,
                Action::Add => {
                    let addition = reader.addition(source, !changes.parts.is_empty())?;
                    changes.add(addition, &reader)?
                }
            };
            changes.parts.push(UpdatePart {
                action,
                graph,
                input,
            });
        }
        changes.settle_direction();
        Ok(changes)
    }

    pub fn part(&self, action: Action) -> Option<&UpdatePart> {
        self.parts.iter().find(|part| part.action == action)
    }

    /// Whether a node stays when it loses its last edge.
    pub fn keeps_nodes(&self) -> bool {
        self.provenance
            .as_ref()
            .is_some_and(|provenance| provenance.keeps_nodes)
    }

    /// Checks edges that the store is to have against its kind, and takes in their layers.
    fn admit(&mut self, batch: EdgeBatch, reader: &RowReader) -> Result<EdgeBatch> {
        let EdgeBatch { graph, input } = &batch;
        let known = self.provenance.as_ref().map(|it| it.conventions.listing);
        let listing = known
            .unwrap_or(reader.listing())
            .and(input.conventions.listing);
        if graph.edges.out.arcs() > 0 {
            check_kind(&graph.shape, &self.shape, reader.is_layered(), listing)?;
            self.shape.weighted |= graph.shape.weighted;
            let is_new = |layer: &&String| !self.shape.layers.contains(layer);
            let layers = Vec::from_iter(graph.shape.layers.iter().filter(is_new).cloned());
            self.shape.layers.extend(layers);
        }
        if self.shape.layers.len() > 1 << 16 {
            return Err(Error::Limit("a store can have at most 65536 layers".into()));
        }
        if let Some(provenance) = &mut self.provenance {
            if provenance.awaits_input {
                provenance.conventions = input.conventions.clone();
                provenance.awaits_input = false;
            }
            provenance.conventions.listing = listing;
            provenance.conventions.ids = input.conventions.ids;
        }
        Ok(batch)
    }

    /// As [`admit`](Self::admit), and notes how the edges are to merge with the stored ones.
    fn add(&mut self, addition: Addition, reader: &RowReader) -> Result<EdgeBatch> {
        let Addition {
            batch,
            merging,
            balance,
        } = addition;
        let batch = self.admit(batch, reader)?;
        if let Some(provenance) = &mut self.provenance {
            provenance.balance = provenance.balance.wrapping_add(balance);
            self.balance = balance;
        }
        self.duplicates = merging.duplicates;
        self.counts_repeats = merging.counts_rows && !self.shape.weighted && !self.shape.uncertain;
        Ok(batch)
    }

    /// An arc without a mirror image makes the store directed, and each edge then an arc each way.
    fn settle_direction(&mut self) {
        self.shape.directed |= self.parts.iter().any(|part| part.graph.shape.directed);
        for UpdatePart { graph, .. } in &mut self.parts {
            if self.shape.directed && !graph.shape.directed {
                graph.shape.directed = true;
                graph.edges.incoming = Some(graph.edges.out.clone());
            }
        }
    }

    /// The changes to one set of the store's lists, in half of the work share. `nodes` has, for
    /// each part, the store's node for each of its names.
    pub fn sorted(
        &self,
        scratch: &Scratch,
        store: &mut Reader,
        nodes: &[RecordFile<u32>],
        direction: Direction,
    ) -> Result<Sorted<Change>> {
        let mut sorter = scratch.sorter(scratch.work() / 2)?;
        for (part, nodes) in self.parts.iter().zip(nodes) {
            match part.action {
                Action::RemoveNodes => push_arcs_of(store, nodes, direction, &mut sorter)?,
                Action::AddNodes => {}
                _ => self.push_edges(scratch, part, nodes, direction, &mut sorter)?,
            }
            scratch.progress().check()?;
        }
        sorter.finish()
    }

    /// Adds a change for each arc of one part, in the store's numbers.
    fn push_edges(
        &self,
        scratch: &Scratch,
        part: &UpdatePart,
        nodes: &RecordFile<u32>,
        direction: Direction,
        sorter: &mut Sorter<Change>,
    ) -> Result<()> {
        let UpdatePart { action, graph, .. } = part;
        let Some(lists) = graph.edges.lists().nth(direction as usize) else {
            return Ok(());
        };
        let known = |name| self.shape.layers.iter().position(|known| known == name);
        let number = |name| known(name).map_or(NO_LAYER, |at| at as u32);
        let layers: Vec<u32> = graph.shape.layers.iter().map(number).collect();
        let unnamed = if *action == Action::Remove {
            EVERY_LAYER
        } else {
            0
        };

        let mut lookup = Lookup::new(scratch, nodes, &lists.targets, scratch.work() / 2)?;
        let mut sources = nodes.reader();
        let mut source = NO_NODE;
        lists.sweep(|piece| {
            if piece.is_first {
                source = sources.pull()?;
            }
            let targets = lookup.take(piece.targets.len())?;
            targets.iter().enumerate().try_for_each(|(arc, &target)| {
                let value = |column: &[f32]| column.get(arc).copied().unwrap_or(1.0);
                let layer = piece.layers.get(arc).copied();
                sorter.push(Change {
                    node: source,
                    target,
                    action: *action as u32,
                    layer: layer.map_or(unnamed, |layer| layers[usize::from(layer)]),
                    weight: value(piece.weights),
                    probability: value(piece.probabilities),
                    origin: InputArc {
                        source: piece.source,
                        target: piece.targets[arc],
                        layer: layer.unwrap_or(0).into(),
                    },
                })
            })
        })
    }
}

/// Adds the removal of every arc from or to these nodes.
fn push_arcs_of(
    store: &mut Reader,
    nodes: &RecordFile<u32>,
    direction: Direction,
    sorter: &mut Sorter<Change>,
) -> Result<()> {
    let mut remove = |node: u32, target: u32| {
        sorter.push(Change {
            node,
            target,
            action: Action::RemoveNodes as u32,
            layer: EVERY_LAYER,
            origin: InputArc {
                source: node,
                target,
                layer: 0,
            },
            ..Change::zeroed()
        })
    };
    let mut nodes = nodes.reader();
    while let Some(node) = nodes.next()? {
        if node == NO_NODE {
            continue;
        }
        store.try_visit(direction, NodeId(node), |list| {
            list.targets()
                .iter()
                .try_for_each(|other| remove(node, other.0))
        })?;
        store.try_visit(direction.opposite(), NodeId(node), |list| {
            list.targets()
                .iter()
                .try_for_each(|other| remove(other.0, node))
        })?;
    }
    Ok(())
}

/// Refuses edges that are of another kind than the store's, since any value that filled the gap
/// would be a guess. `listing` is that of the rows of both.
fn check_kind(added: &Shape, stored: &Shape, is_layered: bool, listing: Listing) -> Result<()> {
    let has_layers = !added.layers.is_empty();
    LAYERS.check(Presence {
        in_update: has_layers,
        in_store: is_layered,
    })?;
    PROBABILITIES.check(Presence {
        in_update: added.uncertain,
        in_store: stored.uncertain,
    })?;
    // Weights of 1 that a format implies, and counts of repeats, go with either kind.
    if listing.weights && listing.plain_rows {
        WEIGHTS.check(Presence {
            in_update: added.weighted,
            in_store: stored.weighted,
        })?;
    }
    Ok(())
}

/// A kind of value that edges may have, in the words of the messages about it.
struct ChangedValues {
    name: &'static str,
    how_to_give: &'static str,
    how_to_omit: &'static str,
}

const LAYERS: ChangedValues = ChangedValues {
    name: "layers",
    how_to_give: "--columns layer=COLUMN or --layer-per-file",
    how_to_omit: "leave them out",
};
const PROBABILITIES: ChangedValues = ChangedValues {
    name: "probabilities",
    how_to_give: "--columns probability=COLUMN",
    how_to_omit: "leave them out",
};
const WEIGHTS: ChangedValues = ChangedValues {
    name: "weights",
    how_to_give: "--columns weight=COLUMN",
    how_to_omit: "pass --unweighted",
};

/// Whose edges have some kind of value.
struct Presence {
    in_update: bool,
    in_store: bool,
}

impl ChangedValues {
    /// Refuses values that only one side has.
    fn check(&self, presence: Presence) -> Result<()> {
        let Self {
            name,
            how_to_give,
            how_to_omit,
        } = self;
        require(presence.in_update || !presence.in_store, || {
            format!(
                "the store has {name}, and the edges to add have none; give them with {how_to_give}"
            )
        })?;
        require(presence.in_store || !presence.in_update, || {
            format!(
                "the edges to add have {name}, and the store has none; {how_to_omit}, or build again"
            )
        })
    }
}
