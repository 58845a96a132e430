//! Ranks the nodes of an [`Estimate`], and bounds all those that it does not name: section 4 of
//! `docs/certificate.md`.
//!
//! Every eligible node must be accounted for, in one of three ways:
//!
//! 1. A node that has been pushed is offered to the [`Shortlist`] with its own interval.
//! 2. Most pushed nodes are far from the top. The [`ValueCut`] passes over those, and they share
//!    one bound.
//! 3. All nodes that have not been pushed share another. Since it grows with the degree, the hubs
//!    that the store's header lists are bounded one by one.
//!
//! If the filter allows only a few nodes, each of them is looked up instead.

use super::bound::ErrorBound;
use super::cut::{BLOCK, ValueCut, grows_with_degree};
use super::entry::{EntrySlice, NodeEntry};
use super::estimate::Estimate;
use crate::error::Result;
use crate::proof::core::certificate::{Bounded, Ranking, Shortlist};
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;

use crate::proof::hubs::bounds::HubBounds;
use crate::proof::hubs::flows::{HubFlows, SearchState};
use crate::store::{DegreeRange, NodeDegree, NodeId, Reader};
use crate::sys::Vectors;
use crate::witness::Kind;

/// An estimate with its bound, ready to be ranked.
#[derive(Clone, Copy)]
pub struct Ranker<'a> {
    pub problem: Problem<'a>,
    pub estimate: Estimate<'a>,
    pub bound: &'a ErrorBound,
    /// All the nodes that the filter allows, if they are few enough to be looked up.
    pub listed: Option<&'a [NodeId]>,
    /// What the hub table says beside this estimate.
    pub flows: Option<&'a HubFlows<'a>>,
    pub vectors: Vectors,
}

/// Which nodes a ranking may name, besides those that have been pushed.
#[derive(Clone, Copy, PartialEq)]
pub enum NamedNodes {
    Pushed,
    /// The hubs that stand in the way too, so that the two-sided bound can work on them.
    Hubs,
    /// Every node of a sparse estimate. It takes longer, and is seldom of use to a certificate.
    Frontier,
}

/// One ranking in the making.
struct RankingBuilder<'a> {
    ranker: Ranker<'a>,
    naming: NamedNodes,
    table: Option<HubBounds<'a>>,
    shortlist: Shortlist,
    /// The hubs that have been offered although they have not been pushed.
    named_hubs: Vec<NodeId>,
}

impl Ranker<'_> {
    pub fn rank(&self, reader: &Reader, naming: NamedNodes, most_rivals: usize) -> Result<Ranking> {
        let problem = self.problem;
        let searched = SearchState {
            system: problem.system,
            estimate: self.estimate,
            bound: self.bound,
        };
        let mut draft = RankingBuilder {
            ranker: *self,
            naming,
            table: self.flows.map(|flows| HubBounds::new(flows, searched)),
            shortlist: Shortlist::new(problem.request.goal, most_rivals),
            named_hubs: Vec::new(),
        };
        if problem.request.query.witness.is_present() {
            self.report_every_node()?;
        }
        match self.listed {
            Some(listed) => draft.offer_listed(listed)?,
            None => draft.offer_all(reader)?,
        }
        let ranking = draft.shortlist.finish();
        problem.report(Kind::Ranking).ranking(&ranking);
        Ok(ranking)
    }

    /// Bounds on a node's score. If it may yet prove to be a sink, the lower one does not hold.
    #[inline]
    fn bounds(&self, entry: NodeEntry) -> Interval {
        let system = self.problem.system;
        self.bound.node(system, entry, entry.degree.range(system))
    }

    fn may_be_sink(&self, node: NodeId, entry: NodeEntry) -> bool {
        let degree = entry.degree.range(self.problem.system);
        !entry.is_pushed() && self.problem.is_sink(node, degree) != Some(false)
    }

    /// Shows a test the interval of every node, and not only of those that matter.
    fn report_every_node(&self) -> Result<()> {
        self.estimate.visit_pushed(&mut |run| {
            for place in (0..run.values.len()).filter(|&place| !run.entry(place).is_sink()) {
                let entry = run.entry(place);
                let mut bounds = self.bounds(entry);
                if self.may_be_sink(run.node(place), entry) {
                    bounds.lower = 0.0;
                }
                let kind = if entry.degree.is_fixed() {
                    Kind::Pinned
                } else {
                    self.bound.kind
                };
                self.problem.report(kind).node(run.node(place), bounds);
            }
            Ok(())
        })
    }
}

impl RankingBuilder<'_> {
    /// Offers a node that is no sink, if the filter allows it and it matters.
    #[inline]
    fn offer(&mut self, node: NodeId, entry: NodeEntry, mut bounds: Interval) -> Result<()> {
        let problem = self.ranker.problem;
        if !self.shortlist.matters(bounds.lower, bounds.upper)
            || !problem.request.filter.allows(node)
        {
            return Ok(());
        }
        let may_be_sink = self.ranker.may_be_sink(node, entry);
        if may_be_sink {
            bounds.lower = 0.0;
        }
        if let Some(table) = &self.table {
            bounds = bounds.and(table.bounds(node, entry)?);
            problem.report(Kind::HubNode).node(node, bounds);
        }
        let Interval { lower, upper } = bounds;
        // Once k results score more, a node that may be out of reach can only be a rival.
        let is_outranked = self.shortlist.is_full() && problem.request.goal.extra == 0;
        let may_be_named = !may_be_sink && (entry.is_reached || lower > 0.0 || is_outranked);
        match may_be_named {
            true => self.shortlist.offer(Bounded { node, lower, upper }),
            false => self.shortlist.cover(upper),
        }
        Ok(())
    }

    /// Offers each of the few nodes that the filter allows.
    fn offer_listed(&mut self, listed: &[NodeId]) -> Result<()> {
        let estimate = self.ranker.estimate;
        let mut unreached = Vec::new();
        for &node in listed {
            let entry = estimate.entry(node)?;
            if !entry.is_reached {
                unreached.push(node);
            } else if !entry.is_sink() {
                self.offer(node, entry, self.ranker.bounds(entry))?;
            }
        }
        if unreached.is_empty() || estimate.is_closed()? {
            return Ok(());
        }
        for node in unreached {
            let entry = estimate.entry(node)?;
            if !entry.is_sink() {
                self.offer(node, entry, self.ranker.bounds(entry))?;
            }
        }
        Ok(())
    }

    /// Offers the nodes that have been pushed, and covers all the others.
    fn offer_all(&mut self, reader: &Reader) -> Result<()> {
        let Ranker {
            problem,
            estimate,
            bound,
            ..
        } = self.ranker;
        // With a hub table on a directed store, each node's bound is its own.
        let may_cut = self.table.is_none() || problem.system.is_symmetric();
        let table_weight = self.ranker.flows.map(|flows| flows.table().other_weight);
        let mut cut = ValueCut::new(problem, bound, reader, table_weight);
        cut.is_on = may_cut;
        estimate.visit_pushed(&mut |run| self.offer_run(run, &mut cut))?;
        if cut.value > 0.0 {
            self.shortlist
                .cover(bound.at_most(problem.system, cut.largest_passed, cut.degree));
        }
        // If every reachable node has been pushed, there is nothing more to bound. In a dense
        // estimate it takes a pass to find that out, which seldom pays once some node has been left
        // out.
        let is_worth_asking =
            matches!(estimate, Estimate::Sparse(_)) || !self.shortlist.has_left_out();
        if is_worth_asking && estimate.is_closed()? {
            return Ok(());
        }
        self.offer_lone_hubs()?;
        let mut upper = self.bound_unpushed(reader)?;
        problem
            .report(Kind::Unseen)
            .others(upper, |node| self.is_named(node).unwrap_or(true));
        if let Some(table) = &self.table {
            let allows = |node| Ok(problem.request.filter.allows(node) && !self.is_named(node)?);
            let tabled = table.others(self.shortlist.rest(), allows)?;
            let is_named = |node| self.is_named(node).unwrap_or(true);
            problem.report(Kind::UnseenHubs).others(tabled, is_named);
            upper = upper.min(tabled);
        }
        self.shortlist.cover(upper);
        Ok(())
    }

    fn offer_run(&mut self, run: EntrySlice, cut: &mut ValueCut) -> Result<()> {
        // A hub's leaves lie side by side with the same numbers, and there may be millions. So the
        // last interval is used again where it can be.
        let mut last: Option<(NodeEntry, Interval)> = None;
        for first in (0..run.values.len()).step_by(BLOCK) {
            let places = first..run.values.len().min(first + BLOCK);
            let mut kept = match self.naming {
                NamedNodes::Frontier => u32::MAX >> (BLOCK - places.len()),
                _ => cut.sift(
                    self.ranker.vectors,
                    &run.values[places.clone()],
                    &run.degrees[places],
                ),
            };
            if kept == 0 {
                continue;
            }
            while kept != 0 {
                let place = first + kept.trailing_zeros() as usize;
                kept &= kept - 1;
                let entry = run.entry(place);
                if !entry.is_sink() {
                    let bounds = match last {
                        Some((same, bounds)) if same == entry => bounds,
                        _ => self.ranker.bounds(entry),
                    };
                    last = Some((entry, bounds));
                    self.offer(run.node(place), entry, bounds)?;
                }
            }
            cut.renew(&self.shortlist);
        }
        Ok(())
    }

    /// Whether a node has been offered, or covered by the cut.
    fn is_named(&self, node: NodeId) -> Result<bool> {
        let entry = self.ranker.estimate.entry(node)?;
        let is_on_frontier = self.naming == NamedNodes::Frontier && entry.is_reached;
        Ok(entry.is_pushed()
            || entry.is_sink()
            || is_on_frontier
            || self.named_hubs.contains(&node))
    }

    /// Offers the hubs whose scores the table gives, though no push has reached them.
    fn offer_lone_hubs(&mut self) -> Result<()> {
        let problem = self.ranker.problem;
        let Some(table) = &self.table else {
            return Ok(());
        };
        for (node, Interval { lower, upper }) in table.lone_hubs()? {
            problem
                .report(Kind::LoneHub)
                .node(node, Interval { lower, upper });
            if !self.is_named(node)? && problem.request.filter.allows(node) {
                self.shortlist.offer(Bounded { node, lower, upper });
                self.named_hubs.push(node);
            }
        }
        Ok(())
    }

    /// The most that a node can score which has not been named. That grows with its degree, so the
    /// header's hubs are taken one by one.
    fn bound_unpushed(&mut self, reader: &Reader) -> Result<f64> {
        let Ranker {
            problem,
            estimate,
            bound,
            ..
        } = self.ranker;
        let Problem {
            system, request, ..
        } = problem;
        if !grows_with_degree(problem) {
            return Ok(bound.at_most(system, 0.0, system.largest_degree));
        }
        let scale = reader.layer_view().scale();
        let sinks_above = request.query.sink_degree.filter(|_| problem.unit_weights);
        let limit = sinks_above.map_or(f64::INFINITY, |neighbours| neighbours as f64);
        // The highest upper bound of the hubs so far.
        let mut most: f64 = 0.0;
        // A bound on the current hub, and on every node of a smaller degree.
        let mut rest = 0.0;
        for &NodeDegree { node: hub, degree } in &reader.metadata().hubs {
            let hub = NodeId(hub);
            rest = bound.at_most(system, 0.0, degree * scale.high);
            if rest <= most.max(self.shortlist.rest()) {
                break;
            }
            // A seed is no sink, however large.
            let is_sink = degree > limit && !request.is_seed(hub);
            if is_sink || !request.filter.allows(hub) || self.is_named(hub)? {
                continue;
            }
            let entry = estimate.entry(hub)?;
            let listed = DegreeRange {
                low: degree * scale.low,
                high: degree * scale.high,
            };
            let range = listed.and(entry.degree.range(system));
            let mut own = bound.node(system, entry, range);
            own.upper = own.upper.min(rest);
            if self.naming == NamedNodes::Hubs && own.upper > self.shortlist.bar() {
                self.offer(hub, entry, own)?;
                self.named_hubs.push(hub);
            } else {
                most = most.max(own.upper);
            }
        }
        if limit.is_finite() {
            let mut has_waiting_seed = false;
            for &(seed, _) in &request.seeds {
                has_waiting_seed |= !self.is_named(seed)?;
            }
            if !has_waiting_seed {
                rest = rest.min(bound.at_most(system, 0.0, limit.max(1.0)));
            }
        }
        Ok(most.max(rest))
    }
}
