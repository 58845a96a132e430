//! A path to its bytes: folders, pipes, compression and archives, and scratch space for readers.

pub mod archive;
pub mod dictionary;
pub mod feed;
pub mod folder;
pub mod guard;
pub mod magic;
pub mod region;
pub mod spool;
pub mod unwrap;
