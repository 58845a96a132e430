//! The second stage of a search: passes over a [`Dense`] estimate, and rankings between them.
//!
//! On an undirected store, once there are k results, a pass aims at the least 2-norm. It pushes the
//! nodes whose urgency is farthest from the mean, in either direction, and overshoots by ω. The mean
//! itself does no harm, since the bound knows its effect exactly. Otherwise a pass pushes whole
//! residuals, which keeps every number positive, and so keeps small scores exact.

use super::certify::{Certifier, Round, needed_fall};
use super::pass::{Pace, Pass};
use super::stages::Stop;
use super::two_sided::Effort;
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::dense::Dense;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::norms::Norms;
use crate::proof::local::rank::Naming;
use crate::solve::engine::Engine;
use crate::solve::tuning::Tuning;
use crate::store::{DegreeRange, Reader};

/// Signed pushes begin only if the tolerance of the weakest result is this many times their rounding.
const CLEAR_OF_ROUNDING: f64 = 16.0;
/// Sweeps can tell scores apart that differ by this much.
const LEAST_FOR_SWEEPS: f64 = 1e-13;
/// The mean is left alone while the rest of the residual is at least this share of it. Under that,
/// the margin of the subtraction in the centred norm takes over.
const LEAST_SPREAD: f64 = 0.005;
/// A pass that leaves more than this share of the residual's size has stalled.
const STALLED: f64 = 0.95;
/// After this many of those in a row, the mean is pushed away too.
const MOST_STALLS: u32 = 4;
/// No ranking is put off for a greater fall of the residual than this.
const LONGEST_WAIT: f64 = 16.0;

/// Pushes until the ranking is final, or nothing more can be done for it here. `first` is the last
/// ranking of the stage before.
pub fn run(
    engine: &mut Engine,
    certifier: &mut Certifier,
    estimate: &mut Dense,
    first: &Ranking,
) -> Result<Stop> {
    let problem = certifier.problem;
    let tuning = engine.budget.tuning;
    let mut schedule = Schedule::new(problem, tuning);
    let mut is_cut_short = false;
    loop {
        let norms = estimate.measure(problem, engine.budget.vectors)?;
        let bound = ErrorBound::of(problem, &estimate.ledger, &norms, engine.reader.volume());
        certifier.count_visited(&mut engine.reader, norms.reached);
        let is_last = is_cut_short || schedule.passes == tuning.passes.most;
        if schedule.passes == 0 && !is_last {
            schedule.note(first, &norms, &bound);
        }
        if is_last || schedule.wants_ranking(&norms, &bound) {
            let round = Round {
                estimate: Estimate::Dense(estimate),
                bound: &bound,
                boundary: &Boundary::default(),
                naming: Naming::Hubs,
            };
            let ranking = certifier.certify(engine, round, schedule.effort(&engine.reader))?;
            if ranking.is_final() || ranking.is_too_small() || is_cut_short {
                return Ok(Stop::Done(ranking));
            } else if is_last
                || ranking.is_crossed
                || certifier.is_exhausted(round.estimate, &bound, &ranking)?
            {
                return Ok(Stop::Sweeps(ranking));
            }
            schedule.note(&ranking, &norms, &bound);
            if estimate.parts() > 1 && schedule.is_outrun_by_sweeps(&engine.reader, &ranking) {
                return Ok(Stop::Sweeps(ranking));
            }
        }

        let pace = schedule.next(&engine.reader, &norms, &bound);
        let work = estimate.ledger.work();
        let Engine { reader, budget, .. } = engine;
        let is_in_time = Pass { reader, budget, problem, pace }.run(estimate)?;
        schedule.work = estimate.ledger.work() - work;
        let is_blocked =
            reader.has_fault_limit() && (schedule.work == 0 || reader.faults_left() == 0);
        is_cut_short = !is_in_time || is_blocked && schedule.stalls > 0;
    }
}

/// Chooses each pass's pace from the norms of the residual, and when to rank.
struct Schedule<'a> {
    problem: Problem<'a>,
    tuning: Tuning,
    passes: u32,
    /// The last pass's work and threshold, and the size of the residual before it.
    work: u64,
    threshold: f64,
    size: f64,
    /// How many passes in a row have stalled.
    stalls: u32,
    is_signed: bool,
    /// Cleared for good once the mean has to be pushed away too.
    may_centre: bool,
    /// The sizes at which the last ranking is expected to be final, and the next is worth making.
    final_size: f64,
    ranking_size: f64,
}

impl<'a> Schedule<'a> {
    fn new(problem: Problem<'a>, tuning: Tuning) -> Self {
        Self {
            problem,
            tuning,
            passes: 0,
            work: 0,
            threshold: f64::INFINITY,
            size: f64::INFINITY,
            stalls: 0,
            is_signed: false,
            may_centre: true,
            final_size: 0.0,
            ranking_size: f64::INFINITY,
        }
    }

    /// The norm that passes aim to lower.
    fn size_of(&self, norms: &Norms, bound: &ErrorBound) -> f64 {
        bound.two_norm.filter(|_| self.is_signed).map_or(norms.size.total(), |it| it.norm)
    }

    fn wants_ranking(&self, norms: &Norms, bound: &ErrorBound) -> bool {
        self.passes > 0 && (self.size_of(norms, bound) <= self.ranking_size || self.stalls > 0)
    }

    /// Takes note of a ranking that is not final.
    fn note(&mut self, ranking: &Ranking, norms: &Norms, bound: &ErrorBound) {
        // The rounding of signed pushes is absolute, and must be far under what the goal allows.
        let system = self.problem.system;
        let allowed = ranking.goal.tolerance * ranking.floor() + ranking.goal.slack;
        let drift = bound.drift_at(system, DegreeRange::exact(1.0));
        let is_clear = ranking.floor() > 0.0 && allowed > CLEAR_OF_ROUNDING * drift;
        if !self.is_signed && system.is_symmetric() && is_clear {
            self.is_signed = true;
            self.size = f64::INFINITY;
        }

        let size = self.size_of(norms, bound);
        let fall = needed_fall(ranking);
        let hope = if self.is_signed { self.tuning.tightening.gain } else { 2.0 };
        self.final_size = size / fall;
        self.ranking_size = size / (fall / hope).min(LONGEST_WAIT);
    }

    /// Whether passes follow most arcs and yet cannot overshoot, as the rounding at a vast hub
    /// forbids. Sweeps can, since their check measures the residual afresh.
    fn is_outrun_by_sweeps(&self, reader: &Reader, ranking: &Ranking) -> bool {
        let is_unsigned = self.problem.system.is_symmetric() && !self.is_signed;
        let is_wide = self.work >= reader.metadata().arcs / 2 && !reader.has_fault_limit();
        is_unsigned && is_wide && ranking.goal.tolerance * ranking.floor() > LEAST_FOR_SWEEPS
    }

    /// What the two-sided bound may spend: a share of what another pass would.
    fn effort(&self, reader: &Reader) -> Effort {
        let scanning = u64::from(reader.metadata().shape.nodes) / 2;
        let work = ((self.work + scanning) as f64 * self.tuning.tightening.pass_share) as u64;
        Effort { work, faults: work / self.tuning.costs.fault }
    }

    fn next(&mut self, reader: &Reader, norms: &Norms, bound: &ErrorBound) -> Pace {
        let tuning = self.tuning;
        let size = self.size_of(norms, bound);
        self.stalls = if size > STALLED * self.size { self.stalls + 1 } else { 0 };
        let mut pace = match self.is_signed {
            true => self.signed_pace(reader, norms, bound),
            false => {
                let threshold =
                    tuning.passes.whole_threshold * norms.weighted_urgency / norms.size.total();
                Pace { turns: tuning.passes.whole_turns, ..Pace::whole(self.problem, threshold) }
            }
        };
        let mean_weight = reader.volume().map_or(0.0, |sum| sum / reader.metadata().arcs as f64);
        pace.overhead = tuning.costs.push * mean_weight * pace.capacities.slope();

        // Squares may have underflowed.
        pace.threshold = pace.threshold.max(norms.highest.max(-norms.lowest) / 4096.0);
        if self.passes > 0 {
            // A pass's work can be in inverse proportion to its threshold, so it is not set lower
            // than the goal needs. But it must be worth looking at every node for.
            let fall = (size / self.final_size).powi(2).max(tuning.passes.least_fall);
            pace.threshold = pace.threshold.max(self.threshold / fall);
            let is_slight = self.work < u64::from(reader.metadata().shape.nodes) / 2;
            if self.stalls > 0 || is_slight {
                pace.threshold = pace.threshold.min(self.threshold / 2.0);
            }
        }
        self.passes += 1;
        self.threshold = pace.threshold;
        self.size = size;
        pace
    }

    fn signed_pace(&mut self, reader: &Reader, norms: &Norms, bound: &ErrorBound) -> Pace {
        let Self { problem, tuning, .. } = *self;
        let leak = problem.system.leak;
        let total = norms.size.total();
        let mut pace =
            Pace::whole(problem, tuning.passes.signed_threshold * norms.weighted_urgency / total);
        // Young's choice of ω, for an error that falls a little faster than it is sure to.
        let rate = problem.system.contraction().powf(tuning.passes.relaxation_power);
        pace.relaxation = (2.0 / (1.0 + (1.0 - rate * rate).sqrt())).min(1.98);

        let centred = bound.two_norm.filter(|it| it.centre != 0.0).zip(reader.volume());
        let Some((two_norm, volume)) = centred else { return pace };
        let spread = two_norm.norm / volume.sqrt();
        self.may_centre &=
            spread > LEAST_SPREAD * two_norm.centre.abs() && self.stalls < MOST_STALLS;
        if self.may_centre {
            let peak = tuning.passes.signed_threshold * two_norm.norm.powi(2) / total;
            pace.centre = two_norm.centre / leak;
            pace.threshold = peak.max(tuning.passes.spread_threshold * spread) / leak;
        }
        pace
    }
}
