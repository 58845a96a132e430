//! The first stage of a search: rounds of a [`Push`], while it has met few of the nodes.
//!
//! Each round pushes all that it can inside the pages held, and tries to certify. Failing that, it
//! lowers its threshold. Only when parked nodes are what keeps the bound open does it read pages,
//! the most urgent first. That thrift costs work, and is dropped once the buffer is going to hold
//! the whole store anyway.

use super::boundary;
use super::certify::{Certifier, Round};
use super::lists::Reads;
use super::push::Push;
use super::stages::{Stage, Stages, Stop};
use super::two_sided::Effort;
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Norm;
use crate::proof::local::bound::{ErrorBound, Trim};
use crate::proof::local::boundary::Boundary;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::norms::Norms;
use crate::proof::local::rank::Naming;
use crate::solve::engine::Engine;

/// The first threshold, as a share of the seeds' urgency.
const FIRST_STEP: f64 = 1.0 / 16.0;
/// No score is smaller than the seeds' by more than e to this power, and still a double.
const LONGEST_FALL: f64 = 500.0;

pub struct Rounds<'a, 'p> {
    certifier: &'a mut Certifier<'p>,
    push: &'a mut Push,
    stages: Stages,
    boundary: Boundary,
    boundary_work: u64,
    /// The work that had been done when the two-sided bound last had a share of it all.
    shared_work: u64,
    /// The greatest urgency at the start.
    first_urgency: f64,
}

/// What a round has found.
struct Standing {
    bound: ErrorBound,
    /// The greatest urgency that a push would take, and the greatest among the parked nodes.
    urgency: f64,
    parked: f64,
    /// Whether those are so far over the threshold that their pages must be read.
    needs_pages: bool,
}

impl<'a, 'p> Rounds<'a, 'p> {
    /// The push must have been started.
    pub fn new(
        engine: &Engine,
        certifier: &'a mut Certifier<'p>,
        push: &'a mut Push,
        stages: Stages,
    ) -> Self {
        let problem = certifier.problem;
        let first_urgency = norms(engine, problem, push).highest;
        push.aim(problem, engine.budget.vectors, FIRST_STEP * first_urgency);
        Self {
            certifier,
            push,
            stages,
            boundary: Boundary::default(),
            boundary_work: 0,
            shared_work: 0,
            first_urgency,
        }
    }

    /// Runs rounds until the ranking is final, or something else would be cheaper.
    pub fn run(&mut self, engine: &mut Engine) -> Result<Stop> {
        let problem = self.certifier.problem;
        loop {
            engine.budget.progress.check()?;
            let most_work = self.stages.work_limit(self.push);
            let reads = self.stages.reads;
            let is_drained = self.push.drain(&mut engine.reader, problem, most_work, reads)?;
            self.certifier.count_visited(&mut engine.reader, self.push.estimate.len() as u64);

            let standing = self.measure(engine, is_drained)?;
            let ranking = self.certify(engine, &standing)?;
            if ranking.is_final() {
                return Ok(Stop::Done(ranking));
            } else if ranking.is_crossed {
                return Ok(Stop::Sweeps(ranking));
            } else if engine.reader.is_late() {
                return self.last_ranking(engine).map(Stop::Done);
            }
            if self.push.is_full && engine.enlarge(self.push) {
                self.push.aim(problem, engine.budget.vectors, self.push.threshold());
                continue;
            }
            match self.stages.next(engine, self.push, &ranking) {
                Stage::Rounds => {}
                Stage::Passes => return Ok(Stop::Passes(ranking)),
                Stage::Sweeps => return self.last_ranking(engine).map(Stop::Sweeps),
                Stage::None => return self.last_ranking(engine).map(Stop::Done),
            }
            if !is_drained {
                self.push.aim(problem, engine.budget.vectors, self.push.threshold());
            } else if let Some(stop) = self.advance(engine, &standing, &ranking)? {
                return Ok(stop);
            }
        }
    }

    fn measure(&mut self, engine: &mut Engine, is_drained: bool) -> Result<Standing> {
        let problem = self.certifier.problem;
        let push = &*self.push;
        let norms = norms(engine, problem, push);
        let mut bound =
            ErrorBound::of(problem, &push.estimate.ledger, &norms, engine.reader.volume());
        let mut urgency = norms.highest;
        if let Some(trim) = push.trim {
            (bound, urgency) = bound.with_trim(problem, &push.estimate, trim);
        }

        let parked = push.parked.iter().map(|parked| push.urgency(problem, parked.slot as usize));
        let parked = parked.fold(0.0, f64::max);
        let needs_pages =
            parked > engine.budget.tuning.rounds.thrift(push.estimate.len()) * push.threshold();
        self.boundary.forget();
        let tuning = engine.budget.tuning;
        let spared = self.stages.faults(&mut engine.reader) + tuning.rounds.faults_a_page;
        let is_paid_for = (self.boundary_work as f64)
            < (spared * tuning.costs.fault) as f64 * tuning.rounds.boundary_share;
        let applies = problem.system.norm == Norm::Max && push.trim.is_none();
        if is_drained && needs_pages && applies && is_paid_for {
            self.boundary_work +=
                boundary::extend(&mut self.boundary, &mut engine.reader, problem, push)?;
            let z = self.boundary.norm(problem, &push.estimate, push.threshold());
            bound = bound.with_z(problem.system, z);
        }
        Ok(Standing { bound, urgency, parked, needs_pages })
    }

    fn certify(&mut self, engine: &mut Engine, standing: &Standing) -> Result<Ranking> {
        let tuning = engine.budget.tuning;
        let done = self.push.estimate.ledger.work();
        // Rounds may be many, so a share of all the work is given only once that has grown.
        let has_grown = done > self.shared_work + self.shared_work / 8;
        if has_grown {
            self.shared_work = done;
        }
        let share = if has_grown { done / 8 } else { 0 };
        // Success saves a few faults. Without those, a lower threshold is nearly as cheap a way.
        let work = match standing.needs_pages {
            _ if self.push.trim.is_some() => 0,
            true => (4 * done + 2 * tuning.costs.fault).min(6 * tuning.costs.fault).max(share),
            false => (done as f64 * tuning.tightening.round_share) as u64,
        };
        let is_symmetric = self.certifier.problem.system.is_symmetric();
        let faults = if is_symmetric { 0 } else { engine.reader.counts().distinct_pages / 8 };
        let round = Round {
            estimate: Estimate::Sparse(&self.push.estimate),
            bound: &standing.bound,
            boundary: &self.boundary,
            naming: Naming::Pushed,
        };
        self.certifier.certify(engine, round, Effort { work, faults })
    }

    /// Readies the next round, or says why there is none.
    fn advance(
        &mut self,
        engine: &mut Engine,
        standing: &Standing,
        ranking: &Ranking,
    ) -> Result<Option<Stop>> {
        let problem = self.certifier.problem;
        let tuning = engine.budget.tuning;
        let estimate = Estimate::Sparse(&self.push.estimate);
        if standing.needs_pages {
            let pages = 1 + self.stages.faults(&mut engine.reader) / tuning.rounds.faults_a_page;
            let obstruction =
                |push: &Push, slot| self.boundary.obstruction(problem, &push.estimate, slot);
            let has_pushed =
                self.push.unpark(&mut engine.reader, problem, pages as usize, obstruction)?;
            if has_pushed || self.push.is_full {
                return Ok(None);
            }
            return self.last_ranking(engine).map(|ranking| Some(Stop::Done(ranking)));
        } else if self.certifier.is_exhausted(estimate, &standing.bound, ranking)? {
            let last = self.last_ranking(engine)?;
            let lacks_results = last.floor() == 0.0 && last.results.len() < last.goal.k;
            if lacks_results && self.reach_out(engine)? {
                return Ok(None);
            }
            // Sweeps round less, but have no more range.
            let may_gain = !last.is_final() && !last.is_too_small() && last.floor() > 0.0;
            return Ok(Some(if may_gain { Stop::Sweeps(last) } else { Stop::Done(last) }));
        }

        let trim = trim_for(problem, ranking);
        if standing.urgency < tuning.rounds.trimming_start * trim.0 * self.first_urgency {
            self.push.trim = Some(trim);
        }
        let threshold = match standing.parked {
            0.0 if self.push.trim.is_some() && ranking.floor() == 0.0 => standing.urgency / 32.0,
            0.0 => {
                let fall = 0.8 * ranking.bar() / ranking.others.max(f64::MIN_POSITIVE);
                // While the goal is far, the threshold can fall further without passing it.
                let step = fall
                    .max(tuning.rounds.least_step.min(fall.sqrt()))
                    .max(tuning.rounds.least_step / 4.0);
                standing.urgency * step.min(tuning.rounds.most_step)
            }
            parked => 0.8 * parked / tuning.rounds.thrift(self.push.estimate.len()),
        };
        self.push.aim(problem, engine.budget.vectors, threshold);
        Ok(None)
    }

    /// Once values have underflowed, residuals no longer lead anywhere. While results are missing,
    /// this expands the frontier regardless. It returns whether it got any further.
    fn reach_out(&mut self, engine: &mut Engine) -> Result<bool> {
        let problem = self.certifier.problem;
        let push = &mut *self.push;
        let is_waiting = |push: &Push, slot| {
            let entry = push.estimate.run().entry(slot);
            !entry.is_pushed() && !entry.is_sink()
        };
        let most = push.estimate.len();
        let mut pushed = 0;
        let mut slot = 0;
        while slot < push.estimate.len() && pushed < most {
            if is_waiting(push, slot) {
                if !push.push(&mut engine.reader, problem, slot, Reads::Any)? {
                    break;
                }
                pushed += 1;
            }
            slot += 1;
        }
        push.aim(problem, engine.budget.vectors, push.threshold());
        Ok(pushed > 0)
    }

    /// The ranking for a search that ends without a certificate. It names all the nodes that it can.
    fn last_ranking(&mut self, engine: &mut Engine) -> Result<Ranking> {
        let standing = self.measure(engine, false)?;
        let round = Round {
            estimate: Estimate::Sparse(&self.push.estimate),
            bound: &standing.bound,
            boundary: &self.boundary,
            naming: Naming::Frontier,
        };
        self.certifier.rank(engine, round)
    }
}

fn norms(engine: &Engine, problem: Problem, push: &Push) -> Norms {
    let estimate = &push.estimate;
    Norms::of(problem, engine.budget.vectors, &estimate.residuals, &estimate.degrees)
        .with_unmet_nodes()
}

/// The trimming that widens no score by more than a quarter of what the goal allows.
fn trim_for(problem: Problem, ranking: &Ranking) -> Trim {
    let goal = ranking.goal;
    let allowed = goal.tolerance.min(goal.precision.unwrap_or(1.0)).min(goal.width.unwrap_or(1.0));
    Trim(allowed / 4.0 * problem.system.leak / LONGEST_FALL)
}
