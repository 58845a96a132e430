//! Bounds on a quotient, and on a geometric mean, of two scores: section 12 of
//! `docs/certificate.md`.

use crate::proof::core::rounding::widen;

/// Two powers and their product, and the rounded exponent `1 − β` on a number as small as 10⁻³²⁴.
const MEAN_ROUNDINGS: u64 = 5 + 373;

/// Bounds on `y / v`, where v is a node's reverse `ppr` from itself, which lies in `α..=1`.
pub fn quotient(visits: [f64; 2], own: Option<[f64; 2]>, alpha: f64) -> [f64; 2] {
    let [least, most] = own.unwrap_or([alpha, 1.0]);
    widen([visits[0] / most.min(1.0), visits[1] / least.max(alpha)], 2)
}

/// Bounds on `there^β · back^(1−β)`.
pub fn geometric_mean(there: [f64; 2], back: [f64; 2], beta: f64) -> [f64; 2] {
    widen([0, 1].map(|end| there[end].powf(beta) * back[end].powf(1.0 - beta)), MEAN_ROUNDINGS)
}
