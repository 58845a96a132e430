//! What floating point can lose: section 3 of `docs/certificate.md`.

use super::interval::Interval;
use crate::store::Metadata;

/// Every x is widened by this, which covers all that can be lost to underflow.
pub const NEGLIGIBLE: f64 = 1e-200;

/// Upper bounds that are rounded outward stay above this, and lower bounds under it become 0. One
/// rounding of it is still more than any step can lose to underflow.
pub const LEAST: f64 = 1e-220;

/// The roundings in a right-hand side, a gain and the sum that makes a bound.
pub const FIXED_ROUNDINGS: u64 = 330;

/// No sum over nodes has more terms.
pub const MOST_TERMS: u64 = 1 << 32;

/// Twice the relative error of this many roundings, on numbers of one sign.
#[inline]
pub fn share(roundings: u64) -> f64 {
    roundings as f64 * f64::EPSILON
}

/// Moves bounds on a positive number outward, past this many roundings and any underflow.
#[inline]
pub fn outward(bounds: Interval, roundings: u64) -> Interval {
    let lower = bounds.lower * (1.0 - share(roundings));
    let upper = bounds.upper * (1.0 + share(roundings));
    Interval {
        lower: if lower < LEAST { 0.0 } else { lower },
        upper: if upper < LEAST { LEAST } else { upper },
    }
}

/// Moves bounds on a score outward past this many roundings. The upper end is never 0, which would
/// say that no walk arrives, and never infinite.
#[inline]
pub fn widen(bounds: Interval, roundings: u64) -> Interval {
    let lower = bounds.lower * (1.0 - share(roundings));
    let upper = bounds.upper * (1.0 + share(roundings));
    Interval {
        lower: if lower < f64::MIN_POSITIVE {
            0.0
        } else {
            lower
        },
        upper: upper.clamp(f64::MIN_POSITIVE, f64::MAX),
    }
}

/// The most roundings that any degree of a store has been through.
pub fn degree_roundings(metadata: &Metadata) -> u64 {
    if metadata.shape.has_unit_weights() {
        0
    } else {
        metadata.longest_list + 2
    }
}
