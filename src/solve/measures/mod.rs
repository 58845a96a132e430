//! What is asked beyond one ranking by one linear system.

pub mod composite;
pub mod scores;
pub mod truncated;
