//! One node's row, as the sweeps that make a table leave it: its largest values, each rounded up to
//! 16 bits, and one bound on all its others.

use bytemuck::{Pod, Zeroable};

/// The group of all nodes, which a directed store's rows have besides those of its hubs.
pub const EVERYONE: u16 = u16::MAX;

/// The most groups that a row names.
const ENTRIES: usize = 31;
/// A row of format 2 has this many groups, as many levels, and the level of the rest.
const FIXED_ENTRIES: usize = 15;
pub(super) const FIXED_ROW_BYTES: usize = 2 * (2 * FIXED_ENTRIES + 1);

/// A node's largest values, each rounded up to a [`Level`], and one bound on all its others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct HubRow {
    groups: [u16; ENTRIES],
    /// Falling. An entry of level 0 is not in use.
    levels: [Level; ENTRIES],
    /// No group without an entry has a higher level.
    pub rest: Level,
}

/// A number from 2⁻³¹ to nearly 2, with 11 bits of fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Level(pub(super) u16);

/// The values that are rounded up to one [`Level`]: those over `under`, up to and including `over`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LevelRange {
    pub under: f64,
    pub over: f64,
}

impl Level {
    /// The low bits of a double's fraction, which are not kept.
    const DROPPED_BITS: u32 = 41;
    /// The other bits of 2⁻³¹, which is level 0.
    const LEVEL_ZERO_BITS: u64 = (1023 - 31) << 11;

    /// The least level that is not under `value`, which is at most 1.
    #[inline]
    pub fn above(value: f64) -> Self {
        Self(
            value
                .to_bits()
                .div_ceil(1 << Self::DROPPED_BITS)
                .saturating_sub(Self::LEVEL_ZERO_BITS) as u16,
        )
    }

    /// Where a value lies that was rounded up to this level.
    pub fn range(self) -> LevelRange {
        let value = |level: u16| {
            f64::from_bits((Self::LEVEL_ZERO_BITS + u64::from(level)) << Self::DROPPED_BITS)
        };
        LevelRange {
            under: self.0.checked_sub(1).map_or(0.0, value),
            over: value(self.0),
        }
    }
}

impl HubRow {
    pub const MOST_ENTRIES: usize = ENTRIES;

    /// The groups that it names and their levels, highest first.
    pub fn entries(&self) -> impl Iterator<Item = (u16, Level)> {
        self.groups
            .into_iter()
            .zip(self.levels)
            .filter(|&(_, level)| level > Level(0))
    }

    /// A group is named only if its level is over this.
    #[inline]
    pub fn least(&self) -> Level {
        self.levels[ENTRIES - 1]
    }

    /// Offers one more group. Whichever group then has no entry raises the bound on the rest.
    #[inline]
    pub fn add(&mut self, group: u16, level: Level) {
        self.rest = self.rest.max(level.min(self.least()));
        if level > self.least() {
            let place = self.levels.partition_point(|&other| other >= level);
            self.groups.copy_within(place..ENTRIES - 1, place + 1);
            self.levels.copy_within(place..ENTRIES - 1, place + 1);
            self.groups[place] = group;
            self.levels[place] = level;
        }
    }

    /// The same with at most this many entries, and none that is not above `least`.
    pub fn trimmed(mut self, most_entries: usize, least: Level) -> Self {
        for place in 0..ENTRIES {
            if place >= most_entries || self.levels[place] <= least {
                self.rest = self.rest.max(std::mem::take(&mut self.levels[place]));
                self.groups[place] = 0;
            }
        }
        self
    }

    /// Reads a row of format 2. `bytes` must hold the whole of it.
    pub(super) fn from_fixed(bytes: &[u8]) -> Self {
        let word = |at: usize| u16::from_le_bytes([bytes[2 * at], bytes[2 * at + 1]]);
        let mut row = Self {
            rest: Level(word(2 * FIXED_ENTRIES)),
            ..Self::default()
        };
        for entry in 0..FIXED_ENTRIES {
            row.add(word(entry), Level(word(FIXED_ENTRIES + entry)));
        }
        row
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_brackets_its_value_within_a_part_in_two_thousand() {
        for value in [1.0, 0.15, 0.5, 0.5_f64.next_up(), 3e-7, 1e-9] {
            let LevelRange { under, over } = Level::above(value).range();
            assert!(
                under < value && value <= over && over < under * 1.0005,
                "{value}"
            );
        }
        assert_eq!(
            Level::above(1e-12).range(),
            LevelRange {
                under: 0.0,
                over: 0.5_f64.powi(31)
            }
        );
    }

    #[test]
    fn a_row_keeps_its_largest_groups_and_bounds_the_others() {
        let mut row = HubRow::default();
        let level = |group| Level::above(f64::from(group + 1) / 64.0);
        (0..40)
            .map(|step| step * 7 % 40)
            .for_each(|group| row.add(group, level(group)));
        assert!(
            row.entries()
                .eq((9..40).rev().map(|group| (group, level(group))))
        );
        assert_eq!(row.rest, level(8));
        let short = row.trimmed(3, level(0));
        assert!(short.entries().eq(row.entries().take(3)) && short.rest == level(36));
        assert_eq!(row.trimmed(3, level(38)).rest, level(38));
    }
}
