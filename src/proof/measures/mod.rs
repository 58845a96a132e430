//! The bounds of measures and methods that are not one linear system solved by push or sweeps.
//!
//! | File | Bounds |
//! |---|---|
//! | [`composite`] | Quotients and geometric means of two scores |
//! | [`truncated`] | Truncated hitting time |
//! | [`published`] | The searches from the literature: `ppv-bounds`, `flos` and `ei-push` |
//! | [`escape`] | Escape probabilities |
//! | [`uncertain`] | The walk on a graph whose edges have probabilities |

pub mod composite;
pub mod escape;
pub mod escape_inverse;
pub mod published;
pub mod truncated;
pub mod uncertain;
