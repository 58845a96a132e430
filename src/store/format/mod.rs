//! What a store's bytes mean, apart from the contents of its pages. See `docs/format.md`.
//!
//! - [`types`]: nodes, pages, arcs and the kind of graph.
//! - [`header`]: page 0, and the checksum that ends every page.
//! - [`metadata`]: all that is known of a store without reading its graph.
//! - [`degrees`]: the ranges of degree by which an arc describes its target.
//! - [`hub_ranking`]: the choice of the largest degrees for the metadata.

pub(super) mod degrees;
pub(super) mod header;
pub(super) mod hub_ranking;
pub(super) mod metadata;
pub(super) mod types;
