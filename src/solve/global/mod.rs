//! Sweeps of the whole store.

pub mod blocks;
mod error_bound;
mod steering;
pub mod sweeps;

pub use blocks::{Account, Blocks};
