//! Ranks the nodes of a [`Push`] by the one-sided bound.

use super::push::{Cell, Push, Role};
use crate::proof::problem::Problem;
use crate::proof::residual::{ErrorBound, Sum};
use crate::proof::system::{Norm, System};
use crate::proof::{Bounded, Ranking, Shortlist};
use crate::store::{DegreeRange, NodeId, Reader};

impl Push {
    /// `z` is Z, if something better is known of it than the residuals' norm.
    pub fn error_bound(&self, problem: Problem, z: Option<f64>) -> ErrorBound {
        let system = problem.system;
        let z = z.unwrap_or_else(|| self.norm(system, |slot| self.flows[slot].residual));
        let mut bound = ErrorBound::new(z, 0.0, Some(self.work), self.generations);
        if bound.needs_drift(problem.request.goal.tolerance) {
            let mut churn = self.norm(system, |slot| self.flows[slot].churn);
            if system.restarts {
                // What sinks have stopped is part of the mass, and was rounded as it arrived.
                let sinks = self.flows.iter().filter(|flow| flow.urgency == 0.0);
                churn += sinks.map(|flow| flow.churn).sum::<f64>() / (1.0 - system.damping);
            }
            bound.set_drift(churn);
        }
        if system.restarts {
            let mut mass = Sum::default();
            for (cell, flow) in self.cells.iter().zip(&self.flows) {
                mass.add(match cell.role {
                    Role::Sink => flow.residual / (1.0 - system.damping),
                    _ => system.diagonal(cell.degree.low) * cell.estimate + flow.residual,
                });
            }
            bound.normalise(system, mass);
        }
        bound
    }

    /// Z, were these the residuals.
    #[inline]
    fn norm(&self, system: &System, residual: impl Fn(usize) -> f64) -> f64 {
        let flows = self.flows.iter().enumerate();
        match system.norm {
            Norm::Max => flows
                .map(|(slot, flow)| residual(slot) * flow.urgency)
                .fold(0.0, |most, z| if z > most { z } else { most }),
            Norm::Sum(passed) => {
                let live = flows.filter(|(_, flow)| flow.urgency > 0.0);
                live.map(|(slot, _)| residual(slot)).sum::<f64>() / (1.0 - passed)
            }
        }
    }

    /// Nodes that have been met but not pushed can be results only if `with_frontier`. It takes
    /// longer, and is seldom of use to a certificate: such a node's own residual sets Z.
    pub fn survey(
        &self,
        reader: &Reader,
        problem: Problem,
        bound: &ErrorBound,
        hubs: &[Bounded],
        with_frontier: bool,
        most_rivals: usize,
    ) -> Ranking {
        let Problem { system, request, .. } = problem;
        let mut shortlist = Shortlist::new(request.goal, most_rivals);
        // A quick way to pass over most nodes. Missing a hub would only leave its bounds wider.
        let least_hub = hubs.len().checked_sub(1).map_or(f64::INFINITY, |last| {
            reader.metadata().hubs[last].1 * reader.lens().scale().low
        });
        let mut offer = |slot: usize| {
            let Cell { node, role, estimate, degree, .. } = self.cells[slot];
            let [mut lower, mut upper] = match role {
                Role::Pinned => bound.pinned(system, estimate),
                _ => bound.node(system, degree, estimate, self.flows[slot].residual),
            };
            if degree.high >= least_hub
                && let Some(hub) = hubs.iter().find(|hub| hub.node == node)
            {
                (lower, upper) = (lower.max(hub.lower), upper.min(hub.upper));
            }
            if shortlist.matters(lower, upper) && request.filter.allows(node) {
                match role == Role::Met && problem.is_sink(node, degree).is_none() {
                    true => shortlist.cover(upper),
                    false => shortlist.offer(Bounded { node, lower, upper }),
                }
            }
        };
        self.interior.iter().for_each(|&slot| offer(slot as usize));
        if with_frontier {
            (0..self.cells.len())
                .filter(|&slot| self.cells[slot].role == Role::Met)
                .for_each(offer);
        }

        // The closure says whether a node's bounds have been offered.
        let is_covered = |node: NodeId| {
            self.slots.get(node).is_some_and(|at| with_frontier || self.cells[at].role != Role::Met)
        };
        let is_complete = self.frontier == 0
            || request.filter.listed().is_some_and(|mut all| all.all(is_covered));
        if !is_complete {
            for &hub in
                hubs.iter().filter(|hub| !is_covered(hub.node) && request.filter.allows(hub.node))
            {
                let upper = hub.upper.min(bound.at_most(system, system.largest_degree, 0.0));
                // Only a score above 0 shows that a walk leads to it.
                if hub.lower > 0.0 {
                    shortlist.offer(Bounded { upper, ..hub })
                } else {
                    shortlist.cover(upper)
                }
            }
            shortlist.cover(self.bound_outside(reader, problem, bound, hubs.len(), is_covered));
        }
        shortlist.finish()
    }

    /// The most that a node can score which the survey did not offer. That grows with its degree,
    /// so the header's hubs are taken one by one.
    fn bound_outside(
        &self,
        reader: &Reader,
        problem: Problem,
        bound: &ErrorBound,
        remembered: usize,
        is_covered: impl Fn(NodeId) -> bool,
    ) -> f64 {
        let Problem { system, request, .. } = problem;
        if system.exponent == 0.0 || system.norm != Norm::Max {
            return bound.at_most(system, system.largest_degree, 0.0);
        }
        let (hubs, scale) = (&reader.metadata().hubs, reader.lens().scale().high);
        let sinks_above = request.query.sink_degree.filter(|_| problem.unit_weights);
        let limit = sinks_above.map_or(f64::INFINITY, |neighbours| neighbours as f64);
        let (mut most, mut rest) = (0.0, 0.0);
        for &(hub, degree) in &hubs[remembered..] {
            rest = bound.at_most(system, limit.min(degree * scale), 0.0);
            if rest <= most {
                break;
            }
            if degree <= limit && !is_covered(NodeId(hub)) && request.filter.allows(NodeId(hub)) {
                let residual =
                    self.slots.get(NodeId(hub)).map_or(0.0, |at| self.flows[at].residual);
                // Under a mixture a hub's degree may be anything up to this.
                let own = bound.node(system, DegreeRange::exact(degree * scale), 0.0, residual)[1];
                most = f64::max(most, if problem.unit_weights { own } else { rest });
            }
        }
        f64::max(most, rest)
    }
}
