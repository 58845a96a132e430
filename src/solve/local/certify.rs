//! From a round's residual to the best ranking that a fair amount of work can prove: by the
//! one-sided bounds, then the two-sided bound, then twins.

use super::push::SparsePush;
use super::two_sided::{Tightened, TwoSided, TwoSidedBudget};
use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::core::problem::Problem;
use crate::proof::core::rounding::NEGLIGIBLE;
use crate::proof::core::system::Norm;
use crate::proof::hubs::flows::{Defects, HubFlows, SearchState, SeedRows};
use crate::proof::local::bound::ErrorBound;
use crate::proof::local::boundary::Boundary;
use crate::proof::local::estimate::Estimate;
use crate::proof::local::rank::{NamedNodes, Ranker};
use crate::solve::engine::Engine;
use crate::solve::reads::Reads;
use crate::solve::ties::{self, RIVALS};
use crate::store::{NodeId, Reader};
use crate::witness::Kind;

/// A filter that allows no more nodes than this is looked up node by node, whatever k is.
const FEW_LISTED: usize = 1024;

/// What there is to rank by after a round.
#[derive(Clone, Copy)]
pub struct BoundedEstimate<'a> {
    pub estimate: Estimate<'a>,
    pub bound: &'a ErrorBound,
    pub boundary: &'a Boundary,
    pub naming: NamedNodes,
}

/// What a search's rankings share from round to round.
pub struct Certifier<'a> {
    pub problem: Problem<'a>,
    hubs: Option<&'a SeedRows>,
    /// The push for the two-sided bound.
    backward: &'a mut SparsePush,
    tightened: Tightened,
    /// All the nodes that the filter allows, if they are few.
    listed: Option<Vec<NodeId>>,
    defects: Defects,
    /// The bar of the last ranking.
    bar: f64,
    /// The nodes that the query's earlier searches have visited.
    visited_before: u64,
    /// The most nodes that have had a residual in this search.
    visited: u64,
}

impl<'a> Certifier<'a> {
    pub fn new(
        reader: &mut Reader,
        problem: Problem<'a>,
        hubs: Option<&'a SeedRows>,
        backward: &'a mut SparsePush,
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
    pub fn rank(&mut self, engine: &mut Engine, round: BoundedEstimate) -> Result<Ranking> {
        let flows = self.flows(engine, round)?;
        let ranker = ranker(
            engine,
            self.problem,
            round,
            self.listed.as_deref(),
            flows.as_ref(),
        );
        ranker.rank(&engine.reader, round.naming, RIVALS)
    }

    /// What the hub table says in this round. If updates have left defects in it, the largest are
    /// looked up. The cut is set so that the others widen a bound by only a share of its error, or
    /// of the bar.
    fn flows(
        &mut self,
        engine: &mut Engine,
        round: BoundedEstimate,
    ) -> Result<Option<HubFlows<'a>>> {
        let Some(hubs) = self.hubs else {
            return Ok(None);
        };
        let system = self.problem.system;
        let BoundedEstimate {
            estimate, bound, ..
        } = round;
        let shares = engine.budget.tuning.table;
        let error = bound.most_error();
        let unseen = error * system.ceiling(hubs.table().other_weight);
        let allowed = (shares.wear_of_error * unseen).max(shares.wear_of_bar * self.bar);
        let cut = error.max(allowed / hubs.widening).min(f64::MAX);
        let searched = SearchState {
            system,
            estimate,
            bound,
        };
        hubs.flows(&mut engine.reader, searched, cut, &mut self.defects)
            .map(Some)
    }

    /// The best ranking, which goes into the query's trace.
    pub fn certify(
        &mut self,
        engine: &mut Engine,
        round: BoundedEstimate,
        effort: TwoSidedBudget,
    ) -> Result<Ranking> {
        let ranking = self.best(engine, round, effort)?;
        self.problem.report(Kind::Ranking).ranking(&ranking);
        engine.record(&ranking);
        self.bar = ranking.bar();
        Ok(ranking)
    }

    /// Ranks by the one-sided bounds, and then tries ties and the two-sided bound on the nodes in
    /// doubt.
    fn best(
        &mut self,
        engine: &mut Engine,
        round: BoundedEstimate,
        effort: TwoSidedBudget,
    ) -> Result<Ranking> {
        let problem = self.problem;
        let Problem {
            system, request, ..
        } = problem;
        let flows = self.flows(engine, round)?;
        let forward = ranker(
            engine,
            problem,
            round,
            self.listed.as_deref(),
            flows.as_ref(),
        );
        let tuning = engine.budget.tuning;
        let reader = &mut engine.reader;
        let hubs = if round.naming == NamedNodes::Hubs {
            reader.metadata().hubs.len()
        } else {
            0
        };
        let mut ranking = forward.rank(reader, round.naming, RIVALS + hubs)?;
        let goal = ranking.goal;
        let degree = |node| twin_degree(problem, round.estimate, node);
        if ties::is_crowded(&ranking, degree) {
            let mut all = forward.rank(reader, round.naming, goal.most_ties)?;
            ties::settle(reader, system, request, &mut all, degree, Reads::Any)?;
            if all.is_final() {
                return Ok(all);
            }
        }
        let Some(weakest) = ranking.results.get(goal.k - 1) else {
            return Ok(ranking);
        };
        // Only an exact query needs a tie badly enough to take a fault for it.
        let reads = if goal.is_exact() {
            Reads::Any
        } else {
            Reads::Held
        };
        // Tightening raises the bar a little, and does nothing for the nodes that have no name.
        let is_near = ranking.others <= goal.bar(weakest.middle());
        if !ranking.is_certified() && is_near && goal.precision.is_none() {
            ties::settle(reader, system, request, &mut ranking, degree, reads)?;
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
        ties::settle(reader, system, request, &mut ranking, degree, reads)?;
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
        let entry = weakest
            .map(|result| estimate.entry(result.node))
            .transpose()?;
        let degree = entry
            .filter(|entry| !entry.degree.is_fixed())
            .unwrap_or_default()
            .degree;
        let rounding = bound.least_width(system, score, degree.range(system));
        let error = bound.least_z() * system.ceiling(system.largest_degree);
        let matters = is_settled || estimate.totals().is_signed;
        Ok(matters && error < rounding / 64.0)
    }
}

/// About the factor by which a ranking's intervals must shrink for it to be certified, and at least
/// 1.
pub fn needed_shrink(ranking: &Ranking) -> f64 {
    let goal = ranking.goal;
    if ranking.bar() == 0.0 {
        return 1.0;
    }
    let mut shrink = ranking.others / ranking.bar();
    let pair = ranking
        .results
        .get(goal.k - 1)
        .zip(ranking.rivals.get(goal.extra));
    if let Some((weakest, rival)) = pair {
        let higher = weakest.middle().max(rival.middle());
        let lower = weakest.middle().min(rival.middle());
        let gap = goal.bar(higher) - lower;
        shrink = shrink.max((weakest.width() + rival.width()) / 2.0 / gap);
    }
    shrink.max(1.0)
}

fn ranker<'r>(
    engine: &Engine,
    problem: Problem<'r>,
    round: BoundedEstimate<'r>,
    listed: Option<&'r [NodeId]>,
    flows: Option<&'r HubFlows<'r>>,
) -> Ranker<'r> {
    let BoundedEstimate {
        estimate, bound, ..
    } = round;
    Ranker {
        problem,
        estimate,
        bound,
        listed,
        flows,
        vectors: engine.budget.vectors,
    }
}

/// A number that twins share, for a node that has been pushed. It is the degree itself wherever the
/// proof of a tie uses that.
pub fn twin_degree(problem: Problem, estimate: Estimate, node: NodeId) -> Option<f64> {
    let entry = estimate.entry(node).ok()?;
    let must_be_exact = problem.system.norm != Norm::Max && problem.unit_weights;
    let is_known = if must_be_exact {
        entry.degree.is_exact()
    } else {
        entry.degree.is_nearly_exact()
    };
    (entry.is_pushed() && !entry.degree.is_fixed() && is_known).then(|| entry.degree.low())
}
