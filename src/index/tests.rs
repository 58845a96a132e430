//! The hub table as its users meet it. The oracle checks each of its bounds against the truth.

use std::path::PathBuf;
use std::sync::Arc;

use super::table::TableSpec;
use super::{Indexer, table, verify};
use crate::input::{Edge, Source};
use crate::samples::{crowded_hubs, small_pages};
use crate::store::{HubTableWriter, IoMode, Level, StoreFile};
use crate::sys::disk::Disk;
use crate::{Builder, Error, Measure, Method, Query, Store, Updater};

/// Forty cliques of eight in a ring, and a hub that has an edge to every other node of the far
/// half.
fn ring_with_a_hub(directed: bool) -> (tempfile::TempDir, PathBuf) {
    let cliques = (0..320_u64).flat_map(|a| (a / 8 * 8..a).map(move |b| (a, b)));
    let ring = (0..40).map(|clique| (8 * clique, (8 * clique + 9) % 320));
    let spokes = (80..240).step_by(2).map(|node| (node, 320));
    let leaves = (321..900).map(|leaf| (leaf, 320));
    let both = |(a, b)| [(a, b), (b, a)].into_iter().take(1 + usize::from(directed));
    let edges = cliques
        .chain(ring)
        .chain(spokes)
        .chain(leaves)
        .flat_map(both);
    small_pages(edges, directed)
}

fn indexer() -> Indexer {
    let mut indexer = Indexer::new();
    indexer.tuning = crowded_hubs();
    indexer
}

/// Asks for some top lists, and holds them against sweeps, which use no table. Gives the work.
fn work_of_true_answers(store: &mut Store) -> u64 {
    let mut work = 0;
    for query in ["3", "70", "100", "161"].map(ask) {
        let exact = query.clone().method(Method::Global).k(2000).tolerance(1e-6);
        let exact = store.query(&exact).unwrap();
        let answer = store.query(&query).unwrap();
        assert!(answer.certified);
        for result in &answer.results {
            let truth = exact
                .results
                .iter()
                .find(|it| it.node == result.node)
                .unwrap();
            assert!(
                result.lower <= truth.upper && truth.lower <= result.upper,
                "{result:?}"
            );
        }
        work += answer.audit.edges_visited;
    }
    work
}

fn ask(seed: &str) -> Query {
    Query::new(seed).measure(Measure::Ppr).k(7).cold(true)
}

#[test]
fn a_table_saves_work_names_a_hub_unseen_and_can_be_dropped() {
    for directed in [false, true] {
        let (_folder, path) = ring_with_a_hub(directed);
        let mut bare = Store::open(&path).unwrap();
        let summary = indexer().solves(20).apply(&path).unwrap();
        let mut indexed = Store::open(&path).unwrap();
        indexed.verify().unwrap();
        assert_eq!(indexed.info().hub_tables, summary.hub_tables);
        assert!(summary.hub_tables[0].bytes <= 64 * 900);

        let work = [&mut bare, &mut indexed].map(work_of_true_answers);
        assert!(3 * work[1] < 2 * work[0], "{work:?}");
        let at_once = indexed.query(&ask("100").max_faults(1)).unwrap();
        assert!(
            at_once
                .results
                .iter()
                .any(|it| it.node == "320" && it.upper < 1.01 * it.lower),
            "{at_once:?}"
        );

        assert!(
            indexer()
                .drop(true)
                .apply(&path)
                .unwrap()
                .hub_tables
                .is_empty()
        );
        assert_eq!(Store::open(&path).unwrap().info(), bare.info());
    }
}

#[test]
fn a_table_stays_true_through_small_updates_and_a_rewrite() {
    for directed in [false, true] {
        let (_folder, path) = ring_with_a_hub(directed);
        indexer().solves(20).apply(&path).unwrap();
        let fresh_work = work_of_true_answers(&mut Store::open(&path).unwrap());
        let edge = |from: u64, to: u64| Source::edges([Edge::new(from, to)]);
        let updates = [
            Updater::new().add(edge(3, 700)),
            Updater::new().add(edge(1000, 70)),
            // This drops a leaf, whose number the last node takes.
            Updater::new().remove(edge(400, 320)).remove(edge(320, 400)),
        ];
        for mut updater in updates {
            updater.log_limit = Some(1 << 20);
            let summary = updater.apply(&path).unwrap();
            assert!(!summary.rewritten && !summary.hub_table_dropped);
            let mut store = Store::open(&path).unwrap();
            assert!(store.info().hub_tables[0].worn > 0.0);
            store.verify().unwrap();
            work_of_true_answers(&mut store);
        }
        let worn = Store::open(&path).unwrap().info().hub_tables[0].worn;
        let summary = Updater::new().compact(true).apply(&path).unwrap();
        assert_eq!(summary.hub_table_made, worn == 1.0);
        let mut store = Store::open(&path).unwrap();
        store.verify().unwrap();
        assert!(work_of_true_answers(&mut store) < 4 * fresh_work);
    }
}

#[test]
fn a_rewrite_carries_a_table_that_is_little_worn_and_makes_a_worn_one_again() {
    let (_folder, path) = ring_with_a_hub(false);
    Indexer::new().solves(20).apply(&path).unwrap();
    let add = |edges: Vec<Edge>| {
        Updater::new()
            .add(Source::edges(edges))
            .compact(true)
            .apply(&path)
    };
    let worn = || Store::open(&path).unwrap().info().hub_tables[0].worn;
    assert!(!add(vec![Edge::new(3_u64, 21_u64)]).unwrap().hub_table_made);
    assert!(0.0 < worn() && worn() < 1.0);
    let new_hub = (0..300_u64).map(|node| Edge::new(node, 2000_u64));
    assert!(add(new_hub.collect()).unwrap().hub_table_made);
    assert_eq!(worn(), 0.0);
    work_of_true_answers(&mut Store::open(&path).unwrap());
}

#[test]
fn the_compaction_before_indexing_keeps_a_worn_table_until_the_new_one_is_made() {
    let (_folder, path) = ring_with_a_hub(true);
    indexer().solves(4).apply(&path).unwrap();
    Updater::new()
        .add(Source::edges([Edge::new(3_u64, 700_u64)]))
        .apply(&path)
        .unwrap();
    let mut updater = Updater::new().compact(true);
    updater.makes_tables = false;
    assert!(updater.apply(&path).unwrap().rewritten);
    let mut store = Store::open(&path).unwrap();
    assert_eq!(store.info().hub_tables[0].worn, 1.0);
    store.verify().unwrap();
    work_of_true_answers(&mut store);
}

#[test]
fn a_graph_with_hubs_gets_a_table_unasked_in_a_build_or_a_rewrite_unless_it_declines() {
    let folder = tempfile::tempdir().unwrap();
    let ring = || {
        let steps = (0..20_000_u64).flat_map(|node| (1..6).map(move |step| (node, node + step)));
        Source::edges(steps.map(|(from, to)| Edge::new(from, to % 20_000)))
    };
    let spokes = || Source::edges((0..2000_u64).map(|spoke| Edge::new(10 * spoke, 30_000_u64)));
    let tables = |path: &PathBuf| Store::open(path).unwrap().info().hub_tables.len();
    let [with_hub, grown, declined] = ["a", "b", "c"].map(|name| folder.path().join(name));

    let summary = Builder::new(ring().chain(spokes()))
        .write(&with_hub)
        .unwrap();
    assert!(summary.to_string().contains("--no-index") && tables(&with_hub) == 1);
    assert!(Builder::new(ring()).write(&grown).unwrap().index.is_none());
    Builder::new(ring()).index(false).write(&declined).unwrap();
    for path in [&grown, &declined] {
        Updater::new()
            .add(spokes())
            .compact(true)
            .apply(path)
            .unwrap();
    }
    assert_eq!([tables(&grown), tables(&declined)], [1, 0]);
    let summary = Updater::new()
        .remove(spokes())
        .compact(true)
        .apply(&grown)
        .unwrap();
    assert_eq!(tables(&grown), usize::from(!summary.hub_table_dropped));
}

#[test]
fn the_table_has_the_same_bytes_on_any_number_of_threads() {
    let (_folder, path) = ring_with_a_hub(false);
    let bytes = |threads| {
        indexer().solves(18).threads(threads).apply(&path).unwrap();
        std::fs::read(&path).unwrap()
    };
    assert!(bytes(1) == bytes(3));
}

#[test]
fn verifying_finds_a_table_that_the_graph_contradicts() {
    let (folder, path) = ring_with_a_hub(false);
    let disk = Disk::default();
    let mut store = Store::open(&path).unwrap();
    for fault in ["weight", "row"] {
        let spec = TableSpec {
            solves: Some(4),
            ..TableSpec::AUTOMATIC
        };
        let (mut table, mut solved) = table::solve(&mut store.engine, spec).unwrap();
        match fault {
            "weight" => table.other_weight /= 2.0,
            _ => solved
                .rows
                .edit(5..6, |row| row[0].add(0, Level::above(0.9)))
                .unwrap(),
        }
        let file = disk.anonymous(folder.path()).unwrap();
        let mut writer =
            HubTableWriter::new(store.engine.reader.file(), &file, store.progress()).unwrap();
        table::write(&store.engine, table, &solved, &mut writer).unwrap();
        writer.finish().unwrap();
        let file = Arc::new(StoreFile::of(&disk, file, 1 << 20, IoMode::Cached).unwrap());
        let found = verify(&mut store.sibling(file, 100).engine);
        assert!(
            matches!(&found, Err(Error::Damaged { detail, .. }) if detail.contains(fault)),
            "{found:?}"
        );
    }
}
