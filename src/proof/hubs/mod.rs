//! The bounds that a hub table gives: section 11 of `docs/certificate.md`.
//!
//! | File | Job |
//! |---|---|
//! | [`coder`] | From checked sweeps to a table's entries, and back to intervals |
//! | [`groups`] | An interval for each group, and sums of those |
//! | [`rows`] | A node's values, and the defect that a change to its list leaves |
//! | [`flows`] | From the seeds' rows and the defects to each group's flow |
//! | [`bounds`] | From the flows of groups to bounds on single nodes |

pub mod bounds;
pub mod coder;
pub mod flows;
pub mod groups;
pub mod rows;
