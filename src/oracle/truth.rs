//! Every measure from its definition. Nothing here is shared with the solvers or the proofs.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::graph::{OracleEdge, OracleGraph};
use super::matrix::{ArcList, Arcs, Factors, gather, total, transposed};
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

/// The weight of each of the three layers.
fn mixture(query: &Query) -> [f64; 3] {
    let Some(layers) = &query.layers else {
        return [1.0; 3];
    };
    ["0", "1", "2"].map(|wanted| {
        let layer = layers.iter().find(|(name, _)| name == wanted);
        layer.map_or(0.0, |&(_, weight)| weight)
    })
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
            let next = level
                .iter()
                .flat_map(|&node| &arcs[node])
                .map(|&(to, _)| to);
            let is_new =
                |&to: &usize| !self.sinks[to] && !std::mem::replace(&mut reached[to], true);
            level = next.filter(is_new).collect();
        }
        reached
    }

    fn each<T>(&self, of: impl Fn(usize) -> T) -> Vec<T> {
        (0..self.arcs.len()).map(of).collect()
    }

    /// The vector that is 1 at this node and 0 elsewhere.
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
        let solved = self.walk().solve_transposed(sources.to_vec());
        self.each(|i| wide(self.query.alpha) * solved[i] * self.mass(i))
    }

    /// α times the visits that such a walk from each node pays to `targets`.
    fn back(&self, targets: &[Wide]) -> Vec<Wide> {
        let side = self.each(|i| wide(self.query.alpha) * targets[i] * self.mass(i));
        self.walk().solve(side)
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

    /// Each node's score by the query's measure, with a distance turned into a closeness.
    fn closeness(&self) -> Vec<Wide> {
        let seeds = &self.seeds;
        let is_reverse = self.query.reverse;
        match self.measure {
            Measure::Ppr if is_reverse => self.back(seeds),
            Measure::Ppr => self.ppr_over_degree_power(),
            Measure::Ei if is_reverse => self.back(&self.per_degree(seeds)),
            Measure::Ei => self.per_degree(&self.ppr()),
            Measure::Roundtrip if is_reverse => self.reverse_roundtrip(),
            Measure::Roundtrip => self.roundtrip(),
            Measure::Php | Measure::Dht if is_reverse => self.reverse_hitting(),
            Measure::Php | Measure::Dht => self.hitting(),
            Measure::Tht => self.truncated_hitting(),
            Measure::Katz => self.katz(),
            Measure::Absorption => self.absorption(),
            Measure::UncertainWalk => self.uncertain_walk(),
            measure => panic!("{measure} has no dense solve"),
        }
    }

    /// Each value over its node's degree, and 0 at a dead end.
    fn per_degree(&self, values: &[Wide]) -> Vec<Wide> {
        self.each(|i| {
            if self.arcs[i].is_empty() {
                ZERO
            } else {
                values[i] / self.mass(i)
            }
        })
    }

    fn ppr_over_degree_power(&self) -> Vec<Wide> {
        let ppr = self.ppr();
        match self.query.degree_power {
            None | Some(0.0) => ppr,
            Some(power) => self.each(|i| {
                if self.arcs[i].is_empty() {
                    ZERO
                } else {
                    ppr[i] / self.mass(i).pow(power)
                }
            }),
        }
    }

    /// `there^β · back^(1−β)`.
    fn trip(&self, there: Wide, back: Wide) -> Wide {
        let beta = self.query.beta;
        if back == ZERO {
            ZERO
        } else {
            there.pow(beta) * (back / back.pow(beta))
        }
    }

    fn roundtrip(&self) -> Vec<Wide> {
        let there = self.ppr();
        let back = self.back(&self.seeds);
        self.each(|i| self.trip(there[i], back[i]))
    }

    fn reverse_roundtrip(&self) -> Vec<Wide> {
        let alpha = wide(self.query.alpha);
        let mut scores = self.each(|_| ZERO);
        for seed in (0..self.arcs.len()).filter(|&node| self.is_seed(node)) {
            let to = self.back(&self.alone(seed));
            let from = self.there(&self.alone(seed));
            // A walk from a node with no edge is always there.
            let restarts = if self.arcs[seed].is_empty() {
                alpha
            } else {
                ONE
            };
            for (i, score) in scores.iter_mut().enumerate() {
                *score += self.seeds[seed] * self.trip(to[i] / restarts, from[i]);
            }
        }
        scores
    }

    /// The seeds are held at the greatest closeness, and every other node follows from them.
    fn hitting(&self) -> Vec<Wide> {
        let alpha = wide(self.query.alpha);
        let top = self.ceiling().unwrap_or(ONE);
        let held = self.each(|i| if self.is_seed(i) { top } else { ZERO });
        let side = gather(&self.arcs, &self.each(|i| (ONE - alpha) * held[i]));
        let removed = self.each(|i| self.sinks[i] || self.is_seed(i));
        let solved = self.walk_without(&removed).solve(side);
        self.each(|i| solved[i] + held[i])
    }

    /// The visits to each node from the seeds, over the visits that it pays itself.
    fn reverse_hitting(&self) -> Vec<Wide> {
        let alpha = wide(self.query.alpha);
        let top = self.ceiling().unwrap_or(ONE);
        let there = self.there(&self.seeds);
        let own = |i| alpha * self.mass(i) * self.walk().solve(self.alone(i))[i];
        self.each(|i| {
            if there[i] == ZERO {
                ZERO
            } else {
                top * there[i] / own(i)
            }
        })
    }

    /// How many steps of the horizon are left, on average, when a walk first meets a seed.
    fn truncated_hitting(&self) -> Vec<Wide> {
        let mut saved = self.each(|_| ZERO);
        for round in 1..=self.query.horizon {
            let next = self.per_degree(&gather(&self.arcs, &saved));
            saved = self.each(|i| {
                if self.is_seed(i) {
                    wide(round.into())
                } else if self.sinks[i] {
                    ZERO
                } else {
                    next[i]
                }
            });
        }
        saved
    }

    fn katz(&self) -> Vec<Wide> {
        let arcs = &self.arcs;
        let decay = wide(self.query.decay.unwrap());
        let surplus = self.each(|i| ONE - decay * total(&arcs[i]));
        let first = self.each(|i| decay * self.seeds[i]);
        let factors = Factors::new(arcs, decay, surplus, &self.sinks);
        if self.query.reverse {
            factors.solve(gather(arcs, &first))
        } else {
            factors.solve_transposed(gather(&transposed(arcs), &first))
        }
    }

    fn absorption(&self) -> Vec<Wide> {
        let lambda = wide(self.query.lambda);
        let side = self.each(|i| lambda * self.seeds[i]);
        Factors::new(&self.arcs, ONE, self.each(|_| lambda), &self.sinks).solve(side)
    }

    fn uncertain_walk(&self) -> Vec<Wide> {
        let alpha = wide(self.query.alpha);
        let factors = Factors::new(
            &self.steps(),
            ONE - alpha,
            self.each(|_| alpha),
            &self.sinks,
        );
        factors.solve_transposed(self.each(|i| alpha * self.seeds[i]))
    }

    /// The chance that a step takes each edge, summed over every world. Its values are as written.
    fn steps(&self) -> Arcs {
        let mixture = mixture(&self.query);
        let mut lists = vec![Vec::new(); self.arcs.len()];
        for edge in self.graph.leaving() {
            let [from, to] = edge.ends;
            if mixture[edge.layer] > 0.0 {
                lists[from].push(PossibleArc {
                    to,
                    weight: wide(edge.weight) * wide(mixture[edge.layer]),
                    probability: wide(edge.probability),
                });
            }
        }
        lists.iter().map(|list| step_chances(list)).collect()
    }
}

/// An arc that exists in some worlds.
#[derive(Clone)]
struct PossibleArc {
    to: usize,
    weight: Wide,
    probability: Wide,
}

/// The chance that a step takes each of one node's arcs. A world is a mask of those that exist.
fn step_chances(arcs: &[PossibleArc]) -> ArcList {
    let mut chances: ArcList = arcs.iter().map(|arc| (arc.to, ZERO)).collect();
    for world in 1..1 << arcs.len() {
        let mut world_chance = ONE;
        let mut degree = ZERO;
        let is_present = |at: usize| world >> at & 1 == 1;
        for (at, arc) in arcs.iter().enumerate() {
            if is_present(at) {
                world_chance = world_chance * arc.probability;
                degree += arc.weight;
            } else {
                world_chance = world_chance * (ONE - arc.probability);
            }
        }
        let unit = world_chance / degree;
        for (at, (_, chance)) in chances.iter_mut().enumerate() {
            if is_present(at) {
                *chance += unit * arcs[at].weight;
            }
        }
    }
    chances
}

#[test]
fn the_path_of_three_has_its_worked_values() {
    use Measure::*;
    let edge = |ends| OracleEdge {
        ends,
        layer: 0,
        weight: 1.0,
        probability: 1.0,
    };
    let edges = vec![edge([0, 1]), edge([1, 2])];
    let names = ["a", "b", "c"].map(String::from);
    let graph = Arc::new(OracleGraph {
        nodes: 3,
        edges,
        directed: false,
        weighted: false,
        layered: false,
        uncertain: false,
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
                (score - wide(part) / wide(whole)).high.abs() < 1e-30,
                "{measure}: {scores:?}"
            );
        }
    }
}
