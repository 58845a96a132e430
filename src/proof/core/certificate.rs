//! From bounds on nodes to a ranking that proves itself: section 1 of `docs/certificate.md`.
//!
//! Every search works in closeness, where more is closer. A ranking is certified when each result
//! has `lower ≥ (1 − tolerance) · rest − slack`, and no node left out can beat `rest`.
//!
//! Four words are used throughout:
//!
//! - The *results* are the k nodes of highest lower bound.
//! - The *floor* is the lower bound of the weakest result.
//! - The *bar* is the most that a node left out may score, if the results are to be certified.
//! - A *rival* is a node left out whose upper bound is over the bar.
//!
//! A [`Shortlist`] sees each node once. It keeps the results in a heap and a fixed number of rivals
//! in a list, so its memory does not grow with the graph.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::interval::Interval;
use crate::error::Error;
use crate::query::Goal;
use crate::store::NodeId;

/// Scores under this are lost in the allowance for underflow, at any degree up to 10¹⁴.
const SMALLEST_SCORE: f64 = 1e-185;

/// What the user is told if an interval is empty and no other search can answer.
pub fn contradiction() -> Error {
    let advice = "two bounds on one score contradict each other; please report this query";
    Error::Limit(format!("internal error: {advice}"))
}

/// A node whose closeness lies in `lower..=upper`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounded {
    pub node: NodeId,
    pub lower: f64,
    pub upper: f64,
}

impl Bounded {
    pub fn interval(&self) -> Interval {
        Interval {
            lower: self.lower,
            upper: self.upper,
        }
    }

    pub fn middle(&self) -> f64 {
        self.lower.midpoint(self.upper)
    }

    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// Intersects its bounds with other true bounds.
    pub fn narrow(&mut self, bounds: Interval) {
        self.lower = self.lower.max(bounds.lower);
        self.upper = self.upper.min(bounds.upper);
    }

    /// The point of the interval whose relative error is least at worst: the harmonic mean.
    pub fn estimate(&self) -> f64 {
        if self.lower <= 0.0 {
            return 0.0;
        }
        (2.0 * self.lower / (1.0 + self.lower / self.upper))
            .min(self.upper)
            .max(self.lower)
    }
}

/// Orders a heap so that the weakest lower bound is on top.
#[derive(PartialEq)]
struct Weakest(Bounded);

impl Eq for Weakest {}

impl Ord for Weakest {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .0
            .lower
            .total_cmp(&self.0.lower)
            .then(self.0.node.cmp(&other.0.node))
    }
}

impl PartialOrd for Weakest {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Takes bounds on eligible nodes one at a time, and keeps the k best lower bounds and the few
/// other nodes that stand in their way.
pub struct Shortlist {
    goal: Goal,
    best: BinaryHeap<Weakest>,
    /// No node with a lesser lower bound can be a result.
    floor: f64,
    bar: f64,
    rivals: Vec<Bounded>,
    most_rivals: usize,
    /// Once there are this many rivals, the weakest are dropped.
    purge_at: usize,
    /// The highest upper bound of the nodes that are neither results nor rivals.
    rest: f64,
    is_crossed: bool,
}

impl Shortlist {
    /// Keeps up to `most_rivals` rivals by name, besides those that `extra` may admit.
    pub fn new(goal: Goal, most_rivals: usize) -> Self {
        let most_rivals = most_rivals + goal.extra;
        let floor = match goal.threshold {
            0.0 => f64::NEG_INFINITY,
            least => (0.99 - goal.tolerance) * least - goal.slack,
        };
        Self {
            goal,
            best: BinaryHeap::new(),
            floor,
            bar: goal.threshold,
            rivals: Vec::new(),
            most_rivals,
            purge_at: 2 * most_rivals + 32,
            rest: 0.0,
            is_crossed: false,
        }
    }

    /// Whether a node with these bounds could change the ranking. If not, it need not be offered,
    /// so asking first spares a look at the filter.
    #[inline]
    pub fn matters(&self, lower: f64, upper: f64) -> bool {
        // A bound that is not a number must be offered, to be noticed.
        lower >= self.floor || upper > self.rest || upper.is_nan()
    }

    /// The least lower bound that could make a result.
    pub fn floor(&self) -> f64 {
        self.floor
    }

    /// The highest upper bound so far of the nodes that are neither results nor rivals.
    pub fn rest(&self) -> f64 {
        self.rest
    }

    /// The most that a node left out may have, for the results so far to be certified.
    pub fn bar(&self) -> f64 {
        self.bar
    }

    /// Whether there are k results that surely score something.
    pub fn is_full(&self) -> bool {
        self.best.len() == self.goal.k && self.floor > 0.0
    }

    pub fn has_left_out(&self) -> bool {
        self.rest > 0.0 || !self.rivals.is_empty()
    }

    /// Offers a node that is known to be eligible.
    pub fn offer(&mut self, candidate: Bounded) {
        let order = candidate.lower.partial_cmp(&candidate.upper);
        self.is_crossed |= order.is_none_or(Ordering::is_gt);

        let threshold = self.goal.threshold;
        let may_miss_threshold =
            candidate.upper < threshold || self.goal.bar(candidate.lower) < threshold;
        let mut left_out = candidate;
        if may_miss_threshold {
            // It cannot be a result, so at most it is a rival.
        } else if self.best.len() < self.goal.k {
            self.best.push(Weakest(candidate));
            // No node is displaced.
            left_out.upper = 0.0;
        } else if let Some(mut weakest) = self.best.peek_mut()
            && Weakest(candidate) < *weakest
        {
            left_out = std::mem::replace(&mut weakest.0, candidate);
        }

        if let Some(Weakest(weakest)) = self.best.peek()
            && self.best.len() == self.goal.k
        {
            self.floor = weakest.lower;
            self.bar = self.goal.bar(weakest.lower);
        }
        if left_out.upper <= self.bar.max(self.rest) {
            return self.cover(left_out.upper);
        }
        self.rivals.push(left_out);
        if self.rivals.len() >= self.purge_at {
            self.purge();
        }
    }

    /// Accounts for nodes that cannot be results yet, none of which is closer than `upper`.
    #[inline]
    pub fn cover(&mut self, upper: f64) {
        self.is_crossed |= upper.is_nan();
        self.rest = self.rest.max(upper);
    }

    /// Keeps the strongest rivals, strongest first, and covers the others.
    fn purge(&mut self) {
        self.rivals
            .sort_unstable_by(|a, b| b.upper.total_cmp(&a.upper).then(a.node.cmp(&b.node)));
        let over_bar = self.rivals.partition_point(|rival| rival.upper > self.bar);
        let kept = over_bar.min(self.most_rivals);
        self.cover(self.rivals.get(kept).map_or(0.0, |next| next.upper));
        self.rivals.truncate(kept);
    }

    pub fn finish(mut self) -> Ranking {
        self.purge();
        let results = self
            .best
            .into_sorted_vec()
            .into_iter()
            .map(|best| best.0)
            .collect();
        Ranking {
            goal: self.goal,
            results,
            rivals: self.rivals,
            others: self.rest,
            ties: Vec::new(),
            is_crossed: self.is_crossed,
        }
    }
}

/// The best nodes so far, and what is known of the others.
#[derive(Clone, Debug)]
pub struct Ranking {
    pub goal: Goal,
    /// Up to k, by falling lower bound.
    pub results: Vec<Bounded>,
    /// Nodes left out whose upper bounds are past the bar, by falling upper bound.
    pub rivals: Vec<Bounded>,
    /// No other eligible node is closer than this, ties aside. It is 0 only if there is none.
    pub others: f64,
    /// Nodes left out that provably tie with the weakest results.
    pub ties: Vec<NodeId>,
    /// Whether some interval is empty, so that a bound is false and nothing here can be trusted.
    pub is_crossed: bool,
}

impl Ranking {
    /// No results, and no node closer than `ceiling`.
    pub fn empty(goal: Goal, ceiling: f64) -> Self {
        Self {
            others: ceiling,
            ..Shortlist::new(goal, 0).finish()
        }
    }

    /// The k-th best lower bound, or the threshold while there are fewer results.
    pub fn floor(&self) -> f64 {
        self.results
            .get(self.goal.k - 1)
            .map_or(self.goal.threshold, |weakest| weakest.lower)
    }

    /// The most that a node left out may have, for the results to be certified.
    pub fn bar(&self) -> f64 {
        if self.results.len() < self.goal.k {
            self.goal.threshold
        } else {
            self.goal.bar(self.floor())
        }
    }

    /// The bound on all that an answer would leave out. An answer includes the first `extra`
    /// rivals.
    pub fn rest(&self) -> f64 {
        self.rivals
            .get(self.goal.extra)
            .map_or(0.0, |rival| rival.upper)
            .max(self.others)
    }

    pub fn is_certified(&self) -> bool {
        self.rest() <= self.bar() && !self.is_crossed
    }

    /// The greatest m for which the first m results would be certified, had the goal been m.
    pub fn proved_length(&self) -> usize {
        let mut rest = self
            .rivals
            .first()
            .map_or(0.0, |rival| rival.upper)
            .max(self.others);
        for (place, result) in self.results.iter().enumerate().rev() {
            if rest <= self.goal.bar(result.lower) {
                return place + 1;
            }
            rest = rest.max(result.upper);
        }
        0
    }

    /// Whether a result with this lower bound is proved to belong, whatever the others' bounds.
    pub fn withstands(&self, lower: f64) -> bool {
        self.goal.bar(lower) >= self.rest().max(self.goal.threshold)
    }

    /// The least tolerance at which the ranking would be certified, rounded up, or 1 if none.
    pub fn tolerance_reached(&self) -> f64 {
        let rest = self.rest();
        let weakest = self.results.last().map(|result| result.lower);
        if self.results.len() < self.goal.k && rest > self.goal.threshold {
            return 1.0;
        }
        let to_beat = rest.max(self.goal.threshold);
        let held = weakest.map_or(1.0, |lower| (lower + self.goal.slack) / to_beat);
        (1.0 - held * (1.0 - 8.0 * f64::EPSILON)).clamp(0.0, 1.0)
    }

    /// Whether the search may stop. With no node left out any bounds are a certificate, so then it
    /// goes on until the scores are known to the tolerance.
    pub fn is_final(&self) -> bool {
        let Goal {
            tolerance,
            slack,
            precision,
            width,
            ..
        } = self.goal;
        let is_known = |it: &Bounded| it.upper - it.lower <= tolerance * it.lower + slack;
        let needs_more = self.rest() == 0.0 && precision.is_none() && width.is_none();
        self.is_certified() && self.is_precise() && (!needs_more || self.admitted().all(is_known))
    }

    /// Whether every result's interval is as narrow as the goal asks.
    pub fn is_precise(&self) -> bool {
        let asks = self.goal.precision.is_some() || self.goal.width.is_some();
        !asks
            || self
                .admitted()
                .all(|it| it.width() <= self.goal.widest(it.lower, it.upper))
    }

    /// The nodes that an answer returns: the results, and the first `extra` rivals.
    pub fn admitted(&self) -> impl Iterator<Item = &Bounded> {
        self.results
            .iter()
            .chain(self.rivals.iter().take(self.goal.extra))
    }

    /// Whether it is not certified because the scores that matter are too small for a double.
    pub fn is_too_small(&self) -> bool {
        !self.is_certified() && self.rest() < SMALLEST_SCORE
    }

    /// The better of two rankings of the same scores. This one is kept if it is certified or
    /// crossed. Otherwise the other wins if it has more results, or as many and is nearer to a
    /// certificate.
    pub fn or_better(self, other: Option<Self>) -> Self {
        if self.is_certified() || self.is_crossed {
            return self;
        }
        let shortfall = |ranking: &Self| {
            let missing_results = ranking.goal.k - ranking.results.len();
            (missing_results, ranking.rest() - ranking.bar())
        };
        match other {
            Some(other) if !other.is_crossed && shortfall(&other) < shortfall(&self) => other,
            _ => self,
        }
    }

    /// Ranks again, after some bounds have been tightened. Any ties go back among the others.
    pub fn rerank(self) -> Self {
        let mut shortlist = Shortlist::new(self.goal, self.rivals.len());
        shortlist.cover(self.others);
        if !self.ties.is_empty() {
            self.results
                .iter()
                .for_each(|twin| shortlist.cover(twin.upper));
        }
        shortlist.is_crossed = self.is_crossed;
        self.results
            .into_iter()
            .chain(self.rivals)
            .for_each(|node| shortlist.offer(node));
        shortlist.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn goal(k: usize, tolerance: f64) -> Goal {
        Goal {
            k,
            extra: 0,
            tolerance,
            slack: 0.0,
            precision: None,
            width: None,
            threshold: 0.0,
            is_capped: true,
            ceiling: None,
            most_ties: 0,
        }
    }

    #[test]
    fn a_prefix_is_proved_if_it_withstands_the_results_after_it_and_the_rest() {
        let mut ranking = Ranking::empty(goal(9, 0.5), 3.0);
        let result = |lower, upper| Bounded {
            node: NodeId(0),
            lower,
            upper,
        };
        ranking.results = vec![result(8.0, 9.0), result(2.0, 6.0), result(1.0, 5.0)];
        assert_eq!(ranking.proved_length(), 1);
        ranking.others = 1.5;
        assert_eq!(ranking.proved_length(), 3);
        ranking.others = 17.0;
        assert_eq!(ranking.proved_length(), 0);
    }

    #[test]
    fn a_ranking_with_results_is_kept_before_one_with_only_a_lower_bound_on_the_rest() {
        let goal = goal(1, 0.01);
        let mut early = Ranking::empty(goal, 0.9);
        early.results.push(Bounded {
            node: NodeId(7),
            lower: 1e-9,
            upper: 0.9,
        });
        let late = Ranking::empty(goal, 0.1);
        assert_eq!(
            late.clone().or_better(Some(early.clone())).results,
            early.results
        );
        assert_eq!(early.clone().or_better(Some(late)).results, early.results);
    }
}
