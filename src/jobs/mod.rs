//! What is built on an open store.

pub mod apps;
pub mod compare;
pub(crate) mod draw;
pub mod escape;
pub(crate) mod inspect;
mod shares;
