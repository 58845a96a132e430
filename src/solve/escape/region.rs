//! One escape probability from a region that grows around the starts.
//!
//! This is FastOneDAP's series, summed by pushing. Every node keeps its degree in the whole graph,
//! so the mass that has reached a goal is a lower bound. Counting all the mass that is still under
//! way, or has left the region, as if it arrived at its next step gives an upper bound. The region
//! is the nodes that have held more mass for their degree than a threshold, which falls. It stops
//! when the bounds are close enough, or when their progress shows that they will not be within the limits.
//!
//! Each mass is kept twice, rounded down and rounded up (section 16 of `docs/certificate.md`).
//!
//! Memory: 80 bytes for each node of the region and each of their neighbours.

use super::chain::{Allowance, Chain, Ends};
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::core::rounding::share;
use crate::proof::core::slots::Slots;
use crate::proof::measures::escape::{add_masses, rounded_outward};
use crate::solve::Engine;
use crate::store::{NodeId, Reader};
use crate::witness::Kind;

/// A node's masses, its place in a round, and its slot.
const BYTES_A_NODE: usize = size_of::<RegionNode>() + 16 + Slots::ENTRY_BYTES;
/// A larger table of slots would take longer to clear than a near pair takes.
const MOST_TABLE_BYTES: usize = 2 << 20;
/// The slots of the mass that has arrived, and of the mass that has come back.
const ARRIVED: usize = 0;
const RETURNED: usize = 1;
/// The slots of nodes begin after those two.
const FIRST_NODE: usize = 2;
/// What a push costs besides its arcs, as a number of arcs.
const PUSH_WORK: usize = 8;

/// When to give up on the region, in arcs followed.
#[derive(Clone, Copy, Debug)]
pub struct WorkLimits {
    /// Always go on this long.
    pub least: f64,
    /// Then go on while the bounds promise to meet within this.
    pub most: f64,
}

#[derive(Clone, Copy, Default)]
struct RegionNode {
    node: NodeId,
    mass: Interval,
    /// What a push costs, in arcs: a guess until the first.
    cost: f32,
    is_inside: bool,
}

struct PushRegion<'a> {
    chain: &'a Chain,
    slots: Slots,
    entries: Vec<RegionNode>,
    /// How many entries `entries` has room for.
    most: usize,
    /// Mass that went to nodes for which there was no room.
    lost: Interval,
    work: f64,
}

/// Bounds that meet `allowance`, or the best that the limits and the memory allow.
pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
    limits: WorkLimits,
) -> Result<Interval> {
    let mut region = PushRegion::new(engine, chain, ends);
    let reader = &mut engine.reader;
    let mut most_arcs = 0;
    for &start in &ends.starts {
        let add = |next, chance| region.add(next, Interval::exact(chance));
        most_arcs = ends
            .first_steps(chain, reader, start, add)?
            .arcs
            .max(most_arcs);
    }

    let mut earlier = Milestone {
        work: 0.0,
        width: f64::INFINITY,
    };
    let bounds = loop {
        engine.budget.progress.check()?;
        let (bounds, under_way) = region.bounds(chain.roundings.step(most_arcs));
        chain.report(Kind::EscapeRegion, bounds);
        let now = Milestone {
            work: region.work,
            width: bounds.width(),
        };
        let allowed = allowance(bounds.lower);
        if now.width <= allowed || under_way <= now.width / 100.0 {
            break bounds;
        }
        if now.work >= 2.0 * earlier.work {
            if now.work > limits.least && !now.promises(earlier, allowed, limits.most) {
                break bounds;
            }
            earlier = now;
        }
        region.round(reader)?;
    };
    let met = region.entries.len() - FIRST_NODE + ends.starts.len() + ends.goals.len();
    reader.counts().nodes_visited += met as u64;
    Ok(bounds)
}

/// How wide the bounds were after some work.
#[derive(Clone, Copy)]
struct Milestone {
    work: f64,
    width: f64,
}

impl Milestone {
    /// Whether the width will fall to `allowed` within `most_work`. It falls about as a power of the work.
    fn promises(self, earlier: Self, allowed: f64, most_work: f64) -> bool {
        let power = (earlier.width / self.width).ln() / (self.work / earlier.work).ln();
        power > 0.0 && self.work * (self.width / allowed).powf(1.0 / power) <= most_work
    }
}

impl<'a> PushRegion<'a> {
    fn new(engine: &Engine, chain: &'a Chain, ends: &Ends) -> Self {
        let nodes = engine.reader.metadata().shape.nodes;
        let bytes = engine.budget.state;
        let mut slots = Slots::new(nodes, MOST_TABLE_BYTES.min(bytes / 8));
        let slot_bytes = match slots.table_bytes() {
            0 => (ends.starts.len() + ends.goals.len()) * Slots::ENTRY_BYTES,
            table => table,
        };
        ends.starts
            .iter()
            .for_each(|&node| slots.insert(node, RETURNED));
        ends.goals
            .iter()
            .for_each(|&node| slots.insert(node, ARRIVED));

        // The list is never moved, and the part of it that is not written takes no memory.
        let fitting = bytes.saturating_sub(slot_bytes) / BYTES_A_NODE;
        let most = FIRST_NODE + fitting.min(nodes as usize);
        let mut entries = Vec::with_capacity(most);
        entries.resize(FIRST_NODE, RegionNode::default());
        Self {
            chain,
            slots,
            entries,
            most,
            lost: Interval::ZERO,
            work: 0.0,
        }
    }

    #[inline]
    fn add(&mut self, node: NodeId, mass: Interval) {
        let slot = match self.slots.get(node) {
            Some(slot) => slot,
            None if self.entries.len() >= self.most => {
                self.lost = add_masses(self.lost, mass);
                return;
            }
            None => {
                let slot = self.entries.len();
                self.slots.insert(node, slot);
                self.entries.push(RegionNode {
                    node,
                    cost: PUSH_WORK as f32,
                    ..Default::default()
                });
                slot
            }
        };
        let sum = &mut self.entries[slot].mass;
        *sum = add_masses(*sum, mass);
    }

    /// The bounds, given the first step's roundings, and the mass that pushing could still settle.
    fn bounds(&self, roundings: u64) -> (Interval, f64) {
        let arrived = self.entries[ARRIVED].mass;
        let nodes = &self.entries[FIRST_NODE..];
        let is_closed = || self.lost.upper == 0.0 && nodes.iter().all(|entry| entry.is_inside);
        if arrived.upper == 0.0 && is_closed() {
            return (Interval::ZERO, 0.0);
        }
        let under_way = nodes.iter().map(|entry| entry.mass.upper).sum::<f64>();
        let open = (under_way + self.lost.upper) * self.chain.survival;
        let open = rounded_outward(Interval::exact(open), nodes.len() as u64 + 2).upper;
        (Interval::of_masses(arrived, open, roundings), under_way)
    }

    /// Pushes, in page order, the nodes that hold at least the average mass for their cost.
    fn round(&mut self, reader: &mut Reader) -> Result<()> {
        let nodes = &self.entries[FIRST_NODE..];
        let mass: f64 = nodes.iter().map(|entry| entry.mass.upper).sum();
        let cost: f64 = nodes.iter().map(|entry| f64::from(entry.cost)).sum();
        let threshold = 0.99 * mass / cost;
        let mut due = Vec::new();
        for (entry, slot) in nodes.iter().zip(FIRST_NODE as u32..) {
            if entry.mass.upper >= threshold * f64::from(entry.cost) {
                due.push((entry.node, slot));
            }
        }
        due.sort_unstable();
        self.work += nodes.len() as f64 / 8.0;
        due.into_iter()
            .try_for_each(|(_, slot)| self.push(reader, slot as usize, threshold))
    }

    fn push(&mut self, reader: &mut Reader, slot: usize, threshold: f64) -> Result<()> {
        let chain = self.chain;
        let entry = &mut self.entries[slot];
        let node = entry.node;
        let row = chain.degree(reader, node)?;
        let guessed_cost = std::mem::replace(&mut entry.cost, (row.arcs + PUSH_WORK) as f32);
        self.work += PUSH_WORK as f64;
        // A node that proves dearer than was guessed waits until it holds enough.
        if entry.cost > guessed_cost && entry.mass.upper < threshold * row.arcs as f64 {
            return Ok(());
        }
        let mass = std::mem::take(&mut entry.mass);
        entry.is_inside = true;
        self.work += row.arcs as f64;

        // A weight may be huge, so the margin for underflow waits until it has been applied.
        let chance_a_weight = chain.survival / row.weight;
        let margin = share(chain.roundings.step(row.arcs));
        let lower = mass.lower * chance_a_weight * (1.0 - margin);
        let upper = mass.upper * chance_a_weight * (1.0 + margin);
        chain.steps(reader, node, |next, weight| {
            self.add(
                next,
                Interval {
                    lower: lower * weight,
                    upper: upper * weight,
                },
            );
        })
    }
}
