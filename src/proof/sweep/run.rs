//! What a pass over the store hands to a kernel: a run of consecutive nodes, with their rows,
//! degrees, right-hand sides and values.

use std::ops::Range;

use super::block::Gather;
use super::lanes::MOST_LANES;
use crate::proof::core::system::{Start, System};
use crate::store::NodeId;
use crate::sys::each;

/// The systems of a table's lanes. They differ only in their seeds and their scale.
pub type Systems<'a> = [Option<&'a System>];

/// Consecutive nodes, with all that a kernel needs to work on their rows.
pub struct RowRun<'a> {
    /// The first node.
    pub first: u32,
    pub rows: Gather<'a>,
    /// Each node's weighted out-degree. It is negated if the node is a sink, unless it is a seed.
    pub degrees: &'a [f64],
    pub seeds: &'a RunSeeds,
}

/// The seeds among a run's nodes.
#[derive(Default)]
pub struct RunSeeds {
    /// For each node, a bit for each lane in which it is a seed. Empty if the run has no seed.
    marks: Vec<u16>,
    /// For each node and lane, the seed's amount. Stale where the bit is not set.
    amounts: Vec<f64>,
    /// A bit for each lane in which every node is a seed, and its amount depends only on whether it
    /// is a dead end. Such a lane has no marks.
    uniform_lanes: u16,
    /// For each such lane, the amount at a dead end and the amount elsewhere.
    uniform_amounts: [[f64; 2]; MOST_LANES],
    is_pinned: bool,
}

/// The right-hand side of one node's equation, in each lane.
pub struct RightSides<const L: usize> {
    /// b, or the node's value if that is fixed.
    pub amounts: [f64; L],
    /// 0 where the value is fixed, at a sink or a pinned seed, and otherwise 1.
    pub free: [f64; L],
    /// 1 where the node is a seed.
    pub seeded: [f64; L],
}

impl RunSeeds {
    /// Finds the seeds of each lane among these nodes.
    pub fn find(&mut self, systems: &Systems, nodes: Range<u32>, degrees: &[f64]) {
        self.marks.clear();
        self.uniform_lanes = 0;
        let lanes = systems.len();
        for (lane, system) in systems.iter().enumerate() {
            let Some(system) = system else { continue };
            self.is_pinned = system.start == Start::Pinned;
            if let Some(weight) = system.everywhere.filter(|_| system.seed_rule.power == 0.0) {
                self.uniform_lanes |= 1 << lane;
                self.uniform_amounts[lane] = [0.0, 1.0].map(|degree| system.amount(weight, degree));
                continue;
            }
            let mut mark = |at: usize, amount: f64| {
                if self.marks.is_empty() {
                    self.marks.resize(nodes.len(), 0);
                    self.amounts
                        .resize(self.amounts.len().max(nodes.len() * lanes), 0.0);
                }
                self.marks[at] |= 1 << lane;
                self.amounts[at * lanes + lane] = amount;
            };
            for &(NodeId(node), amount) in system.seeds_among(nodes.clone()) {
                mark((node - nodes.start) as usize, amount);
            }
            if let Some(weight) = system.everywhere {
                for (at, degree) in degrees.iter().enumerate() {
                    mark(at, system.amount(weight, degree.abs()));
                }
            }
        }
    }

    /// A bit for each lane in which a node of the run is a seed.
    #[inline(always)]
    fn lanes_of(&self, node: usize) -> u16 {
        self.uniform_lanes | self.marks.get(node).copied().unwrap_or(0)
    }

    /// Whether a node of the run is a seed in some lane, or a sink.
    #[inline(always)]
    pub fn is_special(&self, node: usize, degree: f64) -> bool {
        degree < 0.0 || self.lanes_of(node) != 0
    }

    /// The equations of a node of the run.
    #[inline(always)]
    pub fn sides<const L: usize>(&self, node: usize, degree: f64) -> RightSides<L> {
        let seeded = self.lanes_of(node);
        let is_seed = |lane: usize| seeded >> lane & 1 == 1;
        let is_free = |lane| {
            if is_seed(lane) {
                !self.is_pinned
            } else {
                degree >= 0.0
            }
        };
        let amount = |lane: usize| match self.uniform_lanes >> lane & 1 {
            1 => self.uniform_amounts[lane][usize::from(degree != 0.0)],
            _ if is_seed(lane) => self.amounts[node * L + lane],
            _ => 0.0,
        };
        RightSides {
            amounts: each(amount),
            free: each(|lane| f64::from(is_free(lane))),
            seeded: each(|lane| f64::from(is_seed(lane))),
        }
    }
}
