//! The calls that differ between operating systems.
//!
//! There are two pairs of modules. Both of a pair have the same items, and a build takes one.
//!
//! - `unix` or `windows` has what the crate cannot do without: reads and writes by position, the
//!   identity of a file, locks, syncing, permissions, free space and signals.
//! - `linux` or `portable` has what saves time or memory: advice to the kernel and the allocator,
//!   direct and overlapped reads, and waiting on a pipe. `portable` does each with the standard
//!   library, or does without it. The cargo feature of that name selects it on Linux too.
//!
//! Each item's contract is documented in the first module of its pair. The second says what differs.

#[cfg(all(target_os = "linux", not(feature = "portable")))]
mod linux;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
mod portable;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
pub use linux::*;
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
pub use portable::*;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

#[cfg(test)]
mod tests;
