//! Small uncertain graphs, and their measures worked out from every possible world.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rwdisk::Store;

use crate::support::Sandbox;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub ends: (usize, usize),
    pub probability: f64,
    /// A length in tenths, so that sums are exact.
    pub tenths: f64,
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub nodes: usize,
    pub edges: Vec<Edge>,
    pub directed: bool,
    pub weighted: bool,
}

pub fn name(node: usize) -> String {
    format!("n{node}")
}

pub fn number(name: &str) -> usize {
    name[1..].parse().unwrap()
}

impl Graph {
    /// The seed's two lowest bits choose the kind of graph. Every node has an edge.
    pub fn random(seed: u64, nodes: usize, edges: usize) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let directed = seed & 1 > 0;
        let weighted = seed & 2 > 0;
        let mut graph = Self {
            nodes,
            edges: Vec::new(),
            directed,
            weighted,
        };
        while graph.edges.len() < edges {
            let source = graph.edges.len() % nodes;
            let is_to_hub = nodes > 50 && random.random_bool(0.2);
            let target = if is_to_hub {
                1
            } else {
                random.random_range(0..nodes)
            };
            let ends = if random.random_bool(0.5) {
                (source, target)
            } else {
                (target, source)
            };
            let probability = (f64::from(random.random_range(1..=110)) / 100.0).min(1.0);
            let tenths = if weighted {
                f64::from(random.random_range(1..=4))
            } else {
                10.0
            };
            if !graph
                .edges
                .iter()
                .any(|edge| graph.arcs(edge).any(|arc| arc == ends))
            {
                graph.edges.push(Edge {
                    ends,
                    probability,
                    tenths,
                });
            }
        }
        graph
    }

    fn arcs(&self, edge: &Edge) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (source, target) = edge.ends;
        let back = (!self.directed && source != target).then_some((target, source));
        std::iter::once(edge.ends).chain(back)
    }

    /// Builds `graph.rwd` with small pages and these further flags, and opens it.
    pub fn store(&self, sandbox: &Sandbox, flags: &str) -> Store {
        let mut text = String::new();
        for Edge {
            ends,
            probability,
            tenths,
        } in &self.edges
        {
            write!(text, "{} {} {probability}", name(ends.0), name(ends.1)).unwrap();
            if self.weighted {
                write!(text, " {}", tenths / 10.0).unwrap();
            }
            text.push('\n');
        }
        sandbox.write("graph.txt", text);
        let direction = if self.directed {
            "--directed"
        } else {
            "--undirected"
        };
        let columns = if self.weighted {
            "probability=3,weight=4"
        } else {
            "probability=3"
        };
        sandbox.run(&format!(
            "build graph.txt -o graph.rwd --force --page-size 256 {direction} --columns {columns} {flags}"
        ));
        Store::open(sandbox.path("graph.rwd")).unwrap()
    }

    /// Every subset of `edges`, with its probability.
    fn worlds(edges: &[Edge]) -> impl Iterator<Item = (f64, Vec<Edge>)> {
        (0..1u32 << edges.len()).map(move |world| {
            let mut chance = 1.0;
            let mut present = Vec::new();
            for (bit, edge) in edges.iter().enumerate() {
                let exists = world >> bit & 1 == 1;
                chance *= if exists {
                    edge.probability
                } else {
                    1.0 - edge.probability
                };
                present.extend(exists.then_some(*edge));
            }
            (chance, present)
        })
    }

    /// Bellman and Ford's shortest paths over `edges`.
    pub fn shortest(
        &self,
        edges: &[Edge],
        seeds: &[usize],
        length: impl Fn(&Edge) -> f64,
    ) -> Vec<f64> {
        let mut distances = vec![f64::INFINITY; self.nodes];
        seeds.iter().for_each(|&seed| distances[seed] = 0.0);
        loop {
            let before = distances.clone();
            for edge in edges {
                for (source, target) in self.arcs(edge) {
                    distances[target] = distances[target].min(distances[source] + length(edge));
                }
            }
            if before == distances {
                return distances;
            }
        }
    }

    /// For each node, its distances in rising order with their probabilities.
    pub fn distributions(&self, seeds: &[usize]) -> Vec<Vec<(f64, f64)>> {
        let mut all = vec![vec![(f64::INFINITY, 0.0)]; self.nodes];
        for (chance, present) in Self::worlds(&self.edges).filter(|world| world.0 > 0.0) {
            let distances = self.shortest(&present, seeds, |edge| edge.tenths);
            for (masses, tenths) in all.iter_mut().zip(distances) {
                match masses.binary_search_by(|mass| mass.0.total_cmp(&(tenths / 10.0))) {
                    Ok(at) => masses[at].1 += chance,
                    Err(at) => masses.insert(at, (tenths / 10.0, chance)),
                }
            }
        }
        all
    }

    pub fn most_probable_paths(&self, seed: usize) -> Vec<f64> {
        let lengths = self.shortest(&self.edges, &[seed], |edge| -edge.probability.ln());
        lengths.into_iter().map(|length| (-length).exp()).collect()
    }

    /// Personalized PageRank by the power method, each step averaged over a node's worlds.
    pub fn walk(&self, seeds: &[(usize, f64)], alpha: f64, sinks: &[usize]) -> Vec<f64> {
        let mut steps = vec![vec![0.0; self.nodes]; self.nodes];
        for (node, row) in steps
            .iter_mut()
            .enumerate()
            .filter(|(node, _)| !sinks.contains(node))
        {
            let arcs = self
                .edges
                .iter()
                .flat_map(|edge| self.arcs(edge).map(|ends| Edge { ends, ..*edge }));
            let leaving: Vec<Edge> = arcs.filter(|arc| arc.ends.0 == node).collect();
            for (chance, present) in Self::worlds(&leaving) {
                let total: f64 = present.iter().map(|arc| arc.tenths).sum();
                row[node] += if present.is_empty() { chance } else { 0.0 };
                for arc in present {
                    row[arc.ends.1] += chance * arc.tenths / total;
                }
            }
        }
        let mut scores = vec![0.0; self.nodes];
        for _ in 0..(45.0 / alpha) as usize {
            let inflow = |node: usize| {
                scores
                    .iter()
                    .zip(&steps)
                    .map(|(score, row)| score * row[node])
                    .sum::<f64>()
            };
            scores = (0..self.nodes)
                .map(|node| (1.0 - alpha) * inflow(node))
                .collect();
            seeds
                .iter()
                .for_each(|&(seed, weight)| scores[seed] += alpha * weight);
        }
        scores
    }

    pub fn neighbours(&self, node: usize) -> usize {
        self.edges
            .iter()
            .flat_map(|edge| self.arcs(edge))
            .filter(|arc| arc.0 == node)
            .count()
    }
}

/// The least distance whose cumulative probability reaches `share`.
pub fn quantile(masses: &[(f64, f64)], share: f64) -> f64 {
    let mut sum = 0.0;
    let found = masses.iter().find(|mass| {
        sum += mass.1;
        sum >= share - 1e-12
    });
    found.unwrap().0
}

/// The likeliest distance, and of equals the least.
pub fn mode(masses: &[(f64, f64)]) -> f64 {
    masses
        .iter()
        .rev()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap()
        .0
}

pub fn reliability(masses: &[(f64, f64)]) -> f64 {
    masses
        .iter()
        .filter(|mass| mass.0.is_finite())
        .map(|mass| mass.1)
        .sum()
}

/// The mean over the worlds that have a path.
pub fn mean(masses: &[(f64, f64)]) -> f64 {
    let finite = masses.iter().filter(|mass| mass.0.is_finite());
    finite.map(|mass| mass.0 * mass.1).sum::<f64>() / reliability(masses)
}
