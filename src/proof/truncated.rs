//! Bounds on the closeness of truncated hitting time, `Σ (H − l)·f_l`: section 13 of
//! `docs/certificate.md`.

use super::estimate::{Cell, Estimate, Role};
use super::one_sided::ErrorBound;
use super::problem::Problem;

/// What a search has added up, level by level, for the cells of one [`Estimate`].
#[derive(Default)]
pub struct Levels {
    /// Closeness times degree, since a degree may become known only later.
    gathered: Vec<f64>,
    /// The most closeness that any node lacks for the values not passed on.
    lost: f64,
}

impl Levels {
    /// Counts `arrived`, which is `d·f_l`, at a level with `left = H − l`.
    #[inline]
    pub fn gather(&mut self, slot: usize, left: f64, arrived: f64) {
        if slot >= self.gathered.len() {
            self.gathered.resize(slot + 1, 0.0);
        }
        self.gathered[slot] += left * arrived;
    }

    /// The most that `f_l` can be at a node.
    #[inline]
    pub fn chance(cell: &Cell, arrived: f64) -> f64 {
        arrived / cell.degree.low
    }

    /// Notes that no `f_l` above `chance` was dropped at this level.
    pub fn drop_up_to(&mut self, chance: f64, left: f64) {
        self.lost += chance * left * (left - 1.0) / 2.0;
    }

    pub fn bound(&self, problem: Problem, estimate: &Estimate) -> ErrorBound {
        let own = 2 * u64::from(problem.request.query.horizon);
        ErrorBound::new(problem.system, self.lost, estimate.roundings() + own)
    }

    /// Bounds on a node's closeness, unless it is a sink or no level has reached it.
    pub fn node(
        &self,
        problem: Problem,
        bound: &ErrorBound,
        slot: usize,
        cell: &Cell,
    ) -> Option<[f64; 2]> {
        let closeness = match (cell.role, self.gathered.get(slot)) {
            (Role::Pinned, _) => [problem.request.query.horizon.into(); 2],
            (Role::Sink, _) | (_, None) => return None,
            (_, Some(sum)) => [sum / cell.degree.high, sum / cell.degree.low + bound.z],
        };
        Some(bound.score(problem.system, 1.0, closeness))
    }
}

/// The bound after H sweeps that drop nothing. In each, a node has a sum, a degree and a few more
/// roundings.
pub fn swept(problem: Problem, longest_list: u64) -> ErrorBound {
    let level = longest_list + problem.system.degree_roundings + 8;
    ErrorBound::new(problem.system, 0.0, u64::from(problem.request.query.horizon) * level)
}
