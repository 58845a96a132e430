//! What depends on the processor: its vector instructions, and asking it for memory ahead of time.

pub mod avx2;
pub mod buffer;
pub mod disk;
pub mod memory;
pub mod os;
mod prefetch;
pub mod ring;
pub mod steps;
pub mod threads;
mod vectors;

pub(crate) use prefetch::{FAR, fetching, prefetch, prefetch_all, prefetch_far, prefetch_far_at};
pub(crate) use vectors::{Vectors, each, rarely};
