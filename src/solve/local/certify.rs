//! From a round's residual to the best ranking that a fair amount of work can prove: by the
//! one-sided bounds, then the two-sided bound, then twins.

use super::push::Push;
use super::two_sided::{Effort, Tightened, TwoSided};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::NEGLIGIBLE;
use crate::proof::core::system::Norm;
use crate::proof::hubs::flows::{Defects, HubFlows, Searched, SeedRows};
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::rank::{Naming, Ranker};
use crate::solve::engine::Engine;
use crate::solve::ties::{self, RIVALS};
use crate::store::{NodeId, Reader};
use crate::witness::Kind;

/// A filter that allows no more nodes than this is looked up node by node, whatever k is.
const FEW_LISTED: usize = 1024;

/// What there is to rank by after a round.
#[derive(Clone, Copy)]
pub struct Round<'a> {
    pub estimate: Estimate<'a>,
    pub bound: &'a ErrorBound,
    pub boundary: &'a Boundary,
    pub naming: Naming,
}

/// What a search's rankings share from round to round.
pub struct Certifier<'a> {
    pub problem: Problem<'a>,
    hubs: Option<&'a SeedRows>,
    backward: &'a mut Push,
    tightened: Tightened,
    listed: Option<Vec<NodeId>>,
    defects: Defects,
    /// That of the last ranking.
    bar: f64,
    /// The nodes that the query's earlier searches have visited, and the most that this one has.
    visited_before: u64,
    visited: u64,
}

impl<'a> Certifier<'a> {
    pub fn new(
        reader: &mut Reader,
        problem: Problem<'a>,
        hubs: Option<&'a SeedRows>,
        backward: &'a mut Push,
    ) -> Self {
        let most = FEW_LISTED.max(2 * problem.request.goal.k);
        let listed = problem.request.filter.listed();
        let listed = listed.map(|nodes| nodes.take(most + 1).collect::<Vec<_>>());
        Self {
            problem,
            hubs,
            backward,
            tightened: Tightened::default(),
            listed: listed.filter(|nodes| nodes.len() <= most),
            defects: Defects::default(),
            bar: 0.0,
            visited_before: reader.counts().nodes_visited,
            visited: 0,
        }
    }

    /// Puts into the audit that this many nodes have a residual.
    pub fn count_visited(&mut self, reader: &mut Reader, nodes: u64) {
        self.visited = self.visited.max(nodes);
        reader.counts().nodes_visited = self.visited_before + self.visited;
    }

    /// The ranking by the one-sided bounds alone.
    pub fn rank(&mut self, engine: &mut Engine, round: Round) -> Result<Ranking> {
        let flows = self.flows(engine, round)?;
        let ranker = ranker(engine, self.problem, round, self.listed.as_deref(), flows.as_ref());
        ranker.rank(&engine.reader, round.naming, RIVALS)
    }

    /// What the hub table says in this round. If it is worn, enough defects are looked up for the
    /// others to add only a share to the error that there is, or to the bar.
    fn flows(&mut self, engine: &mut Engine, round: Round) -> Result<Option<HubFlows<'a>>> {
        let Some(hubs) = self.hubs else { return Ok(None) };
        let system = self.problem.system;
        let Round { estimate, bound, .. } = round;
        let shares = engine.budget.tuning.table;
        let error = bound.most_error();
        let unseen = error * system.ceiling(hubs.table().other_weight);
        let allowed = (shares.wear_of_error * unseen).max(shares.wear_of_bar * self.bar);
        let cut = error.max(allowed / hubs.widening).min(f64::MAX);
        let searched = Searched { system, estimate, bound };
        hubs.flows(&mut engine.reader, searched, cut, &mut self.defects).map(Some)
    }

    /// The best ranking, which goes into the query's trace.
    pub fn certify(
        &mut self,
        engine: &mut Engine,
        round: Round,
        effort: Effort,
    ) -> Result<Ranking> {
        let ranking = self.best(engine, round, effort)?;
        self.problem.report(Kind::Ranking).ranking(&ranking);
        engine.record(&ranking);
        self.bar = ranking.bar();
        Ok(ranking)
    }

    fn best(&mut self, engine: &mut Engine, round: Round, effort: Effort) -> Result<Ranking> {
        let problem = self.problem;
        let Problem { system, request, .. } = problem;
        let flows = self.flows(engine, round)?;
        let forward = ranker(engine, problem, round, self.listed.as_deref(), flows.as_ref());
        let tuning = engine.budget.tuning;
        let reader = &mut engine.reader;
        let hubs = if round.naming == Naming::Hubs { reader.metadata().hubs.len() } else { 0 };
        let mut ranking = forward.rank(reader, round.naming, RIVALS + hubs)?;
        let goal = ranking.goal;
        let degree = |node| twin_degree(problem, round.estimate, node);
        if ties::is_crowded(&ranking, degree) {
            let mut all = forward.rank(reader, round.naming, goal.most_ties)?;
            ties::settle(reader, system, request, &mut all, degree, true)?;
            if all.is_final() {
                return Ok(all);
            }
        }
        let Some(weakest) = ranking.results.get(goal.k - 1) else { return Ok(ranking) };
        // Tightening raises the bar a little, and does nothing for the nodes that have no name.
        let is_near = ranking.others <= goal.bar(weakest.lower.midpoint(weakest.upper));
        if !ranking.is_certified() && is_near && goal.precision.is_none() {
            ties::settle(reader, system, request, &mut ranking, degree, goal.is_exact())?;
            let mut two_sided = TwoSided {
                forward,
                boundary: round.boundary,
                transposed: &system.transposed(),
                backward: self.backward,
                earlier: &mut self.tightened,
                effort,
                tuning,
            };
            ranking = two_sided.settle(reader, ranking)?;
        }
        ties::settle(reader, system, request, &mut ranking, degree, goal.is_exact())?;
        Ok(ranking)
    }

    /// Whether the residual is now so small that lowering it can change no bound that matters.
    pub fn is_exhausted(
        &self,
        estimate: Estimate,
        bound: &ErrorBound,
        ranking: &Ranking,
    ) -> Result<bool> {
        let system = self.problem.system;
        if bound.least_z() <= 8.0 * NEGLIGIBLE {
            return Ok(true);
        }
        let is_settled = ranking.bar() > 0.0 || ranking.rest() == 0.0;
        let weakest = ranking.results.last();
        let score = weakest.map_or(ranking.goal.threshold, |result| result.lower);
        let entry = weakest.map(|result| estimate.entry(result.node)).transpose()?;
        let degree = entry.filter(|entry| !entry.degree.is_fixed()).unwrap_or_default().degree;
        let rounding = bound.least_width(system, score, degree.range(system));
        let error = bound.least_z() * system.ceiling(system.largest_degree);
        let matters = is_settled || estimate.ledger().is_signed;
        Ok(matters && error < rounding / 64.0)
    }
}

/// About the factor by which a ranking's intervals must shrink for it to be certified, and at least 1.
pub fn needed_fall(ranking: &Ranking) -> f64 {
    let goal = ranking.goal;
    if ranking.bar() == 0.0 {
        return 1.0;
    }
    let mut fall = ranking.others / ranking.bar();
    let pair = ranking.results.get(goal.k - 1).zip(ranking.rivals.get(goal.extra));
    if let Some((weakest, rival)) = pair {
        let [weakest_middle, rival_middle] = [weakest, rival].map(|it| it.lower.midpoint(it.upper));
        let gap = goal.bar(weakest_middle.max(rival_middle)) - weakest_middle.min(rival_middle);
        fall = fall.max((weakest.width() + rival.width()) / 2.0 / gap);
    }
    fall.max(1.0)
}

fn ranker<'r>(
    engine: &Engine,
    problem: Problem<'r>,
    round: Round<'r>,
    listed: Option<&'r [NodeId]>,
    flows: Option<&'r HubFlows<'r>>,
) -> Ranker<'r> {
    let Round { estimate, bound, .. } = round;
    Ranker { problem, estimate, bound, listed, flows, vectors: engine.budget.vectors }
}

/// A number that twins share, for a node that has been pushed. It is the degree itself wherever the
/// proof of a tie uses that.
pub fn twin_degree(problem: Problem, estimate: Estimate, node: NodeId) -> Option<f64> {
    let entry = estimate.entry(node).ok()?;
    let must_be_exact = problem.system.norm != Norm::Max && problem.unit_weights;
    let is_known =
        if must_be_exact { entry.degree.is_exact() } else { entry.degree.is_nearly_exact() };
    (entry.is_pushed() && !entry.degree.is_fixed() && is_known).then(|| entry.degree.low())
}
