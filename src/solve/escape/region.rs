//! One escape probability from a region that grows around the starts.
//!
//! This is FastOneDAP's series, summed by pushing. Every node keeps its degree in the whole graph,
//! so the mass that has reached a goal is a lower bound. Counting all the mass that is still under
//! way, or has left the region, as if it arrived at its next step gives an upper bound. The region
//! is the nodes that have held more mass for their degree than a threshold, which falls.
//!
//! Each mass is kept twice, rounded down and rounded up (section 16 of `docs/certificate.md`).
//!
//! Memory: 80 bytes for each node of the region and each of their neighbours.

use super::chain::{Allowance, Chain, Ends};
use crate::error::Result;
use crate::proof::Interval;
use crate::proof::core::rounding::{outward, share};
use crate::proof::core::slots::Slots;
use crate::proof::measures::escape::add_masses;
use crate::solve::Engine;
use crate::store::{NodeId, Reader};
use crate::witness::Kind;

/// A node's masses, its place in a round, and its slot.
const BYTES_A_NODE: usize = size_of::<Held>() + 16 + Slots::ENTRY_BYTES;
/// A larger table of slots would take longer to clear than a near pair takes.
const MOST_TABLE_BYTES: usize = 2 << 20;
/// The slots of the mass that has arrived, and of the mass that has come back.
const ARRIVED: usize = 0;
const RETURNED: usize = 1;

/// When to give up on the region, in arcs followed.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Always go on this long.
    pub least: f64,
    /// Then go on while the bounds promise to meet within this.
    pub most: f64,
}

#[derive(Clone, Copy, Default)]
struct Held {
    node: NodeId,
    mass: [f64; 2],
    /// What a push costs, in arcs: a guess until the first.
    cost: f32,
    is_inside: bool,
}

struct Region<'a> {
    chain: &'a Chain,
    slots: Slots,
    held: Vec<Held>,
    /// How many entries `held` has room for.
    most: usize,
    /// Mass that went to nodes for which there was no room.
    lost: f64,
    work: f64,
}

/// Bounds that meet `allowance`, or the best that the effort and the memory allow.
pub fn bound(
    engine: &mut Engine,
    chain: &Chain,
    ends: &Ends,
    allowance: Allowance,
    effort: Effort,
) -> Result<Interval> {
    let Engine { reader, budget, .. } = engine;
    let nodes = reader.metadata().shape.nodes;
    let fixed = ends.starts.len() + ends.goals.len();
    let mut slots = Slots::new(nodes, MOST_TABLE_BYTES.min(budget.state / 8));
    let taken =
        if slots.table_bytes() > 0 { slots.table_bytes() } else { fixed * Slots::ENTRY_BYTES };
    ends.starts.iter().for_each(|&node| slots.insert(node, RETURNED));
    ends.goals.iter().for_each(|&node| slots.insert(node, ARRIVED));
    // The list is never moved, and the part of it that is not written takes no memory.
    let most = 2 + (budget.state.saturating_sub(taken) / BYTES_A_NODE).min(nodes as usize);
    let mut held = Vec::with_capacity(most);
    held.resize(2, Held::default());
    let mut region = Region { chain, slots, held, most, lost: 0.0, work: 0.0 };
    let mut longest = 0;
    for &start in &ends.starts {
        let add = |next, chance| region.add(next, [chance; 2]);
        longest = ends.first_steps(chain, reader, start, add)?.1.max(longest);
    }

    let mut before = (0.0, f64::INFINITY);
    let bounds = loop {
        budget.progress.check()?;
        let (bounds, under_way) = region.bounds(chain.roundings.step(longest));
        chain.report(Kind::EscapeRegion, bounds);
        let width = bounds.width();
        let allowed = allowance(bounds.lower);
        if width <= allowed || under_way <= width / 100.0 {
            break bounds;
        }
        if region.work > effort.least && region.work >= 2.0 * before.0 {
            // The width falls about as a power of the work.
            let power = (before.1 / width).ln() / (region.work / before.0).ln();
            if !(power > 0.0 && region.work * (width / allowed).powf(1.0 / power) <= effort.most) {
                break bounds;
            }
        }
        if region.work >= 2.0 * before.0 {
            before = (region.work, width);
        }
        region.round(reader)?;
    };
    reader.counts().nodes_visited += (region.held.len() - 2 + fixed) as u64;
    Ok(bounds)
}

impl Region<'_> {
    #[inline]
    fn add(&mut self, node: NodeId, mass: [f64; 2]) {
        let slot = match self.slots.get(node) {
            Some(slot) => slot,
            None if self.held.len() >= self.most => {
                self.lost = add_masses([0.0, self.lost], mass)[1];
                return;
            }
            None => {
                self.slots.insert(node, self.held.len());
                self.held.push(Held { node, cost: 8.0, ..Held::default() });
                self.held.len() - 1
            }
        };
        let sum = &mut self.held[slot].mass;
        *sum = add_masses(*sum, mass);
    }

    /// The bounds, given the first step's roundings, and the mass that pushing could still settle.
    fn bounds(&self, roundings: u64) -> (Interval, f64) {
        let arrived = self.held[ARRIVED].mass;
        let nodes = &self.held[2..];
        if arrived[1] == 0.0 && self.lost == 0.0 && nodes.iter().all(|held| held.is_inside) {
            return (Interval::ZERO, 0.0);
        }
        let under_way = nodes.iter().map(|held| held.mass[1]).sum::<f64>();
        let open = (under_way + self.lost) * self.chain.survival;
        let open = outward([0.0, open], nodes.len() as u64 + 2)[1];
        (Interval::of_masses(arrived, open, roundings), under_way)
    }

    /// Pushes, in page order, the nodes that hold at least the average mass for their cost.
    fn round(&mut self, reader: &mut Reader) -> Result<()> {
        let nodes = &self.held[2..];
        let total = |of: fn(&Held) -> f64| nodes.iter().map(of).sum::<f64>();
        let threshold = 0.99 * total(|held| held.mass[1]) / total(|held| held.cost.into());
        let is_due = |held: &Held| held.mass[1] >= threshold * f64::from(held.cost);
        let mut due: Vec<(NodeId, u32)> = nodes
            .iter()
            .zip(2..)
            .filter(|(held, _)| is_due(held))
            .map(|(held, at)| (held.node, at))
            .collect();
        due.sort_unstable();
        self.work += nodes.len() as f64 / 8.0;
        due.into_iter().try_for_each(|(_, slot)| self.push(reader, slot as usize, threshold))
    }

    fn push(&mut self, reader: &mut Reader, slot: usize, threshold: f64) -> Result<()> {
        let chain = self.chain;
        let Held { node, mass, cost, .. } = self.held[slot];
        let (degree, steps) = chain.degree(reader, node)?;
        self.held[slot].cost = (steps + 8) as f32;
        self.work += 8.0;
        // A node that proves dearer than was guessed waits for its turn.
        if self.held[slot].cost > cost && mass[1] < threshold * steps as f64 {
            return Ok(());
        }
        self.held[slot].mass = [0.0; 2];
        self.held[slot].is_inside = true;
        self.work += steps as f64;
        // A weight may be huge, so the margin for underflow waits until it has been applied.
        let unit = chain.survival / degree;
        let margin = share(chain.roundings.step(steps));
        let passed = [mass[0] * unit * (1.0 - margin), mass[1] * unit * (1.0 + margin)];
        chain.steps(reader, node, |next, weight| {
            self.add(next, [passed[0] * weight, passed[1] * weight])
        })
    }
}
