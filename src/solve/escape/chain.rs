//! The walk that escape probabilities are about, and the two ends of one question.
//!
//! It moves along `W = (1 − β)·A + β·Aᵀ`, in proportion to weight, and survives each step with
//! chance c. What does not survive, or meets a dead end, falls into the universal sink.

use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape::Roundings;
use crate::store::{Direction, NodeId, Reader};
use crate::witness::{Claim, Kind, Subject, Witness};

#[derive(Clone, Debug)]
pub struct Chain {
    /// c.
    pub survival: f64,
    /// What an out-arc and an in-arc count for: 1 − β and β, or 1 and 0 on an undirected store.
    pub shares: [f64; 2],
    pub roundings: Roundings,
    pub witness: Witness,
}

impl Chain {
    /// Shows bounds to a test.
    #[inline(always)]
    pub fn report(&self, kind: Kind, Interval { lower, upper }: Interval) {
        self.witness.report(kind, Subject::Closeness, Claim::Escape([lower, upper]));
    }

    /// A node's row of W in sum, and how many steps it has.
    pub fn degree(&self, reader: &mut Reader, node: NodeId) -> Result<(f64, usize)> {
        let mut degree = 0.0;
        let mut steps = 0;
        for (direction, share) in self.lists() {
            reader.visit(direction, node, |list| {
                degree += share * list.total();
                steps += list.targets().len();
            })?;
        }
        Ok((degree, steps))
    }

    fn lists(&self) -> impl Iterator<Item = (Direction, f64)> {
        [Direction::Out, Direction::In].into_iter().zip(self.shares).filter(|list| list.1 > 0.0)
    }

    /// Shows `each` every step that the walk can take from `node`, with its weight in W. A node at
    /// the end of two arcs is shown twice.
    #[inline]
    pub fn steps(
        &self,
        reader: &mut Reader,
        node: NodeId,
        mut each: impl FnMut(NodeId, f64),
    ) -> Result<()> {
        for (direction, share) in self.lists() {
            reader.visit(direction, node, |list| {
                list.arcs().for_each(|(next, weight)| each(next, share * weight));
            })?;
        }
        Ok(())
    }
}

/// Where walks start, and where they succeed. A walk that comes back to a start has failed, unless
/// that is a goal too.
#[derive(Clone, Debug)]
pub struct Ends {
    /// Sorted and distinct, as `goals` is.
    pub starts: Vec<NodeId>,
    pub goals: Vec<NodeId>,
    /// If set, the arcs between this start and this goal are taken to be absent.
    pub cut: Option<(NodeId, NodeId)>,
}

impl Ends {
    /// From a node back to itself.
    pub fn round_trip(node: NodeId) -> Self {
        Self { starts: vec![node], goals: vec![node], cut: None }
    }

    /// Shows `each` the first steps from `start`, each with its chance among all first steps, and
    /// returns the chance for a unit of weight, survival aside, and the number of steps.
    pub fn first_steps(
        &self,
        chain: &Chain,
        reader: &mut Reader,
        start: NodeId,
        mut each: impl FnMut(NodeId, f64),
    ) -> Result<(f64, usize)> {
        let is_kept = |next: NodeId| self.cut != Some((start, next));
        let mut degree = 0.0;
        let mut steps = 0;
        chain.steps(reader, start, |next, weight| {
            degree += if is_kept(next) { weight } else { 0.0 };
            steps += 1;
        })?;
        if degree == 0.0 {
            return Ok((0.0, 0));
        }
        let unit = 1.0 / (degree * self.starts.len() as f64);
        chain.steps(reader, start, |next, weight| {
            if is_kept(next) {
                each(next, chain.survival * unit * weight);
            }
        })?;
        Ok((unit, steps))
    }
}

/// How wide an interval may be, given its lower end.
pub type Allowance<'a> = &'a dyn Fn(f64) -> f64;
