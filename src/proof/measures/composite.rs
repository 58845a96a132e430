//! Bounds on a quotient, and on a geometric mean, of two scores: section 12 of
//! `docs/certificate.md`.

use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::widen;

/// Two powers and their product, and the rounded exponent `1 − β` on a number as small as 10⁻³²⁴.
const MEAN_ROUNDINGS: u64 = 5 + 373;

/// Bounds on `y / v`, where v is a node's reverse `ppr` from itself, which lies in `α..=1`.
pub fn quotient(visits: Interval, own: Option<Interval>, alpha: f64) -> Interval {
    let own = own.unwrap_or(Interval {
        lower: alpha,
        upper: 1.0,
    });
    let lower = visits.lower / own.upper.min(1.0);
    let upper = visits.upper / own.lower.max(alpha);
    widen(Interval { lower, upper }, 2)
}

/// Bounds on `there^β · back^(1−β)`.
pub fn geometric_mean(there: Interval, back: Interval, beta: f64) -> Interval {
    let mean = |there: f64, back: f64| there.powf(beta) * back.powf(1.0 - beta);
    let lower = mean(there.lower, back.lower);
    let upper = mean(there.upper, back.upper);
    widen(Interval { lower, upper }, MEAN_ROUNDINGS)
}
