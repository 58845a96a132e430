//! A store has the same bytes on every system and processor.
//!
//! `make test`, `make test-portable` and `make test-arm` must all find these checksums. If the
//! format, the layout or the hub table is changed on purpose, take the new ones from the failure.

use std::fmt::Write;

use xxhash_rust::xxh3::xxh3_64;

use crate::generate::{Generator, Model};
use crate::{Builder, Store};

#[derive(Clone, Copy, Debug)]
enum EdgeKind {
    Plain,
    /// Its degrees are fractions, whose sums depend on the order of the terms.
    DirectedAndWeighted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Indexing {
    On,
    Off,
}

fn checksum(model: Model, kind: EdgeKind, indexing: Indexing) -> String {
    let mut rows = String::new();
    for (from, to) in Generator::new(model, 4096, 20_000).seed(1).edges().unwrap() {
        let hundredths = 1 + (31 * from + 17 * to) % 999;
        match kind {
            EdgeKind::Plain => writeln!(rows, "{from} {to}"),
            EdgeKind::DirectedAndWeighted => writeln!(rows, "n{from} n{to} {hundredths}e-2"),
        }
        .unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let edges = folder.path().join("edges.txt");
    let store = folder.path().join("graph.rwd");
    std::fs::write(&edges, rows).unwrap();
    let builder = Builder::new(edges).directed(matches!(kind, EdgeKind::DirectedAndWeighted));
    builder
        .index(indexing == Indexing::On)
        .write(&store)
        .unwrap();
    let info = Store::open(&store).unwrap().info();
    assert_eq!(info.weighted, matches!(kind, EdgeKind::DirectedAndWeighted));
    assert_eq!(info.hub_tables.len(), usize::from(indexing == Indexing::On));
    format!("{:016x}", xxh3_64(&std::fs::read(store).unwrap()))
}

fn checksums(indexing: Indexing) -> [String; 3] {
    [
        checksum(Model::Communities, EdgeKind::Plain, indexing),
        checksum(Model::Rmat, EdgeKind::Plain, indexing),
        checksum(Model::Rmat, EdgeKind::DirectedAndWeighted, indexing),
    ]
}

#[test]
fn a_store_has_the_same_bytes_everywhere() {
    let expected = ["197bb282f1c89a59", "935781d93a9b04c5", "55a92493b8a9b582"];
    assert_eq!(checksums(Indexing::Off), expected);
}

#[test]
fn a_hub_table_has_the_same_bytes_everywhere() {
    let expected = ["af37d38e3fc1d6a2", "74a6656be71f03f0", "ea4d282e1a3c627f"];
    assert_eq!(checksums(Indexing::On), expected);
}
