//! From checked sweeps to a hub table's entries, and from the flows of groups to bounds on single
//! nodes: section 11 of `docs/certificate.md`.

use super::checked::Checked;
use super::estimate::Estimate;
use super::hub_flows::HubFlows;
use super::one_sided::ErrorBound;
use super::problem::Problem;
use super::rounding::share;
use super::system::System;
use crate::store::{Level, NodeId};

/// Turns the checked values of one group's solve into a table's entries.
#[derive(Clone, Copy, Default)]
pub struct Coder {
    rate: f64,
    base: f64,
}

impl Coder {
    /// One coder that serves all these solves of reverse `ppr`.
    pub fn of<'a>(solves: impl Iterator<Item = &'a Checked<'a>>) -> Self {
        solves.fold(Self::default(), |Self { rate, base }, checked| Self {
            rate: rate.max(checked.rate() * (1.0 + share(4))),
            base: base.max(checked.z() * checked.rate() * (1.0 + share(4))),
        })
    }

    /// The level that y cannot exceed.
    #[inline]
    pub fn level(self, value: f64) -> Level {
        Level::above((value * self.rate + self.base).min(1.0))
    }

    /// The most by which y can be under what was rounded up to its level.
    pub fn spread(self) -> f64 {
        (2.0 * self.base + 4.0 * (self.rate - 1.0)) * (1.0 + self.rate)
    }
}

/// The table's bounds beside one round of a local search.
pub struct HubBounds<'a> {
    flows: &'a HubFlows,
    system: &'a System,
    estimate: &'a Estimate,
    bound: &'a ErrorBound,
    /// For each named group, the least that its members' flows add up to.
    known: Vec<f64>,
    /// On a directed store: `max r/u`.
    densest: f64,
}

impl<'a> HubBounds<'a> {
    pub fn new(
        problem: Problem<'a>,
        estimate: &'a Estimate,
        bound: &'a ErrorBound,
    ) -> Option<Self> {
        let (flows, system) = (problem.hubs?, problem.system);
        let densest =
            if system.is_symmetric() { 0.0 } else { estimate.most_urgent() * system.norm_margin() };
        let mut bounds = Self { flows, system, estimate, bound, known: Vec::new(), densest };
        let least =
            |group| flows.table().members(group).map(|place| bounds.least_flow(place)).sum();
        bounds.known = flows.named.iter().map(|named| least(named.0)).collect();
        Some(bounds)
    }

    fn least_flow(&self, place: usize) -> f64 {
        let Some(slot) = self.estimate.slots.get(NodeId(self.flows.table().hubs[place].0)) else {
            return 0.0;
        };
        let (cell, flow) = (&self.estimate.cells[slot], &self.estimate.flows[slot]);
        self.bound.least(self.system.diagonal(cell.degree.low) * cell.value + flow.residual)
    }

    /// What the table alone says of the hub in this place, of this group.
    fn hub(&self, place: usize, group: u16) -> [f64; 2] {
        let (table, mut flow) = (self.flows.table(), [0.0, self.flows.rest]);
        if let Some(at) = self.flows.find(group) {
            let ([lower, upper], members) = (self.flows.named[at].1, table.members(group).len());
            let margin = share(members as u64 + 2);
            let others = self.known[at] * (1.0 - margin) - self.least_flow(place);
            flow =
                [if members == 1 { lower } else { 0.0 }, upper * (1.0 + margin) - others.max(0.0)];
        }
        self.bound.of_flow(self.system, table.hubs[place].1, flow)
    }

    /// The most that a node of at most this weight can score, if its estimated flow is `flow`.
    /// On an undirected store that must be 0.
    fn by_weight(&self, weight: f64, flow: f64) -> f64 {
        match self.system.is_symmetric() {
            true => self.bound.at_most(self.system, weight),
            false => self.bound.score(self.system, 1.0, [0.0, flow + self.densest * weight])[1],
        }
    }

    /// Narrows the bounds of a node whose estimated flow is `flow`.
    pub fn narrow(&self, node: NodeId, flow: f64, [mut lower, mut upper]: [f64; 2]) -> [f64; 2] {
        let table = self.flows.table();
        let place = table.place_of(node);
        if let Some(place) = place {
            let [least, most] = self.hub(place, table.group_of(place));
            (lower, upper) = (lower.max(least), upper.min(most));
        }
        if !self.system.is_symmetric() {
            upper = upper
                .min(self.by_weight(place.map_or(table.other_weight, |at| table.hubs[at].1), flow));
        }
        [lower, upper]
    }

    /// The hubs that stand alone in their groups, and that the table proves to have some score.
    pub fn lone_hubs(&self) -> impl Iterator<Item = (NodeId, [f64; 2])> {
        let table = self.flows.table();
        let alone = self.flows.named.iter().filter(|named| table.members(named.0).len() == 1);
        let scored = alone.map(|&(group, _)| {
            let place = table.members(group).start;
            (NodeId(table.hubs[place].0), self.hub(place, group))
        });
        scored.filter(|hub| hub.1[0] > 0.0)
    }

    /// The most that any node can score which `counts`. None of those may have been pushed.
    pub fn others(&self, counts: impl Fn(NodeId) -> bool) -> f64 {
        let table = self.flows.table();
        let mut most = self.by_weight(table.other_weight, 0.0);
        // Hubs fall in weight, so within a group none matters once one is under the bound so far.
        let raise = |most: &mut f64, group: u16| {
            for place in table.members(group) {
                let (node, plain) =
                    (NodeId(table.hubs[place].0), self.by_weight(table.hubs[place].1, 0.0));
                if plain <= *most {
                    return false;
                } else if counts(node) {
                    *most = most.max(plain.min(self.hub(place, group)[1]));
                }
            }
            true
        };
        for &(group, _) in &self.flows.named {
            raise(&mut most, group);
        }
        let lightest = table.hubs[table.hubs.len() - 1].1;
        let unnamed = self.bound.of_flow(self.system, lightest, [0.0, self.flows.rest])[1];
        for group in (0..table.ends.len() as u16).filter(|&group| self.flows.find(group).is_none())
        {
            if unnamed <= most || !raise(&mut most, group) {
                break;
            }
        }
        most
    }
}
