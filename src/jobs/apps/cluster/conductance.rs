//! The sweep over an order of nodes, which finds its prefix of least conductance.

use std::ops::Range;

use foldhash::HashSet;

use crate::error::Result;
use crate::store::{Direction, NodeId, PageId, Reader};

/// A difference of volumes that is under this share of them is rounding.
const VOLUME_ROUNDING: f64 = 1e-13;

/// The first `size` nodes of an order, as a cluster.
#[derive(Clone, Copy, Default)]
pub struct PrefixCut {
    pub size: usize,
    pub conductance: f64,
    pub cut: f64,
    pub volume: f64,
}

pub struct SweepResult {
    pub best: PrefixCut,
    /// Whether the conductance rose so far that the sweep ended.
    pub has_risen: bool,
}

pub struct ConductanceSweep {
    /// The fewest nodes of a cluster, unless the order has fewer.
    least_size: usize,
    /// The factor over the best conductance that ends a sweep.
    rise: f64,
    whole: WholeVolume,
    members: HashSet<NodeId>,
}

impl ConductanceSweep {
    pub fn new(reader: &Reader, least_size: usize, rise: f64) -> Self {
        let members = HashSet::with_capacity_and_hasher(32, Default::default());
        Self {
            least_size,
            rise,
            whole: WholeVolume::new(reader),
            members,
        }
    }

    pub fn run(&mut self, reader: &mut Reader, order: &[NodeId]) -> Result<SweepResult> {
        self.members.clear();
        let mut leaving_arcs = 0_usize;
        let mut prefix = PrefixCut::default();
        let mut best = PrefixCut::default();
        for &node in order {
            reader.visit(Direction::Out, node, |list| {
                prefix.volume += list.total();
                for (other, weight) in list.arcs().filter(|&(other, _)| other != node) {
                    if self.members.contains(&other) {
                        prefix.cut -= weight;
                        leaving_arcs = leaving_arcs.saturating_sub(1);
                    } else {
                        prefix.cut += weight;
                        leaving_arcs += 1;
                    }
                }
            })?;
            self.members.insert(node);
            prefix.size += 1;
            // Counting the edges that leave keeps rounding out of an empty cut.
            prefix.cut = if leaving_arcs == 0 {
                0.0
            } else {
                prefix.cut.max(0.0)
            };
            let smaller = self.whole.smaller_side(reader, prefix.volume)?;
            prefix.conductance = if smaller > 0.0 {
                (prefix.cut / smaller).min(1.0)
            } else {
                1.0
            };

            if prefix.size <= self.least_size || prefix.conductance < best.conductance {
                best = prefix;
            } else if prefix.conductance > self.rise * best.conductance {
                return Ok(SweepResult {
                    best,
                    has_risen: true,
                });
            }
        }
        Ok(SweepResult {
            best,
            has_risen: false,
        })
    }
}

/// The volume of the whole graph, read only as far as it takes to tell a cut's smaller side.
struct WholeVolume {
    at_least: f64,
    scanned: f64,
    unread_pages: Range<u32>,
}

impl WholeVolume {
    fn new(reader: &Reader) -> Self {
        let metadata = reader.metadata();
        if !metadata.shape.weighted {
            return Self {
                at_least: metadata.arcs as f64,
                scanned: 0.0,
                unread_pages: 0..0,
            };
        }
        let at_least = metadata.hubs.iter().map(|hub| hub.degree).sum();
        Self {
            at_least,
            scanned: 0.0,
            unread_pages: reader.pages(Direction::Out).range(),
        }
    }

    fn smaller_side(&mut self, reader: &mut Reader, volume: f64) -> Result<f64> {
        while self.at_least < 2.0 * volume
            && let Some(page) = self.unread_pages.next()
        {
            let lists = reader.page(Direction::Out, PageId(page))?.iter();
            self.scanned += lists.map(|(_, list)| list.total()).sum::<f64>();
            self.at_least = self.at_least.max(self.scanned);
        }
        let rest = self.at_least - volume;
        Ok(if rest <= VOLUME_ROUNDING * volume {
            0.0
        } else {
            rest.min(volume)
        })
    }
}
