//! From checked sweeps to a hub table's entries, and from the flows of groups to bounds on single
//! nodes: section 11 of `docs/certificate.md`.

use super::checked::Checked;
use super::hub_flows::HubFlows;
use super::interval::Interval;
use super::local::bound::ErrorBound;
use super::local::estimate::{Entry, Estimate};
use super::problem::Problem;
use super::rounding::share;
use super::system::System;
use crate::error::Result;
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

/// The table's bounds beside one round of a search.
pub struct HubBounds<'a> {
    flows: &'a HubFlows,
    system: &'a System,
    estimate: Estimate<'a>,
    bound: &'a ErrorBound,
    /// For each named group, the least that its members' flows add up to.
    known: Vec<f64>,
}

impl<'a> HubBounds<'a> {
    pub fn new(
        problem: Problem<'a>,
        estimate: Estimate<'a>,
        bound: &'a ErrorBound,
    ) -> Result<Option<Self>> {
        let Some(flows) = problem.hubs else { return Ok(None) };
        let mut bounds = Self { flows, system: problem.system, estimate, bound, known: Vec::new() };
        for &(group, _) in &flows.named {
            let members = flows.table().members(group);
            let known = members.map(|place| bounds.least_flow(place)).sum::<Result<f64>>()?;
            bounds.known.push(known);
        }
        Ok(Some(bounds))
    }

    /// The least flow that the search has proved for the hub in this place.
    fn least_flow(&self, place: usize) -> Result<f64> {
        let system = self.system;
        let entry = self.estimate.entry(NodeId(self.flows.table().hubs[place].0))?;
        if !entry.is_pushed() && (entry.residual == 0.0 || !self.flows.is_exact) {
            return Ok(0.0);
        }
        let degree = entry.degree.range(system);
        let least = self.bound.before_restarts(system, entry, degree).lower;
        Ok(least.max(0.0) / system.own_gain(degree.low) * (1.0 - system.fixed_share()))
    }

    /// What the table alone says of the hub in this place, of this group.
    fn hub(&self, place: usize, group: u16) -> Result<Interval> {
        let table = self.flows.table();
        let mut flow = Interval { lower: 0.0, upper: self.flows.rest };
        if let Some(at) = self.flows.find(group) {
            let [lower, upper] = self.flows.named[at].1;
            let members = table.members(group).len();
            let margin = share(members as u64 + 2);
            let others = self.known[at] * (1.0 - margin) - self.least_flow(place)?;
            flow.lower = if members == 1 { lower } else { 0.0 };
            flow.upper = upper * (1.0 + margin) - others.max(0.0);
        }
        Ok(self.bound.of_flow(self.system, table.hubs[place].1, flow))
    }

    /// The most that a node of at most this weight and this value can score.
    fn by_weight(&self, weight: f64, value: f64) -> f64 {
        match self.system.is_symmetric() {
            true => self.bound.at_most(self.system, value, weight),
            false => self.bound.by_urgency(self.system, value, weight),
        }
    }

    /// What the table says of a node's score.
    pub fn bounds(&self, node: NodeId, entry: Entry) -> Result<Interval> {
        let table = self.flows.table();
        let place = table.place_of(node);
        let weight = place.map_or(table.other_weight, |place| table.hubs[place].1);
        let by_weight = Interval { lower: 0.0, upper: self.by_weight(weight, entry.value) };
        match place {
            Some(place) => Ok(by_weight.and(self.hub(place, table.group_of(place))?)),
            None => Ok(by_weight),
        }
    }

    /// The hubs that stand alone in their groups, and that the table proves to have some score.
    pub fn lone_hubs(&self) -> Result<Vec<(NodeId, Interval)>> {
        let table = self.flows.table();
        let mut hubs = Vec::new();
        for &(group, _) in &self.flows.named {
            let members = table.members(group);
            if members.len() == 1 {
                hubs.push((NodeId(table.hubs[members.start].0), self.hub(members.start, group)?));
            }
        }
        hubs.retain(|hub| hub.1.lower > 0.0);
        Ok(hubs)
    }

    /// The most that any node can score which `counts`. None of those may have been pushed.
    pub fn others(&self, counts: impl Fn(NodeId) -> Result<bool>) -> Result<f64> {
        let table = self.flows.table();
        let mut most = self.by_weight(table.other_weight, 0.0);
        // Hubs fall in weight, so within a group none matters once one is under the bound so far.
        let raise = |most: &mut f64, group: u16| -> Result<bool> {
            for place in table.members(group) {
                let (node, weight) = table.hubs[place];
                let plain = self.by_weight(weight, 0.0);
                if plain <= *most {
                    return Ok(false);
                } else if counts(NodeId(node))? {
                    *most = most.max(plain.min(self.hub(place, group)?.upper));
                }
            }
            Ok(true)
        };
        for &(group, _) in &self.flows.named {
            raise(&mut most, group)?;
        }
        let lightest = table.hubs[table.hubs.len() - 1].1;
        let rest = Interval::exact(self.flows.rest);
        let unnamed = self.bound.of_flow(self.system, lightest, rest).upper;
        for group in (0..table.ends.len() as u16).filter(|&group| self.flows.find(group).is_none())
        {
            if unnamed <= most || !raise(&mut most, group)? {
                break;
            }
        }
        Ok(most)
    }
}
