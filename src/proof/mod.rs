//! All that the promise rests on: values in, intervals out.

pub mod certificate;
pub mod problem;
pub mod residual;
pub mod slots;
pub mod system;
pub mod twins;

pub use certificate::{Bounded, Ranking, Shortlist};
pub use system::{Start, System};
