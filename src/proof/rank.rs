//! Ranks the nodes of an [`Estimate`] by the one-sided bound, and bounds those that it has not met:
//! section 4 of `docs/certificate.md`.

use super::certificate::{Bounded, Ranking, Shortlist};
use super::estimate::{Cell, Estimate, Role};
use super::hubs::HubBounds;
use super::one_sided::ErrorBound;
use super::problem::Problem;
use super::system::Norm;
use crate::store::{DegreeRange, NodeId, Reader};
use crate::witness::Kind;

/// An estimate with its bound, ready to be ranked.
#[derive(Clone, Copy)]
pub struct Ranker<'a> {
    pub problem: Problem<'a>,
    pub estimate: &'a Estimate,
    pub bound: &'a ErrorBound,
}

impl Ranker<'_> {
    /// Nodes that have been met but not pushed can be results only if `with_frontier`. It takes
    /// longer, and is seldom of use to a certificate: such a node's own residual sets Z.
    pub fn rank(&self, reader: &Reader, with_frontier: bool, most_rivals: usize) -> Ranking {
        let Self { problem, estimate, bound } = *self;
        let Problem { system, request, .. } = problem;
        let mut shortlist = Shortlist::new(request.goal, most_rivals);
        let hubs = HubBounds::new(problem, estimate, bound);
        let mut offer = |slot: usize| {
            let Cell { node, role, value, degree, .. } = estimate.cells[slot];
            let [mut lower, mut upper] = match role {
                Role::Pinned => bound.pinned(system, value),
                _ => bound.node(system, degree, value, estimate.flows[slot].residual),
            };
            let may_be_sink = || role == Role::Met && problem.is_sink(node, degree).is_none();
            let kind = if role == Role::Pinned { Kind::Pinned } else { bound.kind };
            problem.report(kind).node(node, [if may_be_sink() { 0.0 } else { lower }, upper]);
            if shortlist.matters(lower, upper) && request.filter.allows(node) {
                if let Some(hubs) = &hubs {
                    [lower, upper] =
                        hubs.narrow(node, system.diagonal(degree.low) * value, [lower, upper]);
                    problem
                        .report(Kind::HubNode)
                        .node(node, [if may_be_sink() { 0.0 } else { lower }, upper]);
                }
                match may_be_sink() {
                    true => shortlist.cover(upper),
                    false => shortlist.offer(Bounded { node, lower, upper }),
                }
            }
        };
        estimate.interior.iter().for_each(|&slot| offer(slot as usize));
        if with_frontier {
            let slots = 0..estimate.cells.len();
            slots.filter(|&slot| estimate.cells[slot].role == Role::Met).for_each(offer);
        }

        let is_own = |node: NodeId| {
            let slot = estimate.slots.get(node);
            slot.is_some_and(|at| with_frontier || estimate.cells[at].role != Role::Met)
        };
        let mut from_table = Vec::new();
        for (node, [lower, upper]) in hubs.iter().flat_map(HubBounds::lone_hubs) {
            problem.report(Kind::LoneHub).node(node, [lower, upper]);
            if !is_own(node) && request.filter.allows(node) {
                shortlist.offer(Bounded { node, lower, upper });
                from_table.push(node);
            }
        }
        from_table.sort_unstable();
        let is_offered = |node: NodeId| is_own(node) || from_table.binary_search(&node).is_ok();
        let is_complete = estimate.is_closed()
            || request.filter.listed().is_some_and(|mut all| all.all(is_offered));
        if !is_complete {
            let mut upper = self.bound_others(reader, is_offered);
            problem.report(Kind::Unseen).others(upper, is_offered);
            if let Some(hubs) = &hubs {
                let tabled = hubs.others(|node| !is_offered(node) && request.filter.allows(node));
                problem.report(Kind::UnseenHubs).others(tabled, is_offered);
                upper = upper.min(tabled);
            }
            shortlist.cover(upper);
        }
        let ranking = shortlist.finish();
        problem.report(Kind::Ranking).ranking(&ranking);
        ranking
    }

    /// The most that a node can score which was not offered. That grows with its degree, so the
    /// header's hubs are taken one by one.
    fn bound_others(&self, reader: &Reader, is_offered: impl Fn(NodeId) -> bool) -> f64 {
        let Self { problem, estimate, bound } = *self;
        let Problem { system, request, .. } = problem;
        if system.exponent == 0.0 || system.norm != Norm::Max {
            return bound.at_most(system, system.largest_degree);
        }
        let scale = reader.lens().scale().high;
        let sinks_above = request.query.sink_degree.filter(|_| problem.unit_weights);
        let limit = sinks_above.map_or(f64::INFINITY, |neighbours| neighbours as f64);
        // The best of the hubs so far, and a bound on this hub and every smaller node.
        let (mut most, mut rest) = (0.0, 0.0);
        for &(hub, degree) in &reader.metadata().hubs {
            let hub = NodeId(hub);
            // A seed is no sink, however large.
            let is_sink = degree > limit && !request.is_seed(hub);
            rest = bound.at_most(system, degree * scale);
            if rest <= most {
                break;
            }
            if is_sink || is_offered(hub) || !request.filter.allows(hub) {
                continue;
            }
            let residual = estimate.slots.get(hub).map_or(0.0, |at| estimate.flows[at].residual);
            // Under a mixture a hub's degree may be anything up to the header's.
            let own = bound.node(system, DegreeRange::exact(degree), 0.0, residual)[1];
            most = f64::max(most, if problem.unit_weights { own } else { rest });
        }
        let is_seed_waiting = || request.seeds.iter().any(|seed| !is_offered(seed.0));
        if limit.is_finite() && !is_seed_waiting() {
            rest = rest.min(bound.at_most(system, limit.max(1.0)));
        }
        f64::max(most, rest)
    }
}
