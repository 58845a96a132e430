//! Numerical kernels that several solvers share.

pub mod anderson;
pub mod lu;
pub mod relax;
