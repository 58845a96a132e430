//! Numerical kernels that several solvers share.

pub mod anderson;
pub mod dense;
pub mod relax;
