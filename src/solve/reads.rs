//! Whether a step of a search may take a page fault.

/// Which pages a step may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    /// Only those that the buffer holds.
    Held,
    /// Any, within the query's limits.
    Any,
}
