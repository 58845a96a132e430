//! What every bound shares: the linear system, intervals, rounding and the rule for ranking.

pub mod certificate;
pub mod interval;
pub mod problem;
pub mod report;
pub mod rounding;
pub mod slots;
pub mod spectrum;
pub mod system;
pub mod twins;
