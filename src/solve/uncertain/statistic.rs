//! From one node's distances in the sampled worlds to a measure, with its 95% interval.
//!
//! A [`DistanceSummary`] is given the distances in rising order and keeps five words. From those, a
//! [`Statistic`] can tell at any time whether the node's value is settled, and if not how good it may
//! yet become. A world is *open* for a node while the search may still reach the node in it.

use std::cmp::Ordering;

use bytemuck::{Pod, Zeroable};

use crate::query::{Measure, Query};

/// The normal quantile of a two-sided 95% interval.
const Z_95: f64 = 1.959_963_984_540_054;

/// Orders nodes, the closest first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    pub key: f64,
    /// Decides between equal keys.
    pub tie_break: f64,
}

impl Eq for Rank {}

impl Ord for Rank {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.key
            .total_cmp(&other.key)
            .then(self.tie_break.total_cmp(&other.tie_break))
    }
}

impl PartialOrd for Rank {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Rank {
    /// Behind every node that can be a result.
    pub const NONE: Self = Self::of(f64::INFINITY);

    #[inline]
    pub const fn of(key: f64) -> Self {
        Self {
            key,
            tie_break: 0.0,
        }
    }
}

/// What is known of a node's rank.
#[derive(Clone, Copy, Debug)]
pub enum RankBound {
    Settled(Rank),
    AtBest(Rank),
}

/// A score with the ends of its interval.
pub struct ScoreEstimate {
    pub score: f64,
    pub lower: f64,
    pub upper: f64,
}

/// What a search knows of one node so far.
#[derive(Clone, Copy)]
pub struct NodeProgress {
    pub summary: DistanceSummary,
    /// How many more worlds may reach it.
    pub open: u32,
}

impl NodeProgress {
    /// Of a node that no world has reached yet.
    pub fn unreached(open: u32) -> Self {
        Self {
            summary: DistanceSummary::default(),
            open,
        }
    }
}

/// What a measure needs of the distances at which worlds have reached a node.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct DistanceSummary {
    /// The worlds counted so far.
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
    lower_order: u32,
    upper_order: u32,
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
        let below = (f64::from(worlds) / 2.0 + 0.5 - Z_95 * f64::from(worlds).sqrt() / 2.0) as u32;
        Self {
            measure,
            worlds,
            needed: needed.max(1),
            lower_order: below,
            upper_order: worlds - below,
        }
    }

    /// Counts `worlds` more worlds, in which the node lies farther than in any before.
    #[inline]
    pub fn add(&self, summary: &mut DistanceSummary, distance: f64, worlds: u32) {
        let before = summary.reached;
        summary.reached += worlds;
        match self.measure {
            Measure::Median => {
                let passes = |order: u32| before < order && order <= summary.reached;
                if passes(self.lower_order) {
                    summary.lower = distance;
                }
                if passes(self.needed) {
                    summary.value = distance;
                }
                if before <= self.upper_order {
                    summary.upper = distance;
                    summary.closed_at = distance;
                }
            }
            Measure::Majority if is_fewer(self.worlds - before, summary.commonest) => {}
            Measure::Majority => {
                if before == 0 || is_fewer(summary.commonest, worlds) {
                    summary.lower = distance;
                }
                if !is_fewer(worlds, summary.commonest) {
                    summary.upper = distance;
                }
                if worlds > summary.commonest {
                    summary.commonest = worlds;
                    summary.value = distance;
                }
                summary.closed_at = distance;
            }
            _ => {
                // The running sum of squared deviations, for a group of equal values.
                let before = f64::from(before);
                let worlds = f64::from(worlds);
                let deviation = distance - summary.value / before.max(1.0);
                summary.upper += deviation * deviation * before * worlds / (before + worlds);
                summary.value += distance * worlds;
            }
        }
    }

    /// What is known of a node's rank, if its open worlds reach it at a distance of `next` or more.
    #[inline]
    pub fn rank_bound(&self, node: &NodeProgress, next: f64) -> RankBound {
        use RankBound::{AtBest, Settled};
        let open = node.open;
        let reached = node.summary.reached;
        let value = node.summary.value;
        let commonest = node.summary.commonest;
        let never = self.worlds - reached - open;
        if reached + open < self.needed {
            return Settled(Rank::NONE);
        }
        match self.measure {
            Measure::Median if reached >= self.needed => Settled(Rank::of(value)),
            Measure::Majority if commonest >= never + open => Settled(Rank::of(value)),
            Measure::Majority if commonest >= never.max(1) => AtBest(Rank::of(value)),
            Measure::Majority if open < never => Settled(Rank::NONE),
            Measure::Median | Measure::Majority => AtBest(Rank::of(next)),
            // More worlds rank first, and then the lesser sum of distances.
            Measure::Reliability if open == 0 => Settled(Rank {
                key: -f64::from(reached),
                tie_break: value,
            }),
            Measure::Reliability => AtBest(Rank {
                key: -f64::from(reached + open),
                tie_break: value + f64::from(open) * next,
            }),
            _ if open == 0 => Settled(Rank::of(value / f64::from(reached))),
            _ => {
                // The mean is least if only the worlds that are still needed arrive, and at once.
                let missing = self.needed.saturating_sub(reached);
                let mean = (value + f64::from(missing) * next) / f64::from(reached + missing);
                AtBest(Rank::of(mean * (1.0 - 1e-12)))
            }
        }
    }

    /// Whether farther worlds can no longer move the upper end of a settled node's interval.
    fn is_closed(&self, summary: &DistanceSummary) -> bool {
        match self.measure {
            Measure::Median => summary.reached > self.upper_order,
            Measure::Majority => is_fewer(self.worlds - summary.reached, summary.commonest),
            _ => true,
        }
    }

    /// Whether the interval lacks an upper end that the open worlds could give it.
    pub fn may_close(&self, node: &NodeProgress) -> bool {
        let at_most = DistanceSummary {
            reached: node.summary.reached + node.open,
            ..node.summary
        };
        !self.is_closed(&node.summary) && self.is_closed(&at_most)
    }

    /// A node's score and interval. The score is NaN if the open worlds could change it, but for
    /// `reliability`, which counts what it has. An upper end that only distances past `horizon`
    /// would settle is infinite.
    pub fn estimate(&self, node: &NodeProgress, horizon: f64) -> ScoreEstimate {
        let summary = &node.summary;
        let open = node.open;
        if self.measure == Measure::Reliability {
            let upper = share(summary.reached + open, self.worlds).upper;
            return ScoreEstimate {
                upper,
                ..share(summary.reached, self.worlds)
            };
        }
        let RankBound::Settled(Rank { key: score, .. }) = self.rank_bound(node, 0.0) else {
            return ScoreEstimate {
                score: f64::NAN,
                lower: 0.0,
                upper: f64::INFINITY,
            };
        };
        if self.measure == Measure::ExpectedReliable {
            return around_mean(score, summary);
        }
        let is_surely_infinite = match self.measure {
            Measure::Median => summary.reached + open < self.lower_order,
            _ => is_fewer(
                summary.commonest.max(open),
                self.worlds - summary.reached - open,
            ),
        };
        let is_bounded = self.is_closed(summary) && summary.closed_at <= horizon;
        ScoreEstimate {
            score,
            lower: if is_surely_infinite {
                f64::INFINITY
            } else {
                summary.lower
            },
            upper: if is_bounded {
                summary.upper
            } else {
                f64::INFINITY
            },
        }
    }
}

/// The interval of `expected-reliable`, whose score is a mean.
fn around_mean(score: f64, summary: &DistanceSummary) -> ScoreEstimate {
    if score.is_infinite() {
        return ScoreEstimate {
            score,
            lower: 0.0,
            upper: score,
        };
    }
    let count = f64::from(summary.reached);
    let deviation = (summary.upper / (count - 1.0).max(1.0)).sqrt();
    // The second term is the rule of three: a distance that no world showed may still have
    // a probability of 3/n. It keeps a sample without spread from claiming certainty.
    let radius = (Z_95 * deviation / count.sqrt()).hypot(3.0 * score / count);
    ScoreEstimate {
        score,
        lower: (score - radius).max(0.0),
        upper: score + radius,
    }
}

/// Whether one count is below another by more than chance explains: the sign test.
#[inline]
fn is_fewer(count: u32, other: u32) -> bool {
    let count = f64::from(count);
    let other = f64::from(other);
    other - count - 1.0 > Z_95 * (other + count).sqrt()
}

/// The share that `count` is of `worlds`, with Wilson's interval, corrected for continuity.
pub fn share(count: u32, worlds: u32) -> ScoreEstimate {
    let n = f64::from(worlds);
    let lower = |count: u32| {
        let x = f64::from(count) - 0.5;
        let spread = Z_95 * (x * (n - x) / n + Z_95 * Z_95 / 4.0).sqrt();
        if count == 0 {
            0.0
        } else {
            (x + Z_95 * Z_95 / 2.0 - spread) / (n + Z_95 * Z_95)
        }
    };
    ScoreEstimate {
        score: f64::from(count) / n,
        lower: lower(count),
        upper: 1.0 - lower(worlds - count),
    }
}
