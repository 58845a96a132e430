//! Stands in for `linux` on every other system. That module documents what each item must do.

mod files;
pub mod memory;
mod pipe;
pub mod ring;

pub use files::{bypass_cache, is_in_memory, link_unnamed, read_ahead};
pub use pipe::{open_timed, timed_stdin};
