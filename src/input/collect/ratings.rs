//! Whether a list of numbered ends is of users and items, each numbered from the start.
//!
//! One set of nodes has one range of ids and few loops. Two sets have two ranges, and where those
//! overlap, a row has the same id at both ends as often as chance would have it. The first rows of a
//! sorted file do not show that, so all rows are counted, in constant memory.

use super::batch::Names;

/// The fewest rows, in the shared range and beyond it, that are more than an accident.
const ENOUGH_ROWS: f64 = 10.0;
/// With this many loops expected, a graph that has under a quarter of them avoids loops.
const TELLING_LOOPS: f64 = 6.0;

#[derive(Default)]
pub struct EndRanges {
    greatest_source: u64,
    greatest_target: u64,
    /// The rows whose source is less than their target, equal to it, and greater. The comparison
    /// indexes this, which saves a branch that could not be predicted.
    orders: [u64; 3],
}

impl EndRanges {
    pub fn add(&mut self, names: &Names) {
        let Names::Integers(ids) = names else { return };
        for &[source, target] in ids.as_chunks().0 {
            self.greatest_source = self.greatest_source.max(source);
            self.greatest_target = self.greatest_target.max(target);
            self.orders[(source.cmp(&target) as isize + 1) as usize] += 1;
        }
    }

    pub fn are_two_kinds(&self) -> bool {
        let [rising, loops, falling] = self.orders.map(|rows| rows as f64);
        let shorter = self.greatest_source.min(self.greatest_target) as f64;
        let longer = self.greatest_source.max(self.greatest_target) as f64;
        // Within the shared range both orders are equally common, so any excess lies beyond it.
        let shared_rows = 2.0 * rising.min(falling);
        let excess = (rising - falling).abs();
        let expected_loops = shared_rows / shorter.max(1.0);
        longer >= 1.2 * shorter
            && shared_rows >= ENOUGH_ROWS
            && excess >= ENOUGH_ROWS.max(2.5 * (rising + falling).sqrt())
            && (expected_loops < TELLING_LOOPS || 4.0 * loops >= expected_loops)
    }
}
