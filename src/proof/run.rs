//! What a pass over the store hands to a kernel: a run of consecutive nodes, with their rows,
//! degrees, right-hand sides and values.

use std::ops::Range;

use super::block::{Block, Carry};
use super::lanes::Window;
use super::system::{Start, System};
use crate::store::NodeId;
use crate::sys::each;

/// The systems of a table's lanes. They differ only in their seeds and their scale.
pub type Systems<'a> = [Option<&'a System>];

pub struct Run<'a> {
    pub block: &'a Block,
    pub window: Window<'a>,
    /// The sum of a hub's row so far, and whether the block's last row goes on in the next.
    pub carry: (&'a mut Carry, bool),
    /// Each node's weighted out-degree. It is negated if the node is a sink, unless it is a seed.
    pub degrees: &'a [f64],
    pub seeds: &'a Seeds,
}

/// The seeds among a run's nodes.
#[derive(Default)]
pub struct Seeds {
    /// For each node, a bit for each lane in which it is a seed. Empty if the run has no seed.
    marks: Vec<u16>,
    /// For each node and lane, the seed's amount. Stale where the bit is not set.
    amounts: Vec<f64>,
    is_pinned: bool,
}

/// One node's equation in each lane.
pub struct Sides<const L: usize> {
    /// b, or the node's value if that is fixed.
    pub amounts: [f64; L],
    /// 0 where the value is fixed, at a sink or a pinned seed, and otherwise 1.
    pub free: [f64; L],
    /// 1 where the node is a seed.
    pub seeded: [f64; L],
}

impl Seeds {
    pub fn find(&mut self, systems: &Systems, nodes: Range<u32>, degrees: &[f64]) {
        self.marks.clear();
        for (lane, system) in systems.iter().enumerate() {
            let Some(system) = system else { continue };
            self.is_pinned = system.start == Start::Pinned;
            for (NodeId(node), amount) in system.seeds_among(nodes.start, degrees) {
                if self.marks.is_empty() {
                    self.marks.resize(nodes.len(), 0);
                    self.amounts.resize(self.amounts.len().max(nodes.len() * systems.len()), 0.0);
                }
                let at = (node - nodes.start) as usize;
                self.marks[at] |= 1 << lane;
                self.amounts[at * systems.len() + lane] = amount;
            }
        }
    }

    /// Whether a node of the run is a seed in some lane, or a sink.
    #[inline(always)]
    pub fn is_special(&self, node: usize, degree: f64) -> bool {
        degree < 0.0 || self.marks.get(node).is_some_and(|&marks| marks != 0)
    }

    /// The equations of a node of the run.
    #[inline(always)]
    pub fn sides<const L: usize>(&self, node: usize, degree: f64) -> Sides<L> {
        let marks = self.marks.get(node).copied().unwrap_or(0);
        let is_seed = |lane: usize| marks >> lane & 1 == 1;
        let is_free = |lane| if is_seed(lane) { !self.is_pinned } else { degree >= 0.0 };
        Sides {
            amounts: each(|lane| if is_seed(lane) { self.amounts[node * L + lane] } else { 0.0 }),
            free: each(|lane| f64::from(is_free(lane))),
            seeded: each(|lane| f64::from(is_seed(lane))),
        }
    }
}
