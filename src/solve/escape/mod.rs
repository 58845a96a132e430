//! Solvers for one escape probability.

mod anderson;
pub mod chain;
mod pass;
pub mod region;
pub mod spilled;
pub mod sweeps;
