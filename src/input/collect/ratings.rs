//! Whether a list of numbered ends is of users and items, each numbered from the start.
//!
//! One graph has one range of ids and few loops. Two kinds have two ranges, and where those overlap
//! an id meets itself as often as chance has it. A sorted file shows that only as a whole.

use super::batch::Names;

/// Rows of either order, and rows beyond the shorter range, that are more than an accident.
const ENOUGH_ROWS: f64 = 10.0;
/// With this many loops expected, a graph that has under a quarter of them avoids loops.
const TELLING_LOOPS: f64 = 6.0;

#[derive(Default)]
pub struct Ranges {
    /// The greatest source, and the greatest target.
    greatest: [u64; 2],
    /// The rows whose source is less than their target, equal to it, and greater.
    orders: [u64; 3],
}

impl Ranges {
    pub fn add(&mut self, names: &Names) {
        let Names::Integers(ids) = names else { return };
        for &[source, target] in ids.as_chunks().0 {
            self.greatest = [self.greatest[0].max(source), self.greatest[1].max(target)];
            self.orders[(source.cmp(&target) as isize + 1) as usize] += 1;
        }
    }

    pub fn are_two_kinds(&self) -> bool {
        let [rising, loops, falling] = self.orders.map(|rows| rows as f64);
        let shorter = self.greatest[0].min(self.greatest[1]) as f64;
        let longer = self.greatest[0].max(self.greatest[1]) as f64;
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
