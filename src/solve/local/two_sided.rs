//! Which nodes the [two-sided bound](two_sided) tightens, and how far their second pushes go.
//!
//! An interval shrinks by the share of its node's own walks that the second push leaves unfinished.
//! On an undirected store that push uses only pages already held.

use foldhash::HashMap;

use super::push::Push;
use crate::error::Result;
use crate::proof::boundary::Boundary;
use crate::proof::estimate::{Estimate, Role};
use crate::proof::problem::Problem;
use crate::proof::rank::Ranker;
use crate::proof::{Bounded, Ranking, Start, System, two_sided};
use crate::store::{DegreeRange, NodeId, Reader};

/// The next attempt waits for this share of the fall in Z that it seems to need.
const HOPE: f64 = 0.4;

/// What a search's earlier attempts have found.
#[derive(Default)]
pub struct Tightened {
    /// Bounds stay true, so no node need be tightened twice for the same end.
    bounds: HashMap<NodeId, [f64; 2]>,
    /// An attempt is taken to be hopeless while Z is above this.
    hopeless_above: Option<f64>,
}

impl Tightened {
    fn narrow(&self, mut ranking: Ranking) -> Ranking {
        if self.bounds.is_empty() || ranking.is_certified() {
            return ranking;
        }
        for node in ranking.results.iter_mut().chain(&mut ranking.rivals) {
            if let Some(&[lower, upper]) = self.bounds.get(&node.node) {
                (node.lower, node.upper) = (node.lower.max(lower), node.upper.min(upper));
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
    pub backward: &'a mut Push,
    pub earlier: &'a mut Tightened,
    /// The work and the faults that the attempt may still spend.
    pub work: u64,
    pub faults: u64,
}

impl TwoSided<'_> {
    /// Tightens the strongest rival and the weakest result in turn, until none is in the way or
    /// it is plain that one will stay there.
    pub fn settle(&mut self, reader: &mut Reader, ranking: Ranking) -> Result<Ranking> {
        let (mut ranking, z) = (self.earlier.narrow(ranking), self.forward.bound.z);
        if self.earlier.hopeless_above.is_some_and(|most| z > most) {
            return Ok(ranking);
        }
        // The nodes that can be tightened no further.
        let mut spent: Vec<NodeId> = Vec::new();
        while !ranking.is_certified() && !ranking.is_crossed && self.work > 0 {
            let (goal, bar, rest) = (ranking.goal, ranking.bar(), ranking.rest());
            let is_fresh = |node: &&mut Bounded| !spent.contains(&node.node);
            let rival = ranking.rivals.get_mut(goal.extra).filter(|rival| rival.upper == rest);
            let weakest = ranking.results.last_mut().filter(is_fresh);
            let width = |node: &Bounded| node.upper - node.lower;
            let (node, is_rival) = match (rival.filter(is_fresh), weakest) {
                (Some(rival), _) => (rival, true),
                // Its interval cannot close the gap even if the truth is at the top of it.
                (None, Some(weakest)) if goal.bar(weakest.lower + width(weakest)) >= rest => {
                    (weakest, false)
                }
                _ => break,
            };
            let is_enough = |node: &Bounded| match is_rival {
                true => node.upper <= bar,
                false => goal.bar(node.lower) >= rest,
            };
            if !self.tighten(reader, node, is_enough)? {
                spent.push(node.node);
            }
            self.earlier.bounds.insert(node.node, [node.lower, node.upper]);
            ranking = ranking.rerank();
        }
        // Intervals shrink about as Z does, and these two must come apart.
        let ends = ranking.results.last().zip(ranking.rivals.get(ranking.goal.extra));
        self.earlier.hopeless_above = ends.filter(|_| self.work > 0).map(|(weakest, rival)| {
            let widths = (weakest.upper - weakest.lower) + (rival.upper - rival.lower);
            z * (1.0 - HOPE * ((rival.upper - ranking.bar()) / widths).clamp(0.0, 1.0))
        });
        Ok(ranking)
    }

    /// Returns whether the node's bounds became tight enough.
    fn tighten(
        &mut self,
        reader: &mut Reader,
        target: &mut Bounded,
        is_enough: impl Fn(&Bounded) -> bool,
    ) -> Result<bool> {
        let (system, forward) = (self.forward.problem.system, self.forward.estimate);
        let problem = Problem { system: self.transposed, ..self.forward.problem };
        let cell = forward.slots.get(target.node).map(|slot| forward.cells[slot]);
        let Some(cell) = cell.filter(|cell| cell.role == Role::Expanded) else { return Ok(false) };

        self.backward.clear(problem);
        if !self.backward.fits(system.seeds.len() + 1) {
            return Ok(false);
        }
        for &(seed, _) in system.seeds.iter().filter(|_| system.start == Start::Pinned) {
            let slot = self.backward.estimate.meet(problem, seed, DegreeRange::exact(1.0));
            self.backward.estimate.pin(slot, 0.0);
        }
        let slot = self.backward.estimate.meet(problem, cell.node, cell.degree);
        self.backward.estimate.flows[slot].residual = 1.0;
        let (mut threshold, mut width) =
            (self.backward.estimate.urgency(slot as u32), f64::INFINITY);
        let is_done = loop {
            threshold /= 6.0;
            self.backward.aim(threshold);
            let is_drained = self.drain(reader, problem)?;
            let [lower, upper] =
                two_sided::interval(self.forward, self.boundary, &self.backward.estimate, cell);
            (target.lower, target.upper) = (target.lower.max(lower), target.upper.min(upper));
            if is_enough(target) {
                break true;
            }
            // Parked walks keep the interval open however low the threshold goes.
            let before = std::mem::replace(&mut width, upper - lower);
            let is_stuck = !self.backward.parked.is_empty() && width > 0.8 * before;
            let is_hopeless = [target.lower, target.upper]
                .iter()
                .all(|&score| !is_enough(&Bounded { lower: score, upper: score, ..*target }));
            if !is_drained || is_stuck || is_hopeless && width < 0.5 * (before - width) {
                break false;
            }
            if width >= before {
                break false;
            }
        };
        self.work = self.work.saturating_sub(self.backward.estimate.work + 16);
        Ok(is_done)
    }

    /// Drains the backward push, and spends faults on its parked nodes while it has any.
    fn drain(&mut self, reader: &mut Reader, problem: Problem) -> Result<bool> {
        while self.backward.drain(reader, problem, self.work, false)? {
            let before = reader.counts().page_faults;
            if self.faults == 0
                || !self.backward.unpark(
                    reader,
                    problem,
                    self.faults as usize,
                    Estimate::urgency,
                )?
            {
                return Ok(true);
            }
            self.faults = self.faults.saturating_sub(reader.counts().page_faults - before);
        }
        Ok(false)
    }
}
