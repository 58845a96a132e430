//! A table's entry in the metadata: its hubs, their groups, and how worn it is.

use std::ops::Range;

use bincode::{Decode, Encode};

use super::record::{GroupRange, GroupWidth, Profile};
use super::row::FIXED_ROW_BYTES;
use crate::store::format::types::{CHECKSUM_BYTES, Section};
use crate::store::{Extent, NodeId};

/// A node that a table treats as a hub.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct Hub {
    pub node: u32,
    /// Its degree, or on a directed store a bound on the g of `docs/certificate.md`. It is 0 if a
    /// pending change has dropped the node.
    pub weight: f64,
}

/// Upper bounds on the sums of the negative parts and of the positive parts of some defects.
/// Neither is below 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub struct DefectSums {
    pub negative: f64,
    pub positive: f64,
}

impl DefectSums {
    /// The two parts of one defect, times `sign`.
    fn of(range: GroupRange, sign: f64) -> Self {
        Self {
            negative: sign * f64::from(-range.lower).max(0.0),
            positive: sign * f64::from(range.upper).max(0.0),
        }
    }

    /// Rounds up, so that no subtraction leaves a sum too small.
    fn add(&mut self, terms: Self) {
        let add = |sum: &mut f64, term: f64| {
            if term != 0.0 {
                *sum = (*sum + term).next_up();
            }
        };
        add(&mut self.negative, terms.negative);
        add(&mut self.positive, terms.positive);
    }

    /// The two sums, for what treats them alike.
    pub fn both(&self) -> [f64; 2] {
        [self.negative, self.positive]
    }
}

/// All of a table but its records. The fields are written in this order.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct HubTable {
    /// The restart probability that it was solved for.
    pub alpha: f64,
    /// The pages of records. In format 2 they hold rows of one size, and have no directory.
    pub records: Section,
    /// The most by which a true value is under the value that was rounded up to its level.
    pub spread: f64,
    /// Group by group.
    pub hubs: Vec<Hub>,
    /// No other node weighs more.
    pub other_weight: f64,
    /// Where each group ends among the hubs.
    pub ends: Vec<u16>,
    /// The hubs' places, by rising node.
    pub by_node: Vec<u16>,
    /// For each group, the sums over all defects. It is empty until the graph changes.
    pub defects: Vec<DefectSums>,
    /// The greater of `other_weight` and the least hub's, when the table was made.
    pub fresh_weight: f64,
    /// The solves that were asked for, or 0.
    pub asked_solves: u32,
    /// Whether nobody asked for the table, so that a rewrite may drop it once it no longer helps.
    pub is_automatic: bool,
}

/// A description of a hub table.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[cfg_attr(feature = "serve", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct HubTableInfo {
    /// It serves queries with this restart probability or a larger one.
    pub alpha: f64,
    /// The nodes that it treats as hubs.
    pub hubs: u64,
    /// The groups that they are dealt into, each of which took one solve.
    pub solves: u64,
    /// The size of its pages.
    pub bytes: u64,
    /// How far updates have widened its bounds, from 0 to 1. At 1 the next rewrite makes it again.
    pub worn: f64,
}

impl HubTable {
    pub const MOST_HUBS: usize = u16::MAX as usize - 1;

    /// The places of a group's hubs. There are none in a group that does not exist.
    #[inline]
    pub fn members(&self, group: u16) -> Range<usize> {
        let Some(&end) = self.ends.get(usize::from(group)) else {
            return 0..0;
        };
        let start = group
            .checked_sub(1)
            .map_or(0, |before| self.ends[usize::from(before)]);
        start.into()..end.into()
    }

    /// The group of the hub at this place.
    pub fn group_of(&self, place: usize) -> u16 {
        self.ends.partition_point(|&end| usize::from(end) <= place) as u16
    }

    /// A node's place among the hubs, if it is one.
    #[inline]
    pub fn place_of(&self, node: NodeId) -> Option<usize> {
        let found = self
            .by_node
            .binary_search_by_key(&node.0, |&place| self.hubs[usize::from(place)].node);
        found.ok().map(|at| self.by_node[at].into())
    }

    /// Lists the hubs' places by rising node.
    pub fn sort_by_node(&mut self) {
        self.by_node = (0..self.hubs.len() as u16).collect();
        self.by_node
            .sort_unstable_by_key(|&place| self.hubs[usize::from(place)].node);
    }

    pub(in crate::store) fn group_width(&self) -> GroupWidth {
        if self.ends.len() <= u8::MAX.into() {
            GroupWidth::OneByte
        } else {
            GroupWidth::TwoBytes
        }
    }

    /// Whether the graph has changed since the table was made.
    pub fn is_worn(&self) -> bool {
        !self.defects.is_empty()
    }

    /// Adds some nodes' defects to the sums.
    pub fn add_defects<'a>(&mut self, defects: impl IntoIterator<Item = &'a Profile>) {
        self.replace_defects([], defects);
    }

    /// Takes defects that were added out of the sums, and adds others. An entry is counted on top
    /// of its profile's rest.
    pub fn replace_defects<'a>(
        &mut self,
        old: impl IntoIterator<Item = &'a Profile>,
        new: impl IntoIterator<Item = &'a Profile>,
    ) {
        self.defects.resize(self.ends.len(), DefectSums::default());
        let mut rest = DefectSums::default();
        let removed = old.into_iter().map(|defect| (defect, -1.0));
        let added = new.into_iter().map(|defect| (defect, 1.0));
        for (defect, sign) in removed.chain(added) {
            rest.add(DefectSums::of(defect.rest, sign));
            for &(group, range) in &defect.entries {
                if let Some(sums) = self.defects.get_mut(usize::from(group)) {
                    sums.add(DefectSums::of(range, sign));
                }
            }
        }
        self.defects.iter_mut().for_each(|sums| sums.add(rest));
    }

    /// Takes note of a node's new degree, on an undirected store.
    pub fn set_degree(&mut self, node: NodeId, degree: f64) {
        match self.place_of(node) {
            Some(place) => self.hubs[place].weight = degree,
            None => self.other_weight = self.other_weight.max(degree),
        }
    }

    /// The most that the defects widen any group's bounds, for each unit of error in a search's
    /// estimate.
    pub fn widening(&self) -> f64 {
        self.defects
            .iter()
            .flat_map(DefectSums::both)
            .fold(0.0, f64::max)
            / self.alpha
    }

    /// The share by which changes have widened the bound on the nodes that a search has not met,
    /// up to 1. On a directed store the first change voids the weights, and with them that bound.
    pub fn worn(&self, is_directed: bool) -> f64 {
        if !self.is_worn() {
            return 0.0;
        }
        if is_directed {
            return 1.0;
        }
        let growth = (self.other_weight - self.fresh_weight).max(0.0);
        ((growth + self.widening()) / self.fresh_weight).min(1.0)
    }

    pub fn describe(&self, is_directed: bool, page_size: u32) -> HubTableInfo {
        let directory: u32 = self.records.levels.iter().map(|level| level.count).sum();
        HubTableInfo {
            alpha: self.alpha,
            hubs: self.hubs.len() as u64,
            solves: self.ends.len() as u64,
            bytes: u64::from(self.records.pages.count + directory) * u64::from(page_size),
            worn: self.worn(is_directed),
        }
    }

    /// How many rows a page holds in format 2.
    pub(super) fn fixed_rows_a_page(page_size: u32) -> u32 {
        ((page_size as usize).saturating_sub(CHECKSUM_BYTES) / FIXED_ROW_BYTES) as u32
    }

    /// Whether it is of format 2.
    pub(in crate::store) fn has_fixed_rows(&self) -> bool {
        self.records.levels.is_empty()
    }

    /// Whether every value is one that a writer could have put there, and its pages lie in `room`.
    pub(in crate::store) fn is_sound(&self, nodes: u32, page_size: u32, room: Range<u32>) -> bool {
        self.has_sound_values()
            && self.has_sound_pages(nodes, page_size, room)
            && self.has_sound_groups()
            && self.has_sound_order(nodes)
    }

    fn has_sound_values(&self) -> bool {
        (self.alpha > 0.0 && self.alpha < 1.0)
            && self.spread >= 0.0
            && self.other_weight >= 0.0
            && self.hubs.iter().all(|hub| hub.weight >= 0.0)
            && self
                .defects
                .iter()
                .flat_map(DefectSums::both)
                .all(|sum| sum >= 0.0)
    }

    fn has_sound_pages(&self, nodes: u32, page_size: u32, room: Range<u32>) -> bool {
        let fits = |pages: &Extent| {
            let end = pages.first.checked_add(pages.count);
            pages.count > 0 && room.start <= pages.first && end.is_some_and(|end| end <= room.end)
        };
        let rows_a_page = Self::fixed_rows_a_page(page_size);
        rows_a_page > 0
            && (!self.has_fixed_rows() || self.records.pages.count == nodes.div_ceil(rows_a_page))
            && self.records.extents().all(fits)
    }

    fn has_sound_groups(&self) -> bool {
        self.hubs.len() <= Self::MOST_HUBS
            && self.ends.is_sorted()
            && self.ends.len() <= Self::MOST_HUBS
            && self.ends.last() == Some(&(self.hubs.len() as u16))
            && (self.defects.is_empty() || self.defects.len() == self.ends.len())
    }

    /// Whether `by_node` lists every hub once, by rising node.
    fn has_sound_order(&self, nodes: u32) -> bool {
        let node_at = |place: &u16| self.hubs.get(usize::from(*place)).map(|hub| hub.node);
        self.by_node.len() == self.hubs.len()
            && self
                .by_node
                .iter()
                .all(|place| node_at(place).is_some_and(|node| node < nodes))
            && self.by_node.is_sorted_by(|a, b| node_at(a) < node_at(b))
    }
}

/// A table's entry in the metadata of format 2.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct Format2Table {
    alpha: f64,
    rows: Extent,
    spread: f64,
    hubs: Vec<Hub>,
    other_weight: f64,
    ends: Vec<u16>,
    by_node: Vec<u16>,
}

impl From<Format2Table> for HubTable {
    fn from(table: Format2Table) -> Self {
        Self {
            alpha: table.alpha,
            records: Section {
                pages: table.rows,
                levels: Vec::new(),
            },
            spread: table.spread,
            fresh_weight: table
                .hubs
                .last()
                .map_or(table.other_weight, |least| least.weight),
            hubs: table.hubs,
            other_weight: table.other_weight,
            asked_solves: table.ends.len() as u32,
            ends: table.ends,
            by_node: table.by_node,
            ..Self::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_with_impossible_pages_is_unsound() {
        let mut table: HubTable = Format2Table {
            alpha: 0.5,
            rows: Extent { first: 5, count: 1 },
            hubs: vec![Hub {
                node: 0,
                weight: 1.0,
            }],
            ends: vec![1],
            by_node: vec![0],
            ..Format2Table::default()
        }
        .into();
        assert!(table.is_sound(1, 256, 5..6));
        assert!(
            [0, 3, 40]
                .iter()
                .all(|&page_size| !table.is_sound(1, page_size, 5..6))
        );
        table.records.pages.first = u32::MAX;
        assert!(!table.is_sound(1, 256, 5..u32::MAX));
    }
}
