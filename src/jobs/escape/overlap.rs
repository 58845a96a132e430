//! Two groups that may share nodes.

use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape::FLOOR;
use crate::solve::escape::chain::{Chain, Cut, Ends};
use crate::solve::{Engine, escape};
use crate::store::NodeId;

/// Solvers aim for this share of the allowed width, which leaves room for the last roundings.
const AIM: f64 = 0.999;

/// Two groups, less the nodes that they share. A walk from one of those has arrived already, and to
/// other walks they are nodes like any other.
pub struct Overlap {
    ends: Ends,
    shared: usize,
}

impl Overlap {
    /// The groups are sorted and distinct.
    pub fn of(from: &[NodeId], to: &[NodeId], cut: Option<Cut>) -> Self {
        let without = |group: &[NodeId], other: &[NodeId]| -> Vec<NodeId> {
            group
                .iter()
                .filter(|node| other.binary_search(node).is_err())
                .copied()
                .collect()
        };
        let ends = Ends {
            starts: without(from, to),
            goals: without(to, from),
            cut,
        };
        Self {
            shared: from.len() - ends.starts.len(),
            ends,
        }
    }

    /// The whole groups' proximity, given a way to bound that of the rest. If one group holds the
    /// other, no walk need be followed.
    pub fn bound_by(&self, bound: impl FnOnce(&Ends) -> Result<Interval>) -> Result<Interval> {
        let is_nested = self.ends.starts.is_empty() || self.ends.goals.is_empty();
        let rest = if is_nested {
            Interval::ZERO
        } else {
            bound(&self.ends)?
        };
        Ok(rest.with_shared(self.ends.starts.len(), self.shared))
    }

    /// The whole groups' proximity, to the tolerance.
    pub fn bound(&self, engine: &mut Engine, chain: &Chain, tolerance: f64) -> Result<Interval> {
        let head_start = self.shared as f64 / self.ends.starts.len() as f64;
        let allowance = |lower: f64| AIM * (tolerance * (lower + head_start)).max(FLOOR);
        self.bound_by(|ends| escape::bound(engine, chain, ends, &allowance))
    }
}
