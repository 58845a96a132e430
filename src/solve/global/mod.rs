//! Sweeps of the whole store: solve fast, check once.
//!
//! The solver works in whatever precision and order is quickest, and proves nothing. One pass in
//! [`proof::check`](crate::proof::sweep::residual) then measures its residual, and every bound comes from that.
//!
//! | Files | Job |
//! |---|---|
//! | `plan`, `schedule`, `colours` | How the store is cut up, and in what order it is swept |
//! | `source`, `first_pass`, `shelf`, `layout` | Decoding the rows once, and keeping them in memory or in a file |
//! | `pass`, `spilled`, `sweeper` | Passes over the rows, with a table of values |
//! | `relax`, `mixing`, `course`, `lanes` | Gauss–Seidel in lanes: its steps, and when to check it |
//! | `ranking`, `narrowing`, `together`, `levels` | One ranking and its doubtful nodes, many rankings at once, and that of `tht` |

mod colours;
pub mod convergence;
mod first_pass;
pub mod lanes;
pub mod layout;
pub mod levels;
mod mixing;
mod narrowing;
mod pass;
pub mod plan;
pub mod ranking;
pub mod row_cache;
pub mod schedule;
pub mod source;
mod spilled;
pub mod sweeper;
pub mod together;
