//! Works out the record of a small update, reading only the lists that it changes.
//!
//! The caller edits one arc at a time, list by list. For each edit the draft finds the stored arc
//! and notes its values before and after. At the end of a list it works out the node's new degree
//! and degree class. It gives up, and asks for a rewrite of the store, as soon as the record
//! outgrows its room in the log or a change cannot be expressed there.
//!
//! The memory is the record and a small page buffer.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::pending::{
    ARC_CHANGE_BYTES, ArcChange, HubChange, LogRecord, NodeChange, UPDATE_ITSELF, append_wear,
};
use crate::error::{Error, Result};
use crate::store::{
    Capacity, DegreeClasses, Direction, LayerView, List, NodeId, PageId, Reader, StoreFile,
    StoredArc, Wear,
};

/// A reader corrects a middle piece's `weight_before` by subtraction, which loses precision. While
/// the weight taken from a hub is at most this many times that of its first piece, at most 8 bits
/// of 53 are lost.
const MOST_CANCELLED: f64 = 256.0;
/// What a name takes in a record besides its bytes: its node and its length.
const NAME_OVERHEAD_BYTES: usize = 12;
const BUFFER_BYTES: usize = 1 << 20;

/// Why no record was made.
pub enum DraftError {
    /// The change is too large, or of a kind that only a rewrite can make.
    NeedsRewrite,
    Failed(Error),
}

impl From<Error> for DraftError {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type DraftResult<T> = std::result::Result<T, DraftError>;

/// Stops the draft unless `holds`.
pub fn or_rewrite(holds: bool) -> DraftResult<()> {
    if holds {
        Ok(())
    } else {
        Err(DraftError::NeedsRewrite)
    }
}

/// A change to the weight from one node to another, in one layer or in all together.
#[derive(Clone, Copy, Debug)]
pub struct ArcDelta {
    pub node: u32,
    pub target: u32,
    pub before: f64,
    pub after: f64,
    /// How much longer it makes the node's list.
    pub growth: i64,
}

impl From<&ArcChange> for ArcDelta {
    fn from(change: &ArcChange) -> Self {
        Self {
            node: change.node,
            target: change.target,
            before: change.before.into(),
            after: change.weight.into(),
            growth: change.growth(),
        }
    }
}

/// Names the arcs from one list to one target, in all layers. These sort in the order in which a
/// draft takes changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ArcPosition {
    pub direction: Direction,
    /// The node whose list it is.
    pub node: u32,
    pub target: u32,
}

/// The arcs that a list has at an [`ArcPosition`].
#[derive(Default)]
struct FoundArcs {
    /// The piece of the list that holds them, or that would.
    piece: u32,
    /// By rising layer.
    arcs: Vec<StoredArc>,
}

/// The length of a list and the sum of its weights.
struct ListSize {
    length: u64,
    weight: f64,
}

/// The record of one update, while it is worked out.
pub struct RecordDraft {
    /// The graph before this record.
    pub reader: Reader,
    record: LogRecord,
    classes: DegreeClasses,
    /// The bytes that the record may still take.
    room: usize,
    /// Where the changes to the open list start.
    open: usize,
    /// The nodes that have lost the last arc of one of their lists.
    emptied: BTreeSet<u32>,
}

impl RecordDraft {
    pub fn new(file: &Arc<StoreFile>, room: usize) -> Self {
        let mut reader = Reader::new(
            file.clone(),
            Capacity {
                pages: usize::MAX,
                bytes: BUFFER_BYTES,
            },
        );
        reader.set_layer_view(LayerView::Raw);
        let record = LogRecord::after(&file.metadata);
        let classes = file.metadata.classes.clone();
        Self {
            reader,
            record,
            classes,
            room,
            open: 0,
            emptied: BTreeSet::new(),
        }
    }

    fn spend(&mut self, bytes: usize) -> DraftResult<()> {
        self.room = self
            .room
            .checked_sub(bytes)
            .ok_or(DraftError::NeedsRewrite)?;
        Ok(())
    }

    /// Gives a new node the next number, and returns that.
    pub fn add_node(&mut self, name: &str, is_integer: bool) -> DraftResult<u32> {
        let node = self.record.nodes;
        self.record.nodes += 1;
        self.record.integer_names &= is_integer;
        self.rename(node, name)?;
        Ok(node)
    }

    pub fn rename(&mut self, node: u32, name: &str) -> DraftResult<()> {
        self.record.names.push((node, name.to_owned()));
        self.spend(name.len() + NAME_OVERHEAD_BYTES)
    }

    /// Gives the update an id. Its record is then written even if it changes nothing.
    pub fn identify(&mut self, id: &str) -> DraftResult<()> {
        self.rename(UPDATE_ITSELF, id)
    }

    /// Ends the graph before this node. The caller then removes every arc of those beyond.
    pub fn keep_nodes(&mut self, nodes: u32) {
        self.record.nodes = nodes;
    }

    /// Lets `edit` change the arcs at one position, which ascend by layer. Each list's changes must
    /// come together, once for a target, and by rising target.
    pub fn change(
        &mut self,
        position: ArcPosition,
        edit: impl FnOnce(&mut Vec<StoredArc>) -> Result<()>,
    ) -> DraftResult<()> {
        let ArcPosition {
            direction,
            node,
            target,
        } = position;
        let open = self.record.changes.get(self.open);
        if open.is_some_and(|open| open.direction() != direction || open.node != node) {
            self.end_list()?;
        }
        let found = self.find_arcs(position)?;
        let mut edited = found.arcs.clone();
        edit(&mut edited)?;
        let layers: BTreeSet<u16> = found
            .arcs
            .iter()
            .chain(&edited)
            .map(|arc| arc.layer)
            .collect();
        for layer in layers {
            let old = arc_in_layer(&found.arcs, layer);
            let new = arc_in_layer(&edited, layer);
            if old.weight != new.weight || old.probability != new.probability {
                self.push(ArcChange {
                    incoming: direction == Direction::In,
                    node,
                    piece: found.piece,
                    target,
                    layer,
                    before: old.weight,
                    weight: new.weight,
                    probability: new.probability,
                    key: new.key,
                })?;
            }
        }
        Ok(())
    }

    fn find_arcs(&mut self, position: ArcPosition) -> DraftResult<FoundArcs> {
        let direction = position.direction;
        let node = NodeId(position.node);
        let target = NodeId(position.target);
        let reader = &mut self.reader;
        if node.0 >= reader.metadata().shape.nodes {
            return Ok(FoundArcs::default());
        }
        let pages = reader.pages_of(direction, node)?;
        let page = |piece: u32| PageId(pages.first + piece);
        // Bisects for the last piece that does not begin after the target, or else the first.
        let mut piece = 0;
        let mut beyond = pages.count;
        while beyond - piece > 1 {
            let middle = piece.midpoint(beyond);
            let list = reader.page_with(direction, page(middle), node)?.list(node);
            if list.targets().first() <= Some(&target) {
                piece = middle;
            } else {
                beyond = middle;
            }
        }
        let list = reader.page_with(direction, page(piece), node)?.list(node);
        let found = list
            .targets()
            .iter()
            .enumerate()
            .filter(|&(_, &other)| other == target);
        let arcs = found.map(|(arc, _)| list.stored(arc)).collect();
        if piece > 0 && list.targets().first() == Some(&target) {
            // The layers of one edge can fill more than a piece.
            let earlier = reader
                .page_with(direction, page(piece - 1), node)?
                .list(node);
            or_rewrite(earlier.targets().last() != Some(&target))?;
        }
        Ok(FoundArcs { piece, arcs })
    }

    /// Adds a change to the record, and to its counts of arcs.
    fn push(&mut self, change: ArcChange) -> DraftResult<()> {
        if !change.incoming {
            let own_page = self.reader.page_of(Direction::Out, NodeId(change.node))?;
            let target_page = self.reader.page_of(Direction::Out, NodeId(change.target))?;
            let grow = |count: &mut u64| *count = count.wrapping_add_signed(change.growth());
            grow(&mut self.record.arcs);
            if change.node == change.target {
                grow(&mut self.record.loops);
            }
            if own_page != target_page {
                grow(&mut self.record.escaping_arcs);
            }
        }
        self.record.changes.push(change);
        self.spend(ARC_CHANGE_BYTES)
    }

    /// Notes the length and the degree that the open list now has.
    fn end_list(&mut self) -> DraftResult<()> {
        let start = std::mem::replace(&mut self.open, self.record.changes.len());
        let changes = &self.record.changes[start..];
        let Some(&ArcChange { incoming, node, .. }) = changes.first() else {
            return Ok(());
        };
        let size = if node < self.reader.metadata().shape.nodes {
            measure(&mut self.reader, changes, &mut self.record.hubs)?
        } else {
            let weight = changes.iter().map(|change| f64::from(change.weight)).sum();
            ListSize {
                length: changes.len() as u64,
                weight,
            }
        };
        self.record.longest_list = self.record.longest_list.max(size.length);
        if size.length == 0 {
            self.emptied.insert(node);
        }
        if !incoming && node < self.record.nodes {
            self.classify(node, size.weight);
        }
        Ok(())
    }

    /// Records a node's degree and its class.
    fn classify(&mut self, node: u32, degree: f64) {
        let class = self.classes.admit(degree);
        self.record.degrees.push(NodeChange {
            node,
            class,
            degree,
        });
    }

    /// Records the classes of the nodes that need one in the log, although their degrees have not
    /// changed: the targets of added or changed arcs, and the nodes that are given a name.
    fn classify_unchanged(&mut self, file: &StoreFile) -> Result<()> {
        let present_arcs = self
            .record
            .changes
            .iter()
            .filter(|change| change.weight > 0.0);
        let targets = present_arcs.map(|change| change.target);
        let mut classless: BTreeSet<u32> = targets
            .filter(|&node| file.pending.class(node).is_none())
            .collect();
        let named = self.record.names.iter().map(|&(node, _)| node);
        classless.extend(named.filter(|&node| node != UPDATE_ITSELF));
        for change in &self.record.degrees {
            classless.remove(&change.node);
        }
        for node in classless {
            let is_old = node < file.metadata.shape.nodes;
            let degree = if is_old {
                self.reader.degree(NodeId(node))?.weight
            } else {
                0.0
            };
            self.classify(node, degree);
        }
        Ok(())
    }

    /// Appends the record to `log` unless it changes nothing, and returns the nodes that have lost
    /// the last arc of one of their lists. `wear` works out what the changes to out-lists leave in
    /// each hub table.
    pub fn finish(
        mut self,
        log: &mut Vec<u8>,
        wear: impl FnOnce(&mut Reader, &[ArcDelta]) -> Result<Vec<Vec<Wear>>>,
    ) -> DraftResult<BTreeSet<u32>> {
        self.end_list()?;
        let file = self.reader.file().clone();
        self.classify_unchanged(&file)?;

        let mut record = self.record;
        let before = file.metadata.classes.ranges();
        for (class, range) in self.classes.ranges().iter().enumerate() {
            if before.get(class) != Some(range) {
                record.classes.push((class as u8, *range));
            }
        }
        let has_entries = !record.changes.is_empty() || !record.names.is_empty();
        if has_entries || record.nodes != file.metadata.shape.nodes {
            or_rewrite(file.logs_wear() || file.metadata.hub_tables.is_empty())?;
            record.append_to(log).ok_or(DraftError::NeedsRewrite)?;
            let outgoing = record.changes.iter().filter(|change| !change.incoming);
            let deltas: Vec<_> = outgoing.map(ArcDelta::from).collect();
            append_wear(&wear(&mut self.reader, &deltas)?, log).ok_or(DraftError::NeedsRewrite)?;
        }
        Ok(self.emptied)
    }
}

/// The arc in one layer, or one of weight 0 if there is none. `arcs` ascend by layer.
fn arc_in_layer(arcs: &[StoredArc], layer: u16) -> StoredArc {
    let place = arcs.binary_search_by_key(&layer, |arc| arc.layer);
    place.map_or(StoredArc::default(), |place| arcs[place])
}

/// The size of a list after its `changes`. Only a hub with weights is read whole, and it then gets
/// an entry in `hubs`.
fn measure(
    reader: &mut Reader,
    changes: &[ArcChange],
    hubs: &mut Vec<HubChange>,
) -> DraftResult<ListSize> {
    let ArcChange { incoming, node, .. } = changes[0];
    let direction = changes[0].direction();
    let file = reader.file().clone();
    let pages = reader.pages_of(direction, NodeId(node))?;
    let is_weighted = file.metadata.shape.weighted;
    let growth = |changes: &[ArcChange]| changes.iter().map(ArcChange::growth).sum();
    let mut later = changes;
    let mut length = 0;
    let mut total = 0.0;
    for (page, piece) in pages.pages().zip(0..) {
        let (own, rest) = later.split_at(later.partition_point(|change| change.piece == piece));
        later = rest;
        let is_last = piece + 1 == pages.count;
        if own.is_empty() && !is_last && !is_weighted {
            continue;
        }
        let page = reader.page_with(direction, page, NodeId(node))?;
        let list = page.list(NodeId(node));
        length = list.targets().len() as u64;
        if let Some(place) = page.piece() {
            // Pieces are found by their first arcs, so none may be empty.
            or_rewrite(length.saturating_add_signed(growth(own)) > 0)?;
            length += place.arcs_before;
            if is_weighted && is_last {
                hubs.push(HubChange {
                    incoming,
                    node,
                    piece,
                    weight_before: total,
                });
            }
        }
        if is_weighted {
            total += changed_total(list, own);
            if piece == 0 && pages.count > 2 {
                let pending = file.pending.changes(direction, node..node + 1);
                let all = pending.iter().chain(changes);
                let cancelled: f64 = all.map(|change| f64::from(change.before)).sum();
                or_rewrite(cancelled <= MOST_CANCELLED * total)?;
            }
        }
    }
    let length = length.saturating_add_signed(growth(changes));
    let weight = if is_weighted { total } else { length as f64 };
    Ok(ListSize { length, weight })
}

/// The weight of a list after its changes. It adds up the unchanged arcs and the new weights, since
/// subtracting the old ones could leave nothing but rounding.
fn changed_total(list: List, changes: &[ArcChange]) -> f64 {
    let mut total = 0.0;
    for (arc, (target, weight)) in list.arcs().enumerate() {
        let layer = list.layers().get(arc).copied().unwrap_or(0);
        let change = changes.binary_search_by_key(&(target.0, layer), |it| (it.target, it.layer));
        if change.is_err() {
            total += weight;
        }
    }
    changes
        .iter()
        .fold(total, |total, change| total + f64::from(change.weight))
}
