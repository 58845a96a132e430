//! From one node's distances in the sampled worlds to a measure, with its 95% interval.
//!
//! A [`Tally`] hears the distances in rising order and keeps five words, so a search can ask at
//! any time whether the node's value is settled, and if not how good it may yet become.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use crate::query::{Measure, Query};

/// The normal quantile of a two-sided 95% interval.
const Z: f64 = 1.959_963_984_540_054;

/// Orders nodes, the closest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank(pub f64, pub f64);

impl Eq for Rank {}

impl Ord for Rank {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then(self.1.total_cmp(&other.1))
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Rank {
    /// Behind every node that can be a result.
    pub const NONE: Self = Self(f64::INFINITY, 0.0);
}

/// What is known of a node's rank.
#[derive(Clone, Copy, Debug)]
pub enum Standing {
    Settled(Rank),
    AtBest(Rank),
}

/// A score with the ends of its interval.
pub type Estimate = [f64; 3];

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Tally {
    /// The worlds heard of.
    pub reached: u32,
    /// For `majority`, the worlds at the commonest distance.
    commonest: u32,
    /// The median, the commonest distance, or the sum of the distances.
    value: f64,
    /// The ends of the interval. For the mean, `upper` is the sum of squared deviations.
    lower: f64,
    upper: f64,
    /// The distance at which `upper` became known.
    closed_at: f64,
}

/// How one measure reads a sample of some size.
#[derive(Clone, Copy)]
pub struct Statistic {
    measure: Measure,
    worlds: u32,
    /// The fewest worlds that must reach a node for it to have a finite value.
    needed: u32,
    /// The order statistics, counted from 1, between which the true median lies.
    ends: (u32, u32),
}

impl Statistic {
    pub fn new(measure: Measure, query: &Query) -> Self {
        let worlds = query.worlds;
        let needed = match measure {
            Measure::Median => worlds.div_ceil(2),
            // The product may round up past a whole number that it equals.
            Measure::ExpectedReliable => {
                (query.min_reliability * f64::from(worlds) * (1.0 - 1e-15)).ceil() as u32
            }
            _ => 1,
        };
        // The binomial's normal approximation, with the correction for continuity.
        let below = (f64::from(worlds) / 2.0 + 0.5 - Z * f64::from(worlds).sqrt() / 2.0) as u32;
        Self { measure, worlds, needed: needed.max(1), ends: (below, worlds - below) }
    }

    /// Counts `worlds` more worlds, in which the node lies farther than in any before.
    #[inline]
    pub fn add(&self, tally: &mut Tally, distance: f64, worlds: u32) {
        let before = tally.reached;
        tally.reached += worlds;
        match self.measure {
            Measure::Median => {
                let passes = |order: u32| before < order && order <= tally.reached;
                if passes(self.ends.0) {
                    tally.lower = distance;
                }
                if passes(self.needed) {
                    tally.value = distance;
                }
                if before <= self.ends.1 {
                    tally.upper = distance;
                    tally.closed_at = distance;
                }
            }
            Measure::Majority if is_fewer(self.worlds - before, tally.commonest) => {}
            Measure::Majority => {
                if before == 0 || is_fewer(tally.commonest, worlds) {
                    tally.lower = distance;
                }
                if !is_fewer(worlds, tally.commonest) {
                    tally.upper = distance;
                }
                if worlds > tally.commonest {
                    tally.commonest = worlds;
                    tally.value = distance;
                }
                tally.closed_at = distance;
            }
            _ => {
                let before = f64::from(before);
                let worlds = f64::from(worlds);
                let deviation = distance - tally.value / before.max(1.0);
                tally.upper += deviation * deviation * before * worlds / (before + worlds);
                tally.value += distance * worlds;
            }
        }
    }

    /// Where a node stands while `open` more worlds may reach it, at a distance of `next` or more.
    #[inline]
    pub fn standing(&self, tally: &Tally, open: u32, next: f64) -> Standing {
        use Standing::*;
        let reached = tally.reached;
        let value = tally.value;
        let never = self.worlds - reached - open;
        if reached + open < self.needed {
            return Settled(Rank::NONE);
        }
        match self.measure {
            Measure::Median if reached >= self.needed => Settled(Rank(value, 0.0)),
            Measure::Majority if tally.commonest >= never + open => Settled(Rank(value, 0.0)),
            Measure::Majority if tally.commonest >= never.max(1) => AtBest(Rank(value, 0.0)),
            Measure::Majority if open < never => Settled(Rank::NONE),
            Measure::Median | Measure::Majority => AtBest(Rank(next, 0.0)),
            Measure::Reliability if open == 0 => Settled(Rank(-f64::from(reached), value)),
            Measure::Reliability => {
                AtBest(Rank(-f64::from(reached + open), value + f64::from(open) * next))
            }
            _ if open == 0 => Settled(Rank(value / f64::from(reached), 0.0)),
            _ => {
                let missing = self.needed.saturating_sub(reached);
                let mean = (value + f64::from(missing) * next) / f64::from(reached + missing);
                AtBest(Rank(mean * (1.0 - 1e-12), 0.0))
            }
        }
    }

    /// Whether farther worlds can no longer move the upper end of a settled node's interval.
    fn is_closed(&self, tally: &Tally) -> bool {
        match self.measure {
            Measure::Median => tally.reached > self.ends.1,
            Measure::Majority => is_fewer(self.worlds - tally.reached, tally.commonest),
            _ => true,
        }
    }

    /// Whether the interval lacks an upper end that `open` more worlds could give it.
    pub fn may_close(&self, tally: &Tally, open: u32) -> bool {
        !self.is_closed(tally) && self.is_closed(&Tally { reached: tally.reached + open, ..*tally })
    }

    /// The estimate for a node that `open` more worlds may reach. The score is NaN if they could
    /// change it, but for `reliability`, which counts what it has. An upper end that only distances
    /// past `horizon` would settle is infinite.
    pub fn estimate(&self, tally: &Tally, open: u32, horizon: f64) -> Estimate {
        if self.measure == Measure::Reliability {
            let [score, lower, _] = share(tally.reached, self.worlds);
            return [score, lower, share(tally.reached + open, self.worlds)[2]];
        }
        let Standing::Settled(Rank(score, _)) = self.standing(tally, open, 0.0) else {
            return [f64::NAN, 0.0, f64::INFINITY];
        };
        if self.measure == Measure::ExpectedReliable {
            if score.is_infinite() {
                return [score, 0.0, score];
            }
            // The second term is the rule of three: a distance that no world showed may still have
            // a probability of 3/n. It keeps a sample without spread from claiming certainty.
            let count = f64::from(tally.reached);
            let deviation = (tally.upper / (count - 1.0).max(1.0)).sqrt();
            let half = (Z * deviation / count.sqrt()).hypot(3.0 * score / count);
            return [score, (score - half).max(0.0), score + half];
        }
        let is_surely_infinite = match self.measure {
            Measure::Median => tally.reached + open < self.ends.0,
            _ => is_fewer(tally.commonest.max(open), self.worlds - tally.reached - open),
        };
        let is_bounded = self.is_closed(tally) && tally.closed_at <= horizon;
        let lower = if is_surely_infinite { f64::INFINITY } else { tally.lower };
        [score, lower, if is_bounded { tally.upper } else { f64::INFINITY }]
    }
}

/// Whether one count is below another by more than chance explains: the sign test.
#[inline]
fn is_fewer(count: u32, other: u32) -> bool {
    let count = f64::from(count);
    let other = f64::from(other);
    other - count - 1.0 > Z * (other + count).sqrt()
}

/// The share that `count` is of `worlds`, with Wilson's interval, corrected for continuity.
pub fn share(count: u32, worlds: u32) -> Estimate {
    let n = f64::from(worlds);
    let lower = |count: u32| {
        let x = f64::from(count) - 0.5;
        let spread = Z * (x * (n - x) / n + Z * Z / 4.0).sqrt();
        if count == 0 { 0.0 } else { (x + Z * Z / 2.0 - spread) / (n + Z * Z) }
    };
    [f64::from(count) / n, lower(count), 1.0 - lower(worlds - count)]
}
