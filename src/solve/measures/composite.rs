//! Measures that combine the solutions of several systems.
//!
//! - Reverse `php` is `y_i / v_i`. Here y is `ppr` without restarts at dead ends, and `v_i`, which
//!   lies in `α..=1`, is the same score from i to itself. Only candidates need their `v_i`.
//! - `roundtrip` from several seeds is `(d^β·x)^β · (d^β·v)^(1−β)`, for `ei` x and reverse `ppr` v.
//!
//! Each factor's own top nodes are the candidates, and its bound on the rest bounds all others.
//! The candidates grow in number and in precision until the ranking is final. The bounds are those of
//! [`proof::measures::composite`](crate::proof::measures::composite).

use std::collections::HashMap;

use crate::error::Result;
use crate::proof::core::certificate::contradiction;
use crate::proof::core::report::Reporter;
use crate::proof::measures::composite::{geometric_mean, quotient};
use crate::proof::{Bounded, Interval, QueryDirection, Ranking, Shortlist, System};
use crate::query::{Filter, Goal, Measure, Method, Request};
use crate::solve::{Engine, Solver};
use crate::store::NodeId;
use crate::witness::{Kind, Subject};

/// Rounding leaves no interval narrower than about this share of its score.
const FINEST_SHARE: f64 = 1e-13;

/// What a factor's search takes for each node that it is asked for.
const BYTES_A_CANDIDATE: usize = 2048;
/// The precision of the first round.
const FIRST_PRECISION: f64 = 0.04;

/// What is known of one node's `v_i`.
#[derive(Clone, Copy)]
struct OwnReturn {
    /// `None` if its search gave no result.
    bounds: Option<Interval>,
    /// The precision that was asked of it.
    precision: f64,
}

/// One factor of `roundtrip`, at the candidates.
struct FactorBounds {
    found: HashMap<NodeId, Interval>,
    /// No candidate that was not found scores above this.
    rest: f64,
}

impl FactorBounds {
    fn at(&self, node: NodeId) -> Interval {
        self.found
            .get(&node)
            .copied()
            .unwrap_or(Interval::up_to(self.rest))
    }
}

struct Composite<'a> {
    engine: &'a mut Engine,
    request: &'a Request<'a>,
    solver: Solver,
    /// How many nodes each factor is asked for, and to what share of their scores.
    depth: usize,
    precision: f64,
    returns: HashMap<NodeId, OwnReturn>,
}

/// Whether the request's measure needs [`search`].
pub fn is_needed(request: &Request) -> bool {
    match request.measure {
        Measure::Php | Measure::Dht => request.query.reverse,
        Measure::Roundtrip => !request.query.reverse && request.seeds.len() != 1,
        _ => false,
    }
}

/// Gives `None` if the fault limit allows no search at all.
pub fn search(engine: &mut Engine, request: &Request, solver: Solver) -> Result<Option<Ranking>> {
    let goal = request.goal;
    let nodes = engine.reader.metadata().shape.nodes as usize;
    let wanted = if goal.is_capped {
        goal.k + goal.extra
    } else {
        1
    };
    let needed = if goal.width.is_some() { goal.k } else { wanted };
    let deepest = nodes
        .min(engine.budget.state / BYTES_A_CANDIDATE)
        .max(needed);
    // No closeness is above its ceiling, or else above 1, so this share of one is within the width.
    let width = goal
        .width
        .map(|width| (width / goal.ceiling.unwrap_or(1.0)).max(FINEST_SHARE));
    let finest = goal
        .precision
        .into_iter()
        .chain(width)
        .fold(goal.tolerance, f64::min)
        / 8.0;
    let depth = deepest.min(2 * wanted + 8);
    let precision = finest.max(FIRST_PRECISION);
    let mut search = Composite {
        engine,
        request,
        solver,
        depth,
        precision,
        returns: HashMap::new(),
    };
    let mut best = None;
    loop {
        // The trace shows rounds of the whole, not of its factors.
        let trace = search.engine.trace.take();
        let ranking = match request.measure {
            Measure::Roundtrip => search.roundtrip(),
            _ => search.reverse_hitting(),
        };
        search.engine.trace = trace;
        let Some(ranking) = ranking? else {
            return Ok(best);
        };
        search.engine.record(&ranking);

        // More candidates lower the bound on the others. More precision helps only once that is near
        // what the results must beat.
        let before = (search.depth, search.precision);
        if ranking.others > ranking.bar() {
            search.depth = deepest.min(2 * search.depth);
        }
        if ranking.others <= ranking.bar() * (1.0 + 4.0 * search.precision) {
            search.precision = finest.max(search.precision * search.precision.max(1e-3).sqrt());
        }
        let is_stuck = before == (search.depth, search.precision);
        if ranking.is_final() || is_stuck || search.engine.reader.faults_left() == 0 {
            return Ok(Some(ranking));
        }
        best = Some(ranking);
    }
}

impl Composite<'_> {
    /// The best `k` nodes of one factor that pass the filter.
    fn factor(&mut self, system: &System, filter: Filter, k: usize) -> Result<Option<Ranking>> {
        let goal = Goal {
            k,
            extra: 0,
            tolerance: self.precision,
            slack: 0.0,
            threshold: 0.0,
            width: None,
            ceiling: None,
            is_capped: true,
            precision: Some(self.precision),
            ..self.request.goal
        };
        let request = Request {
            filter,
            goal,
            ..self.request.clone()
        };
        match (self.solver)(self.engine, &request, system)? {
            Some(ranking) if ranking.is_crossed => Err(contradiction()),
            ranking => Ok(ranking),
        }
    }

    /// One round of reverse `php` or `dht`, at the present depth and precision.
    fn reverse_hitting(&mut self) -> Result<Option<Ranking>> {
        let request = self.request;
        let alpha = self.request.query.alpha;
        let Some(ppr) = self
            .engine
            .system(request, Measure::Ppr, QueryDirection::Forward)?
        else {
            return Ok(None);
        };
        let scale = if request.measure == Measure::Dht {
            1.0 / alpha
        } else {
            1.0
        };
        let visits = System {
            scale,
            restarts: false,
            subject: Subject::Visits,
            ..ppr
        };
        let Some(visits) = self.factor(&visits, request.filter.clone(), self.depth)? else {
            return Ok(None);
        };
        loop {
            let mut shortlist = Shortlist::new(request.goal, self.depth);
            if visits.rest() > 0.0 {
                shortlist.cover(quotient(Interval::up_to(visits.rest()), None, alpha).upper);
            }
            for &Bounded { node, lower, upper } in &visits.results {
                let own = self.returns.get(&node).and_then(|known| known.bounds);
                let Interval { lower, upper } = quotient(Interval { lower, upper }, own, alpha);
                shortlist.offer(Bounded { node, lower, upper });
            }
            let ranking = shortlist.finish();
            Reporter::new(request, Kind::ReverseHitting).ranking(&ranking);
            let is_coarse = |node: &NodeId| {
                self.returns
                    .get(node)
                    .is_none_or(|known| known.precision > self.precision)
            };
            let candidates = ranking
                .results
                .iter()
                .chain(&ranking.rivals)
                .map(|it| it.node);
            let coarse: Vec<NodeId> = candidates.filter(is_coarse).take(request.goal.k).collect();
            if coarse.is_empty() || (ranking.is_final() && self.has_every_return(&ranking)) {
                return Ok(Some(ranking));
            }
            for node in coarse {
                let own = self.own_return(node)?;
                self.returns.insert(
                    node,
                    OwnReturn {
                        bounds: own,
                        precision: self.precision,
                    },
                );
            }
        }
    }

    fn has_every_return(&self, ranking: &Ranking) -> bool {
        ranking
            .results
            .iter()
            .all(|result| self.returns.contains_key(&result.node))
    }

    /// Bounds on `v_i`.
    fn own_return(&mut self, node: NodeId) -> Result<Option<Interval>> {
        let query = self.request.query;
        let mut seeds = vec![(node, 1.0)];
        // The query's seeds are no sinks. A sweep spares only its system's seeds, so they stay among
        // those, with no weight.
        if query.sink_degree.is_some() && matches!(query.method, Method::Auto | Method::Global) {
            let others = self.request.seeds.iter().filter(|&&(seed, _)| seed != node);
            seeds.extend(others.map(|&(seed, _)| (seed, 0.0)));
            seeds.sort_unstable_by_key(|&(seed, _)| seed);
        }
        let alone = Request {
            seeds,
            is_uniform: false,
            ..self.request.clone()
        };
        let Some(system) = self
            .engine
            .system(&alone, Measure::Ppr, QueryDirection::Reverse)?
        else {
            return Ok(None);
        };
        let system = System {
            subject: Subject::Return(node),
            ..system
        };
        let ranking = self.factor(&system, Filter::allowing(vec![node]), 1)?;
        Ok(ranking.and_then(|ranking| ranking.results.first().map(Bounded::interval)))
    }

    /// One round of `roundtrip`: it finds each factor's best nodes, and then both factors at all those.
    fn roundtrip(&mut self) -> Result<Option<Ranking>> {
        let request = self.request;
        let beta = self.request.query.beta;
        let mut systems = Vec::new();
        let mut rests = Vec::new();
        let mut candidates = Vec::new();
        for (direction, subject) in [
            (QueryDirection::Forward, Subject::There),
            (QueryDirection::Reverse, Subject::Back),
        ] {
            let Some(ppr) = self.engine.system(request, Measure::Ppr, direction)? else {
                return Ok(None);
            };
            let system = System {
                exponent: beta,
                subject,
                ..ppr
            };
            let Some(top) = self.factor(&system, request.filter.clone(), self.depth)? else {
                return Ok(None);
            };
            candidates.extend(top.results.iter().map(|result| result.node));
            rests.push(top.rest());
            systems.push(system);
        }
        candidates.sort_unstable();
        candidates.dedup();

        let mut factors = Vec::new();
        for system in &systems {
            let filter = Filter::allowing(candidates.clone());
            let k = candidates.len().max(1);
            let Some(scored) = self.factor(system, filter, k)? else {
                return Ok(None);
            };
            let bounds = scored.results.iter().map(|it| (it.node, it.interval()));
            factors.push(FactorBounds {
                found: bounds.collect(),
                rest: scored.rest(),
            });
        }
        let mut shortlist = Shortlist::new(request.goal, 0);
        if rests.iter().all(|&rest| rest > 0.0) {
            shortlist.cover(
                geometric_mean(Interval::up_to(rests[0]), Interval::up_to(rests[1]), beta).upper,
            );
        }
        for node in candidates {
            let [there, back] = [&factors[0], &factors[1]].map(|factor| factor.at(node));
            let Interval { lower, upper } = geometric_mean(there, back, beta);
            shortlist.offer(Bounded { node, lower, upper });
        }
        let ranking = shortlist.finish();
        Reporter::new(request, Kind::Roundtrip).ranking(&ranking);
        Ok(Some(ranking))
    }
}
