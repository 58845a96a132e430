//! The bounds of a solution that sweeps of the whole store have found.

pub mod block;
pub mod bounds;
pub mod columns;
pub mod expansion;
pub mod lanes;
pub mod residual;
pub mod rows;
pub mod run;
pub mod sieve;
