//! The first stage of a search: rounds of a [`SparsePush`], while it has met few of the nodes.
//!
//! Each round pushes all that it can inside the pages held, and tries to certify. Failing that, it
//! lowers its threshold. Only when parked nodes are what keeps the bound open does it read pages,
//! the most urgent first. Avoiding faults in this way costs work, so it is not done if the
//! buffer is going to hold the whole store anyway.

use super::boundary;
use super::certify::{BoundedEstimate, Certifier};
use super::push::SparsePush;
use super::stages::{Stage, StageChooser, StageEnd};
use super::two_sided::TwoSidedBudget;
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Norm;
use crate::proof::local::bound::{ErrorBound, Trim};
use crate::proof::local::boundary::Boundary;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::norms::Norms;
use crate::proof::local::rank::NamedNodes;
use crate::solve::engine::Engine;
use crate::solve::reads::Reads;
use crate::solve::tuning::RoundTuning;

/// The first threshold, as a share of the seeds' urgency.
const FIRST_STEP: f64 = 1.0 / 16.0;
/// A score that is under the seeds' by more than e to this power is too small to be bounded.
const LONGEST_FALL: f64 = 500.0;
/// A threshold is set to this share of the one that seems to be just low enough.
const UNDERSHOOT: f64 = 0.8;
/// The factor by which the threshold falls while a search that trims still lacks results.
const BLIND_FALL: f64 = 32.0;

pub struct Rounds<'a, 'p> {
    certifier: &'a mut Certifier<'p>,
    push: &'a mut SparsePush,
    stages: StageChooser,
    boundary: Boundary,
    boundary_work: u64,
    /// The work that had been done when the two-sided bound last had a share of it all.
    shared_work: u64,
    /// The greatest urgency at the start.
    first_urgency: f64,
}

/// What a round has found.
struct RoundState {
    bound: ErrorBound,
    /// The greatest urgency, after any trimming.
    urgency: f64,
    /// The greatest urgency among the parked nodes.
    parked: f64,
    /// Whether those are so far over the threshold that their pages must be read.
    needs_pages: bool,
}

impl<'a, 'p> Rounds<'a, 'p> {
    /// The push must have been started.
    pub fn new(
        engine: &Engine,
        certifier: &'a mut Certifier<'p>,
        push: &'a mut SparsePush,
        stages: StageChooser,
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
    pub fn run(&mut self, engine: &mut Engine) -> Result<StageEnd> {
        let problem = self.certifier.problem;
        loop {
            engine.budget.progress.check()?;
            let most_work = self.stages.work_limit(self.push);
            let reads = self.stages.reads;
            let is_drained = self
                .push
                .drain(&mut engine.reader, problem, most_work, reads)?;
            self.certifier
                .count_visited(&mut engine.reader, self.push.estimate.len() as u64);

            let mut state = self.measure(engine);
            if is_drained && state.needs_pages {
                self.apply_boundary_bound(engine, &mut state.bound)?;
            }
            let ranking = self.certify(engine, &state)?;
            if ranking.is_final() {
                return Ok(StageEnd::Done(ranking));
            } else if ranking.is_crossed {
                return Ok(StageEnd::Sweeps(ranking));
            } else if engine.reader.is_late() {
                return self.last_ranking(engine).map(StageEnd::Done);
            }
            if self.push.is_full && engine.enlarge(self.push) {
                self.push
                    .aim(problem, engine.budget.vectors, self.push.threshold());
                continue;
            }
            match self.stages.next(engine, self.push, &ranking) {
                Stage::Rounds => {}
                Stage::Passes => return Ok(StageEnd::Passes(ranking)),
                Stage::Sweeps => return self.last_ranking(engine).map(StageEnd::Sweeps),
                Stage::None => return self.last_ranking(engine).map(StageEnd::Done),
            }
            if !is_drained {
                self.push
                    .aim(problem, engine.budget.vectors, self.push.threshold());
            } else if let Some(stop) = self.advance(engine, &state, &ranking)? {
                return Ok(stop);
            }
        }
    }

    /// Measures the residual, and makes the one-sided bound from it.
    fn measure(&mut self, engine: &Engine) -> RoundState {
        let problem = self.certifier.problem;
        let push = &*self.push;
        let norms = norms(engine, problem, push);
        let mut bound = ErrorBound::of(
            problem,
            &push.estimate.totals,
            &norms,
            engine.reader.volume(),
        );
        let mut urgency = norms.highest;
        if let Some(trim) = push.trim {
            (bound, urgency) = bound.with_trim(problem, &push.estimate, trim);
        }

        let parked = push
            .parked
            .iter()
            .map(|parked| push.urgency(problem, parked.slot as usize));
        let parked = parked.fold(0.0, f64::max);
        let ratio = engine
            .budget
            .tuning
            .rounds
            .parked_ratio(push.estimate.len());
        let needs_pages = parked > ratio * push.threshold();
        self.boundary.forget();
        RoundState {
            bound,
            urgency,
            parked,
            needs_pages,
        }
    }

    /// Lowers Z by the boundary bound, if that applies and has cost little beside the faults that
    /// it may save.
    fn apply_boundary_bound(&mut self, engine: &mut Engine, bound: &mut ErrorBound) -> Result<()> {
        let problem = self.certifier.problem;
        let push = &*self.push;
        let tuning = engine.budget.tuning;
        let faults = self.stages.faults(&mut engine.reader) + tuning.rounds.faults_a_page;
        let allowed_work = (faults * tuning.costs.fault) as f64 * tuning.rounds.boundary_share;
        let applies = problem.system.norm == Norm::Max && push.trim.is_none();
        if applies && (self.boundary_work as f64) < allowed_work {
            self.boundary_work +=
                boundary::extend(&mut self.boundary, &mut engine.reader, problem, push)?;
            let z = self
                .boundary
                .norm(problem, &push.estimate, push.threshold());
            *bound = bound.with_z(problem.system, z);
        }
        Ok(())
    }

    /// Ranks the nodes, and decides how much the two-sided bound may spend on those in doubt.
    fn certify(&mut self, engine: &mut Engine, state: &RoundState) -> Result<Ranking> {
        let tuning = engine.budget.tuning;
        let done = self.push.estimate.totals.work();
        // Rounds may be many, so a share of all the work is given only once that has grown.
        let has_grown = done > self.shared_work + self.shared_work / 8;
        if has_grown {
            self.shared_work = done;
        }
        let share = if has_grown { done / 8 } else { 0 };
        // If pages would be read next, success saves faults and is worth their cost. Otherwise
        // another round is nearly as cheap.
        let work = match state.needs_pages {
            _ if self.push.trim.is_some() => 0,
            true => (4 * done + 2 * tuning.costs.fault)
                .min(6 * tuning.costs.fault)
                .max(share),
            false => (done as f64 * tuning.tightening.round_share) as u64,
        };
        let is_symmetric = self.certifier.problem.system.is_symmetric();
        let faults = if is_symmetric {
            0
        } else {
            engine.reader.counts().distinct_pages / 8
        };
        let round = BoundedEstimate {
            estimate: Estimate::Sparse(&self.push.estimate),
            bound: &state.bound,
            boundary: &self.boundary,
            naming: NamedNodes::Pushed,
        };
        self.certifier
            .certify(engine, round, TwoSidedBudget { work, faults })
    }

    /// Readies the next round, or says why there is none.
    fn advance(
        &mut self,
        engine: &mut Engine,
        state: &RoundState,
        ranking: &Ranking,
    ) -> Result<Option<StageEnd>> {
        let problem = self.certifier.problem;
        let tuning = engine.budget.tuning;
        let estimate = Estimate::Sparse(&self.push.estimate);
        if state.needs_pages {
            let pages = 1 + self.stages.faults(&mut engine.reader) / tuning.rounds.faults_a_page;
            let obstruction =
                |push: &SparsePush, slot| self.boundary.obstruction(problem, &push.estimate, slot);
            let has_pushed =
                self.push
                    .unpark(&mut engine.reader, problem, pages as usize, obstruction)?;
            if has_pushed || self.push.is_full {
                return Ok(None);
            }
            return self
                .last_ranking(engine)
                .map(|ranking| Some(StageEnd::Done(ranking)));
        } else if self
            .certifier
            .is_exhausted(estimate, &state.bound, ranking)?
        {
            let last = self.last_ranking(engine)?;
            let lacks_results = last.floor() == 0.0 && last.results.len() < last.goal.k;
            if lacks_results && self.push_frontier(engine)? {
                return Ok(None);
            }
            // Sweeps have less rounding error, but cannot represent smaller scores.
            let may_gain = !last.is_final() && !last.is_too_small() && last.floor() > 0.0;
            return Ok(Some(if may_gain {
                StageEnd::Sweeps(last)
            } else {
                StageEnd::Done(last)
            }));
        }

        let trim = trim_for(problem, ranking);
        if state.urgency < tuning.rounds.trimming_start * trim.0 * self.first_urgency {
            self.push.trim = Some(trim);
        }
        let threshold = self.next_threshold(tuning.rounds, state, ranking);
        self.push.aim(problem, engine.budget.vectors, threshold);
        Ok(None)
    }

    fn next_threshold(&self, tuning: RoundTuning, state: &RoundState, ranking: &Ranking) -> f64 {
        if state.parked != 0.0 {
            // Just low enough that the parked nodes will then need their pages.
            return UNDERSHOOT * state.parked / tuning.parked_ratio(self.push.estimate.len());
        }
        if self.push.trim.is_some() && ranking.floor() == 0.0 {
            return state.urgency / BLIND_FALL;
        }
        let needed = UNDERSHOOT * ranking.bar() / ranking.others.max(f64::MIN_POSITIVE);
        // While the goal is far, the threshold can fall further without passing it.
        let step = needed
            .max(tuning.least_step.min(needed.sqrt()))
            .max(tuning.least_step / 4.0);
        state.urgency * step.min(tuning.most_step)
    }

    /// Once values have underflowed, residuals no longer lead anywhere. While results are missing,
    /// this expands the frontier regardless. It returns whether it got any further.
    fn push_frontier(&mut self, engine: &mut Engine) -> Result<bool> {
        let problem = self.certifier.problem;
        let push = &mut *self.push;
        let is_waiting = |push: &SparsePush, slot| {
            let entry = push.estimate.entries().entry(slot);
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

    /// The ranking for a search that ends without a certificate. It names all the nodes that it
    /// can.
    fn last_ranking(&mut self, engine: &mut Engine) -> Result<Ranking> {
        let state = self.measure(engine);
        let round = BoundedEstimate {
            estimate: Estimate::Sparse(&self.push.estimate),
            bound: &state.bound,
            boundary: &self.boundary,
            naming: NamedNodes::Frontier,
        };
        self.certifier.rank(engine, round)
    }
}

pub(super) fn norms(engine: &Engine, problem: Problem, push: &SparsePush) -> Norms {
    let estimate = &push.estimate;
    Norms::of(
        problem,
        engine.budget.vectors,
        &estimate.residuals,
        &estimate.degrees,
    )
    .with_unmet_nodes()
}

/// The trimming that widens no score by more than a quarter of what the goal allows.
fn trim_for(problem: Problem, ranking: &Ranking) -> Trim {
    let goal = ranking.goal;
    let allowed = goal
        .tolerance
        .min(goal.precision.unwrap_or(1.0))
        .min(goal.width.unwrap_or(1.0));
    Trim(allowed / 4.0 * problem.system.leak / LONGEST_FALL)
}
