//! The layouts that RWDISK is measured against.
//!
//! | File | Purpose |
//! |---|---|
//! | `metis` | METIS, with the same objective and the same fitting as our own layouts |
//! | `parts` | Pages for a partition that another tool made |
//! | `published` | RWDISK and METIS exactly as the paper ran them |

#[cfg(feature = "metis")]
pub mod metis;
pub mod parts;
pub mod published;
