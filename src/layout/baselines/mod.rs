//! The layouts that RWDISK is measured against: METIS, and any other tool's parts.

#[cfg(feature = "metis")]
pub mod metis;
pub mod parts;
pub mod published;
