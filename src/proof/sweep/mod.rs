//! The bounds of a solution that sweeps of the whole store have found: sections 9 and 10 of
//! `docs/certificate.md`.
//!
//! The solver's values are not trusted. One more pass over the rows, the *check*, measures their
//! residual in double precision, and every bound is made from its norms. The layout of the rows and
//! the loop that sums them are here too, since the check counts their roundings.
//!
//! | File | Job |
//! |---|---|
//! | [`lanes`] | A table that holds the values of up to 16 queries side by side |
//! | [`rows`], [`block`], [`columns`] | The rows of M: taken from pages, laid out as blocks, and summed |
//! | [`run`] | What a pass hands to a kernel |
//! | [`residual`] | The check |
//! | [`bounds`] | From the check's norms to intervals |
//! | [`sieve`] | From intervals to a ranking in each lane |
//! | [`expansion`] | The two-sided bound, for the few nodes that stay in doubt |

pub mod block;
pub mod bounds;
pub mod columns;
pub mod expansion;
pub mod lanes;
pub mod residual;
pub mod rows;
pub mod run;
pub mod sieve;
