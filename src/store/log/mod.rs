//! The end of a store: the records of small updates, how they are drafted, and their net effect.

pub mod draft;
pub mod file;
pub mod pending;
