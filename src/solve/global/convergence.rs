//! When a lane is worth checking, and when it has gone as far as its precision allows. No bound
//! rests on any of it.
//!
//! A check costs about two sweeps, so the aim is one check a query. The residuals that a sweep
//! meets foretell the next check's. After a few sweeps, a trial with that forecast says how much
//! further they must fall, and the check waits until they have.

use crate::proof::core::system::Norm;
use crate::proof::sweep::lanes::LaneFormat;
use crate::proof::sweep::residual::{BySign, Residual};
use crate::proof::{Bounded, Ranking, System};
use crate::solve::kernel::relax::{MOST_RELAXATION, Movement, StepSize};
use crate::solve::ties::RIVALS;
use crate::store::DegreeRange;

/// A search that has not converged by now is given up, uncertified. It takes α under 0.001.
const MOST_SWEEPS: u64 = 100_000;
/// The first trial waits until the residuals have fallen to this share.
const FIRST_FALL: f64 = 0.02;
/// The same for a lane that has a head start.
const FIRST_FALL_FROM_HEAD_START: f64 = 0.3;

/// A ranking is not trusted to foresee a greater fall than this.
const FARTHEST_FALL: f64 = 1.0 / 64.0;
/// Nothing proves that over-relaxation converges on a directed store. So ω is at most this there.
const DIRECTED_RELAXATION: f64 = 1.15;
/// A *setback* is a sweep that gains less than a plain one is sure to. After this many the lift is
/// given up, and on a directed store so is over-relaxation.
const SETBACKS: u32 = 3;
/// Where errors fall more slowly than at this rate, momentum could set them swinging.
const MOST_LIFTED_RADIUS: f64 = 0.97;
/// The least share of `Σ r²/m` that a constant must account for, for values to be lifted.
const LEAST_CONSTANT_SHARE: f64 = 0.1;
/// The residuals after a sweep, as a share of those that it met.
const SHARE_LEFT: f64 = 0.4;
/// The usual share of `Σ r²/m` that is at one node.
const PEAK_SHARE: f64 = 0.01;
/// A lane has diverged once its residuals are this many times the least that they have been.
const DIVERGED: f64 = 1e3;

/// What is known of a lane before its first sweep.
#[derive(Clone, Copy)]
pub struct LaneStart {
    /// The number of nodes in the store.
    pub nodes: f64,
    /// The sum of their degrees.
    pub total_degree: f64,
    /// Whether the lane starts from values other than 0.
    pub has_head_start: bool,
    /// Whether its sweeps take one colour and then the other.
    pub alternates: bool,
}

/// How one lane's sweeps are converging. It chooses their step size, and when to try and to check.
#[derive(Clone, Debug)]
pub struct Convergence {
    /// ω.
    relaxation: f64,
    /// The share of a sweep's gain in mass that the next one adds again, as its lift.
    momentum: f64,
    /// `Σ m`, over which that is spread.
    volume: f64,
    /// `σ/m` at a typical node.
    surplus: f64,
    /// The relative rounding of one value.
    epsilon: f64,
    /// The number of sweeps in which the residuals are sure to halve.
    patience: u64,
    sweeps: u64,
    /// What the last sweep met.
    movement: Movement,
    /// The norm of the residuals that the last sweep met.
    size: f64,
    /// That norm when it last had halved, and the sweep at which it had.
    halved_size: f64,
    halved_at: u64,
    /// The size to wait for.
    wanted: f64,
    /// Whether a check is to follow at that size, and not only a trial.
    is_trusted: bool,
    /// The share of their first size at which the residuals have their first trial.
    first_fall: f64,
    trials: u32,
    setbacks: u32,
    /// Whether its sweeps are [mixed](super::mixing), in place of over-relaxation.
    is_mixed: bool,
    /// Whether the residuals have stopped falling.
    pub is_stalled: bool,
    /// Once over-relaxation has stalled in double precision, plain sweeps go on for the sake of
    /// tiny scores. Their progress does not show in any norm, so this is the sweep of their next
    /// check.
    plain_until: Option<u64>,
}

impl Convergence {
    pub fn new(system: &System, format: LaneFormat, start: LaneStart) -> Self {
        let mean_degree = start.total_degree / start.nodes;
        let diagonal = system.diagonal(mean_degree);
        // ρ, the spectral radius of a Jacobi step, as if every node had the mean degree.
        let radius = system.damping * mean_degree / diagonal;
        // Young's ω is best where sweeps alternate between two colours. Where nodes come in no
        // order, the best lies between that and the same formula with ρ in the place of ρ².
        let relaxation_for = |rate: f64| 2.0 / (1.0 + (1.0 - rate).max(0.0).sqrt());
        let young = relaxation_for(radius * radius);
        let unordered = relaxation_for(radius);
        let best = if start.alternates {
            young
        } else {
            young.midpoint(unordered)
        };
        // Polyak's momentum, for the rate at which a constant error falls where nodes come in no
        // order.
        let constant_rate = 1.0 - best * radius / 2.0;
        let momentum =
            constant_rate * (1.0 - (best * (1.0 - radius) / constant_rate).sqrt()).powi(2);
        let may_lift = system.is_symmetric() && !start.alternates && radius < MOST_LIFTED_RADIUS;
        Self {
            momentum: if may_lift { momentum } else { 0.0 },
            volume: start.nodes * diagonal,
            relaxation: if system.is_symmetric() {
                best.min(MOST_RELAXATION)
            } else {
                // Along a directed chain, any ω over `1/ρ` would make errors grow.
                best.min(DIRECTED_RELAXATION)
                    .min(1.0 / system.contraction())
                    .max(1.0)
            },
            surplus: system.surplus(DegreeRange::exact(mean_degree)) / diagonal,
            epsilon: if format == LaneFormat::Double {
                f64::EPSILON
            } else {
                f32::EPSILON.into()
            },
            patience: 8 + (2.0 / system.leak).min(MOST_SWEEPS as f64) as u64,
            sweeps: 0,
            movement: Movement::default(),
            size: f64::INFINITY,
            halved_size: f64::INFINITY,
            halved_at: 0,
            wanted: 0.0,
            is_trusted: false,
            first_fall: if start.has_head_start {
                FIRST_FALL_FROM_HEAD_START
            } else {
                FIRST_FALL
            },
            trials: 0,
            setbacks: 0,
            is_mixed: false,
            is_stalled: false,
            plain_until: None,
        }
    }

    /// From now on its sweeps are mixed.
    pub fn start_mixing(&mut self) {
        self.is_mixed = true;
        self.relaxation = 1.0;
    }

    /// How the next sweep should step.
    pub fn step_size(&self) -> StepSize {
        let Movement { gain, squares, .. } = self.movement;
        // Unless the error is spread over much of the store, a lift would only drown small values.
        let is_spread = gain * gain > LEAST_CONSTANT_SHARE * self.volume * squares;
        let is_lifted = is_spread && self.setbacks < SETBACKS && !self.is_plain();
        let lift = if is_lifted {
            self.momentum * gain / self.volume
        } else {
            0.0
        };
        StepSize {
            relaxation: self.relaxation,
            lift,
        }
    }

    /// Takes note of a sweep.
    pub fn advance(&mut self, system: &System, movement: Movement) {
        self.sweeps += 1;
        self.movement = movement;
        let before = self.size;
        self.size = match system.norm {
            _ if system.is_symmetric() => movement.squares.sqrt(),
            Norm::Max => movement.largest,
            Norm::Sum(_) => movement.sum,
        };
        self.setbacks += u32::from(self.sweeps > 4 && self.size > system.contraction() * before);
        if self.setbacks >= SETBACKS && !system.is_symmetric() {
            self.relaxation = 1.0;
        }
        // The first sweep may meet nothing but pinned seeds.
        if self.sweeps <= 2 && self.trials == 0 {
            self.wanted = self.wanted.max(self.first_fall * self.size);
        }
        if self.sweeps <= 2 || self.size < self.halved_size / 2.0 {
            self.halved_size = self.size;
            self.halved_at = self.sweeps;
        }
        let is_moving = !self.is_noise() && self.sweeps < self.halved_at + self.patience;
        self.is_stalled = self.sweeps > 2 && (!is_moving || self.has_diverged());
    }

    pub fn has_diverged(&self) -> bool {
        !self.movement.sum.is_finite() || self.size > DIVERGED * self.halved_size.max(self.wanted)
    }

    /// Whether the next step is a trial.
    pub fn needs_trial(&self) -> bool {
        self.sweeps > 1 && self.size <= self.wanted && !self.is_ready()
    }

    /// Whether the next step is a check.
    pub fn is_ready(&self) -> bool {
        let is_there = self.is_stalled || self.is_trusted && self.size <= self.wanted;
        self.is_spent()
            || self
                .plain_until
                .map_or(is_there, |sweep| self.sweeps >= sweep)
    }

    /// Whether it has had as many sweeps as any lane may.
    pub fn is_spent(&self) -> bool {
        self.sweeps >= MOST_SWEEPS
    }

    /// Whether it has gone over to plain sweeps, for the sake of tiny scores.
    pub fn is_plain(&self) -> bool {
        self.plain_until.is_some()
    }

    /// What a check would be likely to find now.
    pub fn forecast(&self, system: &System) -> Residual {
        let Movement {
            largest,
            squares,
            sum,
            mass,
            ..
        } = self.movement;
        // Plain sweeps from 0 never overshoot.
        let may_overshoot = self.relaxation != 1.0 || self.setbacks > 0 || self.is_mixed;
        let signs = BySign {
            below: f64::from(may_overshoot),
            above: 1.0,
        };
        let total = signs.below + signs.above;
        Residual {
            largest: signs.map(|sign| sign * SHARE_LEFT * largest / self.surplus),
            sums: signs.map(|sign| sign / total * SHARE_LEFT * sum),
            squares: SHARE_LEFT * SHARE_LEFT * squares,
            peak: PEAK_SHARE * SHARE_LEFT * SHARE_LEFT * squares,
            mass: mass.max(system.leak).into(),
            ..Residual::default()
        }
    }

    /// Whether no more sweeps would make the residuals smaller. Over-relaxation may stall where
    /// plain sweeps would not.
    pub fn is_at_its_floor(&self) -> bool {
        self.is_spent() || self.is_stalled && (self.is_plain() || self.is_noise())
    }

    /// Whether the residuals are no more than the rounding of the values.
    fn is_noise(&self) -> bool {
        self.movement.sum <= 2.0 * self.epsilon * self.movement.mass / (2.0 - self.relaxation)
    }

    /// Takes note of a trial. It found that the residuals must fall to this share, or `None` if
    /// that is too far to foresee.
    pub fn after_trial(&mut self, fall: Option<f64>) {
        self.trials += 1;
        self.is_trusted = fall.is_some() || self.trials >= 2;
        self.wanted = self.size * fall.unwrap_or(FARTHEST_FALL);
    }

    /// The same for a check that did not end the search.
    pub fn after_check(&mut self, fall: Option<f64>) {
        self.trials += 1;
        self.is_trusted = true;
        self.wanted = self.size * fall.map_or(FARTHEST_FALL, |fall| (0.7 * fall).min(0.6));
        if self.is_stalled || self.is_plain() {
            self.relaxation = 1.0;
            self.plain_until = Some(self.sweeps + (self.sweeps / 4).max(4));
        }
    }
}

/// The share of their present width to which a ranking's intervals must shrink, about their
/// middles, for it to be final, if those of the named nodes will then be narrowed `gain` times
/// more. Gives `None` if that is too far to foresee.
pub fn needed_fall(ranking: &Ranking, gain: f64) -> Option<f64> {
    if ranking.is_final() {
        return Some(1.0);
    }
    let Ranking { goal, results, .. } = ranking;
    let radius = |it: &Bounded| it.width() / 2.0 / gain;
    let mut fall: f64 = 1.0;
    if ranking.others > ranking.bar() {
        fall = (ranking.bar() / ranking.others).powi(2).min(0.5);
    }
    if results.len() < goal.k {
        // Each rival must come clear of the threshold, on one side or the other.
        for rival in &ranking.rivals {
            let under = goal.threshold - rival.middle();
            let over = goal.bar(rival.middle()) - goal.threshold;
            fall = fall.min(under.max(over) / radius(rival));
        }
    } else {
        // Each node that seems to be a result must come clear of each that seems not to be.
        let inside = results.len().min(RIVALS);
        let mut near: Vec<_> = results
            .iter()
            .rev()
            .take(inside)
            .chain(&ranking.rivals)
            .collect();
        near.sort_by(|a, b| b.middle().total_cmp(&a.middle()));
        for rival in near.iter().skip(inside + goal.extra) {
            let gap = |it: &&Bounded| {
                (goal.bar(it.middle()) - rival.middle()) / (radius(it) + radius(rival))
            };
            fall = near[..inside].iter().map(gap).fold(fall, f64::min);
        }
    }
    // Each result must be as precise as the goal asks.
    for result in ranking.admitted() {
        let mut widest = goal.widest(result.middle(), result.middle());
        if ranking.rest() == 0.0 && widest == f64::INFINITY {
            widest = goal.tolerance * result.middle() + goal.slack;
        }
        fall = fall.min(0.45 * widest / radius(result));
    }
    (fall > FARTHEST_FALL).then_some(fall)
}
