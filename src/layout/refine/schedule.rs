//! The annealing schedule: how many passes of [settling](super::settle) a level gets, and how hot
//! each is.
//!
//! A pass repays its time if it brings into pages a share of the graph's pull that is at least its
//! *price*, which is in proportion to the links that it reads.
//!
//! A level first gets hot passes, whose noise falls from one to the next. That slow cooling gains a
//! little in any graph, so a level gets as many hot passes as the gain pays for: many if it is
//! small, and none if it is large. Cold passes, without noise, then go on until one gains less than
//! its price. On a large level the first is tried on a sample, and is left out if that promises too
//! little.
//!
//! No clock is read, so the layout does not depend on the machine.

use super::moves::MovePasses;
use super::settle::{PassSettings, Settler};
use crate::error::Result;
use crate::layout::graph::{Clusters, LinkGraph};

/// The price of reading one link.
const LINK_PRICE: f64 = 1e-9;
/// A pass over the whole graph is always worth this share of its pull.
const HIGHEST_PRICE: f64 = 0.01;
/// A level is large if a pass over it would cost this much, were there no highest price.
const LARGE_PRICE: f64 = 0.016;

/// What slow cooling is taken to gain on a level of clusters, and the most passes that it gets.
const CLUSTER_COOLING: Cooling = Cooling {
    gain: 0.01,
    most_passes: 16,
};
/// The same on the graph itself.
const NODE_COOLING: Cooling = Cooling {
    gain: 0.05,
    most_passes: 24,
};
const MOST_COLD_PASSES: u32 = 6;

/// A sample is one batch of nodes in this many, and is taken of a level with this many links.
const SAMPLE_STRIDE: usize = 16;
const LEAST_SAMPLED_LINKS: u64 = 1 << 22;

/// The size penalty's softness while clusters move, and when cooling begins.
const SOFT: f32 = 0.045;
/// Its softness at the end.
const HARD: f32 = 0.005;

struct Cooling {
    gain: f64,
    most_passes: u32,
}

/// The price of one pass over a graph that lists so many arcs.
pub fn price_of_pass(arcs: u64) -> f64 {
    (LINK_PRICE * arcs as f64).min(HIGHEST_PRICE)
}

/// The passes for the levels of one graph.
pub struct AnnealingSchedule {
    /// The pull of the finest graph, with each link counted once.
    pull: f64,
    links: f64,
    all_arcs: u64,
}

impl AnnealingSchedule {
    /// `finest` may be one region of a graph that lists `all_arcs`.
    pub fn new(finest: &LinkGraph, all_arcs: u64) -> Self {
        Self {
            pull: finest.pull / 2.0,
            links: finest.links().max(1) as f64,
            all_arcs,
        }
    }

    /// The work of a pass over a level, as a share of one over the finest.
    fn work(&self, level: &LinkGraph) -> f64 {
        (level.links() + level.nodes() as u64) as f64 / self.links
    }

    /// The price of a pass over a level, were there no highest price.
    fn full_price(&self, level: &LinkGraph) -> f64 {
        self.work(level) * LINK_PRICE * self.all_arcs as f64
    }

    /// Whether a pass over a level that gains this much pull repays its time.
    pub fn pays(&self, level: &LinkGraph, gain: f64) -> bool {
        gain > self.work(level) * price_of_pass(self.all_arcs) * self.pull
    }

    pub fn is_large(&self, level: &LinkGraph) -> bool {
        self.full_price(level) > LARGE_PRICE
    }

    /// Whether the graph itself is small enough to be cooled slowly.
    pub fn cools(&self, finest: &LinkGraph) -> bool {
        self.hot_passes(finest, &NODE_COOLING) > 0
    }

    /// How many hot passes a level gets. One alone would only add noise.
    fn hot_passes(&self, level: &LinkGraph, cooling: &Cooling) -> u32 {
        let passes = (cooling.gain / self.full_price(level)) as u32;
        if passes > 2 {
            (passes - 1).min(cooling.most_passes)
        } else {
            0
        }
    }

    /// Settles a level whose nodes are clusters, under a soft size penalty.
    pub fn settle_clusters(
        &self,
        settler: &mut Settler,
        level: &LinkGraph,
        pages: &mut Clusters,
    ) -> Result<()> {
        let mut moves = MovePasses::new(level)?;
        let pass = |noise: f32| PassSettings {
            softness: SOFT,
            noise,
            is_coarse: true,
            stride: 1,
        };
        let hot = self.hot_passes(level, &CLUSTER_COOLING);
        for left in (1..=hot).rev() {
            settler.pass(&mut moves, pages, pass(left as f32 / (hot + 1) as f32))?;
        }
        self.cold_passes(settler, &mut moves, pages, pass(0.0))
    }

    /// Settles a level of clusters whose pages have just been measured, under a penalty that
    /// hardens.
    pub fn harden(
        &self,
        settler: &mut Settler,
        level: &LinkGraph,
        pages: &mut Clusters,
    ) -> Result<()> {
        settler.add_missing(pages)?;
        let mut moves = MovePasses::new(level)?;
        let hot = self.hot_passes(level, &CLUSTER_COOLING);
        for left in (0..=hot + 1).rev() {
            let heat = left as f32 / (hot + 2) as f32;
            let noise = if hot > 0 { heat } else { 0.0 };
            let pass = PassSettings {
                softness: softness(heat),
                noise,
                is_coarse: true,
                stride: 1,
            };
            settler.pass(&mut moves, pages, pass)?;
        }
        Ok(())
    }

    /// Settles the graph itself. `measure` sets the pages' sizes, and returns the share of arcs
    /// that leave their page.
    pub fn settle_nodes(
        &self,
        settler: &mut Settler,
        finest: &LinkGraph,
        pages: &mut Clusters,
        measure: impl Fn(&mut Clusters) -> Result<f64>,
    ) -> Result<()> {
        let mut moves = MovePasses::new(finest)?;
        let pass = |heat: f32| PassSettings {
            softness: softness(heat),
            noise: heat,
            is_coarse: false,
            stride: 1,
        };
        let hot = self.hot_passes(finest, &NODE_COOLING);
        for left in (1..=hot).rev() {
            if left == hot || left == 2 {
                let escape = measure(pages)?;
                // Where most arcs leave their page anyway, fewer pages spare more faults than
                // tighter ones.
                if left == 2 && escape > 0.5 {
                    settler.close_surplus(pages)?;
                }
            }
            settler.pass(&mut moves, pages, pass(left as f32 / hot as f32))?;
        }
        self.cold_passes(settler, &mut moves, pages, pass(0.0))
    }

    fn cold_passes(
        &self,
        settler: &mut Settler,
        moves: &mut MovePasses,
        pages: &mut Clusters,
        pass: PassSettings,
    ) -> Result<()> {
        let level = moves.graph();
        if level.links() >= LEAST_SAMPLED_LINKS && self.is_large(level) {
            let gain = settler.pass(
                moves,
                pages,
                PassSettings {
                    stride: SAMPLE_STRIDE,
                    ..pass
                },
            )?;
            if !self.pays(level, gain * SAMPLE_STRIDE as f64) {
                return Ok(());
            }
        }
        for _ in 0..MOST_COLD_PASSES {
            let gain = settler.pass(moves, pages, pass)?;
            if !self.pays(level, gain) {
                break;
            }
        }
        Ok(())
    }
}

/// `heat` falls from 1 to 0 as a level cools.
fn softness(heat: f32) -> f32 {
    HARD + (SOFT - HARD) * heat * heat
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::graph::{Affinity, GraphWriter};
    use crate::spill::Scratch;

    #[test]
    fn a_region_of_a_large_graph_is_not_cooled_and_stops_at_a_gain_of_about_one_in_a_hundred()
    -> Result<()> {
        let mut ring = GraphWriter::new(&Scratch::tiny(1 << 20))?;
        for node in 0..100 {
            (1..100).for_each(|step| {
                ring.push(
                    (node + step) % 100,
                    Affinity {
                        pull: 2.0,
                        saved: 0.0,
                    },
                )
            });
            ring.end_node(1.0)?;
        }
        let graph = ring.finish()?;
        let pull = 9900.0;
        let alone = AnnealingSchedule::new(&graph, graph.links());
        assert!(alone.cools(&graph) && alone.pays(&graph, 0.001 * pull));
        let region = AnnealingSchedule::new(&graph, 1 << 30);
        assert!(!region.cools(&graph));
        assert!(!region.pays(&graph, 0.009 * pull) && region.pays(&graph, 0.011 * pull));
        Ok(())
    }
}
