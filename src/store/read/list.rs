//! Adjacency as solvers see it.
//!
//! [`PageLists`] holds the decoded lists of one page in compressed sparse rows, with a column for
//! each kind of value. [`ListPage`] borrows those together with the ranges of the degree classes,
//! and [`List`] is one node's part of that.

use std::ops::Range;
use std::sync::Arc;

use crate::store::{DegreeClasses, DegreeRange, NodeId, StoredArc};
use crate::sys::prefetch;

/// The class of an arc whose target's exact degree is in the same frame.
pub(in crate::store) const SAME_PAGE: u8 = u8::MAX;

/// How a layered graph is seen. It makes no difference to other graphs.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum LayerView {
    /// As one graph, in which every layer weighs 1.
    #[default]
    Sum,
    /// As one graph, with this weight for each layer. Arcs that weigh nothing are gone.
    Mixture(Arc<[f64]>),
    /// As stored: an arc a layer.
    Raw,
}

impl LayerView {
    /// The least and the most that the layer view multiplies a degree by.
    pub fn scale(&self) -> DegreeRange {
        let Self::Mixture(weights) = self else {
            return DegreeRange::exact(1.0);
        };
        let low = weights.iter().copied().fold(f64::INFINITY, f64::min);
        DegreeRange {
            low,
            high: weights.iter().copied().fold(0.0, f64::max),
        }
    }
}

/// The range that each class stands for under a layer view, indexed by any byte.
pub(in crate::store) type ClassTable = [DegreeRange; 256];

/// For a page whose classes may be out of date.
pub(in crate::store) static UNKNOWN_CLASSES: ClassTable = [DegreeRange {
    low: 0.0,
    high: f64::MAX,
}; 256];

pub(in crate::store) fn class_table(
    classes: &DegreeClasses,
    layer_view: &LayerView,
) -> Box<ClassTable> {
    let scale = layer_view.scale();
    let ranges = classes.ranges();
    Box::new(std::array::from_fn(|class| {
        let range = ranges
            .get(class)
            .or(ranges.last())
            .copied()
            .unwrap_or_default();
        DegreeRange {
            low: range.low * scale.low,
            high: range.high * scale.high,
        }
    }))
}

/// Where one page lies in a hub's list. The totals are as stored, whatever the layer view.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HubPiece {
    pub index: u32,
    pub arcs_before: u64,
    pub weight_before: f64,
}

/// The lists of one page: those of consecutive nodes, or one piece of a hub's.
#[derive(Clone, Debug, Default)]
pub struct PageLists {
    pub(in crate::store) first: NodeId,
    pub(in crate::store) piece: Option<HubPiece>,
    /// Where each list starts in the columns below, and where the last ends.
    pub(in crate::store) starts: Vec<u32>,
    /// The sum of each list's weights. It is empty until the lists are [weighed](Self::weigh).
    pub(in crate::store) totals: Vec<f64>,
    pub(in crate::store) targets: Vec<NodeId>,
    /// The degree class of each target, or [`SAME_PAGE`].
    pub(in crate::store) classes: Vec<u8>,
    /// This column and those after it are empty if the graph lacks such values.
    pub(in crate::store) weights: Vec<f64>,
    pub(in crate::store) layers: Vec<u16>,
    pub(in crate::store) probabilities: Vec<f32>,
    pub(in crate::store) keys: Vec<u32>,
}

impl PageLists {
    /// Leaves no list, ready for those of the nodes from `first` on.
    pub(in crate::store) fn clear(&mut self, first: NodeId) {
        self.first = first;
        self.piece = None;
        self.starts.clear();
        self.starts.push(0);
        self.totals.clear();
        self.truncate(0);
    }

    fn truncate(&mut self, arcs: usize) {
        self.targets.truncate(arcs);
        self.classes.truncate(arcs);
        self.weights.truncate(arcs);
        self.layers.truncate(arcs);
        self.probabilities.truncate(arcs);
        self.keys.truncate(arcs);
    }

    /// The sum of one list's weights. If each weighs 1, this reads only where the list lies.
    #[inline(always)]
    fn total(&self, slot: usize) -> f64 {
        if self.weights.is_empty() {
            f64::from(self.starts[slot + 1] - self.starts[slot])
        } else {
            self.totals[slot]
        }
    }

    /// Prefetches what [`total`](Self::total) will read.
    #[inline(always)]
    fn expect_total(&self, slot: usize) {
        if self.weights.is_empty() {
            prefetch(&self.starts, slot);
        } else {
            prefetch(&self.totals, slot);
        }
    }

    /// The numbers of the nodes whose lists are here.
    #[inline]
    pub(in crate::store) fn nodes(&self) -> Range<u32> {
        self.first.0..self.first.0 + self.totals.len() as u32
    }

    /// No arc leads to a node of a greater number.
    pub(in crate::store) fn greatest_target(&self) -> NodeId {
        NodeId(self.targets.iter().map(|target| target.0).fold(0, u32::max))
    }

    /// The heap bytes held.
    pub(in crate::store) fn bytes(&self) -> usize {
        fn bytes<T>(column: &Vec<T>) -> usize {
            column.capacity() * size_of::<T>()
        }
        bytes(&self.starts)
            + bytes(&self.totals)
            + bytes(&self.targets)
            + bytes(&self.classes)
            + bytes(&self.weights)
            + bytes(&self.layers)
            + bytes(&self.probabilities)
            + bytes(&self.keys)
    }

    /// Applies the layer view and sums each list.
    pub(in crate::store) fn weigh(&mut self, layer_view: &LayerView) {
        if !self.layers.is_empty() && *layer_view != LayerView::Raw {
            self.mix(layer_view);
        }
        let total = |ends: &[u32]| {
            if self.weights.is_empty() {
                return f64::from(ends[1] - ends[0]);
            }
            let weights = &self.weights[ends[0] as usize..ends[1] as usize];
            weights.iter().fold(0.0, |sum, weight| sum + weight)
        };
        self.totals.reserve_exact(self.starts.len() - 1);
        self.totals.extend(self.starts.windows(2).map(total));
    }

    /// Sums the layers of each edge, in place. Uncertain arcs stay apart, since each exists or not
    /// independently of the others.
    fn mix(&mut self, layer_view: &LayerView) {
        self.weights.resize(self.targets.len(), 1.0);
        let certain = self.keys.is_empty();
        let mut kept = 0;
        let mut start = 0;
        for slot in 1..self.starts.len() {
            let list_start = kept;
            let end = self.starts[slot] as usize;
            for arc in start..end {
                let mut weight = self.weights[arc];
                if let LayerView::Mixture(mixture) = layer_view {
                    weight *= mixture[usize::from(self.layers[arc])];
                }
                if certain && kept > list_start && self.targets[kept - 1] == self.targets[arc] {
                    self.weights[kept - 1] += weight;
                } else if weight > 0.0 {
                    self.weights[kept] = weight;
                    self.targets[kept] = self.targets[arc];
                    self.classes[kept] = self.classes[arc];
                    self.layers[kept] = self.layers[arc];
                    if !certain {
                        self.probabilities[kept] = self.probabilities[arc];
                        self.keys[kept] = self.keys[arc];
                    }
                    kept += 1;
                }
            }
            self.starts[slot] = kept as u32;
            start = end;
        }
        self.truncate(kept);
    }
}

/// One decoded page in the buffer.
#[derive(Clone, Copy)]
pub struct ListPage<'a> {
    pub(in crate::store) lists: &'a PageLists,
    pub(in crate::store) table: &'a ClassTable,
}

impl<'a> ListPage<'a> {
    /// The numbers of the nodes whose lists are here.
    #[inline]
    pub fn nodes(self) -> Range<u32> {
        self.lists.nodes()
    }

    /// Set if the page holds one piece of a hub's list, and nothing else.
    #[inline]
    pub fn piece(self) -> Option<HubPiece> {
        self.lists.piece
    }

    /// The list, or this page's piece of it, of one of [`nodes`](Self::nodes).
    #[inline]
    pub fn list(self, node: NodeId) -> List<'a> {
        let slot = (node.0 - self.lists.first.0) as usize;
        let start = self.lists.starts[slot];
        let end = self.lists.starts[slot + 1];
        List {
            page: self,
            slot,
            start: start as usize,
            end: end as usize,
        }
    }

    /// The nodes whose whole lists are here.
    #[inline]
    pub fn whole_nodes(self) -> Range<u32> {
        if self.piece().is_none() {
            self.nodes()
        } else {
            0..0
        }
    }

    /// Prefetches what [`list`](Self::list) will read.
    #[inline]
    pub fn expect_list(self, node: NodeId) {
        let slot = (node.0 - self.lists.first.0) as usize;
        prefetch(&self.lists.starts, slot);
        self.lists.expect_total(slot);
    }

    /// Where each node's arcs start among [`targets`](Self::targets), and where the last ends.
    pub fn starts(self) -> &'a [u32] {
        &self.lists.starts
    }

    /// The targets of all the lists, end to end.
    pub fn targets(self) -> &'a [NodeId] {
        &self.lists.targets
    }

    /// Their weights, or nothing if every arc weighs 1.
    pub fn weights(self) -> &'a [f64] {
        &self.lists.weights
    }

    pub fn iter(self) -> impl Iterator<Item = (NodeId, List<'a>)> {
        self.nodes()
            .map(move |node| (NodeId(node), self.list(NodeId(node))))
    }
}

/// One node's arcs, or one piece of a hub's. Those within the page come first, then the others,
/// and each kind ascends by target and then by layer.
#[derive(Clone, Copy)]
pub struct List<'a> {
    page: ListPage<'a>,
    slot: usize,
    start: usize,
    end: usize,
}

impl<'a> List<'a> {
    #[inline]
    fn column<T>(self, values: &'a [T]) -> &'a [T] {
        values.get(self.start..self.end).unwrap_or_default()
    }

    /// The nodes at the other end: targets in an out-list, sources in an in-list.
    #[inline]
    pub fn targets(self) -> &'a [NodeId] {
        self.column(&self.page.lists.targets)
    }

    /// Empty if every arc weighs 1.
    #[inline]
    pub fn weights(self) -> &'a [f64] {
        self.column(&self.page.lists.weights)
    }

    /// Each arc's other end and weight.
    #[inline]
    pub fn arcs(self) -> impl Iterator<Item = (NodeId, f64)> + 'a {
        let weights = self.weights();
        let weight = move |arc: usize| weights.get(arc).copied().unwrap_or(1.0);
        self.targets()
            .iter()
            .enumerate()
            .map(move |(arc, &target)| (target, weight(arc)))
    }

    /// The sum of these arcs' weights.
    #[inline]
    pub fn total(self) -> f64 {
        self.page.lists.total(self.slot)
    }

    /// Empty unless the graph is uncertain.
    pub fn probabilities(self) -> &'a [f32] {
        self.column(&self.page.lists.probabilities)
    }

    /// Hashes of each edge's names. Empty unless the graph is uncertain.
    pub fn keys(self) -> &'a [u32] {
        self.column(&self.page.lists.keys)
    }

    /// Empty unless the graph is layered, and of use only under [`LayerView::Raw`].
    pub fn layers(self) -> &'a [u16] {
        self.column(&self.page.lists.layers)
    }

    /// Arc number `arc` without its class, as a writer would take it. It is for [`LayerView::Raw`].
    #[inline]
    pub fn stored(self, arc: usize) -> StoredArc {
        StoredArc {
            target: self.targets()[arc].0,
            layer: self.layers().get(arc).copied().unwrap_or(0),
            weight: self.weights().get(arc).map_or(1.0, |&weight| weight as f32),
            probability: self.probabilities().get(arc).copied().unwrap_or(1.0),
            key: self.keys().get(arc).copied().unwrap_or(0),
            ..StoredArc::default()
        }
    }

    /// Prefetches the first arcs and the last.
    #[inline(always)]
    pub fn expect_arcs(self) {
        let PageLists {
            targets, weights, ..
        } = self.page.lists;
        prefetch(targets, self.start);
        prefetch(targets, self.end.min(self.start + 16));
        prefetch(targets, self.end);
        if !weights.is_empty() {
            prefetch(weights, self.start);
            prefetch(weights, self.end);
        }
    }

    /// Prefetches the classes that [`degree_at`](Self::degree_at) will read.
    #[inline(always)]
    pub fn expect_classes(self) {
        prefetch(&self.page.lists.classes, self.start);
    }

    /// Prefetches the rest of what that will read for one target.
    #[inline(always)]
    pub fn expect_degree(self, target: NodeId) {
        let lists = self.page.lists;
        let slot = target.0.wrapping_sub(lists.first.0) as usize;
        lists.expect_total(slot.min(lists.totals.len()));
    }

    /// The weighted out-degree of the node at the other end of arc number `arc`, at no fault. A
    /// mixture of layers can put its low end at 0.
    #[inline(always)]
    pub fn degree_at(self, arc: usize) -> DegreeRange {
        let lists = self.page.lists;
        match lists.classes[self.start + arc] {
            SAME_PAGE => {
                let slot = lists.targets[self.start + arc].0 - lists.first.0;
                DegreeRange::exact(lists.total(slot as usize))
            }
            class => self.page.table[usize::from(class)],
        }
    }
}
