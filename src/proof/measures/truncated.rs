//! Bounds on the closeness of truncated hitting time, `Σ (H − l)·f_l`: section 13 of
//! `docs/certificate.md`.
//!
//! `f_l` is the chance that a walk first meets a seed at step l, and H is the horizon. A search
//! passes on only the larger values of each level. What it has gathered is then a lower bound, and
//! what it has dropped bounds the rest.

use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::System;
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::entry::NodeEntry;
use crate::proof::local::sparse::Sparse;
use crate::store::DegreeRange;

/// What one node has received.
#[derive(Clone, Copy, Default)]
struct Gathered {
    /// Closeness times degree, since a degree may become known only later.
    sum: f64,
    /// Its degree as a push has found it, which is more exact than an estimate keeps it.
    degree: Option<f64>,
}

/// What a search has added up, level by level, for the slots of one [`Sparse`] estimate.
#[derive(Default)]
pub struct Levels {
    gathered: Vec<Gathered>,
    /// The most closeness that any node lacks for the values not passed on.
    lost: f64,
}

impl Levels {
    /// Counts `arrived`, which is `d·f_l`, at a level with `left = H − l`.
    #[inline]
    pub fn gather(&mut self, slot: usize, left: f64, arrived: f64) {
        if slot >= self.gathered.len() {
            self.gathered.resize(slot + 1, Gathered::default());
        }
        self.gathered[slot].sum += left * arrived;
    }

    /// Notes the degree of a node that has been gathered.
    pub fn set_degree(&mut self, slot: usize, degree: f64) {
        self.gathered[slot].degree = Some(degree);
    }

    /// The most that `f_l` can be at a node.
    #[inline]
    pub fn chance(entry: NodeEntry, arrived: f64) -> f64 {
        arrived / entry.degree.low()
    }

    /// Notes that no `f_l` above `chance` was dropped at this level.
    pub fn drop_up_to(&mut self, chance: f64, left: f64) {
        self.lost += chance * left * (left - 1.0) / 2.0;
    }

    pub fn bound(&self, problem: Problem, estimate: &Sparse) -> ErrorBound {
        let own = 2 * u64::from(problem.request.query.horizon);
        ErrorBound::new(problem.system, self.lost, estimate.totals.roundings + own)
    }

    /// Bounds on a node's closeness, unless it is a sink or no level has reached it.
    pub fn node(
        &self,
        problem: Problem,
        bound: &ErrorBound,
        slot: usize,
        entry: NodeEntry,
    ) -> Option<Interval> {
        let closeness = match self.gathered.get(slot) {
            _ if entry.is_sink() => return None,
            _ if entry.degree.is_fixed() => Interval::exact(problem.request.query.horizon.into()),
            None => return None,
            Some(&Gathered { sum, degree }) => {
                let degree = degree.map_or(entry.degree.range(problem.system), DegreeRange::exact);
                Interval {
                    lower: sum / degree.high,
                    upper: sum / degree.low + bound.z.upper,
                }
            }
        };
        Some(closeness_of(problem.system, bound, closeness))
    }
}

/// Bounds on a closeness that lies in this interval but for rounding.
pub fn closeness_of(system: &System, bound: &ErrorBound, computed: Interval) -> Interval {
    bound.score(bound.sum(system, DegreeRange::exact(1.0), [computed]))
}

/// The bound after H sweeps that drop nothing. In each, a node has a sum, a degree and a few more
/// roundings.
pub fn swept(problem: Problem, longest_list: u64) -> ErrorBound {
    let level = longest_list + problem.system.degree_roundings + 8;
    ErrorBound::new(
        problem.system,
        0.0,
        u64::from(problem.request.query.horizon) * level,
    )
}
