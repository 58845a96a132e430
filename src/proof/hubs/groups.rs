//! An interval for each group of hubs, and sums of multiples of those, rounded outward.

use super::coder::entry_bounds;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::store::{EVERYONE, GroupRange, HubTable, Profile, StoredRow};

/// Stands for infinity. Sums of it stay finite, and are still far too wide to prove anything.
pub(super) const HUGE: f64 = 1e100;

/// Bounds on a number for each group.
#[derive(Clone, Debug, Default)]
pub struct GroupBounds {
    /// By rising group.
    pub named: Vec<(u16, Interval)>,
    /// For every other group.
    pub rest: Interval,
}

impl GroupBounds {
    /// Exactly 1 for this group, and 0 for the others.
    pub fn unit(group: u16) -> Self {
        Self {
            named: vec![(group, Interval::exact(1.0))],
            rest: Interval::ZERO,
        }
    }

    pub fn of_row(table: &HubTable, row: &StoredRow) -> Self {
        let row = match row {
            StoredRow::Derived(profile) => return profile.into(),
            StoredRow::Solved(row) => row,
        };
        let entries = row
            .entries()
            .map(|(group, level)| (group, entry_bounds(table, level)));
        let mut named: Vec<_> = entries.collect();
        named.sort_unstable_by_key(|&(group, _)| group);
        Self {
            named,
            rest: Interval::up_to(row.rest.range().over),
        }
    }

    #[inline]
    pub fn get(&self, group: u16) -> Interval {
        let found = self.named.binary_search_by_key(&group, |&(group, _)| group);
        found.map_or(self.rest, |at| self.named[at].1)
    }

    /// Wider bounds that name at most this many groups, the largest. They say nothing of
    /// [`EVERYONE`], which a table that has changed does not use.
    pub fn to_profile(&self, most_entries: usize) -> Profile {
        let mut named = self.named.clone();
        named.retain(|&(group, _)| group != EVERYONE);
        named.sort_by(|(_, a), (_, b)| b.magnitude().total_cmp(&a.magnitude()));
        let dropped = named.split_off(most_entries.min(named.len()));
        let rest = dropped
            .iter()
            .fold(self.rest, |rest, &(_, bounds)| rest.or(bounds));
        named.sort_unstable_by_key(|&(group, _)| group);
        let entries = named
            .into_iter()
            .map(|(group, bounds)| (group, outward(bounds)));
        Profile {
            entries: entries.collect(),
            rest: outward(rest),
        }
    }
}

/// The narrowest range in single precision that holds an interval.
fn outward(bounds: Interval) -> GroupRange {
    let lower = bounds.lower as f32;
    let upper = bounds.upper as f32;
    GroupRange {
        lower: if f64::from(lower) > bounds.lower {
            lower.next_down()
        } else {
            lower
        },
        upper: if f64::from(upper) < bounds.upper {
            upper.next_up()
        } else {
            upper
        },
    }
}

impl From<&Profile> for GroupBounds {
    fn from(profile: &Profile) -> Self {
        let end = |end: f32| f64::from(end).clamp(-HUGE, HUGE);
        let interval = |range: GroupRange| Interval {
            lower: end(range.lower),
            upper: end(range.upper),
        };
        let named = profile
            .entries
            .iter()
            .map(|&(group, range)| (group, interval(range)));
        Self {
            named: named.collect(),
            rest: interval(profile.rest),
        }
    }
}

/// A sum of multiples of [`GroupBounds`].
#[derive(Clone, Default)]
pub struct GroupSum {
    /// For each group that a term names, the difference between its bounds and that term's `rest`,
    /// end by end. A group's sum is the sum of all the rests, plus its excesses.
    excess: Vec<(u16, Interval)>,
    rest: Interval,
    /// The sum of the largest size in each term, and how many terms there are.
    size: f64,
    terms: u64,
}

impl GroupSum {
    /// Adds `bounds` times `factor`. The factor may be wrong by a few roundings.
    pub fn add(&mut self, bounds: &GroupBounds, factor: Interval) {
        let rest = bounds.rest.product(factor);
        let mut size = rest.magnitude();
        for &(group, named) in &bounds.named {
            let term = named.product(factor);
            size = size.max(term.magnitude());
            let excess = Interval {
                lower: term.lower - rest.lower,
                upper: term.upper - rest.upper,
            };
            self.excess.push((group, excess));
        }
        self.rest = self.rest + rest;
        self.size += size;
        self.terms += 1;
    }

    pub fn finish(mut self) -> GroupBounds {
        // An excess is up to twice the size. The other 16 are for the factors and the products.
        let margin = share(3 * self.terms + 16) * self.size + f64::MIN_POSITIVE;
        self.excess.sort_by_key(|&(group, _)| group);
        let total = |same_group: &[(u16, Interval)]| {
            let (group, _) = same_group[0];
            let sum = same_group
                .iter()
                .fold(self.rest, |sum, &(_, excess)| sum + excess);
            (group, sum.widened(margin))
        };
        let named = self
            .excess
            .chunk_by(|(a, _), (b, _)| a == b)
            .map(total)
            .collect();
        GroupBounds {
            named,
            rest: self.rest.widened(margin),
        }
    }
}
