//! Sweeps of the whole store: solve fast, check once.
//!
//! The solver works in whatever precision and order is quickest, and proves nothing. One pass in
//! [`proof::check`](crate::proof::check) then measures its residual, and every bound comes from that.
//!
//! | Files | Job |
//! |---|---|
//! | `plan`, `first_pass`, `colours`, `track`, `sweeper`, `spilled` | Passes over the rows, with a table of values |
//! | `head_start`, `relax`, `course`, `lanes` | Gauss–Seidel in lanes: where it starts, and when to check it |
//! | `ranking`, `together`, `levels` | One ranking, many at once, and that of `tht` |

mod colours;
pub mod course;
mod first_pass;
pub mod head_start;
pub mod lanes;
pub mod levels;
pub mod plan;
pub mod ranking;
mod relax;
mod spilled;
pub mod sweeper;
pub mod together;
mod track;
