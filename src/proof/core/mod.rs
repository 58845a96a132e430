//! What every bound shares: the linear system, intervals, rounding and the rule for ranking.
//!
//! | File | Job |
//! |---|---|
//! | [`system`], [`problem`] | A measure as a linear system, and that system with the request that it answers |
//! | [`interval`], [`rounding`] | Interval arithmetic, and the margins for floating point |
//! | [`spectrum`] | The 2-norm bound, which both pushes and sweeps use |
//! | [`certificate`] | From intervals to a ranking, and whether that is certified |
//! | [`twins`] | Proving that two nodes tie |
//! | [`slots`] | The map from a node to its place in a search's arrays |
//! | [`report`] | Showing each bound to a test |

pub mod certificate;
pub mod interval;
pub mod problem;
pub mod report;
pub mod rounding;
pub mod slots;
pub mod spectrum;
pub mod system;
pub mod twins;
