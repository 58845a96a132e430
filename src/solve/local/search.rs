//! The page-aware local search: `--method auto`.
//!
//! Each round pushes all that it can inside the pages held, and tries to certify: by the one-sided
//! bound, then the two-sided bound, then twins. Failing that, it lowers its threshold. Only when
//! parked nodes are what keeps the bound open does it read pages, the most urgent first. That
//! thrift costs work, and is dropped once the buffer is going to hold the whole store anyway.

use super::boundary;
use super::push::Push;
use super::two_sided::{Tightened, TwoSided};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::boundary::Boundary;
use crate::proof::estimate::{Estimate, Role};
use crate::proof::one_sided::ErrorBound;
use crate::proof::problem::Problem;
use crate::proof::rank::Ranker;
use crate::proof::rounding::NEGLIGIBLE;
use crate::proof::system::{Norm, System};
use crate::solve::engine::Engine;
use crate::solve::ties::{self, RIVALS};
use crate::store::{Direction, Reader};
use crate::witness::Kind;

/// No page is read until a parked node is this many times as urgent as any that can be pushed.
/// The second is for a search that has met many nodes, where more pushes spare hardly any faults.
const THRIFTS: [f64; 2] = [16.0, 4.0];
const MANY_CELLS: usize = 12_000;
/// A round reads one page more for every so many that the search has read.
const FAULTS_A_PAGE: usize = 30;
/// About the arcs that can be followed in the time of a fault.
const FAULT_WORK: u64 = 20_000;
/// Any search may do this much work, however small the store.
const LEAST_WORK: u64 = 50_000;
/// A round looks at every cell. Beyond this many they miss the cache, and each costs as an arc does.
const CACHED_CELLS: usize = 1 << 16;
/// The work grows about as this power of the factor by which the bound on the rest has yet to fall.
const GROWTH: f64 = 0.7;
/// The share of the tolerance that a search gives up when it sheds residuals to stay in memory.
const SHED_SHARE: f64 = 0.25;

/// How a local search ended, with the best ranking that it has.
pub enum Ending {
    /// The ranking is final, or nothing more can be done for it.
    Done(Ranking),
    /// Sweeps of the whole store would now be cheaper, or would round less.
    Outgrown(Ranking),
}

pub struct Local<'a> {
    pub problem: Problem<'a>,
    pub forward: &'a mut Push,
    pub backward: &'a mut Push,
    pub allowance: Allowance,
}

/// The work and the faults that sweeps would cost instead.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub work: u64,
    pub faults: u64,
    /// Whether the query's limits leave room for sweeps, so that a search may give way to them early.
    pub may_yield: bool,
    /// Whether only pushes count as work, and not the many rounds by which a search spares faults.
    pub is_thrifty: bool,
}

impl Local<'_> {
    /// The forward push must have been started.
    pub fn search(&mut self, engine: &mut Engine) -> Result<Ending> {
        let problem = self.problem;
        let (visited, faults) =
            (engine.reader.counts().nodes_visited, engine.reader.counts().page_faults);
        let arcs = engine.reader.counts().edges_visited;
        self.forward.aim(self.forward.estimate.most_urgent() / 16.0);
        let query = problem.request.query;
        let is_eager = !query.cold
            && query.max_faults.is_none()
            && engine.reader.is_gathering(problem.system.direction);
        let (mut boundary, mut tightened) = (Boundary::default(), Tightened::default());
        let mut scanned = 0;
        loop {
            engine.budget.progress.check()?;
            let reader = &mut engine.reader;
            let (most_work, most_faults) = self.limits(reader);
            let is_drained = self.forward.drain(reader, problem, most_work, is_eager)?;
            let (estimate, threshold) = (&self.forward.estimate, self.forward.threshold());
            reader.counts().nodes_visited = visited + estimate.cells.len() as u64;
            let faults = reader.counts().page_faults - faults;
            let is_outgrown = !is_drained || self.forward.is_full || faults > most_faults;

            let parked = self.forward.parked.iter().map(|&slot| estimate.urgency(slot));
            let parked = parked.fold(0.0, f64::max);
            let thrift = THRIFTS[usize::from(estimate.cells.len() > MANY_CELLS)];
            let needs_pages = parked > thrift * threshold;
            let is_waiting = is_drained && needs_pages && problem.system.norm == Norm::Max;
            boundary.begin_round(estimate, problem, is_waiting);
            let mut z = None;
            if is_waiting {
                boundary::extend(&mut boundary, reader, problem, estimate)?;
                z = Some(boundary.norm(estimate, threshold));
            }
            let bound = self.bound(z);
            let ranking = self.certify(reader, &bound, (&boundary, &mut tightened), needs_pages)?;
            problem.report(Kind::Ranking).ranking(&ranking);
            engine.record(&ranking);
            if ranking.is_final() || ranking.is_crossed {
                return Ok(Ending::Done(ranking));
            }

            let reader = &mut engine.reader;
            if self.forward.is_tight(reader.metadata().shape.nodes) {
                self.forward.shed(problem, SHED_SHARE * tolerated(problem, &ranking));
            }
            let mut is_rounding = false;
            // The bounds follow arcs too, though faster than a push does.
            let work = self.forward.estimate.work.max((reader.counts().edges_visited - arcs) / 3);
            if !self.allowance.is_thrifty {
                scanned += self.forward.estimate.cells.len().saturating_sub(CACHED_CELLS) as u64;
            }
            let is_outgrown = is_outgrown || self.is_losing(&ranking, work + scanned, most_work);
            let is_stuck = if is_outgrown {
                true
            } else if needs_pages {
                let urgency = |estimate: &Estimate, slot| boundary.urgency(estimate, slot);
                !self.forward.unpark(
                    reader,
                    problem,
                    1 + faults as usize / FAULTS_A_PAGE,
                    urgency,
                )?
            } else if is_exhausted(problem.system, &bound, &ranking) {
                is_rounding = ranking.floor() > 0.0;
                !self.reach_out(reader, &ranking)?
            } else {
                let ceiling =
                    if parked > 0.0 { parked } else { self.forward.estimate.most_urgent() };
                self.forward
                    .aim(ceiling * if parked > 0.0 { 0.8 / thrift } else { step(&ranking) });
                false
            };
            if is_stuck {
                let ranker =
                    Ranker { problem, estimate: &self.forward.estimate, bound: &self.bound(None) };
                let ranking = ranker.rank(reader, true, RIVALS);
                let may_gain = is_outgrown || self.forward.is_full || is_rounding;
                return Ok(match may_gain && !ranking.is_final() {
                    true => Ending::Outgrown(ranking),
                    false => Ending::Done(ranking),
                });
            }
        }
    }

    fn bound(&self, z: Option<f64>) -> ErrorBound {
        let enough = self.problem.request.goal.tolerance / 16.0;
        ErrorBound::of(&self.forward.estimate, self.problem, z, enough)
    }

    /// The work and the faults after which sweeps would be cheaper. They read every page, so a
    /// search that has kept to a part of the store is given longer.
    fn limits(&self, reader: &mut Reader) -> (u64, u64) {
        let (Allowance { work, faults, .. }, pages) =
            (self.allowance, reader.pages(Direction::Out));
        let is_spread = 2 * reader.counts().distinct_pages > u64::from(pages.count);
        (if is_spread { work / 4 } else { work } + LEAST_WORK, faults)
    }

    /// Whether the work still needed looks like far more than the search may do.
    fn is_losing(&self, ranking: &Ranking, work: u64, most_work: u64) -> bool {
        let bar = ranking.bar();
        let is_informed = work > (most_work / 32).max(LEAST_WORK / 4) && bar > 0.0;
        let needed = || work as f64 * (ranking.others / bar).powf(GROWTH);
        self.allowance.may_yield && is_informed && needed() > 2.0 * most_work as f64
    }

    /// The best ranking that the pages held allow, for a fair price in work.
    fn certify(
        &mut self,
        reader: &mut Reader,
        bound: &ErrorBound,
        (boundary, earlier): (&Boundary, &mut Tightened),
        needs_pages: bool,
    ) -> Result<Ranking> {
        let (problem, estimate) = (self.problem, &self.forward.estimate);
        let Problem { system, request, .. } = problem;
        let forward = Ranker { problem, estimate, bound };
        let mut ranking = forward.rank(reader, false, RIVALS);
        let (goal, is_exact) = (ranking.goal, ranking.goal.is_exact());
        let degree = |node| estimate.exact_degree(node);
        if ties::is_crowded(&ranking, degree) {
            let mut all = forward.rank(reader, false, goal.most_ties);
            ties::settle(reader, system, request, &mut all, degree, true)?;
            if all.is_final() {
                return Ok(all);
            }
        }
        let Some(weakest) = ranking.results.get(goal.k - 1) else { return Ok(ranking) };
        // Tightening raises the bar a little, and does nothing for the nodes that have no name.
        let is_near =
            ranking.others <= goal.bar(weakest.lower + 0.5 * (weakest.upper - weakest.lower));
        if !ranking.is_certified() && is_near && goal.precision.is_none() {
            ties::settle(reader, system, request, &mut ranking, degree, is_exact)?;
            // Success saves a few faults. Without those, a lower threshold is nearly as cheap a way.
            let work = match needs_pages {
                true => (4 * estimate.work + FAULT_WORK).min(3 * FAULT_WORK),
                false => estimate.work / 8,
            };
            let faults = if system.is_symmetric() { 0 } else { reader.counts().distinct_pages / 8 };
            let (transposed, backward) = (&system.transposed(), &mut *self.backward);
            let mut two_sided =
                TwoSided { forward, boundary, transposed, backward, earlier, work, faults };
            ranking = two_sided.settle(reader, ranking)?;
        }
        ties::settle(reader, system, request, &mut ranking, degree, is_exact)?;
        Ok(ranking)
    }

    /// Once values have underflowed, residuals no longer lead anywhere. While results are missing,
    /// this expands the frontier regardless. It returns whether it got any further.
    fn reach_out(&mut self, reader: &mut Reader, ranking: &Ranking) -> Result<bool> {
        let (push, mut has_pushed) = (&mut *self.forward, false);
        let enough = if ranking.floor() > 0.0 { 0 } else { 2 * push.estimate.interior.len() + 1 };
        let mut slot = 0;
        while slot < push.estimate.cells.len() && push.estimate.interior.len() < enough {
            if push.estimate.cells[slot].role == Role::Met {
                if !push.push(reader, self.problem, slot, true)? {
                    break;
                }
                has_pushed = true;
            }
            slot += 1;
        }
        push.aim(push.threshold());
        Ok(has_pushed)
    }
}

/// The Z that alone would use up the tolerance of a search like this one.
pub fn tolerated(problem: Problem, ranking: &Ranking) -> f64 {
    let (goal, floor, system) = (ranking.goal, ranking.floor(), problem.system);
    let width = (goal.tolerance * floor + goal.slack).min(goal.widest(floor, floor));
    width / system.ceiling(system.largest_degree)
}

/// Whether Z is now so small that lowering it can change no bound that matters.
fn is_exhausted(system: &System, bound: &ErrorBound, ranking: &Ranking) -> bool {
    let weakest = ranking.results.last().map_or(ranking.goal.threshold, |result| result.lower);
    let is_settled = ranking.bar() > 0.0 || ranking.rest() == 0.0;
    bound.z <= 4.0 * NEGLIGIBLE
        || is_settled && bound.z * system.ceiling(system.largest_degree) < f64::EPSILON * weakest
}

/// The share of the largest urgency that the next round's threshold should be, if none is parked.
fn step(ranking: &Ranking) -> f64 {
    (0.8 * ranking.bar() / ranking.others.max(f64::MIN_POSITIVE)).clamp(0.25, 0.6)
}
