//! The walk that escape probabilities are about, and the two ends of one question.
//!
//! It moves along `W = (1 − β)·A + β·Aᵀ`, in proportion to weight, and survives each step with
//! chance c. What does not survive, or meets a dead end, falls into the universal sink.

use crate::error::Result;
use crate::proof::Interval;
use crate::proof::measures::escape::Roundings;
use crate::store::{Direction, NodeId, Reader};
use crate::witness::{Claim, Kind, Subject, Witness};

/// A node's row of W.
#[derive(Clone, Copy, Default)]
pub struct RowSum {
    pub weight: f64,
    pub arcs: usize,
}

/// How walks leave one start.
#[derive(Clone, Copy, Default)]
pub struct Departure {
    /// The chance of a first step for each unit of its weight, survival aside.
    pub chance_a_weight: f64,
    pub arcs: usize,
}

#[derive(Clone, Debug)]
pub struct Chain {
    /// c.
    pub survival: f64,
    /// What an out-arc counts for: 1 − β, or 1 on an undirected store.
    pub forward: f64,
    /// What an in-arc counts for: β, or 0 on an undirected store.
    pub backward: f64,
    pub roundings: Roundings,
    pub witness: Witness,
}

impl Chain {
    /// Shows bounds to a test.
    #[inline(always)]
    pub fn report(&self, kind: Kind, Interval { lower, upper }: Interval) {
        self.witness
            .report(kind, Subject::Closeness, Claim::Escape { lower, upper });
    }

    pub fn degree(&self, reader: &mut Reader, node: NodeId) -> Result<RowSum> {
        let mut sum = RowSum::default();
        for (direction, share) in self.lists() {
            reader.visit(direction, node, |list| {
                sum.weight += share * list.total();
                sum.arcs += list.targets().len();
            })?;
        }
        Ok(sum)
    }

    /// The kinds of list that the walk follows, each with what its arcs count for.
    fn lists(&self) -> impl Iterator<Item = (Direction, f64)> {
        let lists = [
            (Direction::Out, self.forward),
            (Direction::In, self.backward),
        ];
        lists.into_iter().filter(|&(_, share)| share > 0.0)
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
                list.arcs()
                    .for_each(|(next, weight)| each(next, share * weight));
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
    pub cut: Option<Cut>,
}

/// A start and a goal, the arcs between which are taken to be absent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cut {
    pub start: NodeId,
    pub goal: NodeId,
}

impl Cut {
    pub fn reversed(self) -> Self {
        Self {
            start: self.goal,
            goal: self.start,
        }
    }
}

impl Ends {
    /// From a node back to itself.
    pub fn round_trip(node: NodeId) -> Self {
        Self {
            starts: vec![node],
            goals: vec![node],
            cut: None,
        }
    }

    /// Shows `each` the first steps from `start`, each with its chance among all first steps.
    pub fn first_steps(
        &self,
        chain: &Chain,
        reader: &mut Reader,
        start: NodeId,
        mut each: impl FnMut(NodeId, f64),
    ) -> Result<Departure> {
        let is_kept = |next: NodeId| self.cut != Some(Cut { start, goal: next });
        let mut degree = 0.0;
        let mut arcs = 0;
        chain.steps(reader, start, |next, weight| {
            degree += if is_kept(next) { weight } else { 0.0 };
            arcs += 1;
        })?;
        if degree == 0.0 {
            return Ok(Departure::default());
        }
        let chance_a_weight = 1.0 / (degree * self.starts.len() as f64);
        chain.steps(reader, start, |next, weight| {
            if is_kept(next) {
                each(next, chain.survival * chance_a_weight * weight);
            }
        })?;
        Ok(Departure {
            chance_a_weight,
            arcs,
        })
    }
}

/// How wide an interval may be, given its lower end.
pub type Allowance<'a> = &'a dyn Fn(f64) -> f64;
