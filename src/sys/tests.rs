//! A store has the same bytes on every system and processor.
//!
//! The checksums come from Linux on x86 with vector instructions. `make test-portable` and
//! `make test-arm` must find the same. If the format or the layout is changed on purpose, take the
//! new checksums from the failure message of an ordinary build.

use std::fmt::Write;

use xxhash_rust::xxh3::xxh3_64;

use crate::generate::{Generator, Model};
use crate::{Builder, Store};

#[derive(Clone, Copy, Debug)]
enum Kind {
    Plain,
    /// Its degrees are fractions, whose sums depend on the order of the terms.
    DirectedAndWeighted,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum HubTable {
    With,
    Without,
}

fn checksum(model: Model, kind: Kind, table: HubTable) -> String {
    let mut rows = String::new();
    for (from, to) in Generator::new(model, 4096, 20_000).seed(1).edges().unwrap() {
        let hundredths = 1 + (31 * from + 17 * to) % 999;
        match kind {
            Kind::Plain => writeln!(rows, "{from} {to}"),
            Kind::DirectedAndWeighted => writeln!(rows, "n{from} n{to} {hundredths}e-2"),
        }
        .unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let edges = folder.path().join("edges.txt");
    let store = folder.path().join("graph.rwd");
    std::fs::write(&edges, rows).unwrap();
    let builder = Builder::new(edges).directed(matches!(kind, Kind::DirectedAndWeighted));
    builder.index(table == HubTable::With).write(&store).unwrap();
    let info = Store::open(&store).unwrap().info();
    assert_eq!(info.weighted, matches!(kind, Kind::DirectedAndWeighted));
    assert_eq!(info.hub_tables.len(), usize::from(table == HubTable::With));
    format!("{:016x}", xxh3_64(&std::fs::read(store).unwrap()))
}

fn checksums(table: HubTable) -> [String; 3] {
    [
        checksum(Model::Communities, Kind::Plain, table),
        checksum(Model::Rmat, Kind::Plain, table),
        checksum(Model::Rmat, Kind::DirectedAndWeighted, table),
    ]
}

#[test]
fn a_store_has_the_same_bytes_everywhere() {
    assert_eq!(checksums(HubTable::Without), ["A1", "A2", "A3"]);
}

#[test]
fn a_hub_table_has_the_same_bytes_everywhere() {
    assert_eq!(checksums(HubTable::With), ["B1", "B2", "B3"]);
}
