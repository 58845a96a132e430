//! What any search hands back: an answer that still lacks its names.

use super::engine::Engine;
use crate::error::{Error, Result};
use crate::proof::core::certificate::contradiction;
use crate::proof::{Bounded, Ranking};
use crate::query::{Answer, Chance, Measure, Method, Query, Request, ResultNodes, Scored, Walk};
use crate::store::{Direction, NodeId, Reader, name_bytes, shortlex};

/// A result in the measure's own terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Found {
    pub node: NodeId,
    pub score: f64,
    pub lower: f64,
    pub upper: f64,
}

impl From<&Bounded> for Found {
    fn from(at: &Bounded) -> Self {
        Self {
            node: at.node,
            score: at.estimate(),
            lower: at.lower,
            upper: at.upper,
        }
    }
}

impl Found {
    /// Turns closeness into the measure: for `dht` and `tht`, the ceiling less the closeness.
    #[inline]
    pub fn in_measure(self, query: &Query, measure: Measure) -> Self {
        let Some(ceiling) = query.ceiling(measure) else {
            return self;
        };
        let rounding = 2.0 * f64::EPSILON * ceiling;
        // `1/α` may have been rounded down, and then a distance can pass it.
        let is_short = measure == Measure::Dht && query.alpha.mul_add(ceiling, -1.0) < 0.0;
        let farthest = if is_short { ceiling.next_up() } else { ceiling };
        let lower = (ceiling - self.upper - rounding).max(0.0);
        let upper = (ceiling - self.lower + rounding).min(farthest);
        Self {
            score: (ceiling - self.score).max(lower).min(upper),
            lower,
            upper,
            ..self
        }
    }
}

/// An answer whose nodes are still numbers.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// Closest first.
    pub results: Vec<Found>,
    pub rest_bound: f64,
    pub certified: bool,
    pub sampled: bool,
    pub ties: Vec<NodeId>,
    pub distribution: Vec<Chance>,
    pub cut_short: bool,
    pub too_small: bool,
    /// For each result, whether its own bounds prove that it belongs. Empty if only all together
    /// can.
    pub proved: Vec<bool>,
    pub tolerance_reached: Option<f64>,
    /// For each result its walks, once they have been asked for and found.
    pub paths: Vec<Vec<Walk>>,
}

impl Outcome {
    pub fn of(ranking: Ranking, query: &Query, measure: Measure) -> Result<Self> {
        let goal = ranking.goal;
        let rest = ranking.rest();
        if ranking.is_crossed {
            return Err(contradiction());
        } else if !goal.is_capped && ranking.results.len() == goal.k && rest > goal.threshold {
            return Err(Error::Limit(format!(
                "more nodes reach --threshold than the {} that fit; raise it or --memory, or set -k",
                goal.k
            )));
        }
        let certified = ranking.is_certified() && ranking.is_precise();
        let too_small = ranking.is_too_small();
        let mut results: Vec<Found> = ranking.admitted().map(Found::from).collect();
        results.sort_by(|a, b| b.score.total_cmp(&a.score));
        let proved = results
            .iter()
            .map(|found| ranking.withstands(found.lower))
            .collect();
        results
            .iter_mut()
            .for_each(|found| *found = found.in_measure(query, measure));
        let others = Found {
            node: NodeId(0),
            score: 0.0,
            lower: 0.0,
            upper: rest,
        };
        let rest_bound = match query.ceiling(measure) {
            Some(ceiling) if rest == 0.0 => ceiling,
            Some(_) => others.in_measure(query, measure).lower,
            None => rest,
        };
        let tolerance_reached = Some(ranking.tolerance_reached());
        let ties = ranking.ties;
        Ok(Self {
            results,
            rest_bound,
            certified,
            ties,
            proved,
            tolerance_reached,
            too_small,
            ..Self::default()
        })
    }

    /// The outcome of a search, which has no ranking if the fault limit allowed none.
    pub fn ranked(ranking: Option<Ranking>, request: &Request) -> Result<Self> {
        let Request { query, measure, .. } = *request;
        match ranking {
            Some(ranking) => Self::of(ranking, query, measure),
            None => Ok(Self::unknown(query, measure)),
        }
    }

    /// The outcome when the fault limit allows no search at all.
    pub fn unknown(query: &Query, measure: Measure) -> Self {
        use Measure::*;
        let rest_bound = match measure {
            Dht | Tht | Median | Majority | ExpectedReliable => 0.0,
            Ei | Katz => f64::MAX,
            Ppr if query.degree_power.is_some() => f64::MAX,
            _ => 1.0,
        };
        let sampled = measure.is_sampled() || query.method == Method::Walks;
        Self {
            rest_bound,
            sampled,
            cut_short: measure.is_sampled(),
            ..Self::default()
        }
    }

    /// The outcome when there is no seed, so that no node is eligible.
    pub fn empty(query: &Query, measure: Measure) -> Self {
        use Measure::*;
        let is_distance = matches!(measure, Median | Majority | ExpectedReliable);
        let farthest = if is_distance { f64::INFINITY } else { 0.0 };
        let rest_bound = query.ceiling(measure).unwrap_or(farthest);
        Self {
            rest_bound,
            certified: true,
            ..Self::default()
        }
    }

    /// Looks up the names and closes the audit.
    pub fn named(self, engine: &mut Engine, query: Query) -> Result<Answer> {
        let mut room = NameRoom {
            bytes: engine.budget.filter,
        };
        let reader = &mut engine.reader;
        let certified = self.certified;
        let mut proved = self.proved;
        proved.resize(self.results.len(), certified);
        let tolerance_reached = self
            .tolerance_reached
            .unwrap_or(if certified { 0.0 } else { 1.0 });
        let mut results = Vec::with_capacity(self.results.len());
        let mut paths = self.paths.into_iter();
        for Found {
            node,
            score,
            lower,
            upper,
        } in self.results
        {
            let paths = query.explain.then(|| paths.next().unwrap_or_default());
            let scored = Scored {
                node: reader.name(node)?,
                score,
                lower,
                upper,
                paths,
            };
            room.spend(scored.bytes() - size_of::<Scored>())?;
            results.push((node, scored));
        }
        let mut ties = Vec::with_capacity(self.ties.len());
        for node in self.ties {
            let name = reader.name(node)?;
            room.spend(name_bytes(&name))?;
            ties.push(name);
        }
        let measure = query.measure_for(&reader.metadata().shape);
        if measure.is_uncertain() {
            order_ties_by_name(&mut results);
        }
        let (nodes, results) = results.into_iter().unzip();
        let nodes = ResultNodes {
            file: std::sync::Arc::downgrade(reader.file()),
            nodes,
        };
        let trace = engine.trace.take().unwrap_or_default();
        let audit = reader.audit();
        Ok(Answer {
            lacks_hub_table: lacks_hub_table(reader, &query, measure),
            measure,
            certified,
            sampled: self.sampled,
            results,
            rest_bound: self.rest_bound,
            proved,
            tolerance_reached,
            nodes,
            ties,
            distribution: self.distribution,
            cut_short: self.cut_short,
            too_small: self.too_small,
            trace,
            audit,
            query,
        })
    }
}

/// The memory that is left for an answer's names and paths.
struct NameRoom {
    bytes: usize,
}

impl NameRoom {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.bytes = self.bytes.checked_sub(bytes).ok_or_else(|| {
            Error::Limit("the results' names do not fit; lower -k, or raise --memory".into())
        })?;
        Ok(())
    }
}

/// Sorts each run of equal scores by name, so that the layout does not show in the answer.
fn order_ties_by_name(results: &mut [(NodeId, Scored)]) {
    for tied in results.chunk_by_mut(|(_, a), (_, b)| a.score == b.score) {
        tied.sort_unstable_by(|(_, a), (_, b)| shortlex(a.node.as_bytes(), b.node.as_bytes()));
    }
}

/// Whether a query has read most of a store that is not tiny, and a hub table would have applied.
fn lacks_hub_table(reader: &Reader, query: &Query, measure: Measure) -> bool {
    let pages = reader.pages(Direction::Out).count;
    let tables = &reader.metadata().hub_tables;
    let would_apply = matches!(measure, Measure::Ppr | Measure::Roundtrip)
        && query.method == Method::Auto
        && !query.reverse
        && query.layers.is_none()
        && reader.file().inducer.is_none()
        && (1..=64).contains(&query.seed_count());
    would_apply
        && pages >= 16
        && 2 * reader.audit().distinct_pages > pages.into()
        && tables.iter().all(|table| table.alpha > query.alpha)
}
