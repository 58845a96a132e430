//! What Linux offers to save time and memory.

mod cgroup;
mod files;
pub mod memory;
mod pipe;
pub mod ring;

pub use files::{bypass_cache, is_in_memory, link_unnamed, read_ahead};
pub use pipe::{open_timed, timed_stdin};
