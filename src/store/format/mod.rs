//! What a store's bytes mean, apart from the contents of its pages. See `docs/format.md`.

pub mod degrees;
pub mod directory;
pub mod metadata;
pub mod types;
