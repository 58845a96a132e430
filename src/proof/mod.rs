//! Everything that the truth of an answer depends on. It takes the values that a solver has found,
//! and gives intervals that hold the true scores.
//!
//! Read it beside `docs/certificate.md`, which derives each bound. Nothing here calls a solver, or
//! decides how much work one does.
//!
//! | Section | Module |
//! |---|---|
//! | 1. The rule | [`core::certificate`] |
//! | 2. One linear system | [`core::system`], [`core::problem`] |
//! | 3. Rounding | [`core::rounding`], [`core::interval`] |
//! | 4, 5. The one-sided bounds, and restarts | [`local::bound`], [`local::rank`], [`local::push`], [`core::spectrum`] |
//! | 6. The boundary bound | [`local::boundary`] |
//! | 7. The two-sided bound | [`local::two_sided`] |
//! | 8. Twins | [`core::twins`] |
//! | 9. Checking a sweep | [`sweep`] |
//! | 10. Tiny scores | [`sweep::bounds`], [`local::bound`] |
//! | 11. The hub table | [`hubs`] |
//! | 12. Composite measures | [`measures::composite`] |
//! | 13. Truncated hitting time | [`measures::truncated`] |
//! | 14, 15. The published searches | [`measures::published`] |
//! | 16. Escape probabilities | [`measures::escape`] |
//! | 17. The uncertain walk | [`measures::uncertain`] |
//!
//! The comments use that page's symbols. These are the most common:
//!
//! | Symbol | Meaning |
//! |---|---|
//! | `M·x = b` | The linear system, whose row i is `m_i·x_i − γ·Σ w_ij·x_j = b_i` |
//! | x̂, r, e | An estimate, its residual `b − M·x̂`, and its error `x − x̂` |
//! | σ, ℓ | A row's surplus `m − γ·d`, and the leak, which is α for a walk |
//! | Z | The norm of the residual that bounds every error |
//! | N | The share of the walks that no dead end restarts |
//! | "under rows", "under columns" | Z is `max r/σ`, or it is `Σ r/ℓ`: see [`Norm`](core::system::Norm) |

pub mod core;
pub mod hubs;
pub mod local;
pub mod measures;
pub mod sweep;

pub use core::certificate::{Bounded, Ranking, Shortlist};
pub use core::interval::Interval;
pub use core::system::{QueryDirection, Start, System};
