//! The hub table as it is stored: for every node, where its walks end among the hubs.
//! `docs/format.md` has the layout, and section 11 of `docs/certificate.md` the meaning.

use std::ops::Range;

use bincode::{Decode, Encode};
use bytemuck::{Pod, Zeroable};

use super::terms::{CHECKSUM_BYTES, Extent};
use super::{NodeId, PageId};

/// The groups that a row names.
const ENTRIES: usize = 15;
/// The group of all nodes, which a directed store's rows have besides those of its hubs.
pub const EVERYONE: u16 = u16::MAX;

/// One table's entry in the metadata.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub struct HubTable {
    pub alpha: f64,
    pub rows: Extent,
    /// No interval was wider before it was coded.
    pub spread: f64,
    /// The hubs by falling weight. That is the degree, or on a directed store a bound on g.
    pub hubs: Vec<(u32, f64)>,
    /// No other node weighs more.
    pub other_weight: f64,
    /// Where each group ends among the hubs.
    pub ends: Vec<u16>,
    /// The hubs' places, by rising node.
    pub by_node: Vec<u16>,
}

impl HubTable {
    pub const MOST_HUBS: usize = u16::MAX as usize - 1;

    pub fn rows_a_page(page_size: u32) -> u32 {
        ((page_size as usize - CHECKSUM_BYTES) / size_of::<HubRow>()) as u32
    }

    /// The page of a node's row, and where in the payload that starts.
    pub(super) fn locate(&self, node: NodeId, page_size: u32) -> (PageId, usize) {
        let rows = Self::rows_a_page(page_size);
        (PageId(self.rows.first + node.0 / rows), (node.0 % rows) as usize * size_of::<HubRow>())
    }

    /// The places of a group's hubs. There are none in a group that does not exist.
    pub fn members(&self, group: u16) -> Range<usize> {
        let Some(&end) = self.ends.get(usize::from(group)) else { return 0..0 };
        group.checked_sub(1).map_or(0, |before| self.ends[usize::from(before)].into())..end.into()
    }

    pub fn group_of(&self, place: usize) -> u16 {
        self.ends.partition_point(|&end| usize::from(end) <= place) as u16
    }

    pub fn place_of(&self, node: NodeId) -> Option<usize> {
        let found =
            self.by_node.binary_search_by_key(&node.0, |&place| self.hubs[usize::from(place)].0);
        found.ok().map(|at| self.by_node[at].into())
    }

    /// Whether every value is one that a writer could have put there, and the rows lie in `room`.
    pub(super) fn is_sound(&self, nodes: u32, page_size: u32, room: Range<u32>) -> bool {
        let node_at = |place: &u16| self.hubs.get(usize::from(*place)).map(|hub| hub.0);
        let weights = self.hubs.iter().map(|hub| hub.1).chain([self.other_weight, 0.0]);
        (self.alpha > 0.0 && self.alpha < 1.0 && self.spread >= 0.0)
            && page_size as usize >= CHECKSUM_BYTES + size_of::<HubRow>()
            && self.rows.count == nodes.div_ceil(Self::rows_a_page(page_size))
            && room.start <= self.rows.first
            && self.rows.first.checked_add(self.rows.count).is_some_and(|end| end <= room.end)
            && (1..=Self::MOST_HUBS).contains(&self.hubs.len())
            && weights.is_sorted_by(|a, b| a >= b)
            && self.ends.is_sorted_by(|a, b| a < b)
            && self.ends.first() > Some(&0)
            && self.ends.last() == Some(&(self.hubs.len() as u16))
            && self.by_node.len() == self.hubs.len()
            && self.by_node.iter().all(|place| node_at(place).is_some_and(|node| node < nodes))
            && self.by_node.is_sorted_by(|a, b| node_at(a) < node_at(b))
    }
}

/// A description of a hub table.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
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
}

/// A node's largest values, each rounded up to a [`Level`], and one bound on all its others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct HubRow {
    groups: [u16; ENTRIES],
    /// Falling. An entry of level 0 is not in use.
    levels: [Level; ENTRIES],
    pub rest: Level,
}

/// A number from 2⁻³¹ to nearly 2, with 11 bits of fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Level(u16);

impl Level {
    /// The bits of a double that are not kept, and what is left of those of 2⁻³¹.
    const CUT: u32 = 41;
    const ZERO: u64 = (1023 - 31) << 11;

    /// The least level that is not under `value`, which is at most 1.
    #[inline]
    pub fn above(value: f64) -> Self {
        Self(value.to_bits().div_ceil(1 << Self::CUT).saturating_sub(Self::ZERO) as u16)
    }

    /// A value that was rounded up to this level is over the first of these, and at most the second.
    pub fn range(self) -> [f64; 2] {
        let value = |level: u16| f64::from_bits((Self::ZERO + u64::from(level)) << Self::CUT);
        [self.0.checked_sub(1).map_or(0.0, value), value(self.0)]
    }
}

impl HubRow {
    pub fn entries(&self) -> impl Iterator<Item = (u16, Level)> {
        self.groups.into_iter().zip(self.levels).filter(|entry| entry.1.0 > 0)
    }

    /// A group is named only if its level is over this.
    #[inline]
    pub fn least(&self) -> Level {
        self.levels[ENTRIES - 1]
    }

    /// Takes in one more group.
    #[inline]
    pub fn add(&mut self, group: u16, level: Level) {
        self.rest = self.rest.max(level.min(self.least()));
        if level > self.least() {
            let place = self.levels.partition_point(|&other| other >= level);
            self.groups.copy_within(place..ENTRIES - 1, place + 1);
            self.levels.copy_within(place..ENTRIES - 1, place + 1);
            (self.groups[place], self.levels[place]) = (group, level);
        }
    }

    pub(super) fn write(self, payload: &mut Vec<u8>) {
        payload.extend(bytemuck::cast::<_, [u16; 31]>(self).map(u16::to_le_bytes).as_flattened());
    }

    /// `bytes` must hold a whole row.
    pub(super) fn read(bytes: &[u8]) -> Self {
        let words: [u16; 31] =
            std::array::from_fn(|at| u16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]));
        bytemuck::cast(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_with_impossible_pages_is_unsound() {
        let (hubs, ends, by_node) = (vec![(0, 1.0)], vec![1], vec![0]);
        let rows = Extent { first: 5, count: 1 };
        let mut table = HubTable { alpha: 0.5, rows, hubs, ends, by_node, ..HubTable::default() };
        assert!(table.is_sound(1, 256, 5..6));
        assert!([0, 3, 40].iter().all(|&page_size| !table.is_sound(1, page_size, 5..6)));
        table.rows.first = u32::MAX;
        assert!(!table.is_sound(1, 256, 5..u32::MAX));
    }

    #[test]
    fn a_level_brackets_its_value_within_a_part_in_two_thousand() {
        for value in [1.0, 0.15, 0.5, 0.5_f64.next_up(), 3e-7, 1e-9] {
            let [under, over] = Level::above(value).range();
            assert!(under < value && value <= over && over < under * 1.0005, "{value}");
        }
        assert_eq!(Level::above(1e-12).range(), [0.0, 0.5_f64.powi(31)]);
    }

    #[test]
    fn a_row_keeps_its_largest_groups_and_bounds_the_others() {
        let (mut row, level) =
            (HubRow::default(), |group| Level::above(f64::from(group + 1) / 64.0));
        (0..40).map(|turn| turn * 7 % 40).for_each(|group| row.add(group, level(group)));
        assert!(row.entries().eq((25..40).rev().map(|group| (group, level(group)))));
        assert_eq!(row.rest, level(24));
    }
}
