//! From the flows of groups to bounds on single nodes: "One hub" and what follows it in section 11
//! of `docs/certificate.md`.

use std::cell::RefCell;

use foldhash::HashMap;

use super::flows::{HubFlows, SearchState};
use crate::error::Result;
use crate::proof::core::interval::Interval;
use crate::proof::core::rounding::share;
use crate::proof::local::entry::NodeEntry;
use crate::store::{Hub, NodeId};

/// The bounds that the table gives on single nodes, after one round of a search.
///
/// A node's *weight* is what the table lists for it: its degree on an undirected store, and its g
/// of section 11 on a directed one.
pub struct HubBounds<'a> {
    flows: &'a HubFlows<'a>,
    search: SearchState<'a>,
    /// For some groups, the least that their members' flows add up to.
    known: RefCell<HashMap<u16, f64>>,
}

impl<'a> HubBounds<'a> {
    pub fn new(flows: &'a HubFlows, search: SearchState<'a>) -> Self {
        Self {
            flows,
            search,
            known: RefCell::default(),
        }
    }

    /// The least flow that the search has proved for the hub in this place.
    fn least_flow(&self, place: usize) -> Result<f64> {
        let SearchState {
            system,
            estimate,
            bound,
        } = self.search;
        let Hub { node, weight } = self.flows.table().hubs[place];
        if weight == 0.0 {
            return Ok(0.0);
        }
        let entry = estimate.entry(NodeId(node))?;
        // A node that has not been pushed may prove to be a sink.
        if !entry.is_pushed() && (entry.residual == 0.0 || !self.flows.is_exact()) {
            return Ok(0.0);
        }
        let degree = entry.degree.range(system);
        let least = bound.before_restarts(system, entry, degree).lower;
        Ok(least.max(0.0) / system.own_gain(degree.low) * (1.0 - system.fixed_share()))
    }

    /// The least that the flows of a group's members add up to.
    fn known_flow(&self, group: u16) -> Result<f64> {
        if let Some(&known) = self.known.borrow().get(&group) {
            return Ok(known);
        }
        let members = self.flows.table().members(group);
        let known = members
            .map(|place| self.least_flow(place))
            .sum::<Result<f64>>()?;
        self.known.borrow_mut().insert(group, known);
        Ok(known)
    }

    /// What the table says of the hub in this place, of this group.
    fn hub(&self, place: usize, group: u16) -> Result<Interval> {
        let table = self.flows.table();
        let mut flow = self.flows.of(group);
        let members = table.members(group).len();
        if members > 1 {
            let margin = share(members as u64 + 2);
            let others = self.known_flow(group)? * (1.0 - margin) - self.least_flow(place)?;
            flow = Interval::up_to(flow.upper * (1.0 + margin) - others.max(0.0));
        }
        let weight = table.hubs[place].weight;
        Ok(self.search.bound.of_flow(self.search.system, weight, flow))
    }

    /// The most that a node of at most this weight and this value can score.
    #[inline]
    fn by_weight(&self, weight: f64, value: f64) -> f64 {
        let SearchState { system, bound, .. } = self.search;
        match system.is_symmetric() {
            true => bound.at_most(system, value, weight),
            // The weights of a directed store are those of the graph as it was.
            false if self.flows.table().is_worn() => bound.at_most(system, value, 1.0),
            false => bound.by_urgency(system, value, weight),
        }
    }

    /// What the table says of a node's score.
    pub fn bounds(&self, node: NodeId, entry: NodeEntry) -> Result<Interval> {
        let table = self.flows.table();
        let place = table.place_of(node);
        let weight = place.map_or(table.other_weight, |place| table.hubs[place].weight);
        let by_weight = Interval::up_to(self.by_weight(weight, entry.value));
        match place {
            Some(place) => Ok(by_weight.and(self.hub(place, table.group_of(place))?)),
            None => Ok(by_weight),
        }
    }

    /// The hubs that stand alone in their groups, and that the table proves to have some score.
    pub fn lone_hubs(&self) -> Result<Vec<(NodeId, Interval)>> {
        let table = self.flows.table();
        let mut hubs = Vec::new();
        for group in self.flows.named() {
            let members = table.members(group);
            if members.len() != 1 {
                continue;
            }
            let Hub { node, weight } = table.hubs[members.start];
            if weight > 0.0 {
                hubs.push((NodeId(node), self.hub(members.start, group)?));
            }
        }
        hubs.retain(|(_, bounds)| bounds.lower > 0.0);
        Ok(hubs)
    }

    /// An upper bound on the scores of all nodes for which `counts` is true. None of them may have
    /// been pushed. It is never under `enough`, so that hubs under that need no closer look.
    pub fn others(&self, enough: f64, counts: impl Fn(NodeId) -> Result<bool>) -> Result<f64> {
        let SearchState { system, bound, .. } = self.search;
        let table = self.flows.table();
        let score = |flow: f64| {
            bound
                .of_flow(system, self.flows.lightest(), Interval::exact(flow))
                .upper
        };
        let mut most = self.by_weight(table.other_weight, 0.0).max(enough);
        // No node of this weight or less can score more than that.
        let mut covered_weight = table.other_weight;
        let mut cover_group = |most: &mut f64, group: u16| -> Result<()> {
            let by_group = score(self.flows.of(group).upper);
            for place in table.members(group) {
                let Hub { node, weight } = table.hubs[place];
                if by_group <= *most {
                    break;
                } else if weight <= covered_weight {
                    continue;
                }
                let plain = self.by_weight(weight, 0.0);
                if plain <= *most {
                    covered_weight = weight;
                } else if counts(NodeId(node))? {
                    *most = most.max(plain.min(self.hub(place, group)?.upper));
                }
            }
            Ok(())
        };
        for group in self.flows.named() {
            cover_group(&mut most, group)?;
        }
        if score(self.flows.most_unnamed()) > most {
            for group in 0..table.ends.len() as u16 {
                cover_group(&mut most, group)?;
            }
        }
        Ok(most)
    }
}
