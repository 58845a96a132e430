//! The page-aware local search: `--method auto`.
//!
//! Each round pushes all that it can inside the pages held, and tries to certify: by the one-sided
//! bound, then the two-sided bound, then twins. Failing that, it lowers its threshold. Only when
//! parked nodes are what keeps the bound open does it read pages, the most urgent first. That
//! thrift costs work, and is dropped once the buffer is going to hold the whole store anyway.

use super::push::{Push, Role};
use super::shelter::Shelter;
use super::two_sided::TwoSided;
use crate::error::Result;
use crate::proof::certificate::RIVALS;
use crate::proof::problem::Problem;
use crate::proof::residual::ErrorBound;
use crate::proof::system::Norm;
use crate::proof::{Bounded, Ranking, twins};
use crate::solve::Engine;
use crate::store::{Direction, Reader};

/// No page is read until a parked node is this many times as urgent as any that can be pushed.
const THRIFT: f64 = 16.0;
/// About the arcs that can be followed in the time of a fault.
const FAULT_WORK: u64 = 20_000;

/// How a local search ended, with the best ranking that it has.
pub enum Ending {
    /// The ranking is final, or nothing more can be done for it.
    Done(Ranking),
    /// Sweeps of the whole store would now be cheaper.
    Outgrown(Ranking),
}

impl Ending {
    pub fn into_ranking(self) -> Ranking {
        let (Self::Done(ranking) | Self::Outgrown(ranking)) = self;
        ranking
    }
}

pub struct Local<'a> {
    pub problem: Problem<'a>,
    pub forward: &'a mut Push,
    pub backward: &'a mut Push,
    /// What is known beforehand of the largest hubs, in the header's order.
    pub hubs: &'a [Bounded],
    /// How many in-memory sweeps one sweep costs: more if a value for each node does not fit.
    pub sweep_cost: u64,
}

impl Local<'_> {
    /// The forward push must have been started.
    pub fn search(&mut self, engine: &mut Engine) -> Result<Ending> {
        let problem = self.problem;
        let (visited, faults) =
            (engine.reader.counts().nodes_visited, engine.reader.counts().page_faults);
        self.forward.aim(self.forward.most_urgent() / 16.0);
        let query = problem.request.query;
        let is_eager = !query.cold
            && query.max_faults.is_none()
            && engine.reader.is_gathering(problem.system.direction);
        let mut shelter = Shelter::default();
        loop {
            engine.budget.progress.check()?;
            let reader = &mut engine.reader;
            let (most_work, most_faults) = self.limits(reader);
            let is_drained = self.forward.drain(reader, problem, most_work, is_eager)?;
            reader.counts().nodes_visited = visited + self.forward.cells.len() as u64;
            let faults = reader.counts().page_faults - faults;
            let is_outgrown = !is_drained || self.forward.is_full || faults > most_faults;

            let parked = self.forward.parked.iter().map(|&slot| self.forward.urgency(slot));
            let parked = parked.fold(0.0, f64::max);
            let needs_pages = parked > THRIFT * self.forward.threshold;
            let is_max = is_drained && problem.system.norm == Norm::Max;
            let z = shelter.update(reader, problem, self.forward, is_max && needs_pages)?;
            let z = z.or((is_max && parked > 0.0).then_some(parked));
            let bound = self.forward.error_bound(problem, z);
            let ranking = self.certify(reader, &bound, &shelter, needs_pages)?;
            engine.record(&ranking);
            if ranking.is_final() {
                return Ok(Ending::Done(ranking));
            }

            let reader = &mut engine.reader;
            let is_stuck = if is_outgrown {
                true
            } else if needs_pages {
                let urgency = |push: &Push, slot| shelter.urgency(push, slot);
                !self.forward.unpark(reader, problem, 1 + faults as usize / 20, urgency)?
            } else if bound.is_exhausted(problem.system, &ranking) {
                !self.reach_out(reader, &ranking)?
            } else {
                let ceiling = if parked > 0.0 { parked } else { self.forward.most_urgent() };
                self.forward.aim(ceiling * step(&ranking, parked > 0.0));
                false
            };
            if is_stuck {
                let bound = self.forward.error_bound(problem, None);
                let ranking = self.forward.survey(reader, problem, &bound, self.hubs, true, RIVALS);
                let is_outgrown = (is_outgrown || self.forward.is_full) && !ranking.is_final();
                return Ok(if is_outgrown {
                    Ending::Outgrown(ranking)
                } else {
                    Ending::Done(ranking)
                });
            }
        }
    }

    /// The work and the faults after which sweeps would be cheaper. They read every page, so a
    /// search that has kept to a part of the store is given longer.
    fn limits(&self, reader: &mut Reader) -> (u64, u64) {
        let (arcs, pages) = (reader.metadata().arcs, u64::from(reader.pages(Direction::Out).count));
        let work = if 2 * reader.counts().distinct_pages > pages { arcs / 4 } else { arcs };
        (self.sweep_cost * work + 50_000, self.sweep_cost * 4 * pages + 1000)
    }

    /// The best ranking that the pages held allow, for a fair price in work.
    fn certify(
        &mut self,
        reader: &mut Reader,
        bound: &ErrorBound,
        shelter: &Shelter,
        needs_pages: bool,
    ) -> Result<Ranking> {
        let (problem, forward) = (self.problem, &*self.forward);
        let mut ranking = forward.survey(reader, problem, bound, self.hubs, false, RIVALS);
        let (goal, is_exact) = (ranking.goal, ranking.goal.is_exact());
        let degree = |node| forward.exact_degree(node);
        if twins::is_crowded(&ranking, degree) {
            let mut all = forward.survey(reader, problem, bound, self.hubs, false, goal.most_ties);
            twins::settle(reader, problem.system, problem.request, &mut all, degree, true)?;
            if all.is_final() {
                return Ok(all);
            }
        }
        let Some(weakest) = ranking.results.get(goal.k - 1) else { return Ok(ranking) };
        // Tightening raises the bar a little, and does nothing for the nodes that have no name.
        let is_near =
            ranking.others <= goal.bar(weakest.lower + 0.3 * (weakest.upper - weakest.lower));
        if !ranking.is_certified() && is_near && goal.precision.is_none() {
            twins::settle(reader, problem.system, problem.request, &mut ranking, degree, is_exact)?;
            let transposed = problem.system.transposed();
            // Success saves a few faults. Without those, a lower threshold is nearly as cheap a way.
            let work = if needs_pages {
                (4 * forward.work + FAULT_WORK).min(3 * FAULT_WORK)
            } else {
                forward.work / 8
            };
            let faults =
                if problem.system.is_symmetric() { 0 } else { reader.counts().distinct_pages / 8 };
            let backward = &mut *self.backward;
            let mut two_sided = TwoSided {
                problem,
                transposed: &transposed,
                forward,
                backward,
                bound,
                work,
                faults,
                shelter,
            };
            ranking = two_sided.settle(reader, ranking)?;
        }
        twins::settle(reader, problem.system, problem.request, &mut ranking, degree, is_exact)?;
        Ok(ranking)
    }

    /// Once values have underflowed, residuals no longer lead anywhere. While results are missing,
    /// this expands the frontier regardless. It returns whether it got any further.
    fn reach_out(&mut self, reader: &mut Reader, ranking: &Ranking) -> Result<bool> {
        let (push, mut has_pushed) = (&mut *self.forward, false);
        let enough = if ranking.floor() > 0.0 { 0 } else { 2 * push.interior.len() + 1 };
        let mut slot = 0;
        while slot < push.cells.len() && push.interior.len() < enough {
            if push.cells[slot].role == Role::Met {
                if !push.push(reader, self.problem, slot, true)? {
                    break;
                }
                has_pushed = true;
            }
            slot += 1;
        }
        push.generations += 1;
        push.aim(push.threshold);
        Ok(has_pushed)
    }
}

/// The share of the largest urgency that the next round's threshold should be.
fn step(ranking: &Ranking, is_parked: bool) -> f64 {
    if is_parked {
        return 0.8 / THRIFT;
    }
    (0.8 * ranking.bar() / ranking.others.max(f64::MIN_POSITIVE)).clamp(0.25, 0.6)
}
