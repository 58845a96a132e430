//! The stages against a map of edges, with every table too large for its memory.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use crate::build::{Graph, Rules};
use crate::error::Result;
use crate::input::{Edge, Source};
use crate::layout::{self, Layout};
use crate::monitor::Progress;
use crate::spill::Scratch;
use crate::store::{IoMode, StoreFile};
use crate::sys::disk::Disk;

const TINY: usize = 8 << 10;
const AMPLE: usize = 64 << 20;

#[derive(Clone, Copy, Debug)]
struct Case {
    nodes: u64,
    rows: usize,
    name: fn(u64) -> String,
    directed: bool,
    weighted: bool,
    uncertain: bool,
    layered: bool,
}

const PLAIN: Case = Case {
    nodes: 1500,
    rows: 2500,
    name: |node| node.to_string(),
    directed: false,
    weighted: false,
    uncertain: false,
    layered: false,
};

/// Each edge's names and layer, and its weight and probability.
type Model = BTreeMap<([String; 2], Option<String>), (Option<f32>, Option<f32>)>;

impl Case {
    /// Rows with a hub, loops and repeats, and the graph that they mean.
    fn rows(self) -> (Vec<Edge>, Model) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(self.nodes);
        let mut model = Model::new();
        let rows = (0..self.rows).map(|row| {
            let range = if row % 7 == 0 { 12 } else { self.nodes };
            let source = if row % 3 == 0 {
                5
            } else {
                random.random_range(0..range)
            };
            let target = random.random_range(0..range);
            let names = [source, target].map(self.name);
            let mut edge = Edge::new(names[0].clone(), names[1].clone());
            edge.weight = self
                .weighted
                .then(|| f64::from(random.random_range(1..9)) / 4.0);
            edge.probability = self
                .uncertain
                .then(|| ((source + target) % 8 + 1) as f64 / 8.0);
            edge.layer = self
                .layered
                .then(|| format!("layer {}", random.random_range(0..3)));
            let merged = model
                .entry((self.ordered(names), edge.layer.clone()))
                .or_default();
            merged.0 = edge
                .weight
                .map(|weight| weight as f32 + merged.0.unwrap_or(0.0));
            merged.1 = edge.probability.map(|probability| probability as f32);
            edge
        });
        (rows.collect(), model)
    }

    fn ordered(self, mut names: [String; 2]) -> [String; 2] {
        if !self.directed {
            names.sort();
        }
        names
    }

    fn write(self, rows: &[Edge], work: usize, path: &Path) -> Result<Arc<StoreFile>> {
        let scratch = Scratch::tiny(work);
        let rules = Rules {
            directed: Some(self.directed),
            page_size: 512,
            ..Rules::default()
        };
        let (graph, _) = Graph::read(Source::edges(rows.to_vec()), &rules, &scratch)?;
        let options = layout::Options {
            layout: Layout::Random,
            ..layout::Options::default()
        };
        let order = graph.arrange(&Scratch::tiny(AMPLE), &options, None)?;
        graph.write(&scratch, &order, "random", &Disk::default().create(path)?)?;
        Ok(Arc::new(StoreFile::open(
            &Disk::default(),
            path,
            1 << 20,
            IoMode::Cached,
        )?))
    }

    /// The store holds the model's graph, has the same bytes in any memory, and gives them again
    /// when it is loaded and written back.
    fn check(self) -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let (rows, model) = self.rows();
        let paths = ["tiny", "ample", "again"].map(|name| folder.path().join(name));
        let store = self.write(&rows, TINY, &paths[0])?;
        store.verify(&Progress::default())?;
        let mut found = Model::new();
        store.scan_edges(&Scratch::tiny(AMPLE), |edge| {
            let key = (
                self.ordered(edge.names.map(str::to_owned)),
                edge.layer.map(str::to_owned),
            );
            assert_eq!(found.insert(key, (edge.weight, edge.probability)), None);
            Ok(())
        })?;
        assert!(found == model, "{self:?}");

        self.write(&rows, AMPLE, &paths[1])?;
        let scratch = Scratch::tiny(TINY);
        let (graph, order) = Graph::load(&store, &scratch)?;
        graph.write(
            &scratch,
            &order,
            "random",
            &Disk::default().create(&paths[2])?,
        )?;
        let [tiny, ample, again] = paths.map(|path| std::fs::read(path).unwrap());
        assert!(tiny == ample && tiny == again, "{self:?}");
        Ok(())
    }
}

#[test]
fn every_kind_of_graph_survives_spilling() -> Result<()> {
    for kind in 0..16 {
        let [directed, weighted, uncertain, layered] = [1, 2, 4, 8].map(|bit| kind & bit != 0);
        Case {
            directed,
            weighted,
            uncertain,
            layered,
            ..PLAIN
        }
        .check()?;
    }
    Ok(())
}

#[test]
fn every_kind_of_name_survives_spilling() -> Result<()> {
    let spellings: [fn(u64) -> String; 5] = [
        |node| (3 * node + 1).to_string(),
        |node| (node * 100_003).to_string(),
        |node| (u64::MAX - node).to_string(),
        |node| {
            format!(
                "{}{node}é",
                "https://example.org/".repeat(node as usize % 9)
            )
        },
        |node| {
            if node % 9973 == 77 {
                format!("0{node}")
            } else {
                node.to_string()
            }
        },
    ];
    spellings.into_iter().try_for_each(|name| {
        Case {
            nodes: 30_000,
            rows: 8000,
            name,
            ..PLAIN
        }
        .check()
    })
}
