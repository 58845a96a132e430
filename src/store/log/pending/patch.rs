//! Applies pending changes to the lists of a page, between decoding and weighing them.
//!
//! Both the arcs and the changes are sorted, so one merge does it, with the unchanged arcs copied
//! in runs. A page without changes is not copied. Either way, arcs to nodes whose degrees have
//! changed then get their new classes.

use std::ops::Range;

use super::changes::PendingChanges;
use super::record::ArcChange;
use crate::store::read::list::{HubPiece, PageLists, SAME_PAGE};
use crate::store::{Direction, NodeId, PageCost};

impl PendingChanges {
    /// Makes the page of the new nodes, with every list empty.
    pub fn begin_new_page(&self, lists: &mut PageLists) {
        lists.clear(NodeId(self.stored_nodes));
        lists
            .starts
            .resize(self.nodes.saturating_sub(self.stored_nodes) as usize + 1, 0);
    }

    /// `spare` is scratch space. `None` means that the page and the changes do not fit together.
    #[inline]
    pub fn patch(
        &self,
        cost: &PageCost,
        lists: &mut PageLists,
        spare: &mut PageLists,
    ) -> Option<()> {
        if self.is_none() {
            return Some(());
        }
        let stored = lists.first.0..lists.first.0 + lists.starts.len() as u32 - 1;
        let nodes = stored.start..stored.end.min(self.nodes);
        if nodes.is_empty() {
            return None;
        }
        let all = self.changes(cost.direction(), nodes.clone());
        let mut changes = &all[..];
        if let Some(piece) = &mut lists.piece {
            changes = self.patch_piece(cost.direction(), nodes.start, piece, changes)?;
        }
        if !changes.is_empty() || nodes != stored {
            std::mem::swap(lists, spare);
            merge(cost, spare, nodes, changes, lists)?;
        }
        self.correct_classes(lists, |_| true);
        (lists.greatest_target().0 < self.nodes).then_some(())
    }

    /// Corrects what a piece says of those before it, and returns its own share of a hub's changes.
    fn patch_piece<'a>(
        &self,
        direction: Direction,
        hub: u32,
        piece: &mut HubPiece,
        changes: &'a [ArcChange],
    ) -> Option<&'a [ArcChange]> {
        let (earlier, rest) =
            changes.split_at(changes.partition_point(|it| it.piece < piece.index));
        let growth = earlier.iter().map(ArcChange::growth).sum();
        piece.arcs_before = piece.arcs_before.checked_add_signed(growth)?;
        let gain: f64 = earlier.iter().map(ArcChange::gain).sum();
        let summed = self
            .hub(direction, hub)
            .filter(|hub| hub.piece == piece.index);
        piece.weight_before = summed.map_or((piece.weight_before + gain).max(0.0), |hub| {
            hub.weight_before
        });
        Some(&rest[..rest.partition_point(|change| change.piece == piece.index)])
    }

    /// Gives the arcs to changed nodes the classes that those have now. It asks only about the
    /// nodes that `may_be_wrong`.
    #[inline]
    pub fn correct_classes(&self, lists: &mut PageLists, may_be_wrong: impl Fn(NodeId) -> bool) {
        for (&target, class) in lists.targets.iter().zip(&mut lists.classes) {
            if may_be_wrong(target)
                && *class != SAME_PAGE
                && let Some(now) = self.class(target.0)
            {
                *class = now;
            }
        }
    }
}

/// Fills `new` with the changed lists of `nodes`, which are the first nodes of `old`. `None` if a
/// change is wrong about whether its arc is stored.
fn merge(
    cost: &PageCost,
    old: &PageLists,
    nodes: Range<u32>,
    mut changes: &[ArcChange],
    new: &mut PageLists,
) -> Option<()> {
    let page = nodes.start..nodes.start + old.starts.len() as u32 - 1;
    let is_outside = |target: u32| old.piece.is_some() || !page.contains(&target);
    let layer = |arc: usize| old.layers.get(arc).copied().unwrap_or(0);
    new.clear(old.first);
    new.piece = old.piece;
    reserve(cost, new, nodes.len(), old.targets.len() + changes.len());

    // The old arcs before this one have been copied, or passed over.
    let mut taken = 0;
    for (node, ends) in nodes.clone().zip(old.starts.windows(2)) {
        let start = ends[0] as usize;
        let end = ends[1] as usize;
        let count = changes
            .iter()
            .take_while(|change| change.node == node)
            .count();
        let own = changes.split_off(..count)?;
        // A decoded list has its arcs within the page first.
        let inside = own.iter().filter(|change| !is_outside(change.target));
        for change in inside.chain(own.iter().filter(|change| is_outside(change.target))) {
            let from = taken.max(start);
            let wanted = (is_outside(change.target), change.target);
            let is_before = |target: &NodeId| (is_outside(target.0), target.0) < wanted;
            let mut at = from + old.targets[from..end].partition_point(is_before);
            let is_of_edge = |arc: usize| arc < end && old.targets[arc].0 == change.target;
            while is_of_edge(at) && layer(at) < change.layer {
                at += 1;
            }
            let is_stored = is_of_edge(at) && layer(at) == change.layer;
            if is_stored != (change.before > 0.0) {
                return None;
            }
            copy(old, taken..at, new);
            taken = at + usize::from(is_stored);
            if change.weight > 0.0 {
                let has_class = is_outside(change.target) || cost.classes_inside;
                push(cost, change, has_class, new);
            }
        }
        new.starts.push((new.targets.len() + end - taken) as u32);
    }
    copy(old, taken..old.starts[nodes.len()] as usize, new);
    Some(())
}

/// Reserves just the room that is needed, since spare room would count against the buffer.
fn reserve(cost: &PageCost, lists: &mut PageLists, nodes: usize, arcs: usize) {
    let arcs_if = |is_present: bool| if is_present { arcs } else { 0 };
    lists.starts.reserve_exact(nodes);
    lists.targets.reserve_exact(arcs);
    lists.classes.reserve_exact(arcs);
    lists.weights.reserve_exact(arcs_if(cost.weighted));
    lists.layers.reserve_exact(arcs_if(cost.layers > 0));
    lists.probabilities.reserve_exact(arcs_if(cost.uncertain));
    lists.keys.reserve_exact(arcs_if(cost.uncertain));
}

/// Appends some arcs of `old` to `new`.
fn copy(old: &PageLists, arcs: Range<usize>, new: &mut PageLists) {
    fn column<T: Copy>(old: &[T], arcs: &Range<usize>, new: &mut Vec<T>) {
        new.extend_from_slice(old.get(arcs.clone()).unwrap_or_default());
    }
    column(&old.targets, &arcs, &mut new.targets);
    column(&old.classes, &arcs, &mut new.classes);
    column(&old.weights, &arcs, &mut new.weights);
    column(&old.layers, &arcs, &mut new.layers);
    column(&old.probabilities, &arcs, &mut new.probabilities);
    column(&old.keys, &arcs, &mut new.keys);
}

/// Appends the arc that a change leaves. Its class is left to [`PendingChanges::correct_classes`],
/// which has one for every such target.
fn push(cost: &PageCost, change: &ArcChange, has_class: bool, lists: &mut PageLists) {
    lists.targets.push(NodeId(change.target));
    lists.classes.push(if has_class { 0 } else { SAME_PAGE });
    lists
        .weights
        .extend(cost.weighted.then_some(f64::from(change.weight)));
    lists
        .layers
        .extend((cost.layers > 0).then_some(change.layer));
    lists
        .probabilities
        .extend(cost.uncertain.then_some(change.probability));
    lists.keys.extend(cost.uncertain.then_some(change.key));
}
