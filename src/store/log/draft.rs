//! Works out the record of a small update, reading only the lists that it changes.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::pending::{
    ARC_CHANGE_BYTES, ArcChange, HubChange, NodeChange, Record, UPDATE_ITSELF, append_wear,
};
use crate::error::{Error, Result};
use crate::store::{Capacity, DegreeClasses, Direction, Lens, List, NodeId, PageId, Reader};
use crate::store::{StoreFile, StoredArc, Wear};

/// A reader corrects a middle piece's `weight_before` by subtraction. While the weight taken from a
/// hub is at most this many times that of its first piece, 8 bits of 53 are lost to that.
const MOST_CANCELLED: f64 = 256.0;

/// Why no record was made.
pub enum Stop {
    /// The change is too large, or of a kind that only a rewrite can make.
    Rewrite,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub type Drafted<T> = std::result::Result<T, Stop>;

/// Stops the draft unless `holds`.
pub fn or_rewrite(holds: bool) -> Drafted<()> {
    if holds { Ok(()) } else { Err(Stop::Rewrite) }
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

pub struct Draft {
    /// The graph before this record.
    pub reader: Reader,
    record: Record,
    classes: DegreeClasses,
    /// The bytes that the record may still take.
    room: usize,
    /// Where the changes to the open list start.
    open: usize,
    /// The nodes that have lost the last arc of one of their lists.
    emptied: BTreeSet<u32>,
}

impl Draft {
    pub fn new(file: &Arc<StoreFile>, room: usize) -> Self {
        let mut reader = Reader::new(file.clone(), Capacity { pages: usize::MAX, bytes: 1 << 20 });
        reader.set_lens(Lens::Raw);
        let record = Record::after(&file.metadata);
        let classes = file.metadata.classes.clone();
        Self { reader, record, classes, room, open: 0, emptied: BTreeSet::new() }
    }

    fn spend(&mut self, bytes: usize) -> Drafted<()> {
        self.room = self.room.checked_sub(bytes).ok_or(Stop::Rewrite)?;
        Ok(())
    }

    pub fn add_node(&mut self, name: &str, is_integer: bool) -> Drafted<u32> {
        self.record.nodes += 1;
        self.record.integer_names &= is_integer;
        self.rename(self.record.nodes - 1, name).map(|()| self.record.nodes - 1)
    }

    pub fn rename(&mut self, node: u32, name: &str) -> Drafted<()> {
        self.record.names.push((node, name.to_owned()));
        self.spend(name.len() + 12)
    }

    /// Gives the update an id. Its record is then written even if it changes nothing.
    pub fn identify(&mut self, id: &str) -> Drafted<()> {
        self.rename(UPDATE_ITSELF, id)
    }

    /// Ends the graph before this node. The caller then removes every arc of those beyond.
    pub fn keep_nodes(&mut self, nodes: u32) {
        self.record.nodes = nodes;
    }

    /// Lets `edit` change the arcs from one list to `target`, which ascend by layer. Each list's
    /// changes must come together, once for a target, and by rising target.
    pub fn change(
        &mut self,
        direction: Direction,
        [node, target]: [u32; 2],
        edit: impl FnOnce(&mut Vec<StoredArc>) -> Result<()>,
    ) -> Drafted<()> {
        let incoming = direction == Direction::In;
        let open = self.record.changes.get(self.open);
        if open.is_some_and(|open| (open.incoming, open.node) != (incoming, node)) {
            self.end_list()?;
        }
        let (piece, old) = self.edge(direction, NodeId(node), NodeId(target))?;
        let mut new = old.clone();
        edit(&mut new)?;
        let layers: BTreeSet<u16> = old.iter().chain(&new).map(|arc| arc.layer).collect();
        for layer in layers {
            let [old, new] = [&old, &new].map(|arcs| {
                let at = arcs.binary_search_by_key(&layer, |arc| arc.layer);
                at.map_or(StoredArc::default(), |at| arcs[at])
            });
            if (old.weight, old.probability) != (new.weight, new.probability) {
                let before = old.weight;
                let StoredArc { weight, probability, key, .. } = new;
                self.push(ArcChange {
                    incoming,
                    node,
                    piece,
                    target,
                    layer,
                    before,
                    weight,
                    probability,
                    key,
                })?;
            }
        }
        Ok(())
    }

    /// The piece that holds an edge or would, and the edge's arcs.
    fn edge(
        &mut self,
        direction: Direction,
        node: NodeId,
        target: NodeId,
    ) -> Drafted<(u32, Vec<StoredArc>)> {
        let reader = &mut self.reader;
        if node.0 >= reader.metadata().shape.nodes {
            return Ok((0, Vec::new()));
        }
        let pages = reader.pages_of(direction, node)?;
        let page = |piece: u32| PageId(pages.first + piece);
        // The last piece that does not begin after the target, or else the first.
        let mut piece = 0;
        let mut beyond = pages.count;
        while beyond - piece > 1 {
            let middle = piece.midpoint(beyond);
            let list = reader.page_with(direction, page(middle), node)?.list(node);
            *if list.targets().first() <= Some(&target) { &mut piece } else { &mut beyond } =
                middle;
        }
        let list = reader.page_with(direction, page(piece), node)?.list(node);
        let found = list.targets().iter().enumerate().filter(|arc| *arc.1 == target);
        let arcs = found.map(|(arc, _)| list.stored(arc)).collect();
        if piece > 0 && list.targets().first() == Some(&target) {
            // The layers of one edge can fill more than a piece.
            let earlier = reader.page_with(direction, page(piece - 1), node)?.list(node);
            or_rewrite(earlier.targets().last() != Some(&target))?;
        }
        Ok((piece, arcs))
    }

    fn push(&mut self, change: ArcChange) -> Drafted<()> {
        if !change.incoming {
            let [from, to] = [change.node, change.target]
                .map(|end| self.reader.page_of(Direction::Out, NodeId(end)));
            let Record { arcs, loops, escaping_arcs, .. } = &mut self.record;
            let counts = [
                (arcs, true),
                (loops, change.node == change.target),
                (escaping_arcs, from? != to?),
            ];
            for (count, _) in counts.into_iter().filter(|count| count.1) {
                *count = count.wrapping_add_signed(change.growth());
            }
        }
        self.record.changes.push(change);
        self.spend(ARC_CHANGE_BYTES)
    }

    /// Notes the length and the degree that the open list now has.
    fn end_list(&mut self) -> Drafted<()> {
        let start = std::mem::replace(&mut self.open, self.record.changes.len());
        let changes = &self.record.changes[start..];
        let Some(&ArcChange { incoming, node, .. }) = changes.first() else { return Ok(()) };
        let (length, degree) = match node < self.reader.metadata().shape.nodes {
            true => measure(&mut self.reader, changes, &mut self.record.hubs)?,
            false => (changes.len() as u64, changes.iter().map(|it| f64::from(it.weight)).sum()),
        };
        self.record.longest_list = self.record.longest_list.max(length);
        self.emptied.extend((length == 0).then_some(node));
        if !incoming && node < self.record.nodes {
            self.classify(node, degree);
        }
        Ok(())
    }

    fn classify(&mut self, node: u32, degree: f64) {
        self.record.degrees.push(NodeChange { node, class: self.classes.admit(degree), degree });
    }

    /// Appends the record to `log` unless it changes nothing, and returns the nodes that have lost
    /// the last arc of one of their lists. `wear` says what changes to out-lists leave in each hub table.
    pub fn finish(
        mut self,
        log: &mut Vec<u8>,
        wear: impl FnOnce(&mut Reader, &[ArcDelta]) -> Result<Vec<Vec<Wear>>>,
    ) -> Drafted<BTreeSet<u32>> {
        self.end_list()?;
        let file = self.reader.file().clone();
        // A new arc takes its class from the log, even if its target's degree is as it was.
        let targets = self.record.changes.iter().filter(|it| it.weight > 0.0).map(|it| it.target);
        let mut classless: BTreeSet<u32> =
            targets.filter(|&node| file.pending.class(node).is_none()).collect();
        let named = self.record.names.iter().map(|name| name.0);
        classless.extend(named.filter(|&node| node != UPDATE_ITSELF));
        for change in &self.record.degrees {
            classless.remove(&change.node);
        }
        for node in classless {
            let is_old = node < file.metadata.shape.nodes;
            let degree = if is_old { self.reader.degree(NodeId(node))?.weight } else { 0.0 };
            self.classify(node, degree);
        }

        let mut record = self.record;
        let before = file.metadata.classes.ranges();
        let classes = (0..).zip(self.classes.ranges().iter().copied());
        record
            .classes
            .extend(classes.filter(|(at, range)| before.get(usize::from(*at)) != Some(range)));
        let has_entries = !record.changes.is_empty() || !record.names.is_empty();
        if has_entries || record.nodes != file.metadata.shape.nodes {
            or_rewrite(file.logs_wear() || file.metadata.hub_tables.is_empty())?;
            record.append_to(log).ok_or(Stop::Rewrite)?;
            let outgoing = record.changes.iter().filter(|change| !change.incoming);
            let deltas: Vec<_> = outgoing.map(ArcDelta::from).collect();
            append_wear(&wear(&mut self.reader, &deltas)?, log).ok_or(Stop::Rewrite)?;
        }
        Ok(self.emptied)
    }
}

/// The length and the total weight of a list after its `changes`. Only a hub with weights is read
/// whole, and it then gets an entry in `hubs`.
fn measure(
    reader: &mut Reader,
    changes: &[ArcChange],
    hubs: &mut Vec<HubChange>,
) -> Drafted<(u64, f64)> {
    let ArcChange { incoming, node, .. } = changes[0];
    let direction = if incoming { Direction::In } else { Direction::Out };
    let file = reader.file().clone();
    let pages = reader.pages_of(direction, NodeId(node))?;
    let is_weighted = file.metadata.shape.weighted;
    let mut later = changes;
    let growth = |changes: &[ArcChange]| changes.iter().map(ArcChange::growth).sum();
    let mut length = 0;
    let mut total = 0.0;
    for (page, piece) in pages.pages().zip(0..) {
        let own;
        (own, later) = later.split_at(later.partition_point(|change| change.piece == piece));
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
                hubs.push(HubChange { incoming, node, piece, weight_before: total });
            }
        }
        if is_weighted {
            total += changed_total(list, own);
            if piece == 0 && pages.count > 2 {
                let pending = file.pending.changes(direction, node..node + 1);
                let all = pending.iter().chain(changes);
                or_rewrite(
                    all.map(|it| f64::from(it.before)).sum::<f64>() <= MOST_CANCELLED * total,
                )?;
            }
        }
    }
    let length = length.saturating_add_signed(growth(changes));
    Ok((length, if is_weighted { total } else { length as f64 }))
}

/// Sums what stays and what comes, so that nothing is subtracted.
fn changed_total(list: List, changes: &[ArcChange]) -> f64 {
    let stays = |&(arc, (target, _)): &(usize, (NodeId, f64))| {
        let place = (target.0, list.layers().get(arc).copied().unwrap_or(0));
        changes.binary_search_by_key(&place, |change| (change.target, change.layer)).is_err()
    };
    let kept = list.arcs().enumerate().filter(stays).map(|(_, (_, weight))| weight);
    kept.chain(changes.iter().map(|change| change.weight.into())).fold(0.0, |a, b| a + b)
}
