//! All that the promise rests on: values in, intervals out.
//!
//! Read it beside `docs/certificate.md`, whose sections the files follow. Nothing here uses a
//! solver or holds a constant that only tunes.
//!
//! | Section | File |
//! |---|---|
//! | 1. The rule | [`certificate`] |
//! | 2. One linear system | [`system`], [`problem`] |
//! | 3. Rounding | [`rounding`], [`interval`] |
//! | 4 to 7. The bounds of a search that pushes | [`local`], [`spectrum`] |
//! | 8. Twins | [`twins`] |
//! | 9, 10. Checking a sweep | [`lanes`], [`rows`], [`block`], `columns`, [`run`], [`check`], [`checked`], [`expansion`], [`sieve`] |
//! | 11. The hub table | [`hubs`] |
//! | 12. Composite measures | [`composite`] |
//! | 13. Truncated hitting time | [`truncated`] |
//! | 14, 15. The published searches | [`iterated`] |
//! | 16. Escape probabilities | [`escape`] |
//! | 17. The uncertain walk | [`uncertain`] |

pub mod core;
pub mod hubs;
pub mod local;
pub mod measures;
pub mod sweep;

pub use core::certificate::{Bounded, Ranking, Shortlist};
pub use core::interval::Interval;
pub use core::system::{Start, System};
