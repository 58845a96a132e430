//! Passes quickly over the pushed nodes that cannot matter to a ranking.
//!
//! A node whose value is under the *cut*, and whose degree is not among the largest, takes one
//! comparison. All such nodes are then covered by one bound, made from the largest value that was
//! passed. So no bound depends on where the cut is set.

use super::bound::ErrorBound;
use super::degree::KnownDegree;
use crate::proof::core::certificate::Shortlist;
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Norm;
use crate::store::Reader;
use crate::sys::Vectors;

/// How many nodes are compared with the cut at once: one for each bit of a mask.
pub(super) const BLOCK: usize = u32::BITS as usize;

/// Whether a node's error may be larger, the larger its degree.
pub(super) fn grows_with_degree(problem: Problem) -> bool {
    problem.system.exponent > 0.0 && problem.system.norm == Norm::Max
}

pub(super) struct ValueCut {
    /// The cut itself. It starts at 0, which passes nothing, and rises with the ranking.
    pub value: f64,
    /// Unless this is set, the cut stays at 0.
    pub is_on: bool,
    /// The largest value that has been passed.
    pub largest_passed: f64,
    /// No node of a greater degree is passed.
    pub degree: f64,
    /// The least [`KnownDegree`] that is not passed.
    first_kept: KnownDegree,
    /// The most error that a node of that degree has.
    error: f64,
    /// What turns a value into a score.
    rate: f64,
}

impl ValueCut {
    /// If a hub table applies, `table_weight` is its bound on the degree of a node that is no hub.
    pub(super) fn new(
        problem: Problem,
        bound: &ErrorBound,
        reader: &Reader,
        table_weight: Option<f64>,
    ) -> Self {
        let system = problem.system;
        let mut degree = system.largest_degree;
        let mut first_kept = KnownDegree::FIXED;
        if grows_with_degree(problem) {
            let least_hub = reader.metadata().hubs.last().map_or(0.0, |hub| hub.degree);
            let tabled = table_weight.unwrap_or(f64::INFINITY);
            degree = tabled.min(least_hub * reader.layer_view().scale().high);
            first_kept = KnownDegree::least_above(degree);
        }
        let error = bound.at_most(system, 0.0, degree);
        let rate = bound.score(Interval::exact(system.scale)).upper;
        Self {
            degree,
            first_kept,
            error,
            rate,
            is_on: true,
            value: 0.0,
            largest_passed: 0.0,
        }
    }

    /// Sets the cut so that what it passes is under the bar, or adds little to what is over it.
    pub(super) fn renew(&mut self, shortlist: &Shortlist) {
        let floor = shortlist.floor();
        let rest = shortlist.rest();
        let bar = shortlist.bar();
        let score = match self.error < bar {
            true => rest.max(self.error.midpoint(bar)) - self.error,
            false => floor / 2.0,
        };
        if self.is_on && shortlist.has_left_out() {
            self.value = self.value.max(score.min(floor) / self.rate);
        }
    }

    /// A bit for each node that has been pushed, and is not passed.
    #[inline]
    pub(super) fn sift(
        &mut self,
        vectors: Vectors,
        values: &[f64],
        degrees: &[KnownDegree],
    ) -> u32 {
        let cut = self.value;
        let first_kept = self.first_kept;
        let (kept, passed) = vectors.run(
            #[inline(always)]
            || {
                let mut kept = 0;
                // The bits of values that are not negative have their order.
                let mut passed = 0;
                for (place, (&value, &degree)) in values.iter().zip(degrees).enumerate() {
                    let is_small = (value <= cut) & (degree < first_kept) & (cut > 0.0);
                    kept |= u32::from(!is_small & (value != 0.0)) << place;
                    passed = passed.max(if is_small { value.to_bits() as i64 } else { 0 });
                }
                (kept, passed)
            },
        );
        self.largest_passed = self.largest_passed.max(f64::from_bits(passed as u64));
        kept
    }
}
