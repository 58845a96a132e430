//! Which column of a table holds what. Every table is judged here, whatever it came from.
//!
//! `headings` and `kinds` know words, and `evidence` measures the first rows. `ends` and `matrix`
//! decide by both, `doubts` refuses a table with two readings, and `plan` puts first the user's
//! choice and the layout of the rows that came before.

mod doubts;
mod ends;
mod evidence;
pub mod head;
pub mod headings;
pub mod hive;
pub mod kinds;
pub mod matrix;
pub mod plan;
