//! Which solver answers a request, with what budget, and what one solver hands to the next.
//!
//! | File | Job |
//! |---|---|
//! | [`dispatch`] | From a request's measure and method to its solver |
//! | [`auto`] | The default method: a local search, and then sweeps if those are needed |
//! | [`attempt`] | The same for a query of a batch, which stops where sweeps would begin |
//! | [`handover`] | The values that a local search leaves for sweeps |
//! | [`budget`] | The memory, threads and scratch space of one search |

pub mod attempt;
pub mod auto;
pub mod budget;
pub mod dispatch;
pub mod handover;
