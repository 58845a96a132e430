//! The centred 2-norm bound of a symmetric system: "The 2-norm bound" in section 4 of
//! `docs/certificate.md`.
//!
//! With `⟨u, v⟩ = Σ u·v/m`, any two vectors have
//!
//! ```text
//! tᵀM⁻¹r  =  r̄·(1/ℓ − μ)·Σ t  +  μ·⟨t, r⟩  ±  h·‖t‖·‖r − r̄·d‖
//! ```
//!
//! With `t = 1_j` that is the error at node j, and with the residual of a second push it is the
//! unknown part of the two-sided bound.

use super::interval::Interval;
use super::problem::Problem;
use super::rounding::share;
use super::system::Start;

/// Covers what underflow can take from a sum of squares.
pub const LOST_SQUARES: f64 = 1e-300;
/// The roundings in μ and h, and in the products and sums that make a bound of them.
const FORMULA_ROUNDINGS: u64 = 16;

/// Sums over a residual. Each may have been through as many roundings as a norm.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    /// `Σ r` over the nodes that have an edge.
    pub sum: f64,
    /// At least `Σ |r|`.
    pub size: f64,
    /// At least `Σ r²/m`.
    pub squares: f64,
}

/// What is known of the vector t.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    /// `Σ t` over the nodes that have an edge.
    pub total: Interval,
    /// `⟨t, r⟩`. Without it the bound has 1/ℓ in the place of h.
    pub product: Option<Interval>,
    /// At least `‖t‖`.
    pub norm: f64,
}

/// The 2-norm bound for one residual.
#[derive(Clone, Copy, Debug)]
pub struct TwoNorm {
    leak: f64,
    /// μ: the middle of the range that holds the eigenvalues of M⁻¹.
    middle: f64,
    /// h: the farthest that an eigenvalue lies from μ.
    radius: f64,
    /// r̄, which is 0 unless `M·1 = α·d`.
    pub centre: f64,
    /// At least `‖r − r̄·d‖`.
    pub norm: f64,
}

impl TwoNorm {
    /// Gives `None` unless the system is symmetric. `volume` is the sum of all degrees or more, but
    /// for the rounding of a norm. Without it the residual is not centred.
    pub fn new(problem: Problem, moments: Moments, volume: Option<f64>) -> Option<Self> {
        let system = problem.system;
        if !system.is_symmetric() {
            return None;
        }
        let leak = system.leak;
        let middle = 1.0 / (leak * (2.0 - leak));
        let radius = middle * (1.0 - leak + share(FORMULA_ROUNDINGS));

        let margin = system.norm_margin();
        let uncentred = moments.squares * margin + LOST_SQUARES;
        let mut bound = Self {
            leak,
            middle,
            radius,
            centre: 0.0,
            norm: uncentred.sqrt(),
        };
        if let Some(volume) = volume.filter(|_| Self::may_centre(problem)) {
            // ‖r − r̄·d‖² = ‖r‖² − (2·r̄·Σ r − r̄²·vol), and `doubt` covers the rounding of `Σ r`.
            let centre = moments.sum / volume;
            let gained = 2.0 * centre * moments.sum - centre * centre * volume * margin;
            let doubt = 2.0 * centre.abs() * moments.size * (margin - 1.0);
            if gained > doubt {
                bound.centre = centre;
                bound.norm = (uncentred - gained + doubt).sqrt();
            }
        }
        bound.norm.is_finite().then_some(bound)
    }

    /// Whether `M·1 = α·d`: the system is a walk's, and no node has been taken out of it.
    pub fn may_centre(problem: Problem) -> bool {
        let system = problem.system;
        system.is_walk()
            && system.start == Start::Source
            && problem.request.query.sink_degree.is_none()
    }

    /// Bounds on `tᵀM⁻¹r`.
    #[inline]
    pub fn error(&self, probe: Probe) -> Interval {
        let spread = probe.norm * self.norm;
        let constant = probe.total * self.centre;
        let Some(product) = probe.product else {
            let size = (constant.magnitude() + spread) / self.leak;
            let known = constant * (1.0 / self.leak);
            return known.widened(spread / self.leak + share(FORMULA_ROUNDINGS) * size);
        };
        let known = constant * (1.0 / self.leak - self.middle) + product * self.middle;
        let size = (constant.magnitude() + product.magnitude() + spread) / self.leak;
        known.widened(self.radius * spread + share(FORMULA_ROUNDINGS) * size)
    }
}
