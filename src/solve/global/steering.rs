//! How a sweep pushes: which nodes are due, and how far past 0 their residuals are taken. No bound
//! rests on any of it, since the bounds hold for every estimate.
//!
//! Where the bound rests on the largest residual, the threshold is a share of the largest. Where it
//! rests on their sum, it is a share of their mean, which spends arcs where they take most off.
//!
//! A push removes only the share α of a residual, but residuals of opposite signs cancel when they
//! meet. So it pays to push too far:
//!
//! - On an undirected store each push is over-relaxed by `ω = 2 / (1 + √(1 − ρ²))`, which converges
//!   for any ω below 2 since M is positive definite.
//! - On a directed store that would grow without limit along a chain. Under a sum, residuals of the
//!   prevailing sign overshoot, as far as that sign prevails, and by no more than a few thresholds.
//!   Nothing proves that this converges, so it is halved whenever it falls behind what plain
//!   pushes are sure of. Walks that run backward gain nothing by it, and are pushed plainly.

use crate::proof::Ranking;
use crate::proof::system::{Norm, System};

/// The overshoot as a share of the residual, and in thresholds, when all residuals have one sign.
const SHARE: f64 = 0.8;
const THRESHOLDS: f64 = 4.0;
/// The sweeps over which overshooting must keep up.
const TRIAL: u32 = 8;

/// A quick measure of the residuals.
#[derive(Clone, Copy, Default)]
pub struct Pulse {
    /// In proportion to the error bound: the largest urgency, or the sum of the residuals' sizes.
    pub error: f64,
    /// Under a sum: that of the residuals with their signs, and the work of pushing them all.
    pub net: f64,
    pub cost: f64,
}

/// The rule for one sweep.
#[derive(Clone, Copy)]
pub struct Course {
    /// A node is due when its urgency is above this.
    pub threshold: f64,
    relaxation: f64,
    /// From −1 to 1: the sign that overshoots, and how much.
    lean: f64,
}

impl Course {
    /// How much to push of a residual.
    #[inline]
    pub fn amount(&self, residual: f64, urgency: f64) -> f64 {
        if self.lean == 0.0 {
            return residual * self.relaxation;
        }
        // No processor can predict a residual's sign, so this has no branch on it.
        let prevailing = (residual * 1_f64.copysign(self.lean)).max(0.0);
        residual + self.lean * f64::min(SHARE * prevailing, THRESHOLDS * self.threshold / urgency)
    }
}

pub struct Steering {
    threshold: f64,
    relaxation: f64,
    /// The share of the full overshoot that is still trusted.
    boldness: f64,
    /// The error when this trial began, and its sweeps so far.
    trial: (f64, u32),
}

impl Steering {
    /// Pushes that leave each residual at 0.
    pub fn plain() -> Self {
        let (threshold, trial) = (f64::INFINITY, (f64::INFINITY, 0));
        Self { threshold, relaxation: 1.0, boldness: 0.0, trial }
    }

    /// Pushes that go too far, where that pays.
    pub fn bold(system: &System, mean_degree: f64) -> Self {
        let radius = system.damping * mean_degree / system.diagonal(mean_degree);
        let best = 2.0 / (1.0 + (1.0 - radius * radius).sqrt());
        // A small gain is not worth giving up residuals of one sign.
        match system.norm {
            _ if best <= 1.05 => Self::plain(),
            Norm::Sum(_) => Self { boldness: 1.0, ..Self::plain() },
            Norm::Max if system.is_symmetric() => {
                Self { relaxation: best.min(1.98), ..Self::plain() }
            }
            Norm::Max => Self::plain(),
        }
    }

    /// The rule for the next sweep.
    pub fn next(&mut self, system: &System, pulse: Pulse) -> Course {
        let (error, (before, sweeps)) = (pulse.error, self.trial);
        if sweeps.is_multiple_of(TRIAL) {
            if error > before * system.contraction().powi(TRIAL as i32 / 2) {
                self.boldness /= 2.0;
            }
            self.trial.0 = error;
        }
        self.trial.1 += 1;
        self.threshold = match system.norm {
            Norm::Max => f64::min(self.threshold / 3.0, error / 8.0),
            Norm::Sum(_) => 0.5 * error / pulse.cost.max(1.0),
        };
        let lean = self.boldness * pulse.net / error.max(f64::MIN_POSITIVE);
        Course { threshold: self.threshold, relaxation: self.relaxation, lean }
    }
}

/// The share of its present size to which the error should fall before the next ranking.
pub fn worthwhile_fall(ranking: &Ranking) -> f64 {
    let Some(weakest) = ranking.results.last().filter(|_| ranking.floor() > 0.0) else {
        return 1.0;
    };
    if ranking.others > ranking.bar() {
        return (ranking.bar() / ranking.others).clamp(1.0 / 32.0, 0.5);
    }
    // The weakest result and its strongest rival part as their intervals shrink.
    let overlap = (ranking.rest() - ranking.bar()) / (weakest.upper - weakest.lower);
    // `min` ignores the NaN of an interval with no width.
    f64::min(1.0 - overlap, 0.5).max(1.0 / 8.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proof::system::Start;
    use crate::store::Direction;

    fn forward_walks() -> System {
        System {
            subject: Default::default(),
            direction: Direction::Out,
            damping: 0.85,
            slope: 1.0,
            offset: 0.0,
            surplus_slope: 0.15,
            leak: 0.15,
            degree_roundings: 0,
            scale: 1.0,
            exponent: 1.0,
            norm: Norm::Sum(0.85),
            start: Start::Source,
            seeds: Vec::new(),
            restarts: true,
            largest_degree: 9.0,
        }
    }

    #[test]
    fn only_the_prevailing_sign_overshoots_and_by_a_few_thresholds() {
        let system = forward_walks();
        let pulse = Pulse { error: 2.0, net: 2.0, cost: 100.0 };
        let course = Steering::bold(&system, 3.0).next(&system, pulse);
        assert_eq!(course.threshold, 0.01);
        assert_eq!(course.amount(-0.02, 1.0), -0.02);
        assert!((course.amount(0.02, 1.0) - 0.036).abs() < 1e-12);
        assert!((course.amount(1.0, 1.0) - 1.04).abs() < 1e-12);
    }

    #[test]
    fn overshooting_dies_away_only_if_the_error_stalls() {
        let system = forward_walks();
        let lean_after = |fall: f64| {
            let mut steering = Steering::bold(&system, 3.0);
            let pulses = (0..200).map(|sweep| fall.powi(sweep));
            let pulses = pulses.map(|error| Pulse { error, net: error, cost: 1.0 });
            pulses.fold(0.0, |_, pulse| steering.next(&system, pulse).lean)
        };
        assert_eq!(lean_after(0.8), 1.0);
        assert!(lean_after(0.99) < 1e-6);
    }
}
