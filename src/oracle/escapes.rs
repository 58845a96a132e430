//! Escape probabilities: their truth, their judge, and seeded questions for each solver.

use std::fmt;
use std::sync::Arc;

use super::case::Case;
use super::judge::{Tally, holds};
use super::matrix::{Arcs, Factors, Row, gather, total, transposed};
use super::wide::{ONE, Wide, ZERO, wide};
use crate::escape::Escape;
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
    fn check(&self, kind: Kind, bounds: [f64; 2], truth: Wide) {
        assert!(
            holds(bounds, truth),
            "{kind:?} says {bounds:?}, and it is {truth:?}\n{self:?}"
        );
        self.tally.count(kind);
    }
}

impl Judge for EscapeJudge {
    fn hear(&self, kind: Kind, _: Subject, claim: Claim) {
        let Claim::Escape(bounds) = claim else {
            panic!("an escape probability ranks no nodes")
        };
        self.check(kind, bounds, self.truth);
    }
}

/// `(1 − β)·A + β·Aᵀ`. A pair of nodes may have two entries.
fn symmetrized(arcs: &Arcs, beta: Wide) -> Arcs {
    let row = |(out, inward): (&Row, Row)| {
        let out = out.iter().map(|arc| (arc.0, arc.1 * (ONE - beta)));
        let both = out.chain(inward.iter().map(|arc| (arc.0, arc.1 * beta)));
        both.filter(|arc| arc.1 > ZERO).collect()
    };
    arcs.iter().zip(transposed(arcs)).map(row).collect()
}

/// The mean, over the starts, of the voltage one step on. It is 1 at the goals and 0 at the starts.
fn probability(mut arcs: Arcs, survival: Wide, ends: &Ends) -> Wide {
    if let Some(Cut { start, goal }) = ends.cut {
        arcs[start.index()].retain(|arc| arc.0 != goal.index());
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
    let free = Factors::new(&arcs, survival, surplus, &removed).solve(side, false);
    let sums = gather(
        &arcs,
        &Vec::from_iter(free.into_iter().zip(held).map(|(a, b)| a + b)),
    );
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

impl Case {
    /// Asks one question through the store, and then of each solver that a larger graph might use.
    pub fn ask_escape(&mut self) {
        let Self {
            dice,
            names,
            store,
            graph,
            patience,
            ..
        } = self;
        let [from, to] = [(); 2].map(|()| {
            let count = dice.pick(&[1, 1, 1, 3, 9]);
            let mut nodes =
                Vec::from_iter((0..count).map(|_| NodeId(dice.below(names.len()) as u32)));
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        });
        let survival = dice.pick(&[1e-9, 0.1, 0.5, 0.5, 0.9, 0.99, 0.999_999]);
        let beta = dice.pick(&[0.0, 1e-3, 0.3, 1.0]);
        let tolerance = dice.pick(&[0.0, 0.0, 0.01]);
        let is_cut = from.len() + to.len() == 2 && from != to && dice.one_in(3);
        let less = |all: &[NodeId], some: &[NodeId]| {
            all.iter()
                .filter(|node| !some.contains(node))
                .copied()
                .collect()
        };
        let cut = is_cut.then(|| Cut {
            start: from[0],
            goal: to[0],
        });
        let ends = Ends {
            starts: less(&from, &to),
            goals: less(&to, &from),
            cut,
        };

        let named = |nodes: &[NodeId]| Vec::from_iter(nodes.iter().map(|at| &names[at.index()]));
        let escape = Escape::default()
            .between(named(&from), named(&to))
            .ignore_link(is_cut);
        let escape = escape.ignore_probabilities(true);
        let mut escape = escape
            .survival(survival)
            .symmetrize(beta)
            .tolerance(tolerance);
        let arcs = symmetrized(&graph.arcs([1.0; 3]), wide(beta));
        let truth = probability(arcs, wide(survival), &ends);
        let question = format!("{escape:?}");
        let judge = Arc::new(EscapeJudge {
            truth,
            question,
            tally: self.tally.clone(),
        });
        escape.witness.judge = Some(judge.clone());

        patience.renew(1);
        if let Some(found) = Self::unless_stopped(store.escape(&escape)) {
            let [own, all] = [&ends.starts, &from].map(|nodes| wide(nodes.len() as f64));
            judge.check(
                Kind::Answer,
                [found.lower, found.upper],
                (own * truth + (all - own)) / all,
            );
        }
        if ends.starts.is_empty() || ends.goals.is_empty() {
            return;
        }
        let mut store = store.clone();
        let chain = escape.begin(&mut store).unwrap();
        let engine = &mut store.engine;
        if ends.cut.is_none() && names.len() <= MOST_INVERTED_NODES {
            patience.renew(1);
            Self::unless_stopped(Inverse::new(engine, &chain, 1).and_then(|inverse| {
                inverse.between_groups(&inverse.error(engine, &chain)?, &chain, &ends)
            }));
        }
        let allowance = |lower: f64| tolerance * lower;
        engine.budget.state = dice.pick(&[600, 3000, 1 << 20]);
        patience.renew(1);
        Self::unless_stopped(match dice.below(3) {
            0 => {
                let endless = WorkLimits {
                    least: f64::INFINITY,
                    most: f64::INFINITY,
                };
                region::bound(engine, &chain, &ends, &allowance, endless)
            }
            _ => sweeps::bound(engine, &chain, &ends, &allowance),
        });
    }
}
