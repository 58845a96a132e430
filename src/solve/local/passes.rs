//! The second stage of a search: passes over a [`Dense`] estimate, and rankings between them.
//!
//! On an undirected store, once there are k results, a pass aims at the least 2-norm. It pushes the
//! nodes whose urgency is farthest from the mean, in either direction, and overshoots by ω. The
//! mean itself does no harm, since the bound knows its effect exactly. Otherwise a pass pushes
//! whole residuals, which keeps every number positive, and so keeps small scores exact.

use super::certify::{BoundedEstimate, Certifier, needed_shrink};
use super::pass::{DensePass, PushRule};
use super::stages::StageEnd;
use super::two_sided::TwoSidedBudget;
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::dense::Dense;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::norms::Norms;
use crate::proof::local::rank::NamedNodes;
use crate::solve::engine::Engine;
use crate::solve::kernel::relax::MOST_RELAXATION;
use crate::solve::tuning::Tuning;
use crate::store::{DegreeRange, Reader};

/// Signed pushes begin only if the error that the goal allows in the weakest result is this many
/// times their rounding.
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
/// The threshold is never under the greatest urgency over this.
const WIDEST_RANGE: f64 = 4096.0;

/// Pushes until the ranking is final, or nothing more can be done for it here. `first` is the last
/// ranking of the stage before.
pub fn run(
    engine: &mut Engine,
    certifier: &mut Certifier,
    estimate: &mut Dense,
    first: &Ranking,
) -> Result<StageEnd> {
    let problem = certifier.problem;
    let tuning = engine.budget.tuning;
    let mut planner = PassPlanner::new(problem, tuning);
    let mut is_cut_short = false;
    loop {
        let norms = estimate.measure(problem, engine.budget.vectors)?;
        let bound = ErrorBound::of(problem, &estimate.totals, &norms, engine.reader.volume());
        certifier.count_visited(&mut engine.reader, norms.reached);
        let is_last = is_cut_short || planner.passes == tuning.passes.most;
        if planner.passes == 0 && !is_last {
            planner.note(first, &norms, &bound);
        }
        if is_last || planner.wants_ranking(&norms, &bound) {
            let round = BoundedEstimate {
                estimate: Estimate::Dense(estimate),
                bound: &bound,
                boundary: &Boundary::default(),
                naming: NamedNodes::Hubs,
            };
            let ranking = certifier.certify(engine, round, planner.effort(&engine.reader))?;
            if ranking.is_final() || ranking.is_too_small() || is_cut_short {
                return Ok(StageEnd::Done(ranking));
            } else if is_last
                || ranking.is_crossed
                || certifier.is_exhausted(round.estimate, &bound, &ranking)?
            {
                return Ok(StageEnd::Sweeps(ranking));
            }
            planner.note(&ranking, &norms, &bound);
            if estimate.parts() > 1 && planner.would_sweeps_be_faster(&engine.reader, &ranking) {
                return Ok(StageEnd::Sweeps(ranking));
            }
        }

        let rule = planner.next(&engine.reader, &norms, &bound);
        let work = estimate.totals.work();
        let Engine { reader, budget, .. } = engine;
        let is_in_time = DensePass {
            reader,
            budget,
            problem,
            rule,
        }
        .run(estimate)?;
        planner.work = estimate.totals.work() - work;
        let is_blocked =
            reader.has_fault_limit() && (planner.work == 0 || reader.faults_left() == 0);
        is_cut_short = !is_in_time || is_blocked && planner.stalls > 0;
    }
}

/// Chooses each pass's rule from the norms of the residual, and when to rank.
struct PassPlanner<'a> {
    problem: Problem<'a>,
    tuning: Tuning,
    passes: u32,
    /// The work of the last pass.
    work: u64,
    /// The threshold of the last pass.
    threshold: f64,
    /// The size of the residual before the last pass.
    size: f64,
    /// How many passes in a row have stalled.
    stalls: u32,
    /// Set for good once passes may push negative amounts, and overshoot.
    is_signed: bool,
    /// Cleared for good once the mean has to be pushed away too.
    may_centre: bool,
    /// The size of the residual at which the ranking is expected to be final.
    final_size: f64,
    /// The size at which it is next worth ranking.
    ranking_size: f64,
}

impl<'a> PassPlanner<'a> {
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
        bound
            .two_norm
            .filter(|_| self.is_signed)
            .map_or(norms.size.total(), |it| it.norm)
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
        let fall = needed_shrink(ranking);
        let expected_gain = if self.is_signed {
            self.tuning.tightening.gain
        } else {
            2.0
        };
        self.final_size = size / fall;
        self.ranking_size = size / (fall / expected_gain).min(LONGEST_WAIT);
    }

    /// Whether passes follow most arcs, and yet may not overshoot because the rounding at a very
    /// large hub would be too great. Sweeps may, since their check measures the residual afresh.
    fn would_sweeps_be_faster(&self, reader: &Reader, ranking: &Ranking) -> bool {
        let is_unsigned = self.problem.system.is_symmetric() && !self.is_signed;
        let is_wide = self.work >= reader.metadata().arcs / 2 && !reader.has_fault_limit();
        is_unsigned && is_wide && ranking.goal.tolerance * ranking.floor() > LEAST_FOR_SWEEPS
    }

    /// What the two-sided bound may spend: a share of what another pass would.
    fn effort(&self, reader: &Reader) -> TwoSidedBudget {
        let scanning = u64::from(reader.metadata().shape.nodes) / 2;
        let work = ((self.work + scanning) as f64 * self.tuning.tightening.pass_share) as u64;
        TwoSidedBudget {
            work,
            faults: work / self.tuning.costs.fault,
        }
    }

    /// The rule for the next pass.
    fn next(&mut self, reader: &Reader, norms: &Norms, bound: &ErrorBound) -> PushRule {
        let tuning = self.tuning;
        let size = self.size_of(norms, bound);
        self.stalls = if size > STALLED * self.size {
            self.stalls + 1
        } else {
            0
        };
        let mut rule = match self.is_signed {
            true => self.signed_rule(reader, norms, bound),
            false => {
                let threshold =
                    tuning.passes.whole_threshold * norms.weighted_urgency / norms.size.total();
                PushRule {
                    repeats: tuning.passes.whole_repeats,
                    ..PushRule::whole(self.problem, threshold)
                }
            }
        };
        let mean_weight = reader
            .volume()
            .map_or(0.0, |sum| sum / reader.metadata().arcs as f64);
        rule.overhead = tuning.costs.push * mean_weight * rule.capacities.slope();

        // The threshold comes from a sum of squares, which may have underflowed to 0.
        rule.threshold = rule
            .threshold
            .max(norms.highest.max(-norms.lowest) / WIDEST_RANGE);
        if self.passes > 0 {
            // A pass's work can be in inverse proportion to its threshold, so it is not set lower
            // than the goal needs. But it must be worth looking at every node for.
            let fall = (size / self.final_size)
                .powi(2)
                .max(tuning.passes.least_fall);
            rule.threshold = rule.threshold.max(self.threshold / fall);
            let is_slight = self.work < u64::from(reader.metadata().shape.nodes) / 2;
            if self.stalls > 0 || is_slight {
                rule.threshold = rule.threshold.min(self.threshold / 2.0);
            }
        }
        self.passes += 1;
        self.threshold = rule.threshold;
        self.size = size;
        rule
    }

    /// The rule for a pass that overshoots, and that leaves the mean of the residual alone if it
    /// can.
    fn signed_rule(&mut self, reader: &Reader, norms: &Norms, bound: &ErrorBound) -> PushRule {
        let problem = self.problem;
        let tuning = self.tuning;
        let leak = problem.system.leak;
        let total = norms.size.total();
        let mut rule = PushRule::whole(
            problem,
            tuning.passes.signed_threshold * norms.weighted_urgency / total,
        );
        // Young's choice of ω, for an error that falls a little faster than it is sure to.
        let rate = problem
            .system
            .contraction()
            .powf(tuning.passes.relaxation_power);
        rule.relaxation = (2.0 / (1.0 + (1.0 - rate * rate).sqrt())).min(MOST_RELAXATION);

        let centred = bound
            .two_norm
            .filter(|it| it.centre != 0.0)
            .zip(reader.volume());
        let Some((two_norm, volume)) = centred else {
            return rule;
        };
        let spread = two_norm.norm / volume.sqrt();
        self.may_centre &=
            spread > LEAST_SPREAD * two_norm.centre.abs() && self.stalls < MOST_STALLS;
        if self.may_centre {
            let peak = tuning.passes.signed_threshold * two_norm.norm.powi(2) / total;
            rule.centre = two_norm.centre / leak;
            rule.threshold = peak.max(tuning.passes.spread_threshold * spread) / leak;
        }
        rule
    }
}
