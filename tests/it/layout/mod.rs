//! Layouts, through the command.

mod pages;
mod sweeps;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::support::Sandbox;

type Edge = (usize, usize);

/// Groups of `size` nodes with shuffled numbers. Each is a ring with `chords` more edges a node,
/// and one edge leaves it for each fourth node. Returns the edges and each node's group.
fn planted(groups: usize, size: usize, chords: usize) -> (Vec<Edge>, Vec<usize>) {
    let mut random = Pcg64::seed_from_u64(1);
    let nodes = groups * size;
    let mut numbers: Vec<usize> = (0..nodes).collect();
    numbers.shuffle(&mut random);
    let mut edges = BTreeSet::new();
    let mut group_of = vec![0; nodes];
    for node in 0..nodes {
        let first = node - node % size;
        group_of[numbers[node]] = node / size;
        let mut others = vec![first + (node + 1) % size];
        others.extend((0..chords).map(|_| first + random.random_range(0..size)));
        others.extend((node % 4 == 0).then(|| random.random_range(0..nodes)));
        for (a, b) in others
            .into_iter()
            .map(|other| (numbers[node], numbers[other]))
        {
            edges.insert((a.min(b), a.max(b)));
        }
    }
    (edges.into_iter().collect(), group_of)
}

/// One line for each pair.
fn text(pairs: impl IntoIterator<Item = Edge>) -> String {
    pairs.into_iter().fold(String::new(), |mut text, (a, b)| {
        writeln!(text, "{a}\t{b}").unwrap();
        text
    })
}

/// Builds `graph.tsv` with these options, and returns each node's page.
fn pages_of(sandbox: &Sandbox, options: &str) -> Vec<usize> {
    sandbox.run(&format!("build graph.tsv -o graph.rwd --force {options}"));
    let listing = sandbox.run("export graph.rwd --what pages");
    let pairs = listing.lines().map(|line| line.split_once('\t').unwrap());
    let pages: BTreeMap<usize, usize> = pairs
        .map(|(node, page)| (node.parse().unwrap(), page.parse().unwrap()))
        .collect();
    assert!(
        pages.keys().copied().eq(0..listing.lines().count()),
        "a node is lost or doubled"
    );
    pages.into_values().collect()
}

/// The share of edges whose ends have different labels.
fn cut(edges: &[Edge], labels: &[usize]) -> f64 {
    edges
        .iter()
        .filter(|&&(a, b)| labels[a] != labels[b])
        .count() as f64
        / edges.len() as f64
}

fn distinct(labels: &[usize]) -> usize {
    labels.iter().collect::<BTreeSet<_>>().len()
}
