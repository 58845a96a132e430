//! Ranks the nodes of an [`Estimate`], and bounds all those that it does not name: section 4 of
//! `docs/certificate.md`.
//!
//! Most nodes that have been pushed are far from the top. Those whose value is under a *cut*, and
//! whose degree is not among the largest, take one comparison each and share one bound.

use super::bound::ErrorBound;
use super::degree::KnownDegree;
use super::entry::{Entry, Run};
use super::estimate::Estimate;
use crate::error::Result;
use crate::proof::core::certificate::{Bounded, Ranking, Shortlist};
use crate::proof::core::interval::Interval;
use crate::proof::core::problem::Problem;
use crate::proof::core::system::Norm;
use crate::proof::hubs::bounds::HubBounds;
use crate::proof::hubs::flows::{HubFlows, Searched};
use crate::store::{DegreeRange, NodeId, Reader};
use crate::sys::Vectors;
use crate::witness::Kind;

/// How many nodes are compared with the cut at once.
const BLOCK: usize = 32;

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
pub enum Naming {
    Pushed,
    /// The hubs that stand in the way too, so that the two-sided bound can work on them.
    Hubs,
    /// Every node of a sparse estimate. It takes longer, and is seldom of use to a certificate.
    Frontier,
}

/// One ranking in the making.
struct Draft<'a> {
    ranker: Ranker<'a>,
    naming: Naming,
    table: Option<HubBounds<'a>>,
    shortlist: Shortlist,
    /// The nodes that have been offered though they are not pushed, and not on the frontier named.
    named_hubs: Vec<NodeId>,
}

impl Ranker<'_> {
    pub fn rank(&self, reader: &Reader, naming: Naming, most_rivals: usize) -> Result<Ranking> {
        let Self { problem, estimate, bound, flows, .. } = *self;
        let searched = Searched { system: problem.system, estimate, bound };
        let mut draft = Draft {
            ranker: *self,
            naming,
            table: flows.map(|flows| HubBounds::new(flows, searched)),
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
    fn bounds(&self, entry: Entry) -> Interval {
        let system = self.problem.system;
        self.bound.node(system, entry, entry.degree.range(system))
    }

    fn may_be_sink(&self, node: NodeId, entry: Entry) -> bool {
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
                let kind = if entry.degree.is_fixed() { Kind::Pinned } else { self.bound.kind };
                self.problem.report(kind).node(run.node(place), bounds.into());
            }
            Ok(())
        })
    }
}

impl Draft<'_> {
    /// Offers a node that is no sink, if the filter allows it and it matters.
    #[inline]
    fn offer(&mut self, node: NodeId, entry: Entry, mut bounds: Interval) -> Result<()> {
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
            problem.report(Kind::HubNode).node(node, bounds.into());
        }
        let Interval { lower, upper } = bounds;
        // Once k results score more, a node that may be out of reach can only be a rival.
        let is_outranked = self.shortlist.is_full() && problem.request.goal.extra == 0;
        match !may_be_sink && (entry.is_reached || lower > 0.0 || is_outranked) {
            true => self.shortlist.offer(Bounded { node, lower, upper }),
            false => self.shortlist.cover(upper),
        }
        Ok(())
    }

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

    fn offer_all(&mut self, reader: &Reader) -> Result<()> {
        let Ranker { problem, estimate, bound, .. } = self.ranker;
        // With a hub table on a directed store, each node's bound is its own.
        let may_cut = self.table.is_none() || problem.system.is_symmetric();
        let mut cut = Cut::new(self.ranker, reader, may_cut);
        estimate.visit_pushed(&mut |run| self.offer_run(run, &mut cut))?;
        if cut.value > 0.0 {
            self.shortlist.cover(bound.at_most(problem.system, cut.largest_passed, cut.degree));
        }
        // It takes a pass to find out, and seldom matters once some node has been left out.
        let is_worth_asking =
            matches!(estimate, Estimate::Sparse(_)) || !self.shortlist.has_left_out();
        if is_worth_asking && estimate.is_closed()? {
            return Ok(());
        }
        self.offer_lone_hubs()?;
        let mut upper = self.bound_unpushed(reader)?;
        problem.report(Kind::Unseen).others(upper, |node| self.is_named(node).unwrap_or(true));
        if let Some(table) = &self.table {
            let allows = |node| Ok(problem.request.filter.allows(node) && !self.is_named(node)?);
            let tabled = table.others(self.shortlist.levels().1, allows)?;
            let is_named = |node| self.is_named(node).unwrap_or(true);
            problem.report(Kind::UnseenHubs).others(tabled, is_named);
            upper = upper.min(tabled);
        }
        self.shortlist.cover(upper);
        Ok(())
    }

    fn offer_run(&mut self, run: Run, cut: &mut Cut) -> Result<()> {
        // A hub's leaves lie side by side with the same numbers, and there may be millions.
        let mut last: Option<(Entry, Interval)> = None;
        for first in (0..run.values.len()).step_by(BLOCK) {
            let places = first..run.values.len().min(first + BLOCK);
            let mut kept = match self.naming {
                Naming::Frontier => u32::MAX >> (BLOCK - places.len()),
                _ => {
                    cut.sift(self.ranker.vectors, &run.values[places.clone()], &run.degrees[places])
                }
            };
            if kept == 0 {
                continue;
            }
            while kept != 0 {
                let place = first + kept.trailing_zeros() as usize;
                kept &= kept - 1;
                let entry = run.entry(place);
                if !entry.is_sink() {
                    let known = last.filter(|last| last.0 == entry).map(|last| last.1);
                    let bounds = known.unwrap_or_else(|| self.ranker.bounds(entry));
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
        let is_on_frontier = self.naming == Naming::Frontier && entry.is_reached;
        Ok(entry.is_pushed()
            || entry.is_sink()
            || is_on_frontier
            || self.named_hubs.contains(&node))
    }

    /// Offers the hubs whose scores the table gives, though no push has reached them.
    fn offer_lone_hubs(&mut self) -> Result<()> {
        let problem = self.ranker.problem;
        let Some(table) = &self.table else { return Ok(()) };
        for (node, Interval { lower, upper }) in table.lone_hubs()? {
            problem.report(Kind::LoneHub).node(node, [lower, upper]);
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
        let Ranker { problem, estimate, bound, .. } = self.ranker;
        let Problem { system, request, .. } = problem;
        if !grows_with_degree(problem) {
            return Ok(bound.at_most(system, 0.0, system.largest_degree));
        }
        let scale = reader.lens().scale();
        let sinks_above = request.query.sink_degree.filter(|_| problem.unit_weights);
        let limit = sinks_above.map_or(f64::INFINITY, |neighbours| neighbours as f64);
        // The best of the hubs so far, and a bound on this hub and every smaller node.
        let mut most: f64 = 0.0;
        let mut rest = 0.0;
        for &(hub, degree) in &reader.metadata().hubs {
            let hub = NodeId(hub);
            rest = bound.at_most(system, 0.0, degree * scale.high);
            if rest <= most.max(self.shortlist.levels().1) {
                break;
            }
            // A seed is no sink, however large.
            let is_sink = degree > limit && !request.is_seed(hub);
            if is_sink || !request.filter.allows(hub) || self.is_named(hub)? {
                continue;
            }
            let entry = estimate.entry(hub)?;
            let listed = DegreeRange { low: degree * scale.low, high: degree * scale.high };
            let range = listed.and(entry.degree.range(system));
            let mut own = bound.node(system, entry, range);
            own.upper = own.upper.min(rest);
            if self.naming == Naming::Hubs && own.upper > self.shortlist.bar() {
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

/// Whether a node's error may be larger, the larger its degree.
fn grows_with_degree(problem: Problem) -> bool {
    problem.system.exponent > 0.0 && problem.system.norm == Norm::Max
}

/// Passes over the pushed nodes that cannot matter. Whatever it passes is covered afterwards, so no
/// bound rests on where it is set.
struct Cut {
    /// No node of a greater degree is passed.
    degree: f64,
    first_kept: KnownDegree,
    /// The most error that a node of that degree has, and what turns a value into a score.
    error: f64,
    rate: f64,
    is_on: bool,
    value: f64,
    largest_passed: f64,
}

impl Cut {
    fn new(ranker: Ranker, reader: &Reader, is_on: bool) -> Self {
        let Ranker { problem, bound, .. } = ranker;
        let system = problem.system;
        let mut degree = system.largest_degree;
        let mut first_kept = KnownDegree::FIXED;
        if grows_with_degree(problem) {
            let least_hub = reader.metadata().hubs.last().map_or(0.0, |hub| hub.1);
            let tabled = ranker.flows.map_or(f64::INFINITY, |flows| flows.table().other_weight);
            degree = tabled.min(least_hub * reader.lens().scale().high);
            first_kept = KnownDegree::least_above(degree);
        }
        let error = bound.at_most(system, 0.0, degree);
        let rate = bound.score(Interval::exact(system.scale)).upper;
        Self { degree, first_kept, error, rate, is_on, value: 0.0, largest_passed: 0.0 }
    }

    /// Sets the cut so that what it passes is under the bar, or adds little to what is over it.
    fn renew(&mut self, shortlist: &Shortlist) {
        let (floor, rest) = shortlist.levels();
        let bar = shortlist.bar();
        let score = match self.error < bar {
            true => rest.max(self.error.midpoint(bar)) - self.error,
            false => floor / 2.0,
        };
        if self.is_on && shortlist.has_left_out() {
            self.value = self.value.max(score.min(floor) / self.rate);
        }
    }

    /// A bit for each node that has been pushed, and is not passed.
    #[inline]
    fn sift(&mut self, vectors: Vectors, values: &[f64], degrees: &[KnownDegree]) -> u32 {
        let Self { value: cut, first_kept, .. } = *self;
        let (kept, passed) = vectors.run(
            #[inline(always)]
            || {
                let mut kept = 0;
                // The bits of values that are not negative have their order.
                let mut passed = 0;
                for (place, (&value, &degree)) in values.iter().zip(degrees).enumerate() {
                    let is_small = (value <= cut) & (degree < first_kept) & (cut > 0.0);
                    kept |= u32::from(!is_small & (value != 0.0)) << place;
                    passed = passed.max(if is_small { value.to_bits() as i64 } else { 0 });
                }
                (kept, passed)
            },
        );
        self.largest_passed = self.largest_passed.max(f64::from_bits(passed as u64));
        kept
    }
}
