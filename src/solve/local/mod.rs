//! The local search: push, its schedule, and the choice of pages.

pub mod hubs;
pub mod push;
pub mod schedule;
pub mod search;
pub mod shelter;
pub mod survey;
pub mod two_sided;
