//! Every measure straight from its definition, on a dense matrix, and a check of an answer against
//! it. Nothing here is shared with the code under test.

use rwdisk::{Answer, Measure, Query};

type Matrix = Vec<Vec<f64>>;

/// A graph whose nodes are named by their numbers. `weights[i][j]` is the arc from i to j.
#[derive(Clone, Debug)]
pub struct Dense {
    pub weights: Matrix,
    pub directed: bool,
}

/// A query's parameters, in a form that the dense solve can read.
#[derive(Clone, Debug)]
pub struct Ask {
    pub seeds: Vec<(usize, f64)>,
    pub measure: Measure,
    pub reverse: bool,
    pub k: usize,
    pub extra: usize,
    pub alpha: f64,
    pub tolerance: f64,
    pub slack: f64,
    pub horizon: u32,
    pub beta: f64,
    pub decay: Option<f64>,
    pub lambda: f64,
    pub sink_degree: Option<u64>,
    pub include_seeds: bool,
    pub exclude_neighbors: bool,
    /// The caller must put the same filter on the query.
    pub only: Option<Vec<usize>>,
}

impl Ask {
    pub fn new(seed: usize, measure: Measure) -> Self {
        Self {
            seeds: vec![(seed, 1.0)],
            measure,
            reverse: false,
            k: 10,
            extra: 0,
            alpha: 0.15,
            tolerance: 0.01,
            slack: 0.0,
            horizon: 10,
            beta: 0.4,
            decay: None,
            lambda: 10.0,
            sink_degree: None,
            include_seeds: false,
            exclude_neighbors: false,
            only: None,
        }
    }

    fn is_inward(&self) -> bool {
        matches!(self.measure, Measure::Php | Measure::Dht | Measure::Tht) != self.reverse
    }

    pub fn query(&self) -> Query {
        let mut query = Query::default().seeds(self.seeds.iter().map(|seed| seed.0.to_string()));
        if self.reverse || !self.is_inward() {
            query = query.weights(self.seeds.iter().map(|seed| seed.1));
        }
        if let Some(decay) = self.decay {
            query = query.decay(decay);
        }
        if let Some(degree) = self.sink_degree {
            query = query.sink_degree(degree);
        }
        query = query
            .measure(self.measure)
            .reverse(self.reverse)
            .k(self.k)
            .extra(self.extra);
        query = query
            .alpha(self.alpha)
            .tolerance(self.tolerance)
            .slack(self.slack);
        query = query
            .horizon(self.horizon)
            .beta(self.beta)
            .lambda(self.lambda);
        query
            .include_seeds(self.include_seeds)
            .exclude_neighbors(self.exclude_neighbors)
    }
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let row = |row: &Vec<f64>| {
        let mut sum = vec![0.0; b.len()];
        for (&factor, other) in row.iter().zip(b).filter(|(factor, _)| **factor > 0.0) {
            sum.iter_mut()
                .zip(other)
                .for_each(|(sum, value)| *sum += factor * value);
        }
        sum
    };
    a.iter().map(row).collect()
}

/// `(I − Q)⁻¹ = Π (I + Q^(2^k))`. Nothing is subtracted, so even tiny entries are accurate.
fn inverse(mut step: Matrix) -> Matrix {
    let n = step.len();
    let mut sum: Matrix = (0..n)
        .map(|i| (0..n).map(|j| f64::from(i == j)).collect())
        .collect();
    while step.iter().flatten().any(|&value| value > 1e-300) {
        let more = product(&sum, &step);
        sum.iter_mut()
            .flatten()
            .zip(more.iter().flatten())
            .for_each(|(sum, more)| *sum += more);
        step = product(&step, &step);
    }
    sum
}

impl Dense {
    pub fn new(nodes: usize, edges: &[(usize, usize, f64)], directed: bool) -> Self {
        let mut weights = vec![vec![0.0; nodes]; nodes];
        for &(from, to, weight) in edges {
            weights[from][to] = f64::from(weight as f32);
            if !directed {
                weights[to][from] = weights[from][to];
            }
        }
        Self { weights, directed }
    }

    pub fn nodes(&self) -> usize {
        self.weights.len()
    }

    /// Each edge once.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let pairs = (0..self.nodes()).flat_map(|i| (0..self.nodes()).map(move |j| (i, j)));
        let arcs = pairs.map(|(i, j)| (i, j, self.weights[i][j]));
        arcs.filter(|&(i, j, weight)| weight > 0.0 && (self.directed || i <= j))
    }

    fn degree(&self, node: usize) -> f64 {
        self.weights[node].iter().sum()
    }

    fn is_sink(&self, ask: &Ask, node: usize) -> bool {
        let neighbours = self.weights[node]
            .iter()
            .filter(|&&weight| weight > 0.0)
            .count() as u64;
        ask.sink_degree.is_some_and(|most| neighbours > most)
            && !ask.seeds.iter().any(|s| s.0 == node)
    }

    /// The weights without the sinks' rows and columns, each row times its own factor.
    fn scaled(&self, ask: &Ask, factor: impl Fn(usize) -> f64) -> Matrix {
        let sinks: Vec<bool> = (0..self.nodes())
            .map(|node| self.is_sink(ask, node))
            .collect();
        let row = |i: usize| {
            let row = self.weights[i].iter().enumerate();
            let factor = factor(i);
            row.map(|(j, &w)| {
                if w == 0.0 || sinks[i] || sinks[j] {
                    0.0
                } else {
                    w * factor
                }
            })
            .collect()
        };
        (0..self.nodes()).map(row).collect()
    }

    /// Every node's score, or for `dht` and `tht` its closeness.
    pub fn closeness(&self, ask: &Ask) -> Vec<f64> {
        let nodes = 0..self.nodes();
        let alpha = ask.alpha;
        let total = ask.seeds.iter().map(|s| s.1).sum::<f64>();
        let mean = |of: &dyn Fn(usize) -> f64| {
            ask.seeds
                .iter()
                .map(|&(q, w)| w / total * of(q))
                .sum::<f64>()
        };
        let is_seed = |node: usize| ask.seeds.iter().any(|seed| seed.0 == node);
        let walk_until = |stops: &dyn Fn(usize) -> bool, survival: f64| {
            self.scaled(ask, |i| {
                if stops(i) {
                    0.0
                } else {
                    survival / self.degree(i)
                }
            })
        };
        // `visits[i][j]`: the expected visits to j of a walk from i that ends at a dead end.
        let visits = inverse(walk_until(&|_| false, 1.0 - alpha));
        let there = |i: usize| alpha * mean(&|q| visits[q][i]);
        let back = |i: usize| alpha * mean(&|q| visits[i][q]);
        let stranded: f64 = nodes
            .clone()
            .filter(|&i| self.degree(i) == 0.0)
            .map(there)
            .sum();
        let ppr = |i: usize| there(i) / (1.0 - (1.0 - alpha) / alpha * stranded);
        let per_degree = |i: usize| {
            if self.degree(i) > 0.0 {
                1.0 / self.degree(i)
            } else {
                0.0
            }
        };
        let hitting = if ask.measure == Measure::Dht {
            1.0 / alpha
        } else {
            1.0
        };
        let either_way = |sums: Matrix| {
            let score = |i: usize| mean(&|q| if ask.reverse { sums[i][q] } else { sums[q][i] });
            nodes.clone().map(score).collect()
        };
        let trip = |there: f64, back: f64| there.powf(ask.beta) * back.powf(1.0 - ask.beta);
        match (ask.measure, ask.reverse) {
            (Measure::Ppr, false) => nodes.map(ppr).collect(),
            (Measure::Ppr, true) => nodes.map(back).collect(),
            (Measure::Ei, false) => nodes.map(|i| ppr(i) * per_degree(i)).collect(),
            (Measure::Ei, true) => nodes
                .map(|i| alpha * mean(&|q| visits[i][q] * per_degree(q)))
                .collect(),
            (Measure::Roundtrip, false) => nodes.map(|i| trip(ppr(i), back(i))).collect(),
            (Measure::Roundtrip, true) => {
                let from = |i: usize| if self.degree(i) == 0.0 { 1.0 } else { alpha };
                nodes
                    .map(|i| mean(&|q| trip(from(i) * visits[i][q], alpha * visits[q][i])))
                    .collect()
            }
            (Measure::Php | Measure::Dht, false) => {
                let sums = inverse(walk_until(&is_seed, 1.0 - alpha));
                let arrivals = |i: usize| {
                    nodes
                        .clone()
                        .filter(|&q| is_seed(q))
                        .map(|q| sums[i][q])
                        .sum::<f64>()
                };
                nodes.clone().map(|i| hitting * arrivals(i)).collect()
            }
            (Measure::Php | Measure::Dht, true) => nodes
                .map(|i| hitting * mean(&|q| visits[q][i] / visits[i][i]))
                .collect(),
            (Measure::Tht, _) => {
                // With u = h − t after h rounds, `t ← 1 + Pt` is `u ← Pu`, and u = h at a seed.
                let walk = walk_until(&is_seed, 1.0);
                let mut saved = vec![0.0; self.nodes()];
                for round in 1..=ask.horizon {
                    let step = |i: usize| walk[i].iter().zip(&saved).map(|(p, u)| p * u).sum();
                    saved = nodes
                        .clone()
                        .map(|i| if is_seed(i) { round.into() } else { step(i) })
                        .collect();
                }
                saved
            }
            (Measure::Katz, _) => {
                let largest = nodes.clone().map(|i| self.degree(i)).fold(0.0, f64::max);
                let step = self.scaled(ask, |_| ask.decay.unwrap_or(0.99 / largest));
                either_way(product(&step, &inverse(step.clone())))
            }
            (Measure::Absorption, _) => {
                let mass = |i: usize| ask.lambda + self.degree(i);
                let mut sums = inverse(self.scaled(ask, |i| 1.0 / mass(i)));
                for row in &mut sums {
                    row.iter_mut()
                        .enumerate()
                        .for_each(|(j, sum)| *sum *= ask.lambda / mass(j));
                }
                either_way(sums)
            }
            (measure, _) => panic!("{measure} has no dense solve"),
        }
    }

    /// Which nodes a walk joins to the seeds, less those that the filters leave out.
    pub fn eligible(&self, ask: &Ask) -> Vec<bool> {
        let nodes = 0..self.nodes();
        let arcs = self.scaled(ask, |_| 1.0);
        let is_seed = |node: usize| ask.seeds.iter().any(|seed| seed.0 == node);
        let mut reached: Vec<bool> = nodes.clone().map(is_seed).collect();
        let steps = if ask.measure == Measure::Tht {
            ask.horizon as usize - 1
        } else {
            self.nodes()
        };
        for _ in 0..steps {
            let joins =
                |i: usize, j: usize| if ask.is_inward() { arcs[i][j] } else { arcs[j][i] } > 0.0;
            let grown = |i: usize| reached[i] || nodes.clone().any(|j| reached[j] && joins(i, j));
            let next: Vec<bool> = nodes.clone().map(grown).collect();
            if std::mem::replace(&mut reached, next) == reached {
                break;
            }
        }
        let is_neighbour = |i: usize| ask.seeds.iter().any(|seed| self.weights[seed.0][i] > 0.0);
        let passes = |i: usize| match is_seed(i) {
            true => ask.include_seeds,
            false => !(ask.exclude_neighbors && is_neighbour(i)),
        };
        let is_listed = |i: usize| ask.only.as_ref().is_none_or(|only| only.contains(&i));
        nodes
            .map(|i| reached[i] && passes(i) && is_listed(i))
            .collect()
    }

    /// Panics unless every bound of the answer is true, and its certificate holds if it claims one.
    pub fn check(&self, ask: &Ask, answer: &Answer) {
        let truth = self.closeness(ask);
        let mut rest = self.eligible(ask);
        let ceiling = match ask.measure {
            Measure::Dht => Some(1.0 / ask.alpha),
            Measure::Tht => Some(f64::from(ask.horizon)),
            _ => None,
        };
        let close = |score: f64| ceiling.map_or(score, |ceiling| ceiling - score);
        // The dense solve rounds too.
        let noise = 2e-15 * ceiling.unwrap_or(0.0);
        let at_most = |a: f64, b: f64| a <= b + 2e-12 * b.abs() + noise;
        let context = || {
            format!(
                "{ask:?}\n{answer:#?}\n{truth:?}\n{:?}",
                self.edges().collect::<Vec<_>>()
            )
        };
        macro_rules! holds {
            ($claim:expr) => {
                assert!($claim, "{}\n{}", context(), stringify!($claim))
            };
        }

        let wanted = ask.k.min(rest.iter().filter(|&&is| is).count());
        holds!(answer.results.len() <= ask.k + ask.extra);
        holds!(!answer.certified || answer.results.len() >= wanted);
        holds!(
            answer
                .results
                .is_sorted_by(|a, b| close(a.score) >= close(b.score))
        );
        let mut lowers = Vec::new();
        let mut scores = Vec::new();
        for result in &answer.results {
            let node: usize = result.node.parse().unwrap();
            let [a, b] = [result.lower, result.upper].map(close);
            holds!(std::mem::take(&mut rest[node]));
            holds!(at_most(a.min(b), truth[node]) && at_most(truth[node], a.max(b)));
            holds!(result.lower <= result.score && result.score <= result.upper);
            lowers.push(a.min(b));
            scores.push(truth[node]);
        }
        for tie in answer
            .ties
            .iter()
            .map(|name| name.parse::<usize>().unwrap())
        {
            holds!(std::mem::take(&mut rest[tie]));
            holds!(
                scores
                    .iter()
                    .any(|&score| at_most(score, truth[tie]) && at_most(truth[tie], score))
            );
            holds!(scores.iter().all(|&score| at_most(
                (1.0 - ask.tolerance.max(1e-10)) * truth[tie] - ask.slack,
                score
            )));
        }
        let bound = close(answer.rest_bound);
        holds!((0..self.nodes()).all(|node| !rest[node] || at_most(truth[node], bound)));
        lowers.sort_by(|a, b| b.total_cmp(a));
        let needed = (1.0 - ask.tolerance.max(1e-10)) * bound - ask.slack;
        holds!(
            !answer.certified
                || lowers
                    .iter()
                    .take(ask.k)
                    .all(|&lower| needed <= lower + noise)
        );
    }
}
