//! What depends on the processor: its vector instructions, and asking it for memory ahead of time.

mod prefetch;
mod vectors;

pub(crate) use prefetch::{FAR, fetching, prefetch, prefetch_all, prefetch_far, prefetch_far_at};
pub(crate) use vectors::{Vectors, each, rarely};
