//! Sweeps of the whole store.

pub mod blocks;
mod steering;
pub mod sweeps;

pub use blocks::{Account, Blocks};
