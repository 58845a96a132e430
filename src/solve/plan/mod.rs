//! Which solver answers a request, with what budget, and what one solver hands to the next.

pub mod attempt;
pub mod auto;
pub mod budget;
pub mod dispatch;
pub mod handover;
