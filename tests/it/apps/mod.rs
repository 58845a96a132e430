//! The jobs built on proximity.

mod classify;
mod cluster;
mod draw;
mod evaluate;
mod sparsify;

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rwdisk::Store;

use crate::support::Sandbox;

type Weighted = (usize, usize, f64);

/// A sandbox with `g.rwd`, built from a list with these flags.
fn built(list: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.tsv", list);
    sandbox.run(&format!(
        "build g.tsv -o g.rwd --page-size 256 --no-header {flags}"
    ));
    sandbox
}

fn open(sandbox: &Sandbox) -> Store {
    Store::open(sandbox.path("g.rwd")).unwrap()
}

/// Groups of consecutive nodes, joined within with chance `inside` and across with chance
/// `across`. Weights are random eighths, which single precision holds exactly.
fn planted(groups: usize, size: usize, inside: f64, across: f64, seed: u64) -> Vec<Weighted> {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut edges = Vec::new();
    for (a, b) in (0..groups * size).flat_map(|b| (0..b).map(move |a| (a, b))) {
        if random.random_bool(if a / size == b / size { inside } else { across }) {
            edges.push((a, b, f64::from(random.random_range(8..80)) / 8.0));
        }
    }
    edges
}

fn plain(edges: &[Weighted]) -> String {
    edges
        .iter()
        .map(|(a, b, _)| format!("{a}\t{b}\n"))
        .collect()
}

fn weighted(edges: &[Weighted]) -> String {
    edges
        .iter()
        .map(|(a, b, weight)| format!("{a}\t{b}\t{weight}\n"))
        .collect()
}

fn numbers(names: &[String]) -> BTreeSet<usize> {
    names.iter().map(|name| name.parse().unwrap()).collect()
}

/// The other nodes that `seed` reaches, closest first, by iterating the definition of `ei`.
fn by_ei(edges: &[Weighted], seed: usize, alpha: f64) -> Vec<(usize, f64)> {
    let mirrored = edges
        .iter()
        .filter(|edge| edge.0 != edge.1)
        .map(|&(a, b, w)| (b, a, w));
    let arcs: Vec<Weighted> = edges.iter().copied().chain(mirrored).collect();
    let nodes = 1 + arcs.iter().map(|arc| arc.0).max().unwrap();
    let mut degrees = vec![0.0; nodes];
    let mut scores = vec![0.0; nodes];
    arcs.iter().for_each(|&(a, _, weight)| degrees[a] += weight);
    for _ in 0..250 {
        let mut next = vec![0.0; nodes];
        next[seed] = alpha / degrees[seed];
        arcs.iter()
            .for_each(|&(a, b, w)| next[a] += (1.0 - alpha) * w / degrees[a] * scores[b]);
        scores = next;
    }
    let mut ranked: Vec<_> = (0..)
        .zip(scores)
        .filter(|at| at.0 != seed && at.1 > 0.0)
        .collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranked
}

#[test]
fn jobs_give_the_same_output_on_any_number_of_threads_and_with_any_buffer() {
    let sandbox = built(&plain(&planted(30, 20, 0.2, 0.002, 10)), "");
    let every = |step| {
        (0..600)
            .step_by(step)
            .filter(|node| open(&sandbox).contains(&node.to_string()).unwrap())
    };
    sandbox.write(
        "labels.tsv",
        every(7)
            .map(|node| format!("{node}\t{}\n", node / 20))
            .collect::<String>(),
    );
    sandbox.write(
        "seeds.txt",
        every(31)
            .map(|node| format!("{node}\n"))
            .collect::<String>(),
    );
    for job in [
        "sparsify g.rwd",
        "classify g.rwd --labels labels.tsv -k 3",
        "cluster g.rwd --batch seeds.txt",
        "cluster g.rwd 31",
    ] {
        let with = |flags: &str| sandbox.run(&format!("{job} {flags}"));
        assert_eq!(
            with("--threads 1"),
            with("--threads 3 --buffer-pages 2"),
            "{job}"
        );
    }
    let accuracies = |flags: &str| -> Vec<_> {
        let job = format!("evaluate g.rwd --sample 130 --measures php --tolerance 0.9 {flags}");
        sandbox
            .json(&job)
            .iter()
            .map(|row| row["accuracy"].clone())
            .collect()
    };
    assert_eq!(
        accuracies("--threads 1"),
        accuracies("--threads 3 --buffer-pages 2")
    );
}
