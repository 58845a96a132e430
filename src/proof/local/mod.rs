//! The bounds of a search that pushes: sections 4 to 7 of `docs/certificate.md`.
//!
//! The solver decides which nodes to push. The pushes themselves are made here, so that
//! `r = b − M·x̂` always holds and their rounding is counted. A ranking then takes three steps:
//! measure the [`norms`] of the residual, make a [`bound`] on every error from them, and [`rank`]
//! the nodes by their intervals.
//!
//! | File | Job |
//! |---|---|
//! | [`push`] | The arithmetic of one push, and the count of its rounding |
//! | [`sparse`] | An estimate and its residual, for the nodes met so far |
//! | [`dense`], [`window`], [`editor`] | The same for all nodes, the part of it that is in memory, and pushes on that part |
//! | [`estimate`], [`entry`] | Either kind of estimate as a proof reads it, and one node's numbers |
//! | [`degree`], [`norms`] | What is known of degrees, and the norms of a residual |
//! | [`bound`] | From those norms to intervals |
//! | [`rank`], [`cut`] | From intervals to a ranking, passing quickly over the nodes that cannot matter |
//! | [`boundary`], [`two_sided`] | Two ways to narrow the intervals |

pub mod bound;
pub mod boundary;
pub mod cut;
pub mod degree;
pub mod dense;
pub mod editor;
pub mod entry;
pub mod estimate;
pub mod norms;
pub mod push;
pub mod rank;
pub mod sparse;
pub mod two_sided;
pub mod window;
