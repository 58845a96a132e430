//! Long random runs of small updates to every kind of store.

use rand::seq::IteratorRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::{Export, Measure, Query};

/// Weights by source, target and layer. An undirected edge has its lesser end first.
type EdgeWeights = BTreeMap<[u32; 3], f32>;

#[derive(Clone, Copy, Debug)]
struct GraphKind {
    directed: bool,
    weighted: bool,
    uncertain: bool,
    layered: bool,
}

/// What became of the updates of one run.
#[derive(Default)]
struct RunCounts {
    appended: u32,
    /// Those of the appended ones that dropped a node.
    dropping: u32,
}

impl GraphKind {
    /// Edges mostly within runs of 10 nodes, and many to or from a hub.
    fn draw(self, random: &mut Pcg64, count: usize, nodes: u32) -> EdgeWeights {
        let Self {
            directed,
            weighted,
            layered,
            ..
        } = self;
        let row = |_| {
            let source = random.random_range(0..nodes);
            let target = match random.random_range(0..10) {
                0..4 => 7,
                4 => random.random_range(0..nodes),
                _ => source / 10 * 10 + random.random_range(0..10),
            };
            let is_turned = if directed {
                random.random_bool(0.5)
            } else {
                source > target
            };
            let [source, target] = if is_turned {
                [target, source]
            } else {
                [source, target]
            };
            let weight = match random.random_range(0..8) {
                _ if !weighted => 1.0,
                0 => random.random_range(0.01..20.0),
                _ => random.random_range(1..4) as f32,
            };
            (
                [
                    source,
                    target,
                    if layered {
                        random.random_range(0..3)
                    } else {
                        0
                    },
                ],
                weight,
            )
        };
        (0..count).map(row).collect()
    }

    fn edges(self, rows: &EdgeWeights) -> Vec<Edge> {
        let Self {
            weighted,
            uncertain,
            layered,
            ..
        } = self;
        let edge = |(&[source, target, layer], &weight): (&[u32; 3], &f32)| {
            let mut edge = Edge::new(format!("n{source}"), format!("n{target}"));
            if weighted {
                edge = edge.weight(weight.into());
            }
            if uncertain {
                edge = edge.probability(f64::from(1 + (source + target + layer) % 9) / 10.0);
            }
            if layered {
                edge.layer(format!("l{layer}"))
            } else {
                edge
            }
        };
        rows.iter().map(edge).collect()
    }
}

/// Makes random updates to the kind of store that the low bits of `seed` give.
fn run(seed: u64, steps: u32) -> RunCounts {
    let kind = GraphKind {
        directed: seed & 1 > 0,
        weighted: seed & 2 > 0,
        uncertain: seed & 4 > 0,
        layered: seed & 8 > 0,
    };
    let mut random = Pcg64::seed_from_u64(seed);
    let GraphKind {
        directed, weighted, ..
    } = kind;
    let nodes = if seed.is_multiple_of(3) { 120 } else { 400 };
    let mut rows = kind.draw(&mut random, 900, nodes);
    let place = TestStore::build(kind.edges(&rows), directed);
    let mut warm = Store::open(&place.path).unwrap();
    let mut counts = RunCounts::default();
    for step in 1..=steps {
        // Some steps take away whole nodes, and some bring many new ones.
        let victims = [(); 3].map(|()| random.random_range(8..nodes + 40));
        let is_doomed =
            |ends: &[u32; 3]| step % 3 != 0 && ends[..2].iter().any(|it| victims.contains(it));
        let mut removed = kind.draw(&mut random, 2, nodes + 40);
        removed.extend(rows.iter().filter(|row| is_doomed(row.0)));
        removed.extend(rows.iter().sample(&mut random, 3));
        let added = kind.draw(&mut random, [0, 5, 40][(step as usize / 2) % 3], nodes + 40);
        let found = removed
            .keys()
            .filter(|edge| rows.remove(*edge).is_some())
            .count();
        let before = rows.len();
        for (&edge, &weight) in &added {
            let kept = rows.entry(edge).or_default();
            *kept = if weighted { *kept + weight } else { 1.0 };
        }

        let summary = place.update(kind.edges(&added), kind.edges(&removed));
        let expected = [
            found,
            removed.len() - found,
            rows.len() - before,
            rows.len(),
        ];
        let stated = [
            summary.removed,
            summary.missing,
            summary.added,
            summary.edges,
        ];
        assert_eq!(
            stated,
            expected.map(|count| count as u64),
            "seed {seed}, step {step}"
        );
        counts.appended += u32::from(!summary.rewritten);
        counts.dropping += u32::from(!summary.rewritten && summary.dropped_nodes > 0);

        warm.verify().unwrap();
        // A handle may miss some updates.
        if step % 4 != 1 {
            assert!(warm.refresh().unwrap());
            let found = contents(&mut warm);
            if step % 4 == 0 {
                let fresh = TestStore::build(kind.edges(&rows), directed);
                assert!(found == verified(&fresh.path), "seed {seed}, step {step}");
                assert_alike(&mut warm.clone(), &mut Store::open(&fresh.path).unwrap());
            }
        }
    }
    let before = verified(&place.path);
    let summary = Updater::new().compact(true).apply(&place.path).unwrap();
    assert!(
        summary.pending_bytes == 0 && verified(&place.path) == before,
        "seed {seed}"
    );
    counts
}

/// The two describe, export and answer alike.
fn assert_alike(updated: &mut Store, fresh: &mut Store) {
    let query = Query::new("n7")
        .alpha(0.6)
        .k(1000)
        .tolerance(1e-9)
        .cold(true);
    let measure = if fresh.info().uncertain {
        Measure::MostProbablePath
    } else {
        Measure::Ppr
    };
    let [updated, fresh] = [updated, fresh].map(|store| {
        let info = store.info();
        let mut metis = Vec::new();
        store.export(Export::Metis, &mut metis).unwrap();
        let results = store
            .query(&query.clone().measure(measure))
            .unwrap()
            .results;
        let bounds: BTreeMap<_, _> = results
            .into_iter()
            .map(|it| (it.node, (it.lower, it.upper)))
            .collect();
        (
            (
                info.nodes,
                info.edges,
                info.loops,
                info.max_degree as f32,
                metis,
            ),
            bounds,
        )
    });
    assert!(updated.0 == fresh.0 && updated.1.keys().eq(fresh.1.keys()));
    let meet = |(a, b): (&(f64, f64), &(f64, f64))| a.0 <= b.1 && b.0 <= a.1;
    assert!(updated.1.values().zip(fresh.1.values()).all(meet));
}

#[test]
fn small_updates_to_every_kind_of_store_agree_with_a_fresh_build() {
    for seed in 0..16 {
        let RunCounts { appended, dropping } = run(seed, 12);
        assert!(
            appended >= 9 && dropping >= 3,
            "seed {seed}: {appended}, {dropping}"
        );
    }
}

#[test]
#[ignore = "it takes minutes"]
fn long_runs_of_small_updates_agree_with_a_fresh_build() {
    for seed in 16..48 {
        assert!(run(seed, 100).appended >= 75, "seed {seed}");
    }
}

#[test]
fn the_log_is_folded_in_at_its_limit() {
    let place = TestStore::ring(3000);
    let size = Store::open(&place.path).unwrap().info().bytes;
    let mut rewrites = 0;
    for step in 0..80 {
        let edges = (10 * step..10 * step + 10).map(|node| Edge::new(node, 1500 + node));
        let summary = Updater::new()
            .add(Source::edges(edges))
            .apply(&place.path)
            .unwrap();
        assert!(summary.pending_bytes <= 2 * size);
        assert_eq!(summary.rewritten, summary.pending_bytes == 0);
        rewrites += u32::from(summary.rewritten);
    }
    assert!((1..8).contains(&rewrites), "{rewrites}");
    assert_eq!(verified(&place.path).len(), 2 * 3800);
}

#[test]
fn folding_puts_new_nodes_beside_their_neighbours() {
    let place = TestStore::ring(3000);
    // The first takes the number of a node that is dropped, and the others come after the end.
    let anchors = [100u64, 900, 2100, 2800];
    let twins = |at: u64| {
        [
            Edge::new(at, format!("a{at}")),
            Edge::new(at, format!("b{at}")),
        ]
    };
    let removed = vec![Edge::new(1499, 1500), Edge::new(1500, 1501)];
    assert!(
        !place
            .update(anchors.into_iter().flat_map(twins).collect(), removed)
            .rewritten
    );
    Updater::new().compact(true).apply(&place.path).unwrap();
    let mut store = Store::open(&place.path).unwrap();
    let mut page = |name: String| store.page_of(&name).unwrap().unwrap();
    for (at, twin) in anchors.into_iter().flat_map(|at| [(at, 'a'), (at, 'b')]) {
        // A full page sends its loosest nodes on to the next that has room.
        assert!(
            page(format!("{twin}{at}")).abs_diff(page(at.to_string())) <= 2,
            "{twin}{at}"
        );
    }
}

#[test]
fn names_are_integers_just_when_a_build_would_say_so() {
    let place = TestStore::ring(300);
    let edge = || vec![Edge::new(5, "five")];
    let has_integers = || Store::open(&place.path).unwrap().has_integer_names();
    assert!(!place.update(edge(), vec![]).rewritten && !has_integers());
    let error = Store::open(&place.path)
        .unwrap()
        .query(&Query::new("fives"))
        .unwrap_err();
    assert!(error.to_string().contains("\"five\""), "{error}");
    assert!(place.update(vec![], edge()).dropped_nodes == 1 && has_integers());
}

#[test]
fn a_store_with_a_second_name_is_replaced_and_not_appended_to() {
    let place = TestStore::ring(300);
    let snapshot = place.path.with_file_name("snapshot.rwd");
    std::fs::hard_link(&place.path, &snapshot).unwrap();
    assert!(place.update(vec![Edge::new(1, 100)], vec![]).rewritten);
    assert_eq!(
        [verified(&snapshot).len(), verified(&place.path).len()],
        [600, 602]
    );
}
