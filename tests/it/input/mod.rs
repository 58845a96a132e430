//! Edge files from end to end, and the commands that need no store.

mod cases;
mod completions;
mod generate;
mod published;
mod readings;
mod side;
