//! When a lane is worth checking, and when it has gone as far as its precision allows. No bound
//! rests on any of it.
//!
//! A check costs about two sweeps, so the aim is one check a query. The residuals that a sweep meets
//! foretell the next check's. After a few sweeps, a trial with that forecast says how much further
//! they must fall, and the check waits until they have.

use crate::proof::core::system::Norm;
use crate::proof::sweep::lanes::Format;
use crate::proof::sweep::residual::Residual;
use crate::proof::{Bounded, Ranking, System};
use crate::solve::kernel::relax::{Movement, Pace};
use crate::solve::ties::RIVALS;
use crate::store::DegreeRange;

/// A search that has not converged by now is given up, uncertified. It takes α under 0.001.
const MOST_SWEEPS: u64 = 100_000;
/// The first trial waits until the residuals have fallen to this share: from 0, and from a head start.
const FIRST_FALLS: [f64; 2] = [0.02, 0.3];
/// A ranking is not trusted to foresee a greater fall than this.
const FARTHEST_FALL: f64 = 1.0 / 64.0;
/// Nothing proves that over-relaxation converges on a directed store. It is kept mild there, and is
/// given up after this many sweeps that do worse than plain ones are sure to.
const DIRECTED_RELAXATION: f64 = 1.15;
const SETBACKS: u32 = 3;
/// Where errors fall more slowly than at this rate, momentum could set them swinging.
const MOST_LIFTED_RADIUS: f64 = 0.97;
/// The least share of `Σ r²/m` that a constant must account for, for values to be lifted.
const SPREAD: f64 = 0.1;
/// The residuals after a sweep, as a share of those that it met.
const LEFT: f64 = 0.4;
/// The usual share of `Σ r²/m` that is at one node.
const PEAK: f64 = 0.01;

/// Whether a lane has a head start, and whether its sweeps take one colour and then the other.
#[derive(Clone, Copy)]
pub struct Manner {
    pub is_ahead: bool,
    pub alternates: bool,
}

#[derive(Clone, Debug)]
pub struct Course {
    /// ω.
    relaxation: f64,
    /// The share of a sweep's gain in mass that the next one adds again, and `Σ m`, over which.
    momentum: f64,
    volume: f64,
    /// `σ/m` at a typical node.
    surplus: f64,
    /// The rounding of one value, and the sweeps in which the residuals are sure to halve.
    epsilon: f64,
    patience: u64,
    sweeps: u64,
    movement: Movement,
    /// The size of the last residuals, and the size and the sweep at which they last had halved.
    size: f64,
    best: (f64, u64),
    /// The size to wait for, and whether a check is to follow it, or only a trial.
    wanted: f64,
    is_trusted: bool,
    first_fall: f64,
    trials: u32,
    setbacks: u32,
    /// Whether its sweeps are [mixed](crate::solve::global::mixing), in place of over-relaxation.
    is_mixed: bool,
    pub is_stalled: bool,
    /// Once over-relaxation has stalled in double precision, plain sweeps go on for the sake of tiny
    /// scores. Their progress does not show in any norm, so this is the sweep of their next check.
    plain_until: Option<u64>,
}

impl Course {
    /// For a store with this many nodes, whose degrees have this sum.
    pub fn new(system: &System, format: Format, [nodes, total]: [f64; 2], manner: Manner) -> Self {
        let mean_degree = total / nodes;
        let diagonal = system.diagonal(mean_degree);
        let radius = system.damping * mean_degree / diagonal;
        // Young's choice is best where nodes alternate between two colours, and the same with ρ for ρ²
        // where they come in no order. Along a directed chain, anything over `1/ρ` would grow.
        let relaxation_for = |rate: f64| 2.0 / (1.0 + (1.0 - rate).max(0.0).sqrt());
        let young = relaxation_for(radius * radius);
        let mixed = relaxation_for(radius);
        let best = if manner.alternates { young } else { young.midpoint(mixed) };
        // Polyak's, for the rate at which a constant error falls where nodes come in no order.
        let echo = 1.0 - best * radius / 2.0;
        let momentum = echo * (1.0 - (best * (1.0 - radius) / echo).sqrt()).powi(2);
        let may_lift = system.is_symmetric() && !manner.alternates && radius < MOST_LIFTED_RADIUS;
        Self {
            momentum: if may_lift { momentum } else { 0.0 },
            volume: nodes * diagonal,
            relaxation: if system.is_symmetric() {
                best.min(1.98)
            } else {
                best.min(DIRECTED_RELAXATION).min(1.0 / system.contraction()).max(1.0)
            },
            surplus: system.surplus(DegreeRange::exact(mean_degree)) / diagonal,
            epsilon: if format == Format::Double { f64::EPSILON } else { f32::EPSILON.into() },
            patience: 8 + (2.0 / system.leak).min(MOST_SWEEPS as f64) as u64,
            sweeps: 0,
            movement: Movement::default(),
            size: f64::INFINITY,
            best: (f64::INFINITY, 0),
            wanted: 0.0,
            is_trusted: false,
            first_fall: FIRST_FALLS[usize::from(manner.is_ahead)],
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

    pub fn pace(&self) -> Pace {
        let Movement { gain, squares, .. } = self.movement;
        // Unless the error is spread over much of the store, a lift would only drown small values.
        let is_spread = gain * gain > SPREAD * self.volume * squares;
        let is_lifted = is_spread && self.setbacks < SETBACKS && !self.is_plain();
        let lift = if is_lifted { self.momentum * gain / self.volume } else { 0.0 };
        Pace { relaxation: self.relaxation, lift }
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
        if self.sweeps <= 2 || self.size < self.best.0 / 2.0 {
            self.best = (self.size, self.sweeps);
        }
        let is_moving = !self.is_noise() && self.sweeps < self.best.1 + self.patience;
        self.is_stalled = self.sweeps > 2 && (!is_moving || self.has_diverged());
    }

    pub fn has_diverged(&self) -> bool {
        !self.movement.sum.is_finite() || self.size > 1e3 * self.best.0.max(self.wanted)
    }

    /// Whether the next step is a trial.
    pub fn needs_trial(&self) -> bool {
        self.sweeps > 1 && self.size <= self.wanted && !self.is_ready()
    }

    /// Whether the next step is a check.
    pub fn is_ready(&self) -> bool {
        let is_there = self.is_stalled || self.is_trusted && self.size <= self.wanted;
        self.is_spent() || self.plain_until.map_or(is_there, |sweep| self.sweeps >= sweep)
    }

    pub fn is_spent(&self) -> bool {
        self.sweeps >= MOST_SWEEPS
    }

    pub fn is_plain(&self) -> bool {
        self.plain_until.is_some()
    }

    /// What a check would be likely to find now.
    pub fn forecast(&self, system: &System) -> Residual {
        let Movement { largest, squares, sum, mass, .. } = self.movement;
        // Plain sweeps from 0 never overshoot.
        let signs = if self.relaxation == 1.0 && self.setbacks == 0 && !self.is_mixed {
            [0.0, 1.0]
        } else {
            [1.0; 2]
        };
        let total: f64 = signs.iter().sum();
        Residual {
            largest: signs.map(|sign| sign * LEFT * largest / self.surplus),
            sums: signs.map(|sign| sign / total * LEFT * sum),
            squares: LEFT * LEFT * squares,
            peak: PEAK * LEFT * LEFT * squares,
            mass: (mass.max(system.leak).into(), 0.0),
            ..Residual::default()
        }
    }

    /// Whether no more sweeps would make the residuals smaller. Over-relaxation may stall where plain
    /// sweeps would not.
    pub fn is_at_its_floor(&self) -> bool {
        self.is_spent() || self.is_stalled && (self.is_plain() || self.is_noise())
    }

    fn is_noise(&self) -> bool {
        self.movement.sum <= 2.0 * self.epsilon * self.movement.mass / (2.0 - self.relaxation)
    }

    /// A trial says that the residuals must fall to this share, or that it cannot see so far.
    pub fn after_trial(&mut self, fall: Option<f64>) {
        self.trials += 1;
        self.is_trusted = fall.is_some() || self.trials >= 2;
        self.wanted = self.size * fall.unwrap_or(FARTHEST_FALL);
    }

    /// A check that did not end the search says likewise.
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

/// The share of their present width to which a ranking's intervals must shrink, about their middles,
/// for it to be final, if those of the named nodes will then be narrowed `gain` times more. Gives
/// `None` if that is too far to foresee.
pub fn needed_fall(ranking: &Ranking, gain: f64) -> Option<f64> {
    if ranking.is_final() {
        return Some(1.0);
    }
    let Ranking { goal, results, .. } = ranking;
    let middle = |it: &Bounded| it.lower.midpoint(it.upper);
    let reach = |it: &Bounded| (it.upper - it.lower) / 2.0 / gain;
    let mut fall: f64 = 1.0;
    if ranking.others > ranking.bar() {
        fall = (ranking.bar() / ranking.others).powi(2).min(0.5);
    }
    if results.len() < goal.k {
        for rival in &ranking.rivals {
            let under = goal.threshold - middle(rival);
            let over = goal.bar(middle(rival)) - goal.threshold;
            fall = fall.min(under.max(over) / reach(rival));
        }
    } else {
        let inside = results.len().min(RIVALS);
        let mut near: Vec<_> = results.iter().rev().take(inside).chain(&ranking.rivals).collect();
        near.sort_by(|a, b| middle(b).total_cmp(&middle(a)));
        for rival in near.iter().skip(inside + goal.extra) {
            let gap =
                |it: &&Bounded| (goal.bar(middle(it)) - middle(rival)) / (reach(it) + reach(rival));
            fall = near[..inside].iter().map(gap).fold(fall, f64::min);
        }
    }
    for result in ranking.admitted() {
        let mut widest = goal.widest(middle(result), middle(result));
        if ranking.rest() == 0.0 && widest == f64::INFINITY {
            widest = goal.tolerance * middle(result) + goal.slack;
        }
        fall = fall.min(0.45 * widest / reach(result));
    }
    (fall > FARTHEST_FALL).then_some(fall)
}
