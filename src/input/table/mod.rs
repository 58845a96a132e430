//! Which column of a table holds what. Every table is judged here, whatever it came from.
//!
//! `head` holds a table's first rows, and `hive` adds the columns that are in folders' names.
//! `headings` and `kinds` know what headings mean, and `evidence` measures the values. `ends` and
//! `matrix` decide by both, and `ambiguity` refuses a table with two readings. `planner` puts these
//! after the user's choice and the layout of the table before, and makes a `plan` for the readers.

mod ambiguity;
mod ends;
mod evidence;
pub mod head;
pub mod headings;
pub mod hive;
pub mod kinds;
pub mod matrix;
pub mod plan;
mod planner;
