//! The machine: its files, memory, threads, signals and vector instructions.
//!
//! No other folder names an operating system or a processor, which `tests/it/systems.rs` checks.
//!
//! | Module | What it is for |
//! |---|---|
//! | [`os`] | The calls that differ between Linux, macOS and Windows |
//! | [`disk`] | Files, locks and outputs, built on those calls |
//! | [`buffer`] | Large arrays that are returned to the system when dropped |
//! | [`direct`] | Memory for direct reads |
//! | [`threads`], [`steps`] | Parallel loops |
//! | `signals` | Ctrl-C and `kill` |
//! | [`vectors`], [`avx2`], [`mod@prefetch`] | The processor's vector and prefetch instructions |
//! | [`math`] | Logarithms and powers that give the same bits on every system |
//!
//! The cargo feature `portable` selects, on Linux and x86 too, the code that other systems and
//! processors run, so that the tests can cover it.

pub mod avx2;
pub mod buffer;
mod direct;
pub mod disk;
pub mod math;
pub mod os;
mod prefetch;
#[cfg(feature = "cli")]
pub mod signals;
pub mod steps;
pub mod threads;
mod vectors;

#[cfg(test)]
mod tests;

pub use direct::aligned;
pub use os::{memory, ring};
pub(crate) use prefetch::{FAR, fetching, prefetch, prefetch_all, prefetch_far, prefetch_far_at};
pub(crate) use vectors::{Vectors, each, rarely};
