//! The bounds of a search that pushes: sections 4 to 7 of `docs/certificate.md`.
//!
//! | File | Job |
//! |---|---|
//! | [`ledger`] | One push, and the account of its rounding |
//! | [`sparse`], [`dense`], [`estimate`], [`entry`] | An estimate and its residual: for the nodes met, for all nodes, and either as a proof reads it |
//! | [`degree`], [`norms`] | What is known of degrees, and the norms of a residual |
//! | [`bound`], [`rank`] | From those norms to intervals, and to a ranking |
//! | [`boundary`], [`two_sided`] | Two ways to narrow them |

pub mod bound;
pub mod boundary;
pub mod degree;
pub mod dense;
pub mod entry;
pub mod estimate;
pub mod ledger;
pub mod norms;
pub mod rank;
pub mod sparse;
pub mod two_sided;
