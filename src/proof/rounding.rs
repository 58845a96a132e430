//! What floating point can lose: section 3 of `docs/certificate.md`.

use crate::store::Metadata;

/// Every x is widened by this, which covers all that can be lost to underflow.
pub const NEGLIGIBLE: f64 = 1e-200;

/// The roundings in a right-hand side, a gain and the sum that makes a bound.
pub const FIXED_ROUNDINGS: u64 = 330;

/// No sum over nodes has more terms.
pub const MOST_TERMS: u64 = 1 << 32;

/// Twice the relative error of this many roundings, on numbers of one sign.
#[inline]
pub fn share(roundings: u64) -> f64 {
    roundings as f64 * f64::EPSILON
}

/// The most roundings that any degree of a store has been through.
pub fn degree_roundings(metadata: &Metadata) -> u64 {
    if metadata.shape.has_unit_weights() { 0 } else { metadata.longest_list + 2 }
}
