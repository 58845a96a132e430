//! Seeded graphs and queries for property tests.

use rwdisk::input::{Edge, Name, Source};
use rwdisk::{Builder, Layout, Measure, OpenOptions, Query, Store};

use super::dense::{Ask, Dense};
pub use crate::dice::Dice;
use crate::support::Sandbox;

pub const MEASURES: [Measure; 8] = {
    use Measure::*;
    [Ppr, Php, Dht, Tht, Katz, Ei, Roundtrip, Absorption]
};

impl Dice {
    /// Stars, cliques, paths, rings and random pieces, some joined and some not, with loops and
    /// nodes that have no edge.
    pub fn graph(&mut self, pieces: usize, directed: bool, weights: &[f64]) -> Dense {
        let mut nodes = 0;
        let mut pairs = Vec::new();
        for _ in 0..pieces {
            let first = nodes;
            let size = 2 + self.below(13);
            nodes += size;
            match self.below(6) {
                0 => pairs.extend((first + 1..nodes).map(|leaf| (first, leaf))),
                1 => pairs.extend(
                    (first..nodes).flat_map(|a| (first..a).flat_map(move |b| [(a, b), (b, a)])),
                ),
                2 => pairs.extend((first + 1..nodes).map(|node| (node, node - 1))),
                3 => pairs.extend((0..size).map(|at| (first + at, first + (at + 1) % size))),
                _ => pairs.extend(
                    (0..2 * size).map(|_| (first + self.below(size), first + self.below(size))),
                ),
            }
            pairs.extend((0..self.below(4)).map(|_| (self.below(nodes), self.below(nodes))));
        }
        let edges: Vec<_> = pairs
            .into_iter()
            .map(|(a, b)| (a, b, self.pick(weights)))
            .collect();
        Dense::new(nodes + self.below(2), &edges, directed)
    }

    /// A query of this measure, with any of the parameters and filters.
    pub fn ask(&mut self, graph: &Dense, measure: Measure) -> Ask {
        let nodes = graph.nodes();
        let mut seeds: Vec<_> = (0..self.pick(&[1, 1, 1, 2, 3]))
            .map(|_| self.below(nodes))
            .collect();
        seeds.sort_unstable();
        seeds.dedup();
        Ask {
            seeds: seeds
                .into_iter()
                .map(|seed| (seed, self.pick(&[1.0, 3.0, 0.25])))
                .collect(),
            reverse: measure != Measure::Tht && self.one_in(3),
            k: self.pick(&[1, 2, 3, 5, 10, 1000]),
            extra: self.pick(&[0, 0, 0, 0, 2]),
            alpha: self.pick(&[0.15, 0.15, 0.5, 0.05, 0.9]),
            tolerance: self.pick(&[0.01, 0.01, 0.0, 0.0, 0.3]),
            slack: self.pick(&[0.0, 0.0, 0.0, 0.0, 1e-3]),
            horizon: self.pick(&[10, 1, 2, 3, 25]),
            beta: self.pick(&[0.4, 0.0, 1.0, 0.7]),
            lambda: self.pick(&[10.0, 1.0]),
            sink_degree: self.one_in(4).then(|| self.pick(&[0, 2, 4, 8])),
            include_seeds: self.one_in(4),
            exclude_neighbors: self.one_in(5),
            only: self
                .one_in(6)
                .then(|| (0..self.below(8)).map(|_| self.below(nodes)).collect()),
            ..Ask::new(0, measure)
        }
    }

    /// The graph in small pages, under any layout, and behind a buffer that may hold few of them.
    pub fn store(&mut self, graph: &Dense, sandbox: &Sandbox) -> Store {
        let layout = self.pick(&[Layout::Refined, Layout::Random, Layout::Input]);
        let path = sandbox.path("graph.rwd");
        builder(graph).layout(layout).write(&path).unwrap();
        OpenOptions::new()
            .buffer_pages(self.pick(&[1, 3, 1000]))
            .open(path)
            .unwrap()
    }
}

pub fn builder(graph: &Dense) -> Builder {
    let is_weighted = graph.edges().any(|edge| edge.2 != 1.0);
    let edge = |(from, to, weight): (usize, usize, f64)| {
        let edge = Edge::new(from as u64, to as u64);
        if is_weighted {
            edge.weight(weight)
        } else {
            edge
        }
    };
    let edges: Vec<Edge> = graph.edges().map(edge).collect();
    let source = Source::edges(edges).nodes((0..graph.nodes() as u64).map(Name::from));
    Builder::new(source)
        .directed(graph.directed)
        .page_size(256)
        .threads(1)
        .force(true)
}

/// The query, with its `only` filter made for this store.
pub fn query_for(store: &mut Store, ask: &Ask) -> Query {
    match &ask.only {
        Some(only) => ask
            .query()
            .only(store.node_set(only.iter().map(usize::to_string)).unwrap()),
        None => ask.query(),
    }
}
