//! What is asked beyond one ranking by one linear system.
//!
//! [`composite`] has the measures that combine several systems, [`truncated`] has `tht`, and
//! [`scores`] gives scores without ranking them.

pub mod composite;
pub mod scores;
pub mod truncated;
