//! Stores written straight from a model in memory, and read back.

mod damage;
mod edges;
mod lists;
mod names;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use tempfile::NamedTempFile;

use super::*;
use crate::error::Result;
use crate::sys::disk::Disk;

const LARGE_BUFFER: Capacity = Capacity {
    pages: usize::MAX,
    bytes: 1 << 28,
};

/// A graph as plain maps, from which every expected value is worked.
#[derive(Clone)]
struct GraphModel {
    shape: Shape,
    /// Weight, probability and key, by source, target and layer. An undirected edge stands twice.
    arcs: BTreeMap<(u32, u32, u16), (f32, f32, u32)>,
    names: Vec<String>,
    /// A page is asked for before every node whose number is a multiple of this.
    break_every: u32,
}

/// Every mix of directed, weighted, uncertain and layered, by the bits of `kind`.
fn shape(kind: u32, nodes: u32, page_size: u32) -> Shape {
    let has = |bit: u32| kind >> bit & 1 == 1;
    let layers = (0..if has(3) { 1 + nodes % 5 } else { 0 })
        .map(|n| format!("l{n}"))
        .collect();
    Shape {
        nodes,
        page_size,
        directed: has(0),
        weighted: has(1),
        uncertain: has(2),
        layers,
    }
}

impl GraphModel {
    fn empty(shape: Shape) -> Self {
        let names = (0..shape.nodes)
            .map(|node| format!("n{}", node ^ 0x155))
            .collect();
        Self {
            shape,
            arcs: BTreeMap::new(),
            names,
            break_every: u32::MAX,
        }
    }

    /// Near and far edges, loops, isolated nodes, a clique and two hubs.
    fn random(shape: Shape, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let nodes = shape.nodes;
        let mut model = Self::empty(shape);
        model.break_every = [u32::MAX, 1, 7, 60][random.random_range(0..4)];
        let hubs = [random.random_range(0..nodes), nodes - 1];
        for _ in 0..random.random_range(0..5 * nodes) {
            let a = random.random_range(0..nodes);
            let (a, b) = match random.random_range(0..8) {
                0 => (hubs[0], a),
                1 => (a, hubs[1]),
                2 => (a % 24, random.random_range(0..nodes.min(24))),
                3 => (a, random.random_range(0..nodes)),
                _ => (a, (a + random.random_range(0..6)) % nodes),
            };
            model.link(a, b, &mut random);
        }
        model
    }

    fn link(&mut self, a: u32, b: u32, random: &mut Pcg64) {
        let Shape {
            directed,
            weighted,
            uncertain,
            ref layers,
            ..
        } = self.shape;
        let layer = random.random_range(0..layers.len().max(1)) as u16;
        // Quarters, so that sums are exact in any order. Some graphs repeat them enough to be
        // coded.
        let weight = if weighted {
            random.random_range(1..=[3, 30, 4000][self.shape.nodes as usize % 3]) as f32 / 4.0
        } else {
            1.0
        };
        let (probability, key) = if uncertain { random.random() } else { (1.0, 0) };
        self.arcs.insert((a, b, layer), (weight, probability, key));
        if !directed {
            self.arcs.insert((b, a, layer), (weight, probability, key));
        }
    }

    fn degrees(&self) -> Vec<f64> {
        let mut degrees = vec![0.0; self.shape.nodes as usize];
        self.arcs
            .iter()
            .for_each(|(arc, values)| degrees[arc.0 as usize] += f64::from(values.0));
        degrees
    }

    /// Every node's list, without classes.
    fn lists(&self, direction: Direction) -> Vec<Vec<StoredArc>> {
        let mut lists = vec![Vec::new(); self.shape.nodes as usize];
        for (&(a, b, layer), &(weight, probability, key)) in &self.arcs {
            let (node, target) = if direction == Direction::Out {
                (a, b)
            } else {
                (b, a)
            };
            let arc = StoredArc {
                target,
                class: 0,
                weight_bits: 0,
                layer,
                weight,
                probability,
                key,
            };
            lists[node as usize].push(arc);
        }
        lists
    }

    fn write(&self) -> Result<NamedTempFile> {
        let place = NamedTempFile::new().unwrap();
        let file = Disk::default().create(place.path())?;
        let degrees = self.degrees();
        let mut census = DegreeCensus::default();
        degrees.iter().for_each(|&degree| census.add(degree));
        let classes = census.finish();
        let mut weights = WeightCensus::default();
        if self.shape.weighted {
            self.arcs.values().for_each(|values| weights.add(values.0));
        }
        let mut store =
            StoreWriter::new(&file, self.shape.clone(), classes.clone(), weights.finish());
        for &direction in self.shape.directions() {
            let mut lists = store.lists(direction);
            for (list, node) in self.lists(direction).into_iter().zip(0..) {
                if node % self.break_every == 0 {
                    lists.break_page()?;
                }
                for arc in list {
                    let class = classes.class_of(degrees[arc.target as usize]);
                    lists.push(StoredArc { class, ..arc })?;
                }
                lists.end_node()?;
            }
            lists.finish()?;
        }
        let mut names = store.names();
        self.names
            .iter()
            .try_for_each(|name| names.push(name.as_bytes()))?;
        names.finish()?;
        let mut sorted: Vec<(&String, u32)> = self.names.iter().zip(0..).collect();
        sorted.sort_by_key(|&(name, _)| (name.len(), name));
        let mut index = store.index();
        sorted
            .into_iter()
            .try_for_each(|(name, node)| index.push(name.as_bytes(), node))?;
        index.finish()?;
        store.finish("input", false)?;
        Ok(place)
    }

    fn open(&self, directory_bytes: usize, capacity: Capacity) -> Result<Reader> {
        let file = StoreFile::open(
            &Disk::default(),
            self.write()?.path(),
            directory_bytes,
            IoMode::Cached,
        )?;
        let file = Arc::new(file);
        file.verify(&Default::default())?;
        Ok(Reader::new(file, capacity))
    }
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
