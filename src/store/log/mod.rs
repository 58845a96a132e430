//! The log at the end of a store, which lets a small update cost little.
//!
//! An update appends a record that lists the arcs, degrees and names that it changes. The pages
//! stay as they are until a later update writes the whole store again.
//!
//! - [`draft`] works out a record.
//! - [`mod@file`] commits records to the file, and reads them back.
//! - [`pending`] holds their net effect in memory, and applies it to each page that is decoded.

pub(super) mod draft;
pub(super) mod file;
pub(super) mod pending;
