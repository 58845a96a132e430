//! The bounds of measures and methods that are not one linear system solved by push or sweeps.

pub mod composite;
pub mod escape;
pub mod escape_inverse;
pub mod published;
pub mod truncated;
pub mod uncertain;
