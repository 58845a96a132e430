//! Holds claims and answers against the truth, and counts them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::truth::Truth;
use super::wide::{ONE, Wide, ZERO, wide};
use crate::Scores;
use crate::proof::Interval;
use crate::query::{Answer, Query};
use crate::store::NodeId;
use crate::witness::{Claim, Judge, Kind, Subject};

/// The oracle's own relative error, a hundred-millionth of one rounding. Nothing else is allowed
/// for. Without this a bound that equals the truth, such as 1, could not be judged.
const OWN_ERROR: f64 = 1e-24;

/// Whether `a ≤ b`, but for the oracle's own error.
pub fn is_at_most(a: Wide, b: Wide) -> bool {
    a <= b || (a - b).high <= OWN_ERROR * b.high
}

pub fn holds(Interval { lower, upper }: Interval, truth: Wide) -> bool {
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
        let check = |node: NodeId, bounds: Interval| {
            let score = scores[node.index()];
            assert!(
                holds(bounds, score),
                "{kind:?} puts {subject:?} of {node:?} in {bounds:?}, and it is {score:?}\n{self:?}"
            );
        };
        match claim {
            Claim::Between { node, lower, upper } => check(node, Interval { lower, upper }),
            Claim::AtMost { upper, is_covered } => {
                for (score, node) in scores.iter().zip((0..).map(NodeId)) {
                    if score.high >= upper && is_covered(node) {
                        check(node, Interval::up_to(upper));
                    }
                }
            }
            Claim::Equal { nodes, roundings } => {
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
    is_at_most(a, b * room) && is_at_most(b, a * room) || a.high.max(b.high) < 1e-240
}

impl QueryJudge {
    /// Whether each node may be a result.
    fn eligible(&self) -> Vec<bool> {
        let truth = &self.truth;
        let query = &truth.query;
        let mut allowed = self.listed.clone();
        for seed in (0..self.listed.len()).filter(|&node| truth.is_seed(node)) {
            allowed[seed] &= query.include_seeds || query.uniform;
            if query.exclude_neighbors {
                for &(next, _) in &truth.arcs[seed] {
                    allowed[next] &= truth.is_seed(next);
                }
            }
        }
        for (is_allowed, is_reached) in allowed.iter_mut().zip(truth.reached()) {
            *is_allowed &= is_reached;
        }
        allowed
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
            let is_true = ceiling.map_or(holds(Interval { lower, upper }, score), |ceiling| {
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
        let mut check = AnswerCheck {
            judge: self,
            query: &self.truth.query,
            answer,
            ceiling: self.truth.ceiling(),
            scores: self.truth.scores(Subject::Closeness),
            left_out: self.eligible(),
        };
        check.count();
        let top = check.results();
        check.ties(&top);
        check.rest(&top);
        self.tally.count(Kind::Answer);
    }
}

/// Asserts a claim of an [`AnswerCheck`], and says what it is about.
macro_rules! require {
    ($check:ident, $claim:expr, $about:expr) => {
        let claim = stringify!($claim);
        let about = $about;
        let answer = $check.answer;
        assert!($claim, "Answer fails {claim} for {about:?}\n{answer:?}");
    };
}

/// One of the first k results, as closeness. They sort by their lower bounds.
#[derive(PartialEq, PartialOrd)]
struct JudgedResult {
    lower: Wide,
    truth: Wide,
}

/// One answer, while its parts are checked in turn.
struct AnswerCheck<'a> {
    judge: &'a QueryJudge,
    query: &'a Query,
    answer: &'a Answer,
    /// What a distance and its closeness add up to, if the measure is a distance.
    ceiling: Option<Wide>,
    /// Each node's true closeness.
    scores: Arc<[Wide]>,
    /// The eligible nodes that no part checked so far has named.
    left_out: Vec<bool>,
}

impl AnswerCheck<'_> {
    fn k(&self) -> usize {
        self.query.cap().unwrap_or(self.scores.len())
    }

    fn number(&self, name: &str) -> usize {
        self.judge.names.iter().position(|it| it == name).unwrap()
    }

    fn closeness(&self, score: f64) -> Wide {
        self.ceiling
            .map_or(wide(score), |ceiling| ceiling - wide(score))
    }

    /// A distance is known only to the oracle's precision in its ceiling.
    fn is_at_most(&self, a: Wide, b: Wide) -> bool {
        let base = self.ceiling.unwrap_or(ZERO);
        is_at_most(a + base, b + base)
    }

    /// The rule that certifies: whether a result holds its place against a rival.
    fn withstands(&self, result: Wide, rival: Wide) -> bool {
        let tolerance = wide(self.query.tolerance.max(1e-10));
        is_at_most((ONE - tolerance) * rival, result + wide(self.query.slack))
    }

    /// There are not too many results, and only a threshold leaves a certified answer short.
    fn count(&self) {
        let answer = self.answer;
        let k = self.k();
        let eligible = self.left_out.iter().filter(|&&is| is).count();
        let wanted = k.min(eligible);
        require!(self, answer.results.len() <= k + self.query.extra, k);
        if answer.certified && answer.results.len() < wanted {
            let threshold = self.query.threshold.map(wide);
            require!(
                self,
                threshold.is_some_and(|it| wide(answer.rest_bound) <= it),
                wanted
            );
        }
    }

    /// Each result is eligible, is named once and has true bounds. Returns the best k.
    fn results(&mut self) -> Vec<JudgedResult> {
        let answer = self.answer;
        let is_distance = self.ceiling.is_some();
        let mut top = Vec::new();
        for result in &answer.results {
            let node = self.number(&result.node);
            let truth = self.scores[node];
            let mut least = self.closeness(result.lower);
            let mut most = self.closeness(result.upper);
            if is_distance {
                std::mem::swap(&mut least, &mut most);
            }
            require!(self, std::mem::take(&mut self.left_out[node]), result);
            require!(
                self,
                self.is_at_most(least, truth) && self.is_at_most(truth, most),
                truth
            );
            require!(
                self,
                result.lower <= result.score && result.score <= result.upper,
                result
            );
            if let Some(share) = self.query.precision.filter(|_| answer.certified) {
                require!(
                    self,
                    wide(result.upper) <= (ONE + wide(share)) * wide(result.lower),
                    result
                );
            }
            // A distance is too coarse to show the rule, so there its consequence is checked.
            let lower = if is_distance { truth } else { least };
            top.push(JudgedResult { lower, truth });
            self.judge.tally.count(Kind::Answer);
        }
        top.sort_by(|a, b| b.partial_cmp(a).unwrap());
        top.truncate(self.k());
        top
    }

    /// Each tie is eligible, is named once, equals some result and beats none.
    fn ties(&mut self, top: &[JudgedResult]) {
        // Where layers are mixed, twins are each within some roundings of one of them.
        let is_layered = self.judge.truth.graph.layered;
        let roundings = if is_layered { 2 * 12 * 3 } else { 0 };
        for name in &self.answer.ties {
            let tie = self.number(name);
            let score = self.scores[tie];
            require!(self, std::mem::take(&mut self.left_out[tie]), tie);
            require!(
                self,
                top.iter().any(|it| is_tie(it.truth, score, roundings)),
                score
            );
            require!(
                self,
                top.iter().all(|it| self.withstands(it.truth, score)),
                score
            );
        }
    }

    /// The bound on the nodes left out is true, and what is said to be proved withstands them.
    fn rest(&self, top: &[JudgedResult]) {
        let answer = self.answer;
        let bound = self.closeness(answer.rest_bound);
        let mut best = ZERO;
        for node in (0..self.scores.len()).filter(|&node| self.left_out[node]) {
            let score = self.scores[node];
            require!(self, self.is_at_most(score, bound), (node, score));
            if score > best {
                best = score;
            }
        }
        let threshold = self.query.threshold.map(wide);
        let raised = |rest: Wide| threshold.filter(|&it| it > rest).unwrap_or(rest);
        for (result, &is_proved) in answer.results.iter().zip(&answer.proved) {
            if is_proved {
                let score = self.scores[self.number(&result.node)];
                require!(self, self.withstands(score, raised(best)), result);
            }
        }
        let rest = raised(if self.ceiling.is_some() { best } else { bound });
        require!(
            self,
            !answer.certified || top.iter().all(|it| self.withstands(it.lower, rest)),
            rest
        );
    }
}
