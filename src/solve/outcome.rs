//! What any search hands back: an answer that still lacks its names.

use crate::error::Result;
use crate::proof::Ranking;
use crate::proof::certificate::contradiction;
use crate::query::{Answer, Chance, Measure, Query, Request, Scored};
use crate::solve::Engine;
use crate::store::{NodeId, shortlex};

/// A result in the measure's own terms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Found {
    pub node: NodeId,
    pub score: f64,
    pub lower: f64,
    pub upper: f64,
}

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
}

impl Outcome {
    /// Turns closeness into the measure: for `dht` and `tht`, the ceiling less the closeness.
    pub fn of(ranking: Ranking, query: &Query, measure: Measure) -> Result<Self> {
        if ranking.is_crossed {
            return Err(contradiction());
        }
        let (certified, mut rest_bound) = (ranking.is_certified(), ranking.rest());
        let admitted = ranking.results.iter().chain(ranking.rivals.iter().take(ranking.goal.extra));
        let mut results: Vec<Found> = admitted
            .map(|at| Found {
                node: at.node,
                score: at.estimate(),
                lower: at.lower,
                upper: at.upper,
            })
            .collect();
        results.sort_by(|a, b| b.score.total_cmp(&a.score));

        if let Some(ceiling) = query.ceiling(measure) {
            let rounding = 2.0 * f64::EPSILON * ceiling;
            // `1/α` may have been rounded down, and then a distance can pass it.
            let is_short = measure == Measure::Dht && query.alpha.mul_add(ceiling, -1.0) < 0.0;
            let farthest = if is_short { ceiling.next_up() } else { ceiling };
            let least = |most: f64| (ceiling - most - rounding).max(0.0);
            for found in &mut results {
                let upper = (ceiling - found.lower + rounding).min(farthest);
                (found.lower, found.upper) = (least(found.upper), upper);
                found.score = (ceiling - found.score).max(found.lower).min(found.upper);
            }
            rest_bound = if rest_bound == 0.0 { ceiling } else { least(rest_bound) };
        }
        Ok(Self { results, rest_bound, certified, ties: ranking.ties, ..Self::default() })
    }

    /// The outcome of a search, which has no ranking if the fault limit allowed none.
    pub fn ranked(ranking: Option<Ranking>, request: &Request) -> Result<Self> {
        let Request { query, measure, .. } = *request;
        ranking.map_or_else(
            || Ok(Self::unknown(query, measure)),
            |found| Self::of(found, query, measure),
        )
    }

    /// The outcome when the fault limit allows no search at all.
    pub fn unknown(query: &Query, measure: Measure) -> Self {
        use Measure::*;
        let rest_bound = match measure {
            Dht | Tht | Median | Majority | ExpectedReliable => 0.0,
            Ei | Katz => f64::MAX,
            _ => 1.0,
        };
        let sampled = measure.is_sampled() || query.method == crate::query::Method::Walks;
        Self { rest_bound, sampled, cut_short: measure.is_sampled(), ..Self::default() }
    }

    /// Looks up the names and closes the audit.
    pub fn named(self, engine: &mut Engine, query: Query) -> Result<Answer> {
        let reader = &mut engine.reader;
        let Self { rest_bound, certified, sampled, distribution, cut_short, .. } = self;
        let mut results = Vec::with_capacity(self.results.len());
        for Found { node, score, lower, upper } in self.results {
            results.push(Scored { node: reader.name(node)?, score, lower, upper });
        }
        let ties = self.ties.into_iter().map(|node| reader.name(node)).collect::<Result<_>>()?;
        let measure = query.measure_for(&reader.metadata().shape);
        if measure.is_uncertain() {
            // Ties go by name, so that the layout does not show in the answer.
            for tied in results.chunk_by_mut(|a, b| a.score == b.score) {
                tied.sort_unstable_by(|a, b| shortlex(a.node.as_bytes(), b.node.as_bytes()));
            }
        }
        let (trace, audit) = (engine.trace.take().unwrap_or_default(), reader.audit());
        Ok(Answer {
            measure,
            certified,
            sampled,
            results,
            rest_bound,
            ties,
            distribution,
            cut_short,
            trace,
            audit,
            query,
        })
    }
}
