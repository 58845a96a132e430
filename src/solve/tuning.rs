//! The numbers that steer the solvers. No bound rests on any of them: a poor choice costs time or
//! page faults, and never the truth. The oracle tries the defaults, and extreme values too.

/// What the solvers are tuned by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// A sweep takes one thread for each this many arcs. Fewer are swept before a thread has started.
    pub arcs_a_thread: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { arcs_a_thread: 100_000 }
    }
}
