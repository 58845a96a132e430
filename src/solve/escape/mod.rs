//! Solvers for escape probabilities. All work on the walk that a [`Chain`](chain::Chain) describes.
//!
//! | File | Solves by | Suits |
//! |---|---|---|
//! | [`region`] | Pushing mass from the starts | Near pairs, and walks that die soon |
//! | [`sweeps`], with `sides` and `mixing` | Accelerated Gauss–Seidel sweeps | Any one pair |
//! | [`inverse`] | One dense inverse | Many pairs of a small graph |
//!
//! [`bound`] chooses between the first two.

pub mod chain;
pub mod inverse;
mod mixing;
mod plan;
pub mod region;
mod sides;
pub mod sweeps;

pub use plan::bound;
