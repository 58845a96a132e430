//! A path to its bytes: folders, pipes, compression and archives, and scratch space for readers.
//!
//! `folder` lists the files of a path, `feed` reads one, `magic` says what it is, and `unwrap` takes
//! off its compression. `archive` lists members, each of which is a `region` of a file. `spool` and
//! `dictionary` hold what a reader must keep, and `guard` catches the panics of libraries.

pub mod archive;
pub mod dictionary;
pub mod feed;
pub mod folder;
pub mod guard;
pub mod magic;
pub mod region;
pub mod spool;
pub mod unwrap;
