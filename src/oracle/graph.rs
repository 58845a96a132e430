//! Seeded graphs of every kind, and stores of them that are as awkward as a small graph allows.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::dice::Dice;
use super::matrix::Arcs;
use super::wide::{ZERO, wide};
use crate::input::{Edge, Name, Source};
use crate::proof::QueryDirection;
use crate::proof::core::problem::Problem;
use crate::samples::crowded_hubs;
use crate::solve::Tuning;
use crate::store::{IoMode, Reader, StoreFile};
use crate::{Builder, Indexer, Layout, OpenOptions, Query, Store, Updater};

/// The worlds around a node of an uncertain graph are listed one by one, so it has few edges.
const MOST_UNCERTAIN_EDGES: usize = 6;

/// One edge in one layer, with its values as written. An undirected edge is listed once.
#[derive(Clone, Copy, Debug)]
pub struct OracleEdge {
    pub ends: [usize; 2],
    pub layer: usize,
    pub weight: f64,
    pub probability: f64,
}

#[derive(Clone, Debug)]
pub struct OracleGraph {
    pub nodes: usize,
    pub edges: Vec<OracleEdge>,
    pub directed: bool,
    pub weighted: bool,
    pub layered: bool,
    pub uncertain: bool,
}

/// The shape of a graph, before its edges have values.
struct Topology {
    nodes: usize,
    pairs: Vec<(usize, usize)>,
}

/// Stars, cliques, paths, rings, twins and random pieces, some joined and some not, with loops.
fn random_topology(dice: &mut Dice, pieces: usize) -> Topology {
    let mut nodes = 0;
    let mut pairs = Vec::new();
    for _ in 0..pieces {
        let first = nodes;
        let shape = dice.below(8);
        let size = if shape == 0 && dice.one_in(4) {
            70
        } else {
            2 + dice.below(11)
        };
        nodes += size;
        let mut any = || first + dice.below(size);
        match shape {
            // A star whose leaves have one more edge each.
            0 => pairs.extend((first + 1..nodes).flat_map(|leaf| [(first, leaf), (leaf, any())])),
            // A plain star, whose leaves are twins.
            1 => pairs.extend((first + 1..nodes).map(|leaf| (first, leaf))),
            // A clique.
            2 => pairs.extend(
                (first..nodes).flat_map(|a| (first..a).flat_map(move |b| [(a, b), (b, a)])),
            ),
            // A path.
            3 => pairs.extend((first + 1..nodes).map(|node| (node, node - 1))),
            // A ring.
            4 => pairs.extend((0..size).map(|at| (first + at, first + (at + 1) % size))),
            _ => pairs.extend((0..2 * size).map(|_| (any(), any()))),
        }
        for _ in 0..dice.below(5) {
            let here = first + dice.below(size);
            let there = dice.below(nodes);
            pairs.push(dice.pick(&[(here, there), (there, here)]));
        }
    }
    // Half of the graphs have a node with no edge.
    nodes += dice.below(2);
    Topology { nodes, pairs }
}

impl OracleGraph {
    pub fn random(dice: &mut Dice) -> Self {
        let directed = dice.one_in(3);
        let layered = dice.one_in(4);
        let uncertain = dice.one_in(6);
        // How many powers of ten the weights reach either side of 1.
        let orders = dice.pick(&[0, 0, 1, 1, 2, 4, if uncertain { 9 } else { 30 }]);
        let pieces = 1 + dice.below(if orders == 0 && !uncertain { 14 } else { 7 });
        let Topology { nodes, mut pairs } = random_topology(dice, pieces);
        // Some have two colours, which sweeps take in turn.
        let joins_colours = |&(from, to): &(usize, usize)| (from + to) % 2 == 1;
        if pairs.len().is_multiple_of(5) && pairs.iter().any(joins_colours) {
            pairs.retain(joins_colours);
        }
        // Few distinct weights make twins, and rounding errors that add up.
        let palette = if orders == 0 {
            0
        } else {
            dice.pick(&[1, 3, 200, 200])
        };
        let mut weights: Vec<f64> = (0..palette).map(|_| dice.decimal(orders)).collect();
        weights.resize(palette.max(1), 1.0);

        let mut graph = Self {
            nodes,
            edges: Vec::new(),
            directed,
            weighted: orders > 0,
            layered,
            uncertain,
        };
        graph.edges = graph.random_edges(dice, &pairs, &weights);
        graph
    }

    /// Gives each pair one edge or two, each with a layer, a probability and one of the `weights`.
    fn random_edges(
        &self,
        dice: &mut Dice,
        pairs: &[(usize, usize)],
        weights: &[f64],
    ) -> Vec<OracleEdge> {
        let mut edges = BTreeMap::new();
        let mut degrees = vec![0; self.nodes];
        for &(from, to) in pairs {
            let ends = if self.directed {
                [from, to]
            } else {
                [from.min(to), from.max(to)]
            };
            let copies = if self.layered { 1 + dice.below(2) } else { 1 };
            for _ in 0..copies {
                if self.uncertain && ends.iter().any(|&end| degrees[end] >= MOST_UNCERTAIN_EDGES) {
                    break;
                }
                ends.iter().for_each(|&end| degrees[end] += 1);
                let layer = if self.layered { dice.below(3) } else { 0 };
                let probability = dice.pick(&[1.0, 0.999, 0.7, 0.5, 0.3, 0.013, 1e-7]);
                let weight = dice.pick(weights);
                let edge = OracleEdge {
                    ends,
                    layer,
                    weight,
                    probability,
                };
                edges.insert((ends, layer), edge);
            }
        }
        edges.into_values().collect()
    }

    /// Node 0 and its leaves, with edges that weigh 1, and one more node that has no edge.
    pub fn plain_star(leaves: usize) -> Self {
        let edge = |leaf| OracleEdge {
            ends: [0, leaf],
            layer: 0,
            weight: 1.0,
            probability: 1.0,
        };
        let edges = (1..=leaves).map(edge).collect();
        let nodes = leaves + 2;
        Self {
            nodes,
            edges,
            directed: false,
            weighted: false,
            layered: false,
            uncertain: false,
        }
    }

    /// The same star with weights and two layers, so that a search must allow for their rounding.
    pub fn layered_star(leaves: usize) -> Self {
        let mut star = Self {
            weighted: true,
            layered: true,
            ..Self::plain_star(leaves)
        };
        star.edges
            .iter_mut()
            .for_each(|edge| edge.layer = edge.ends[1] % 2);
        star
    }

    pub fn directed(self, directed: bool) -> Self {
        Self { directed, ..self }
    }

    /// Sets a query up on this graph, for a test of one part of a proof.
    pub fn pose(&self, query: Query, test: impl FnOnce(Problem, &mut Reader)) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("graph.rwd");
        let source = self
            .source(&self.edges)
            .nodes((0..self.nodes as u64).map(Name::from));
        Builder::new(source)
            .directed(self.directed)
            .threads(1)
            .write(&path)
            .unwrap();
        let engine = &mut Store::open(path).unwrap().engine;
        let request = engine.request(&query).unwrap().unwrap();
        let system = engine.system(&request, request.measure, QueryDirection::Forward);
        let system = system.unwrap().unwrap();
        let problem = Problem::new(&engine.reader, &system, &request);
        test(problem, &mut engine.reader);
    }

    fn source(&self, edges: &[OracleEdge]) -> Source {
        let edge = |given: &OracleEdge| {
            let [from, to] = given.ends;
            let mut edge = Edge::new(from as u64, to as u64);
            edge.weight = self.weighted.then_some(given.weight);
            edge.probability = self.uncertain.then_some(given.probability);
            if self.layered {
                edge.layer(given.layer.to_string())
            } else {
                edge
            }
        };
        Source::edges(edges.iter().map(edge).collect::<Vec<_>>())
    }

    /// Builds the graph in small pages, sometimes by updating the store of a different graph.
    pub fn write(&self, dice: &mut Dice, path: &Path) {
        let mut first = self.edges.clone();
        let mut added = Vec::new();
        let mut removed = Vec::new();
        if dice.one_in(3) {
            // Few changes leave a hub table worth carrying through a rewrite.
            let rarity = dice.pick(&[3, 40]);
            added = first.extract_if(1.., |_| dice.one_in(rarity)).collect();
            // These go again, and leave the degrees of the first store too high.
            let spare = |edge: &OracleEdge| OracleEdge {
                ends: [edge.ends[0], self.nodes],
                ..*edge
            };
            removed.extend(first.iter().step_by(rarity).map(spare));
            removed.dedup_by_key(|edge| edge.ends);
            first.extend(&removed);
        }
        let source = self
            .source(&first)
            .nodes((0..self.nodes as u64).map(Name::from));
        let layout = dice.pick(&[Layout::Refined, Layout::Random, Layout::Input]);
        let builder = Builder::new(source)
            .directed(self.directed)
            .layout(layout)
            .page_size(256);
        builder.threads(1).memory(32 << 20).write(path).unwrap();
        if self.nodes.is_multiple_of(2) {
            self.add_hub_tables(path);
        }
        if !removed.is_empty() {
            self.update(dice, path, &added, &removed);
        }
    }

    fn add_hub_tables(&self, path: &Path) {
        // Queries then meet a table of their own α, one of a smaller, or none that applies.
        let alphas = [[0.15, 0.9], [0.02, 0.5], [0.3, 0.15]][self.edges.len() % 3];
        let solves = [2, 3, 30][self.nodes % 3];
        let mut indexer = Indexer::new().alpha(alphas).solves(solves);
        indexer.tuning = crowded_hubs();
        indexer.threads(1).memory(32 << 20).apply(path).unwrap();
    }

    /// Makes the changes in two updates, and sometimes compacts the store in a third.
    fn update(&self, dice: &mut Dice, path: &Path, added: &[OracleEdge], removed: &[OracleEdge]) {
        let (early, late) = added.split_at(added.len() / 2);
        let none: &[OracleEdge] = &[];
        for (added, removed) in [(early, none), (late, removed), (none, none)] {
            let mut updater = Updater::new();
            if !added.is_empty() {
                updater = updater.add(self.source(added));
            }
            if !removed.is_empty() {
                updater = updater.remove(self.source(removed));
            } else if added.is_empty() && !dice.one_in(4) {
                continue;
            }
            // Most leave their changes pending, though a store this small would be rewritten.
            updater.log_limit = Some(dice.below(3) << 20);
            let updater = updater.compact(added.is_empty() && removed.is_empty());
            updater.threads(1).memory(32 << 20).apply(path).unwrap();
        }
    }

    /// The same graph with its nodes numbered as the store has them.
    pub fn renumbered(&self, names: &[String]) -> Self {
        let mut numbers = vec![usize::MAX; self.nodes + 1];
        for (at, name) in names.iter().enumerate() {
            numbers[name.parse::<usize>().unwrap()] = at;
        }
        let edge = |edge: &OracleEdge| OracleEdge {
            ends: edge.ends.map(|end| numbers[end]),
            ..*edge
        };
        Self {
            nodes: names.len(),
            edges: self.edges.iter().map(edge).collect(),
            ..*self
        }
    }

    /// Each edge, as seen from each end that it leaves.
    pub fn leaving(&self) -> impl Iterator<Item = OracleEdge> {
        let turned = |edge: &OracleEdge| OracleEdge {
            ends: [edge.ends[1], edge.ends[0]],
            ..*edge
        };
        let back = self
            .edges
            .iter()
            .filter(|edge| !self.directed && edge.ends[0] != edge.ends[1]);
        self.edges.iter().copied().chain(back.map(turned))
    }

    /// The weights as stored, with the layers mixed exactly.
    pub fn arcs(&self, mixture: [f64; 3]) -> Arcs {
        let mut rows = vec![BTreeMap::new(); self.nodes];
        for edge in self.leaving() {
            let [from, to] = edge.ends;
            if mixture[edge.layer] > 0.0 {
                let stored = wide((edge.weight as f32).into());
                *rows[from].entry(to).or_insert(ZERO) += stored * wide(mixture[edge.layer]);
            }
        }
        rows.into_iter().map(Vec::from_iter).collect()
    }
}

/// Opens a store behind a buffer that may hold few pages. Its degree classes may be as coarse, and
/// its header may list as small a share of its nodes, as those of a far larger graph.
pub fn open(dice: &mut Dice, path: &Path) -> Store {
    let options = OpenOptions {
        tuning: dice.tuning(),
        ..OpenOptions::new()
    };
    let store = options.memory(32 << 20).threads(2).open(path).unwrap();
    let mut file = StoreFile::open(&Default::default(), path, 1 << 20, IoMode::Cached).unwrap();
    file.metadata.classes.coarsen(dice.pick(&[1, 1, 3, 32]));
    let listed_hubs = [1, 4, usize::MAX][file.metadata.arcs as usize % 3];
    file.metadata.hubs.truncate(listed_hubs);
    store.sibling(Arc::new(file), dice.pick(&[1, 2, 4, 1000, 1000]))
}

impl Dice {
    /// The tuning that users get, or one that takes a small graph where only large ones would go.
    fn tuning(&mut self) -> Tuning {
        let mut tuning = Tuning::default();
        if self.one_in(3) {
            return tuning;
        }
        tuning.arcs_a_thread = 100;
        tuning.costs.fault = self.pick(&[1, 10_000]);
        tuning.stages.least_work = self.pick(&[0, 0, 30, 2000]);
        tuning.stages.met_share = self.pick(&[0.0, 0.3]);
        tuning.stages.work_a_node = self.pick(&[0.0, 1.0]);
        tuning.stages.cold_work_an_arc = self.pick(&[0.0, 0.0, 1e9]);
        tuning.stages.dense_bytes = self.pick(&[100, 500, 1500, usize::MAX, usize::MAX]);
        tuning.rounds.trimming_start = self.pick(&[1e-4, 1e-4, 1e6]);
        tuning.passes.most = self.pick(&[3, 500, 500]);
        tuning.passes.relaxation_power = self.pick(&[0.1, 1.5, 100.0]);
        tuning.tightening.least_work = self.pick(&[0, 100]);
        tuning.tightening.round_share = self.pick(&[0.25, 10.0]);
        tuning.tightening.pass_share = self.pick(&[0.1, 30.0]);
        tuning.tightening.first_step = self.pick(&[0.01, 0.5]);
        tuning.table.wear_of_bar = self.pick(&[0.0, 0.005, 10.0]);
        tuning.tightening.gain = self.pick(&[10.0, 1e9]);
        tuning
    }

    /// A decimal of three digits, within `orders` powers of ten either side of 1.
    pub fn decimal(&mut self, orders: usize) -> f64 {
        let digits = 100 + self.below(900);
        let order = self.below(2 * orders) as i32;
        format!("{digits}e{}", order - orders as i32 - 2)
            .parse()
            .unwrap()
    }
}
