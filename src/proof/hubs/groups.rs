//! An interval for each group of hubs, and sums of multiples of those, rounded outward.

use super::coder::entry_bounds;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::store::{EVERYONE, GroupRange, HubTable, Profile, Row};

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
        Self { named: vec![(group, Interval::exact(1.0))], rest: Interval::ZERO }
    }

    pub fn of_row(table: &HubTable, row: &Row) -> Self {
        let row = match row {
            Row::Derived(profile) => return profile.into(),
            Row::Solved(row) => row,
        };
        let entries = row.entries().map(|(group, level)| (group, entry_bounds(table, level)));
        let mut named: Vec<_> = entries.collect();
        named.sort_unstable_by_key(|entry| entry.0);
        Self { named, rest: Interval { lower: 0.0, upper: row.rest.range()[1] } }
    }

    #[inline]
    pub fn get(&self, group: u16) -> Interval {
        let found = self.named.binary_search_by_key(&group, |entry| entry.0);
        found.map_or(self.rest, |at| self.named[at].1)
    }

    /// Wider bounds that name at most this many groups, the largest. They say nothing of
    /// [`EVERYONE`], which a table that has changed does not use.
    pub fn to_profile(&self, most_entries: usize) -> Profile {
        let mut named = self.named.clone();
        named.retain(|entry| entry.0 != EVERYONE);
        named.sort_by(|a, b| b.1.magnitude().total_cmp(&a.1.magnitude()));
        let dropped = named.split_off(most_entries.min(named.len()));
        let rest = dropped.iter().fold(self.rest, |rest, entry| rest.or(entry.1));
        named.sort_unstable_by_key(|entry| entry.0);
        let entries = named.into_iter().map(|(group, bounds)| (group, outward(bounds)));
        Profile { entries: entries.collect(), rest: outward(rest) }
    }
}

/// The nearest range of single precision that holds an interval, and is finite unless that is wide open.
fn outward(bounds: Interval) -> GroupRange {
    let lower = bounds.lower as f32;
    let upper = bounds.upper as f32;
    GroupRange {
        lower: if f64::from(lower) > bounds.lower { lower.next_down() } else { lower },
        upper: if f64::from(upper) < bounds.upper { upper.next_up() } else { upper },
    }
}

impl From<&Profile> for GroupBounds {
    fn from(profile: &Profile) -> Self {
        // Sums of these stay numbers, and are still far too wide to prove anything.
        let end = |end: f32| f64::from(end).clamp(-1e100, 1e100);
        let interval =
            |range: GroupRange| Interval { lower: end(range.lower), upper: end(range.upper) };
        let named = profile.entries.iter().map(|&(group, range)| (group, interval(range)));
        Self { named: named.collect(), rest: interval(profile.rest) }
    }
}

/// A sum of multiples of [`GroupBounds`].
#[derive(Clone, Default)]
pub struct Mixture {
    /// What each end of a named group's term has beyond the same end of that term's rest.
    excess: Vec<(u16, Interval)>,
    rest: Interval,
    /// The sum of the largest size in each term, and how many terms there are.
    size: f64,
    terms: u64,
}

impl Mixture {
    /// The factor may be wrong by a few roundings.
    pub fn add(&mut self, bounds: &GroupBounds, factor: Interval) {
        let rest = bounds.rest.product(factor);
        let mut size = rest.magnitude();
        for &(group, named) in &bounds.named {
            let term = named.product(factor);
            size = size.max(term.magnitude());
            let excess =
                Interval { lower: term.lower - rest.lower, upper: term.upper - rest.upper };
            self.excess.push((group, excess));
        }
        self.rest = self.rest + rest;
        self.size += size;
        self.terms += 1;
    }

    pub fn finish(mut self) -> GroupBounds {
        // An excess is up to twice the size. The other 16 are for the factors and the products.
        let margin = share(3 * self.terms + 16) * self.size + f64::MIN_POSITIVE;
        self.excess.sort_by_key(|entry| entry.0);
        let total = |same: &[(u16, Interval)]| {
            (same[0].0, same.iter().fold(self.rest, |sum, entry| sum + entry.1).widened(margin))
        };
        let named = self.excess.chunk_by(|a, b| a.0 == b.0).map(total).collect();
        GroupBounds { named, rest: self.rest.widened(margin) }
    }
}
