//! What depends on the processor: its vector instructions, and asking it for memory ahead of time.

mod prefetch;
mod vectors;

pub(crate) use prefetch::{FAR, fetching, prefetch, prefetch_at, prefetch_far};
pub(crate) use vectors::{Vectors, each, rarely};
