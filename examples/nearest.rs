//! Builds a store from an edge file, and prints a node's closest nodes with their bounds.
//!
//! `cargo run --example nearest -- EDGES NODE`, or without arguments on a map of Europe.

use rwdisk::{Builder, Measure, Query, Store};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let borders = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/borders.tsv");
    let edges = arguments.next().unwrap_or(borders.into());
    let node = arguments.next().unwrap_or("Slovenia".into());

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("graph.rwd");
    Builder::new(edges).memory(64 << 20).write(&path)?;

    let answer = Store::open(&path)?.query(&Query::new(node).measure(Measure::Ppr).k(5))?;
    for result in &answer.results {
        println!(
            "{:?} scores from {:.5} to {:.5}",
            result.node, result.lower, result.upper
        );
    }
    println!(
        "certified: {}; no other node is above {:.5}",
        answer.certified, answer.rest_bound
    );
    Ok(())
}
