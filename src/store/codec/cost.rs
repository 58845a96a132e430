//! How many bits a node's list takes in a page, for the writer and for layouts.
//!
//! A node stores two counts, then its neighbours within the page by their slots, then the others
//! by their numbers. An undirected edge within a page is stored once, at its later end.

use std::sync::Arc;

use super::bits::{Ascending, count_bits, width};
use super::weights::{WeightCode, WeightCoder};
use crate::store::format::types::CHECKSUM_BYTES;
use crate::store::{Direction, Metadata, Shape};

/// A list page opens with its first node and its count of nodes, which is 0 for a hub's piece.
pub const PAGE_HEADER_BYTES: usize = 8;
/// A piece then has its index, the arcs and weight before it, and its count, base and span.
pub const PIECE_HEADER_BYTES: usize = 32;

/// The field widths of one store's list pages, and the sizes that follow from them.
#[derive(Clone, Debug)]
pub struct PageCost {
    pub(in crate::store) nodes: u32,
    pub(in crate::store) page_size: u32,
    /// Whether an edge within a page is stored at one end only.
    pub(in crate::store) symmetric: bool,
    /// An in-list's page does not show its nodes' out-degrees, so all its arcs carry a class.
    pub(in crate::store) classes_inside: bool,
    pub(in crate::store) class_bits: u32,
    pub(in crate::store) layers: u32,
    pub(in crate::store) weighted: bool,
    pub(in crate::store) uncertain: bool,
    pub(in crate::store) weights: Arc<WeightCoder>,
}

impl PageCost {
    /// For out-lists. `class_bits` is [`DegreeClasses::bits`](crate::store::DegreeClasses::bits).
    pub fn new(shape: &Shape, class_bits: u32) -> Self {
        Self {
            nodes: shape.nodes,
            page_size: shape.page_size,
            symmetric: !shape.directed,
            classes_inside: false,
            class_bits,
            layers: shape.layers.len() as u32,
            weighted: shape.weighted,
            uncertain: shape.uncertain,
            weights: Arc::default(),
        }
    }

    /// For the out-lists of a store.
    pub(in crate::store) fn of(metadata: &Metadata) -> Self {
        Self::new(&metadata.shape, metadata.classes.bits()).with_weights(&metadata.weights)
    }

    /// The same with weights in this code, and not plain.
    pub fn with_weights(self, code: &WeightCode) -> Self {
        Self {
            weights: Arc::new(WeightCoder::new(code)),
            ..self
        }
    }

    /// How many bits more than a typical weight this one takes. It may take fewer.
    #[inline]
    pub fn surplus(&self, weight: f32) -> i32 {
        if self.weights.code.is_plain() {
            return 0;
        }
        i32::from(self.weights.bits(weight)) - i32::from(self.weights.typical_bits())
    }

    /// Whether each arc has an `f32` among its fields.
    pub(in crate::store) fn has_plain_weights(&self) -> bool {
        self.weighted && self.weights.code.is_plain()
    }

    /// The same for the lists of one direction.
    pub(in crate::store) fn along(&self, direction: Direction) -> Self {
        Self {
            classes_inside: direction == Direction::In && !self.symmetric,
            ..self.clone()
        }
    }

    /// Whose lists it is for. An undirected store has only out-lists.
    pub(in crate::store) fn direction(&self) -> Direction {
        if self.classes_inside {
            Direction::In
        } else {
            Direction::Out
        }
    }

    /// The bits that a page has for its nodes.
    pub fn capacity(&self) -> u64 {
        8 * (self.page_size as usize - CHECKSUM_BYTES - PAGE_HEADER_BYTES) as u64
    }

    /// An upper bound on the bits of the node in `slot` of a page of `page_nodes`. It is usually
    /// one or two bits too high. `inside` counts the arcs that the node stores within the page: on
    /// an undirected graph, those to its own slot or an earlier one. An arc in several layers
    /// counts in each.
    ///
    /// Weights are taken to be typical: add the [`surplus`](Self::surplus) of each that is stored.
    pub fn node_bits(&self, slot: u32, page_nodes: u32, inside: u32, outside: u32) -> u64 {
        let slots = self.slots(slot, page_nodes);
        self.inside_bits(inside, slots, slots.saturating_sub(1))
            + self.outside_bits(outside, self.nodes.saturating_sub(1))
            + (u64::from(inside) + u64::from(outside)) * u64::from(self.weights.typical_bits())
    }

    /// About the bits of a node whose slot is not known. Here `inside` counts all its arcs that
    /// stay in the page, whichever end stores them.
    pub fn estimate(&self, page_nodes: u32, inside: u32, outside: u32) -> u64 {
        let with = |stored| self.node_bits(page_nodes / 2, page_nodes, stored, outside);
        if self.symmetric {
            with(inside / 2).midpoint(with(inside.div_ceil(2)))
        } else {
            with(inside)
        }
    }

    /// How many slots a node's stored neighbours within the page can have.
    pub(super) fn slots(&self, slot: u32, page_nodes: u32) -> u32 {
        if self.symmetric { slot + 1 } else { page_nodes }
    }

    /// The bits of a count and of that many arcs within the page, the last of them to slot `last`.
    pub(super) fn inside_bits(&self, count: u32, slots: u32, last: u32) -> u64 {
        let class_bits = if self.classes_inside {
            self.class_bits
        } else {
            0
        };
        let fields = u64::from(count) * u64::from(class_bits + self.value_bits());
        count_bits(count) + Ascending::new(count, slots).size(count, last) + fields
    }

    /// The bits of a count and of that many arcs to other pages, the last of them to node `last`.
    pub(super) fn outside_bits(&self, count: u32, last: u32) -> u64 {
        count_bits(count) + self.classed_bits(count, self.nodes, last)
    }

    /// The bits of `count` arcs that each carry a class.
    pub(super) fn classed_bits(&self, count: u32, universe: u32, last: u32) -> u64 {
        let fields = u64::from(count) * u64::from(self.class_bits + self.value_bits());
        Ascending::new(count, universe).size(count, last) + fields
    }

    /// The bits of an arc's layer, plain weight, probability and key. Coded weights lie elsewhere.
    pub(in crate::store) fn value_bits(&self) -> u32 {
        let weight = 32 * u32::from(self.has_plain_weights());
        let probability_and_key = 64 * u32::from(self.uncertain);
        width(self.layers) + weight + probability_and_key
    }
}
