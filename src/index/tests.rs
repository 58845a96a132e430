//! The hub table as its users meet it. The oracle checks each of its bounds against the truth.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Indexer, table, verify};
use crate::disk::Disk;
use crate::input::{Edge, Source};
use crate::samples::small_pages;
use crate::store::{HubTableWriter, Level, StoreFile};
use crate::{Error, Measure, Method, Query, Store, Updater};

/// Forty cliques of eight in a ring, and a hub that has an edge to every other node of the far half.
fn ring_with_a_hub(directed: bool) -> (tempfile::TempDir, PathBuf) {
    let cliques = (0..320_u64).flat_map(|a| (a / 8 * 8..a).map(move |b| (a, b)));
    let ring = (0..40).map(|clique| (8 * clique, (8 * clique + 9) % 320));
    let spokes = (80..240).step_by(2).map(|node| (node, 320));
    let leaves = (321..900).map(|leaf| (leaf, 320));
    let both = |(a, b)| [(a, b), (b, a)].into_iter().take(1 + usize::from(directed));
    let edges = cliques.chain(ring).chain(spokes).chain(leaves).flat_map(both);
    small_pages(edges, directed)
}

fn ask(seed: &str) -> Query {
    Query::new(seed).measure(Measure::Ppr).k(7).cold(true)
}

#[test]
fn a_table_saves_work_names_a_hub_unseen_and_can_be_dropped() {
    for directed in [false, true] {
        let (_folder, path) = ring_with_a_hub(directed);
        let mut bare = Store::open(&path).unwrap();
        let summary = Indexer::new().solves(20).apply(&path).unwrap();
        let mut indexed = Store::open(&path).unwrap();
        indexed.verify().unwrap();
        assert_eq!(indexed.info().hub_tables, summary.hub_tables);
        assert!(summary.hub_tables[0].bytes <= 64 * 900);

        let mut work = [0; 2];
        for query in ["3", "70", "100", "161"].map(ask) {
            let exact =
                bare.query(&query.clone().method(Method::Global).k(900).tolerance(1e-6)).unwrap();
            let answer = indexed.query(&query).unwrap();
            assert!(answer.certified);
            for result in &answer.results {
                let truth = exact.results.iter().find(|it| it.node == result.node).unwrap();
                assert!(result.lower <= truth.upper && truth.lower <= result.upper, "{result:?}");
            }
            work[0] += bare.query(&query).unwrap().audit.edges_visited;
            work[1] += answer.audit.edges_visited;
        }
        assert!(2 * work[1] < work[0], "{work:?}");
        let at_once = indexed.query(&ask("100").max_faults(1)).unwrap();
        assert!(
            at_once.results.iter().any(|it| it.node == "320" && it.upper < 1.01 * it.lower),
            "{at_once:?}"
        );

        assert!(Indexer::new().drop(true).apply(&path).unwrap().hub_tables.is_empty());
        assert_eq!(Store::open(&path).unwrap().info(), bare.info());
    }
}

#[test]
fn an_update_says_that_it_dropped_the_table_and_indexing_folds_it_in() {
    let (_folder, path) = ring_with_a_hub(false);
    for log_limit in [0, 1 << 20] {
        Indexer::new().solves(4).apply(&path).unwrap();
        assert_eq!(Store::open(&path).unwrap().info().pending_bytes, 0);
        let mut updater =
            Updater::new().add(Source::edges([Edge::new(3_u64, 700 + log_limit as u64 % 7)]));
        updater.log_limit = Some(log_limit);
        let summary = updater.apply(&path).unwrap();
        assert!(summary.hub_table_dropped && summary.rewritten == (log_limit == 0));
        let store = Store::open(&path).unwrap();
        assert!(store.info().hub_tables.is_empty());
        store.verify().unwrap();
    }
    Indexer::new().solves(4).apply(&path).unwrap();
    assert_eq!(Store::open(&path).unwrap().info().hub_tables.len(), 1);
}

#[test]
fn the_table_has_the_same_bytes_on_any_number_of_threads() {
    let (_folder, path) = ring_with_a_hub(false);
    let bytes = |threads| {
        Indexer::new().solves(18).threads(threads).apply(&path).unwrap();
        std::fs::read(&path).unwrap()
    };
    assert!(bytes(1) == bytes(3));
}

#[test]
fn verifying_finds_a_table_that_the_graph_contradicts() {
    let (folder, path) = ring_with_a_hub(false);
    let (disk, mut store) = (Disk::default(), Store::open(&path).unwrap());
    for fault in ["weight", "row"] {
        let (mut table, mut rows) = table::make(&mut store.engine, 0.15, Some(4), 1).unwrap();
        match fault {
            "weight" => table.other_weight /= 2.0,
            _ => rows.edit(5..6, |row| row[0].add(0, Level::above(0.9))).unwrap(),
        }
        let file = disk.anonymous(folder.path()).unwrap();
        let mut writer =
            HubTableWriter::new(store.engine.reader.file(), &file, store.progress()).unwrap();
        writer.add(table, &rows).unwrap();
        writer.finish().unwrap();
        let file = Arc::new(StoreFile::of(&disk, file, 1 << 20, false).unwrap());
        let found = verify(&mut store.sibling(file, 100).engine);
        assert!(
            matches!(&found, Err(Error::Damaged { detail, .. }) if detail.contains(fault)),
            "{found:?}"
        );
    }
}
