//! Escape probabilities: their truth, their judge, and seeded questions for each solver.

use std::fmt;
use std::sync::Arc;

use super::case::Case;
use super::judge::{Tally, holds};
use super::matrix::{ArcList, Arcs, Factors, gather, total, transposed};
use super::wide::{ONE, Wide, ZERO, wide};
use crate::escape::Escape;
use crate::proof::Interval;
use crate::solve::escape::chain::{Cut, Ends};
use crate::solve::escape::inverse::Inverse;
use crate::solve::escape::region::{self, WorkLimits};
use crate::solve::escape::sweeps;
use crate::store::NodeId;
use crate::witness::{Claim, Judge, Kind, Subject};

const MOST_INVERTED_NODES: usize = 200;

/// The judge of the walks between two groups, one way.
struct EscapeJudge {
    truth: Wide,
    question: String,
    tally: Arc<Tally>,
}

impl fmt::Debug for EscapeJudge {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.question)
    }
}

impl EscapeJudge {
    fn check(&self, kind: Kind, bounds: Interval, truth: Wide) {
        assert!(
            holds(bounds, truth),
            "{kind:?} says {bounds:?}, and it is {truth:?}\n{self:?}"
        );
        self.tally.count(kind);
    }
}

impl Judge for EscapeJudge {
    fn hear(&self, kind: Kind, _: Subject, claim: Claim) {
        let Claim::Escape { lower, upper } = claim else {
            panic!("an escape probability ranks no nodes")
        };
        self.check(kind, Interval { lower, upper }, self.truth);
    }
}

/// `(1 − β)·A + β·Aᵀ`. A pair of nodes may have two entries.
fn symmetrized(arcs: &Arcs, beta: Wide) -> Arcs {
    let row = |(out, inward): (&ArcList, ArcList)| {
        let out = out.iter().map(|&(to, weight)| (to, weight * (ONE - beta)));
        let inward = inward.iter().map(|&(from, weight)| (from, weight * beta));
        out.chain(inward)
            .filter(|&(_, weight)| weight > ZERO)
            .collect()
    };
    arcs.iter().zip(transposed(arcs)).map(row).collect()
}

/// The mean, over the starts, of the voltage one step on. It is 1 at the goals and 0 at the starts.
fn probability(mut arcs: Arcs, survival: Wide, ends: &Ends) -> Wide {
    if let Some(Cut { start, goal }) = ends.cut {
        arcs[start.index()].retain(|&(to, _)| to != goal.index());
    }
    let nodes = || (0..arcs.len() as u32).map(NodeId);
    let held: Vec<_> = nodes()
        .map(|node| wide(ends.goals.contains(&node).into()))
        .collect();
    let is_end = |node| ends.goals.contains(&node) || ends.starts.contains(&node);
    let surplus = |row: &Vec<_>| {
        if row.is_empty() {
            ONE
        } else {
            (ONE - survival) * total(row)
        }
    };
    let surplus = arcs.iter().map(surplus).collect();
    let removed = Vec::from_iter(nodes().map(is_end));
    let side = gather(&arcs, &held)
        .into_iter()
        .map(|sum| survival * sum)
        .collect();
    let free = Factors::new(&arcs, survival, surplus, &removed).solve(side);
    let voltages: Vec<_> = free.into_iter().zip(held).map(|(a, b)| a + b).collect();
    let sums = gather(&arcs, &voltages);
    let moving = ends
        .starts
        .iter()
        .map(|start| start.index())
        .filter(|&at| !arcs[at].is_empty());
    let all: Wide = moving
        .map(|start| survival * sums[start] / total(&arcs[start]))
        .sum();
    all / wide(ends.starts.len().max(1) as f64)
}

/// The nodes of `all` that are not among `some`.
fn difference(all: &[NodeId], some: &[NodeId]) -> Vec<NodeId> {
    all.iter()
        .filter(|node| !some.contains(node))
        .copied()
        .collect()
}

impl Case {
    /// Asks one question through the store, and then of each solver that a larger graph might use.
    pub fn ask_escape(&mut self) {
        let from = self.random_group();
        let to = self.random_group();
        let dice = &mut self.dice;
        let survival = dice.pick(&[1e-9, 0.1, 0.5, 0.5, 0.9, 0.99, 0.999_999]);
        let beta = dice.pick(&[0.0, 1e-3, 0.3, 1.0]);
        let tolerance = dice.pick(&[0.0, 0.0, 0.01]);
        let is_cut = from.len() + to.len() == 2 && from != to && dice.one_in(3);
        let ends = Ends {
            starts: difference(&from, &to),
            goals: difference(&to, &from),
            cut: is_cut.then(|| Cut {
                start: from[0],
                goal: to[0],
            }),
        };

        let names = &self.names;
        let named = |nodes: &[NodeId]| Vec::from_iter(nodes.iter().map(|at| &names[at.index()]));
        let mut escape = Escape::default()
            .between(named(&from), named(&to))
            .ignore_link(is_cut)
            .ignore_probabilities(true)
            .survival(survival)
            .symmetrize(beta)
            .tolerance(tolerance);
        let arcs = symmetrized(&self.graph.arcs([1.0; 3]), wide(beta));
        let truth = probability(arcs, wide(survival), &ends);
        let judge = Arc::new(EscapeJudge {
            truth,
            question: format!("{escape:?}"),
            tally: self.tally.clone(),
        });
        escape.witness.judge = Some(judge.clone());

        self.round_limit.renew(1);
        if let Some(found) = Self::unless_stopped(self.store.escape(&escape)) {
            // A start that is also a goal counts as having escaped.
            let own = wide(ends.starts.len() as f64);
            let all = wide(from.len() as f64);
            let bounds = Interval {
                lower: found.lower,
                upper: found.upper,
            };
            judge.check(Kind::Answer, bounds, (own * truth + (all - own)) / all);
        }
        if !ends.starts.is_empty() && !ends.goals.is_empty() {
            self.ask_escape_solvers(&escape, &ends, tolerance);
        }
    }

    /// One node or a few, in order.
    fn random_group(&mut self) -> Vec<NodeId> {
        let count = self.dice.pick(&[1, 1, 1, 3, 9]);
        let any = |_| NodeId(self.dice.below(self.names.len()) as u32);
        let mut nodes: Vec<_> = (0..count).map(any).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Runs the inverse where it applies, and then a region or sweeps. The question's judge hears
    /// their bounds.
    fn ask_escape_solvers(&mut self, escape: &Escape, ends: &Ends, tolerance: f64) {
        let mut store = self.store.clone();
        let chain = escape.begin(&mut store).unwrap();
        let engine = &mut store.engine;
        if ends.cut.is_none() && self.names.len() <= MOST_INVERTED_NODES {
            self.round_limit.renew(1);
            Self::unless_stopped(Inverse::new(engine, &chain, 1).and_then(|inverse| {
                inverse.between_groups(&inverse.error(engine, &chain)?, &chain, ends)
            }));
        }
        let allowance = |lower: f64| tolerance * lower;
        engine.budget.state = self.dice.pick(&[600, 3000, 1 << 20]);
        self.round_limit.renew(1);
        Self::unless_stopped(if self.dice.one_in(3) {
            let endless = WorkLimits {
                least: f64::INFINITY,
                most: f64::INFINITY,
            };
            region::bound(engine, &chain, ends, &allowance, endless)
        } else {
            sweeps::bound(engine, &chain, ends, &allowance)
        });
    }
}
