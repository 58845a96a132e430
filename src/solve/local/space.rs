//! What an engine keeps for its searches from one query to the next.

use super::push::SparsePush;
use crate::proof::local::dense::Dense;

pub struct SearchSpace {
    pub forward: SparsePush,
    pub backward: SparsePush,
    /// Whether a dense estimate fits beside the sparse one, and so can be kept between queries.
    pub(super) has_room_for_dense: bool,
    pub(super) dense: Option<Dense>,
}

impl SearchSpace {
    /// Forgets what it has learnt from pages.
    pub fn forget(&mut self) {
        self.dense.iter_mut().for_each(Dense::forget_degrees);
    }

    /// The search's own estimate, and the push for the two-sided bound.
    pub fn split(&mut self) -> (Forward<'_>, &mut SparsePush) {
        let Self {
            forward,
            backward,
            has_room_for_dense,
            dense,
        } = self;
        (
            Forward {
                push: forward,
                has_room_for_dense: *has_room_for_dense,
                dense,
            },
            backward,
        )
    }
}

/// The parts of a [`SearchSpace`] that hold the search's own estimate.
pub struct Forward<'a> {
    pub push: &'a mut SparsePush,
    pub(super) has_room_for_dense: bool,
    pub(super) dense: &'a mut Option<Dense>,
}
