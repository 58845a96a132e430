//! The bounds that a hub table gives: section 11 of `docs/certificate.md`.
//!
//! The nodes of largest degree, the *hubs*, have the largest errors in a local search. The table
//! deals them into groups, and stores for each node u and group G the value `y_G(u)`: the sum over
//! G of `ppr` from u. The seeds' rows thus bound each group's total score, however little the
//! search has done. An update leaves the rows as they are, and records a *defect* at each node
//! whose list it changed.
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
