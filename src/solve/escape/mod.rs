//! Solvers for one escape probability.

mod anderson;
pub mod chain;
pub mod region;
mod sides;
pub mod sweeps;
