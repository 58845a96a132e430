//! Picks the nodes of largest degree, which the metadata lists.

use super::metadata::{HUBS, NodeDegree};
use crate::top_k::TopK;

/// Keeps the [`HUBS`] largest of the degrees that it is offered.
pub struct HubRanking {
    /// The bits of a degree, and its node. Degrees are not negative, so their bits have their
    /// order.
    largest: TopK<(u64, u32)>,
}

impl HubRanking {
    pub fn new() -> Self {
        Self {
            largest: TopK::new(HUBS),
        }
    }

    #[inline]
    pub fn offer(&mut self, node: u32, degree: f64) {
        self.largest.offer((degree.to_bits(), node));
    }

    /// Largest first.
    pub fn finish(self) -> Vec<NodeDegree> {
        self.largest
            .descending()
            .map(|(bits, node)| NodeDegree {
                node,
                degree: f64::from_bits(bits),
            })
            .collect()
    }
}
