//! Solvers for one escape probability.

pub mod chain;
mod mixing;
pub mod region;
mod sides;
pub mod sweeps;
