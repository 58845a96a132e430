//! Every measure from its definition. Nothing here is shared with the solvers or the proofs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::graph::{OracleEdge, OracleGraph};
use super::matrix::{Arcs, Factors, gather, total, transposed};
use super::wide::{ONE, Wide, ZERO, wide};
use crate::query::{Measure, Query};
use crate::witness::Subject;

/// The true scores of one query. Nodes are numbered as in the store.
pub struct Truth {
    pub graph: Arc<OracleGraph>,
    pub query: Query,
    pub measure: Measure,
    pub arcs: Arcs,
    /// Each node's share of the seeds' weight.
    seeds: Vec<Wide>,
    sinks: Vec<bool>,
    /// The factors of `D − c·A`, with 1 for the degree of a dead end.
    walk: OnceLock<Factors>,
    known: Mutex<HashMap<Subject, Arc<[Wide]>>>,
}

fn mixture(query: &Query) -> [f64; 3] {
    let Some(layers) = &query.layers else {
        return [1.0; 3];
    };
    ["0", "1", "2"].map(|name| layers.iter().find(|it| it.0 == name).map_or(0.0, |it| it.1))
}

/// The graph that a query asks about.
pub fn arcs_of(graph: &OracleGraph, query: &Query) -> Arcs {
    graph.arcs(mixture(query))
}

impl Truth {
    pub fn new(graph: Arc<OracleGraph>, names: &[String], query: Query) -> Self {
        let arcs = arcs_of(&graph, &query);
        let mut seeds = vec![wide(query.uniform.into()); graph.nodes];
        for (at, seed) in query.seeds.iter().enumerate() {
            let weight = query.weights.as_ref().map_or(1.0, |weights| weights[at]);
            seeds[names.iter().position(|name| name == seed).unwrap()] += wide(weight);
        }
        let all: Wide = seeds.iter().copied().sum();
        seeds.iter_mut().for_each(|seed| *seed = *seed / all);
        let is_large = |row: &Vec<_>| {
            query
                .sink_degree
                .is_some_and(|most| row.len() as u64 > most)
        };
        let sinks = arcs
            .iter()
            .zip(&seeds)
            .map(|(row, &s)| is_large(row) && s == ZERO)
            .collect();
        let measure = query.measure.unwrap();
        let walk = OnceLock::new();
        let known = Mutex::default();
        Self {
            graph,
            query,
            measure,
            arcs,
            seeds,
            sinks,
            walk,
            known,
        }
    }

    pub fn is_seed(&self, node: usize) -> bool {
        self.seeds[node] > ZERO
    }

    pub fn scores(&self, subject: Subject) -> Arc<[Wide]> {
        let mut known = self.known.lock().unwrap();
        known
            .entry(subject)
            .or_insert_with(|| self.work_out(subject).into())
            .clone()
    }

    /// What a distance and its closeness add up to, if the measure is a distance.
    pub fn ceiling(&self) -> Option<Wide> {
        match self.measure {
            Measure::Dht => Some(ONE / wide(self.query.alpha)),
            Measure::Tht => Some(wide(self.query.horizon.into())),
            _ => None,
        }
    }

    /// Whether a walk joins each node to the seeds.
    pub fn reached(&self) -> Vec<bool> {
        let is_hitting = matches!(self.measure, Measure::Php | Measure::Dht | Measure::Tht);
        let turned = (is_hitting != self.query.reverse).then(|| transposed(&self.arcs));
        let arcs = turned.as_ref().unwrap_or(&self.arcs);
        let mut reached = self.each(|node| self.is_seed(node));
        let mut level: Vec<usize> = (0..arcs.len()).filter(|&node| reached[node]).collect();
        let steps = if self.measure == Measure::Tht {
            self.query.horizon as usize - 1
        } else {
            arcs.len()
        };
        for _ in 0..steps {
            let next = level.iter().flat_map(|&node| &arcs[node]).map(|arc| arc.0);
            let is_new =
                |&to: &usize| !self.sinks[to] && !std::mem::replace(&mut reached[to], true);
            level = next.filter(is_new).collect();
        }
        reached
    }

    fn each<T>(&self, of: impl Fn(usize) -> T) -> Vec<T> {
        (0..self.arcs.len()).map(of).collect()
    }

    fn alone(&self, node: usize) -> Vec<Wide> {
        self.each(|other| wide(f64::from(other == node)))
    }

    /// The degree, or 1 at a dead end.
    fn mass(&self, node: usize) -> Wide {
        if self.arcs[node].is_empty() {
            ONE
        } else {
            total(&self.arcs[node])
        }
    }

    fn walk_without(&self, removed: &[bool]) -> Factors {
        let alpha = wide(self.query.alpha);
        let surplus = |i: usize| {
            if self.arcs[i].is_empty() {
                ONE
            } else {
                alpha * self.mass(i)
            }
        };
        Factors::new(&self.arcs, ONE - alpha, self.each(surplus), removed)
    }

    fn walk(&self) -> &Factors {
        self.walk.get_or_init(|| self.walk_without(&self.sinks))
    }

    /// α times the visits to each node of a walk that starts at `sources`, and ends at a dead end.
    fn there(&self, sources: &[Wide]) -> Vec<Wide> {
        let solved = self.walk().solve(sources.to_vec(), true);
        self.each(|i| wide(self.query.alpha) * solved[i] * self.mass(i))
    }

    /// α times the visits that such a walk from each node pays to `targets`.
    fn back(&self, targets: &[Wide]) -> Vec<Wide> {
        let side = self.each(|i| wide(self.query.alpha) * targets[i] * self.mass(i));
        self.walk().solve(side, false)
    }

    /// With restarts, a walk's only ends are the restart probability and the sinks.
    fn ppr(&self) -> Vec<Wide> {
        let there = self.there(&self.seeds);
        let alpha = wide(self.query.alpha);
        let to_sinks = gather(&self.arcs, &self.each(|i| wide(self.sinks[i].into())));
        let ends = |i| there[i] * (ONE + (ONE - alpha) / alpha * to_sinks[i] / self.mass(i));
        let ended: Wide = self.each(ends).into_iter().sum();
        self.each(|i| there[i] / ended)
    }

    fn work_out(&self, subject: Subject) -> Vec<Wide> {
        let times =
            |scores: Vec<Wide>, by: &dyn Fn(usize) -> Wide| self.each(|i| scores[i] * by(i));
        let power = |i| self.mass(i).pow(self.query.beta);
        match subject {
            Subject::Closeness => self.closeness(),
            Subject::Visits => times(self.there(&self.seeds), &|_| self.ceiling().unwrap_or(ONE)),
            Subject::Return(node) => self.back(&self.alone(node.index())),
            Subject::There => times(self.ppr(), &|i| power(i) / self.mass(i)),
            Subject::Back => times(self.back(&self.seeds), &power),
        }
    }

    fn closeness(&self) -> Vec<Wide> {
        let Self {
            query,
            arcs,
            seeds,
            sinks,
            ..
        } = self;
        let alpha = wide(query.alpha);
        let top = self.ceiling().unwrap_or(ONE);
        let per_degree = |of: &[Wide]| {
            self.each(|i| {
                if arcs[i].is_empty() {
                    ZERO
                } else {
                    of[i] / self.mass(i)
                }
            })
        };
        let trip = |there: Wide, back: Wide| match query.beta {
            _ if back == ZERO => ZERO,
            beta => there.pow(beta) * (back / back.pow(beta)),
        };
        match (self.measure, query.reverse) {
            (Measure::Ppr, false) => {
                let ppr = self.ppr();
                match query.degree_power {
                    None | Some(0.0) => ppr,
                    Some(power) => self.each(|i| match arcs[i].is_empty() {
                        true => ZERO,
                        false => ppr[i] / self.mass(i).pow(power),
                    }),
                }
            }
            (Measure::Ppr, true) => self.back(seeds),
            (Measure::Ei, false) => per_degree(&self.ppr()),
            (Measure::Ei, true) => self.back(&per_degree(seeds)),
            (Measure::Roundtrip, false) => {
                let there = self.ppr();
                let back = self.back(seeds);
                self.each(|i| trip(there[i], back[i]))
            }
            (Measure::Roundtrip, true) => {
                let mut scores = vec![ZERO; arcs.len()];
                for seed in (0..arcs.len()).filter(|&node| self.is_seed(node)) {
                    let to = self.back(&self.alone(seed));
                    let from = self.there(&self.alone(seed));
                    // A walk from a node with no edge is always there.
                    let restarts = if arcs[seed].is_empty() { alpha } else { ONE };
                    scores =
                        self.each(|i| scores[i] + seeds[seed] * trip(to[i] / restarts, from[i]));
                }
                scores
            }
            (Measure::Php | Measure::Dht, false) => {
                let held = self.each(|i| if self.is_seed(i) { top } else { ZERO });
                let side = gather(arcs, &self.each(|i| (ONE - alpha) * held[i]));
                let removed = self.each(|i| sinks[i] || self.is_seed(i));
                let solved = self.walk_without(&removed).solve(side, false);
                self.each(|i| solved[i] + held[i])
            }
            (Measure::Php | Measure::Dht, true) => {
                let there = self.there(seeds);
                let own = |i| alpha * self.mass(i) * self.walk().solve(self.alone(i), false)[i];
                self.each(|i| {
                    if there[i] == ZERO {
                        ZERO
                    } else {
                        top * there[i] / own(i)
                    }
                })
            }
            (Measure::Tht, _) => (1..=query.horizon).fold(self.each(|_| ZERO), |saved, round| {
                let next = per_degree(&gather(arcs, &saved));
                let unless_sink = |i: usize| if sinks[i] { ZERO } else { next[i] };
                self.each(|i| {
                    if self.is_seed(i) {
                        wide(round.into())
                    } else {
                        unless_sink(i)
                    }
                })
            }),
            (Measure::Katz, reverse) => {
                let decay = wide(query.decay.unwrap());
                let surplus = self.each(|i| ONE - decay * total(&arcs[i]));
                let first = self.each(|i| decay * seeds[i]);
                let side = gather(
                    &if reverse {
                        arcs.clone()
                    } else {
                        transposed(arcs)
                    },
                    &first,
                );
                Factors::new(arcs, decay, surplus, sinks).solve(side, !reverse)
            }
            (Measure::Absorption, _) => {
                let lambda = wide(query.lambda);
                let side = self.each(|i| lambda * seeds[i]);
                Factors::new(arcs, ONE, self.each(|_| lambda), sinks).solve(side, false)
            }
            (Measure::UncertainWalk, _) => {
                let factors = Factors::new(&self.steps(), ONE - alpha, self.each(|_| alpha), sinks);
                factors.solve(self.each(|i| alpha * seeds[i]), true)
            }
            (measure, _) => panic!("{measure} has no dense solve"),
        }
    }

    /// The chance that a step takes each edge, summed over every world. Its values are as written.
    fn steps(&self) -> Arcs {
        let mixture = mixture(&self.query);
        let mut edges = vec![Vec::new(); self.arcs.len()];
        for OracleEdge {
            ends: [from, to],
            layer,
            weight,
            probability,
        } in self.graph.leaving()
        {
            if mixture[layer] > 0.0 {
                edges[from].push((to, wide(weight) * wide(mixture[layer]), wide(probability)));
            }
        }
        let row = |edges: &Vec<(usize, Wide, Wide)>| {
            let mut row: Vec<_> = edges.iter().map(|edge| (edge.0, ZERO)).collect();
            for world in 1..1 << edges.len() {
                let is_present = |at: &usize| world >> at & 1 == 1;
                let all = 0..edges.len();
                let coin = |at| {
                    if is_present(&at) {
                        edges[at].2
                    } else {
                        ONE - edges[at].2
                    }
                };
                let chance = all.clone().map(coin).fold(ONE, |a, b| a * b);
                let unit = chance / all.clone().filter(is_present).map(|at| edges[at].1).sum();
                all.filter(is_present)
                    .for_each(|at| row[at].1 += unit * edges[at].1);
            }
            row
        };
        edges.iter().map(row).collect()
    }
}

#[test]
fn the_path_of_three_has_its_worked_values() {
    use Measure::*;
    let link = |ends| OracleEdge {
        ends,
        layer: 0,
        weight: 1.0,
        probability: 1.0,
    };
    let links = vec![link([0, 1]), link([1, 2])];
    let names = ["a", "b", "c"].map(String::from);
    let (directed, weighted, layered, uncertain) = Default::default();
    let graph = Arc::new(OracleGraph {
        nodes: 3,
        links,
        directed,
        weighted,
        layered,
        uncertain,
    });
    for (measure, parts, whole) in [
        (Ppr, [7., 4., 1.], 12.),
        (UncertainWalk, [7., 4., 1.], 12.),
        (Ei, [7., 2., 1.], 12.),
        (Php, [7., 2., 1.], 7.),
        (Tht, [6., 2., 1.], 2.),
        (Katz, [1., 4., 1.], 14.),
        (Absorption, [5., 2., 1.], 8.),
    ] {
        let query = Query::new("a")
            .measure(measure)
            .alpha(0.5)
            .horizon(3)
            .decay(0.25)
            .lambda(1.0);
        let scores = Truth::new(graph.clone(), &names, query).scores(Subject::Closeness);
        for (&score, part) in scores.iter().zip(parts) {
            assert!(
                (score - wide(part) / wide(whole)).0.abs() < 1e-30,
                "{measure}: {scores:?}"
            );
        }
    }
}
