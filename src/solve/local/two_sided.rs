//! Which nodes the [two-sided bound](two_sided) tightens, and how far their second pushes go.
//!
//! While residuals are positive, a true score is often near the low end of its interval. The
//! strongest rival and the weakest result are then tightened in turn. After signed pushes it is
//! near the middle, so the work can be foreseen, and is spent only if that is likely to be enough.

use foldhash::HashMap;

use super::lists::{ListAccess, PushCandidate};
use super::push::SparsePush;
use crate::error::Result;
use crate::proof::core::problem::Problem;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::norms::Norms;
use crate::proof::local::rank::Ranker;
use crate::proof::local::two_sided::{self, TargetNode};
use crate::proof::{Bounded, Interval, Ranking, Start, System};
use crate::query::Goal;
use crate::solve::reads::Reads;
use crate::solve::tuning::Tuning;
use crate::store::{NodeId, Reader};

/// What the two-sided bound may spend in a round.
#[derive(Clone, Copy)]
pub struct TwoSidedBudget {
    pub work: u64,
    pub faults: u64,
}

/// How many times an attempt sets the score that parts the results from the rest.
const MOST_SEPARATIONS: usize = 4;
/// What it costs to start a second push, even one that is then refused.
const START_WORK: u64 = 16;
/// A second push with parked nodes is given up once a step leaves more than this share of the
/// width.
const STUCK_SHARE: f64 = 0.8;

/// What a search's earlier attempts have found.
#[derive(Default)]
pub struct Tightened {
    /// Bounds stay true, so no node need be tightened twice for the same end.
    bounds: HashMap<NodeId, Interval>,
    /// An attempt is taken to be hopeless while the residual is larger than this.
    hopeless_above: Option<f64>,
}

impl Tightened {
    fn narrow(&self, mut ranking: Ranking) -> Ranking {
        if self.bounds.is_empty() || ranking.is_certified() {
            return ranking;
        }
        for node in ranking.results.iter_mut().chain(&mut ranking.rivals) {
            if let Some(&bounds) = self.bounds.get(&node.node) {
                node.narrow(bounds);
            }
        }
        ranking.rerank()
    }
}

/// One attempt to settle a ranking.
pub struct TwoSided<'a> {
    pub forward: Ranker<'a>,
    pub boundary: &'a Boundary,
    pub transposed: &'a System,
    pub backward: &'a mut SparsePush,
    pub earlier: &'a mut Tightened,
    /// What the attempt may still spend.
    pub effort: TwoSidedBudget,
    pub tuning: Tuning,
}

impl TwoSided<'_> {
    /// Narrows the intervals that keep a ranking from being certified, as far as its budget allows.
    pub fn settle(&mut self, reader: &mut Reader, ranking: Ranking) -> Result<Ranking> {
        let ranking = self.earlier.narrow(ranking);
        match self.forward.estimate.totals().is_signed && self.forward.bound.two_norm.is_some() {
            true => self.separate(reader, ranking),
            false => self.alternate(reader, ranking),
        }
    }

    /// For intervals whose middles are good guesses: finds the score that parts the results from
    /// the rest, and moves every interval off it, unless that would cost too much.
    fn separate(&mut self, reader: &mut Reader, mut ranking: Ranking) -> Result<Ranking> {
        let mut stepped = Vec::new();
        for _ in 0..MOST_SEPARATIONS {
            let Some(separator) = Separator::of(&ranking) else {
                break;
            };
            let mut costs = Vec::new();
            for node in ranking.results.iter().chain(&ranking.rivals) {
                costs.push(self.cost(reader, node, separator.shrink(node))?);
            }
            let total: f64 = costs.iter().map(|cost| cost.total(self.tuning)).sum();
            if total > self.effort.work as f64 || total == 0.0 {
                break;
            }
            let effort = (2.0 * total).max(self.effort.work as f64);
            let nodes = ranking.results.iter_mut().chain(&mut ranking.rivals);
            for (node, cost) in nodes.zip(costs).filter(|(_, cost)| cost.arcs > 0.0) {
                if cost.depth <= 1.0 && !stepped.contains(&node.node) {
                    self.step(reader, node)?;
                    stepped.push(node.node);
                } else {
                    let most_work = (effort * cost.total(self.tuning) / total) as u64;
                    self.tighten(reader, node, most_work, |bounds| separator.is_clear(bounds))?;
                }
                self.earlier.bounds.insert(node.node, node.interval());
            }
            ranking = ranking.rerank();
        }
        Ok(ranking)
    }

    /// Forecasts the work of shrinking a node's interval by this factor. The width falls about as 1
    /// over the square root of the arcs that the second push follows.
    fn cost(&self, reader: &Reader, node: &Bounded, shrink: f64) -> Result<TighteningCost> {
        if shrink <= 1.0 {
            return Ok(TighteningCost {
                arcs: 0.0,
                depth: 0.0,
            });
        }
        let Ranker {
            problem,
            estimate,
            bound,
            ..
        } = self.forward;
        let entry = estimate.entry(node.node)?;
        let degree = entry.degree.range(problem.system);
        let first_width = bound.before_restarts(problem.system, entry, degree).width();
        let gain = self.tuning.tightening.first_step * shrink * first_width / node.width();
        let arcs = reader.arcs_at(degree.low) + self.tuning.tightening.least_work as f64;
        Ok(TighteningCost {
            arcs,
            depth: gain * gain,
        })
    }

    /// Tightens a node by one step back.
    fn step(&mut self, reader: &mut Reader, node: &mut Bounded) -> Result<()> {
        let problem = self.forward.problem;
        let entry = self.forward.estimate.entry(node.node)?;
        if entry.degree.is_fixed() {
            return Ok(());
        }
        let candidate = PushCandidate {
            node: node.node,
            degree: entry.degree,
            was_pushed: entry.is_pushed(),
        };
        if let ListAccess::Open(summary) = candidate.access(reader, problem, Reads::Any)? {
            let target = TargetNode {
                node: node.node,
                value: entry.value,
                degree: summary.degree,
            };
            node.narrow(two_sided::after_one_step(self.forward, reader, target)?);
            let work = summary.arcs as f64 * self.tuning.costs.step;
            self.effort.work = self.effort.work.saturating_sub(work as u64);
        }
        Ok(())
    }

    /// Tightens the strongest rival and the weakest result in turn.
    fn alternate(&mut self, reader: &mut Reader, mut ranking: Ranking) -> Result<Ranking> {
        let size = self.forward.bound.z.width();
        let is_hopeless = self.earlier.hopeless_above.is_some_and(|most| size > most);
        let doubtful = doubtful(&ranking);
        if is_hopeless || doubtful as u64 * self.tuning.tightening.least_work > self.effort.work {
            return Ok(ranking);
        }
        // No one node may take all the work, so that both a rival and a result can be tightened.
        let most_work = self.effort.work / 2;
        // The nodes that can be tightened no further.
        let mut spent: Vec<NodeId> = Vec::new();
        while !ranking.is_certified() && !ranking.is_crossed && self.effort.work > 0 {
            let goal = ranking.goal;
            let bar = ranking.bar();
            let rest = ranking.rest();
            let is_fresh = |node: &&mut Bounded| !spent.contains(&node.node);
            let rival = ranking
                .rivals
                .get_mut(goal.extra)
                .filter(|rival| rival.upper == rest);
            let weakest = ranking.results.last_mut().filter(is_fresh);
            let (node, is_rival) = match (rival.filter(is_fresh), weakest) {
                (Some(rival), Some(weakest)) if weakest.width() > 2.0 * rival.width() => {
                    (weakest, false)
                }
                (Some(rival), _) => (rival, true),
                // Otherwise it could not close the gap even if the truth were at the top of it.
                (None, Some(weakest)) if goal.bar(weakest.upper) >= rest => (weakest, false),
                _ => break,
            };
            let is_enough = |bounds: Interval| match is_rival {
                true => bounds.upper <= bar,
                false => goal.bar(bounds.lower) >= rest,
            };
            if !self.tighten(reader, node, most_work, is_enough)? {
                spent.push(node.node);
            }
            self.earlier.bounds.insert(node.node, node.interval());
            ranking = ranking.rerank();
        }
        // Forecast the residual at which the weakest result and the strongest rival will no longer
        // overlap. Their intervals shrink about as it does.
        let ends = ranking
            .results
            .last()
            .zip(ranking.rivals.get(ranking.goal.extra));
        let ends = ends.filter(|_| self.effort.work > 0);
        self.earlier.hopeless_above = ends.map(|(weakest, rival)| {
            let overlap = (rival.upper - ranking.bar()) / (weakest.width() + rival.width());
            size * (1.0 - self.tuning.tightening.retry_share * overlap.clamp(0.0, 1.0))
        });
        Ok(ranking)
    }

    /// Pushes back from a node, with at most this much work. Returns whether its bounds became
    /// tight enough.
    fn tighten(
        &mut self,
        reader: &mut Reader,
        node: &mut Bounded,
        most_work: u64,
        is_enough: impl Fn(Interval) -> bool,
    ) -> Result<bool> {
        let problem = Problem {
            system: self.transposed,
            ..self.forward.problem
        };
        let most_work = most_work.min(self.effort.work);
        self.effort.work = self.effort.work.saturating_sub(START_WORK);
        let Some(target) = self.start(reader, problem, node.node, most_work)? else {
            return Ok(false);
        };
        let vectors = self.forward.vectors;
        let backward = &self.backward.estimate;
        let mut threshold =
            Norms::of(problem, vectors, &backward.residuals, &backward.degrees).highest;
        let mut width = f64::INFINITY;
        let is_done = loop {
            threshold /= self.tuning.tightening.step;
            self.backward.aim(problem, vectors, threshold);
            let is_drained = self.drain(reader, problem, most_work)?;
            let bounds =
                two_sided::interval(self.forward, self.boundary, &self.backward.estimate, target)?;
            node.narrow(bounds);
            if is_enough(node.interval()) {
                break true;
            }
            // Parked walks keep the interval open however low the threshold goes.
            let before = std::mem::replace(&mut width, bounds.width());
            let is_stuck = !self.backward.parked.is_empty() && width > STUCK_SHARE * before;
            let is_hopeless =
                !is_enough(Interval::exact(node.lower)) && !is_enough(Interval::exact(node.upper));
            let has_converged = is_hopeless && width < 0.5 * (before - width);
            if !is_drained || is_stuck || has_converged || width >= before || threshold == 0.0 {
                break false;
            }
        };
        self.effort.work = self
            .effort
            .work
            .saturating_sub(self.backward.estimate.totals.work());
        Ok(is_done)
    }

    /// Makes the first push back from a node, unless that is fixed, too costly or out of reach.
    fn start(
        &mut self,
        reader: &mut Reader,
        problem: Problem,
        node: NodeId,
        most_work: u64,
    ) -> Result<Option<TargetNode>> {
        let system = self.forward.problem.system;
        let entry = self.forward.estimate.entry(node)?;
        let is_costly = problem.unit_weights && entry.degree.low() > 2.0 * most_work as f64;
        if entry.degree.is_fixed() || is_costly {
            return Ok(None);
        }
        let pinned = if system.start == Start::Pinned {
            &system.seeds[..]
        } else {
            &[]
        };
        let Some(slot) = self.backward.start_from(node, entry.degree, pinned) else {
            return Ok(None);
        };
        let reads = if self.effort.faults > 0 {
            Reads::Any
        } else {
            Reads::Held
        };
        let before = reader.counts().page_faults;
        let degree = self.backward.push_from(reader, problem, slot, reads)?;
        self.effort.faults = self
            .effort
            .faults
            .saturating_sub(reader.counts().page_faults - before);
        let degree = degree.filter(|_| !self.backward.estimate.degrees[slot].is_fixed());
        Ok(degree.map(|degree| TargetNode {
            node,
            value: entry.value,
            degree,
        }))
    }

    /// Drains the backward push, and spends faults on its parked nodes while it has any.
    fn drain(&mut self, reader: &mut Reader, problem: Problem, most_work: u64) -> Result<bool> {
        while self
            .backward
            .drain(reader, problem, most_work, Reads::Held)?
        {
            let before = reader.counts().page_faults;
            let pages = self.effort.faults as usize;
            let urgency = |push: &SparsePush, slot| push.urgency(problem, slot);
            if pages == 0 || !self.backward.unpark(reader, problem, pages, urgency)? {
                return Ok(true);
            }
            let taken = reader.counts().page_faults - before;
            self.effort.faults = self.effort.faults.saturating_sub(taken);
        }
        Ok(false)
    }
}

/// What tightening one node would take.
#[derive(Clone, Copy)]
struct TighteningCost {
    /// The arcs of its own list.
    arcs: f64,
    /// How many times as many arcs the second push must follow. Up to 1, one step is enough.
    depth: f64,
}

impl TighteningCost {
    fn total(self, tuning: Tuning) -> f64 {
        self.arcs
            * if self.depth <= 1.0 {
                tuning.costs.step
            } else {
                self.depth.max(2.0)
            }
    }
}

/// A score that the results seem to be above, and all others below, as far as the goal asks.
#[derive(Clone, Copy)]
struct Separator {
    goal: Goal,
    score: f64,
    /// The least middle of a node that seems to be a result.
    weakest: f64,
}

impl Separator {
    /// Gives `None` if there is nothing to part, or the nodes that have no name are in the way.
    fn of(ranking: &Ranking) -> Option<Self> {
        let goal = ranking.goal;
        let named = ranking.results.iter().chain(&ranking.rivals);
        let mut middles: Vec<f64> = named.map(|node| node.middle()).collect();
        middles.sort_unstable_by(|a, b| b.total_cmp(a));
        let weakest = *middles.get(goal.k - 1)?;
        let highest = goal.bar(weakest);
        let lowest = middles.get(goal.k + goal.extra).copied().unwrap_or(0.0);
        // Nodes under the present bar are no longer named, so the score cannot be set lower.
        let score = lowest
            .midpoint(highest)
            .max(ranking.others)
            .max(ranking.bar());
        let is_open = !ranking.is_certified() && !ranking.is_crossed && score < highest;
        is_open.then_some(Self {
            goal,
            score,
            weakest,
        })
    }

    fn is_clear(self, bounds: Interval) -> bool {
        bounds.upper <= self.score || self.goal.bar(bounds.lower) >= self.score
    }

    /// The factor by which an interval must shrink about its middle to be clear of the score.
    fn shrink(self, node: &Bounded) -> f64 {
        let middle = node.middle();
        let gap = match middle >= self.weakest {
            true => self.goal.bar(middle) - self.score,
            false => self.score - middle,
        };
        // One of the extra results may lie across it.
        if gap > 0.0 {
            node.width() / 2.0 / gap
        } else {
            0.0
        }
    }
}

/// How many nodes stand in the way of a certificate.
fn doubtful(ranking: &Ranking) -> usize {
    let weak = ranking
        .results
        .iter()
        .rev()
        .take_while(|result| !ranking.withstands(result.lower));
    weak.count() + ranking.rivals.len().saturating_sub(ranking.goal.extra)
}
