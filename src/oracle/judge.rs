//! Holds claims and answers against the truth, and counts them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::truth::Truth;
use super::wide::{ONE, Wide, ZERO, wide};
use crate::Scores;
use crate::query::Answer;
use crate::store::NodeId;
use crate::witness::{Claim, Judge, Kind, Subject};

/// The oracle's own relative error, a hundred-millionth of one rounding. Nothing else is allowed
/// for. Without this a bound that equals the truth, such as 1, could not be judged.
const OWN_ERROR: f64 = 1e-24;

pub fn is_at_most(low: Wide, high: Wide) -> bool {
    low <= high || (low - high).0 <= OWN_ERROR * high.0
}

pub fn holds([lower, upper]: [f64; 2], truth: Wide) -> bool {
    is_at_most(wide(lower), truth) && is_at_most(truth, wide(upper))
}

/// How many claims of each kind have been checked.
#[derive(Debug)]
pub struct Tally([AtomicU64; Kind::ALL.len()]);

impl Tally {
    pub fn new() -> Arc<Self> {
        Arc::new(Self(std::array::from_fn(|_| AtomicU64::new(0))))
    }

    pub fn count(&self, kind: Kind) {
        self.0[kind as usize].fetch_add(1, Relaxed);
    }

    pub fn of(&self, kind: Kind) -> u64 {
        self.0[kind as usize].load(Relaxed)
    }

    pub fn total(&self) -> u64 {
        Kind::ALL.iter().map(|&kind| self.of(kind)).sum()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Kind::ALL
            .iter()
            .try_for_each(|&kind| writeln!(out, "{:>12}  {kind:?}", self.of(kind)))?;
        writeln!(out, "{:>12}  in all", self.total())
    }
}

/// The judge of one query. It panics at the first false claim.
pub struct QueryJudge {
    pub truth: Truth,
    pub names: Arc<[String]>,
    /// Whether the query's `only` and `exclude` let each node through.
    pub listed: Vec<bool>,
    pub tally: Arc<Tally>,
}

impl fmt::Debug for QueryJudge {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.truth.query.fmt(out)
    }
}

impl Judge for QueryJudge {
    fn hear(&self, kind: Kind, subject: Subject, claim: Claim) {
        let scores = self.truth.scores(subject);
        let check = |node: NodeId, bounds: [f64; 2]| {
            let score = scores[node.index()];
            assert!(
                holds(bounds, score),
                "{kind:?} puts {subject:?} of {node:?} in {bounds:?}, and it is {score:?}\n{self:?}"
            );
        };
        match claim {
            Claim::Between(node, bounds) => check(node, bounds),
            Claim::AtMost(upper, is_covered) => {
                let above = scores.iter().zip(0..).filter(|(score, _)| score.0 >= upper);
                let nodes = above
                    .map(|(_, node)| NodeId(node))
                    .filter(|&node| is_covered(node));
                nodes.for_each(|node| check(node, [0.0, upper]));
            }
            Claim::Equal(nodes, roundings) => {
                let [a, b] = nodes.map(|node| scores[node.index()]);
                assert!(
                    is_tie(a, b, roundings),
                    "{kind:?} ties {nodes:?}: {a:?} {b:?}\n{self:?}"
                );
            }
            Claim::Escape { .. } => panic!("a query has no escape probability"),
        }
        self.tally.count(kind);
    }
}

fn is_tie(a: Wide, b: Wide, roundings: u64) -> bool {
    let room = ONE + wide(roundings as f64 * f64::EPSILON / 2.0);
    // The oracle loses digits as it nears underflow.
    is_at_most(a, b * room) && is_at_most(b, a * room) || a.0.max(b.0) < 1e-240
}

impl QueryJudge {
    fn eligible(&self) -> Vec<bool> {
        let Self { truth, listed, .. } = self;
        let mut allowed = listed.clone();
        for seed in (0..listed.len()).filter(|&node| truth.is_seed(node)) {
            allowed[seed] &= truth.query.include_seeds || truth.query.uniform;
            for &(next, _) in truth.arcs[seed]
                .iter()
                .filter(|_| truth.query.exclude_neighbors)
            {
                allowed[next] &= truth.is_seed(next);
            }
        }
        truth
            .reached()
            .into_iter()
            .zip(allowed)
            .map(|(reached, is)| reached && is)
            .collect()
    }

    pub fn has_score_above(&self, bar: f64) -> bool {
        self.truth
            .scores(Subject::Closeness)
            .iter()
            .any(|&score| !is_at_most(score, wide(bar)))
    }

    /// Checks the scores of these nodes, in the measure's own terms.
    pub fn check_scores(&self, nodes: &[usize], found: &Scores, error: f64) {
        let scores = self.truth.scores(Subject::Closeness);
        let ceiling = self.truth.ceiling();
        assert_eq!(found.values.len(), nodes.len());
        for (at, &node) in nodes.iter().enumerate() {
            let value = found.values[at];
            let lower = found.lower[at];
            let upper = found.upper[at];
            let score = scores[node];
            let is_true = ceiling.map_or(holds([lower, upper], score), |ceiling| {
                is_at_most(wide(lower) + score, ceiling) && is_at_most(ceiling, wide(upper) + score)
            });
            assert!(
                is_true && lower <= value && value <= upper && upper - lower <= error,
                "node {node} of closeness {score:?} has {value} in [{lower}, {upper}], to within \
                 {error}\n{self:?}"
            );
            self.tally.count(Kind::Answer);
        }
    }

    /// Checks all that an answer says, in the measure's own terms.
    pub fn check(&self, answer: &Answer) {
        let query = &self.truth.query;
        let ceiling = self.truth.ceiling();
        let scores = self.truth.scores(Subject::Closeness);
        let mut left_out = self.eligible();
        macro_rules! require {
            ($claim:expr, $about:expr) => {
                let claim = stringify!($claim);
                let about = $about;
                assert!($claim, "Answer fails {claim} for {about:?}\n{answer:?}");
            };
        }
        let closeness = |score: f64| ceiling.map_or(wide(score), |ceiling| ceiling - wide(score));
        // A distance is known to the oracle's precision in its ceiling.
        let base = ceiling.unwrap_or(ZERO);
        let at_most = |low: Wide, high: Wide| is_at_most(low + base, high + base);
        let number = |name: &String| self.names.iter().position(|it| it == name).unwrap();

        let k = query.cap().unwrap_or(scores.len());
        let threshold = query.threshold.map(wide);
        let wanted = k.min(left_out.iter().filter(|&&is| is).count());
        require!(answer.results.len() <= k + query.extra, k);
        if answer.certified && answer.results.len() < wanted {
            require!(
                threshold.is_some_and(|it| wide(answer.rest_bound) <= it),
                wanted
            );
        }
        let mut found = Vec::new();
        for result in &answer.results {
            let node = number(&result.node);
            let ends = [result.lower, result.upper].map(closeness);
            let [least, most] = if ceiling.is_some() {
                [ends[1], ends[0]]
            } else {
                ends
            };
            require!(std::mem::take(&mut left_out[node]), result);
            require!(
                at_most(least, scores[node]) && at_most(scores[node], most),
                scores[node]
            );
            require!(
                result.lower <= result.score && result.score <= result.upper,
                result
            );
            if let Some(share) = query.precision.filter(|_| answer.certified) {
                require!(
                    wide(result.upper) <= (ONE + wide(share)) * wide(result.lower),
                    result
                );
            }
            // A distance is too coarse to show the rule, so there its consequence is checked.
            found.push((
                if ceiling.is_some() {
                    scores[node]
                } else {
                    least
                },
                scores[node],
            ));
            self.tally.count(Kind::Answer);
        }
        found.sort_by(|a, b| b.partial_cmp(a).unwrap());
        found.truncate(k);

        let tolerance = wide(query.tolerance.max(1e-10));
        let slack = wide(query.slack);
        let withstands = |lower, rival| is_at_most((ONE - tolerance) * rival, lower + slack);
        // Twins are each this near to one of them, where layers are mixed.
        let apart = if self.truth.graph.layered {
            2 * 12 * 3
        } else {
            0
        };
        for tie in answer.ties.iter().map(number) {
            require!(std::mem::take(&mut left_out[tie]), tie);
            require!(
                found.iter().any(|it| is_tie(it.1, scores[tie], apart)),
                scores[tie]
            );
            require!(
                found.iter().all(|it| withstands(it.1, scores[tie])),
                scores[tie]
            );
        }
        let bound = closeness(answer.rest_bound);
        let mut best = ZERO;
        for node in (0..scores.len()).filter(|&node| left_out[node]) {
            require!(at_most(scores[node], bound), (node, scores[node]));
            best = if scores[node] > best {
                scores[node]
            } else {
                best
            };
        }
        let raised = |rest: Wide| threshold.filter(|&it| it > rest).unwrap_or(rest);
        let rest = raised(if ceiling.is_some() { best } else { bound });
        for (result, _) in answer.results.iter().zip(&answer.proved).filter(|it| *it.1) {
            require!(
                withstands(scores[number(&result.node)], raised(best)),
                result
            );
        }
        require!(
            !answer.certified || found.iter().all(|it| withstands(it.0, rest)),
            rest
        );
        self.tally.count(Kind::Answer);
    }
}
