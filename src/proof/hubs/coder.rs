//! From checked sweeps to a hub table's entries, and from those back to intervals.

use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::proof::sweep::bounds::Checked;
use crate::store::{HubTable, Level, LevelRange};

/// Turns the checked values of one group's solve into a table's entries.
#[derive(Clone, Copy, Default)]
pub struct LevelCoder {
    /// A value v proves that y is at most `v·rate + base`.
    rate: f64,
    base: f64,
}

impl LevelCoder {
    /// One coder that serves all these solves of reverse `ppr`.
    pub fn of<'a>(solves: impl Iterator<Item = &'a Checked<'a>>) -> Self {
        let mut coder = Self::default();
        for checked in solves {
            coder.rate = coder.rate.max(checked.rate() * (1.0 + share(4)));
            coder.base = coder
                .base
                .max(checked.z() * checked.rate() * (1.0 + share(4)));
        }
        coder
    }

    /// The level that y cannot exceed.
    #[inline]
    pub fn level(self, value: f64) -> Level {
        Level::above((value * self.rate + self.base).min(1.0))
    }

    /// The most by which y can be under what was rounded up to its level.
    pub fn spread(self) -> f64 {
        (2.0 * self.base + 4.0 * (self.rate - 1.0)) * (1.0 + self.rate)
    }
}

/// Bounds on y, from an entry of a table.
pub fn entry_bounds(table: &HubTable, level: Level) -> Interval {
    let LevelRange { under, over } = level.range();
    Interval {
        lower: ((under - table.spread) * (1.0 - share(1))).max(0.0),
        upper: over,
    }
}
