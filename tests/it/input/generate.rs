use std::collections::{HashMap, HashSet};

use rwdisk::generate::{Generator, Model};

use crate::support::Sandbox;

fn edges(model: Model, nodes: u64, edges: u64) -> Vec<(u64, u64)> {
    Generator::new(model, nodes, edges)
        .seed(nodes ^ edges)
        .edges()
        .unwrap()
        .collect()
}

fn degrees(edges: &[(u64, u64)], nodes: usize) -> Vec<usize> {
    let mut degrees = vec![0; nodes];
    edges
        .iter()
        .flat_map(|&(from, to)| [from, to])
        .for_each(|node| degrees[node as usize] += 1);
    degrees.sort();
    degrees
}

#[test]
fn every_size_gives_exactly_its_edges_and_no_loops() {
    for nodes in (2..40).chain([97, 256, 301]) {
        let pairs = nodes * (nodes - 1) / 2;
        for count in [
            1,
            nodes / 2,
            nodes,
            3 * nodes + 1,
            pairs / 3,
            pairs / 2,
            pairs,
        ]
        .map(|count| count.clamp(1, pairs))
        {
            for model in [Model::Communities, Model::Random, Model::Rmat] {
                let edges = edges(model, nodes, count);
                assert_eq!(edges.len() as u64, count);
                assert!(
                    edges
                        .iter()
                        .all(|&(from, to)| from != to && from.max(to) < nodes)
                );
                let distinct: HashSet<_> = edges
                    .iter()
                    .map(|&(from, to)| (from.min(to), from.max(to)))
                    .collect();
                assert!(
                    model == Model::Rmat || distinct.len() == edges.len(),
                    "{nodes} {count}"
                );
            }
        }
    }
}

#[test]
fn communities_are_planted_skewed_and_shuffled() {
    let generator = Generator::new(Model::Communities, 20_000, 200_000);
    let edges: Vec<_> = generator.edges().unwrap().collect();
    let groups: HashMap<_, _> = generator.groups().unwrap().collect();
    let share = |holds: &dyn Fn(usize) -> bool| {
        (1..edges.len()).filter(|&at| holds(at)).count() as f64 / 2e5
    };
    assert!(share(&|at| groups[&edges[at].0] == groups[&edges[at].1]) > 0.6);
    assert!(share(&|at| edges[at].0.abs_diff(edges[at].1) < 100) < 0.02);
    assert!(share(&|at| groups[&edges[at].0] == groups[&edges[at - 1].0]) < 0.02);
    let degrees = degrees(&edges, 20_000);
    assert!(degrees[0] > 0 && degrees[19_999] > 50 * degrees[10_000]);
}

#[test]
fn random_degrees_are_binomial_and_rmats_hub_has_its_share() {
    let random = degrees(&edges(Model::Random, 10_000, 100_000), 10_000);
    let variance = random
        .iter()
        .map(|&degree| (degree as f64 - 20.0).powi(2))
        .sum::<f64>()
        / 1e4;
    assert!((18.0..22.0).contains(&variance), "{variance}");
    // An end is the hub if it falls in the upper half, with chance 0.76, at each of 12 levels.
    let hub = degrees(&edges(Model::Rmat, 4096, 100_000), 4096)[4095] as f64;
    assert!((hub / (2e5 * 0.76f64.powi(12)) - 1.0).abs() < 0.1, "{hub}");
}

#[test]
fn the_command_prints_the_librarys_edges_on_any_threads() {
    let sandbox = Sandbox::new();
    let edges = Generator::new(Model::Communities, 10_000, 140_000)
        .seed(3)
        .edges()
        .unwrap();
    let expected: String = edges.map(|(from, to)| format!("{from} {to}\n")).collect();
    let command = "generate communities --nodes 1e4 --edges 140K --seed";
    for threads in ["1", "3"] {
        let done = sandbox
            .command(&format!("{command} 3"))
            .env("RAYON_NUM_THREADS", threads)
            .unwrap();
        assert!(done.stdout == expected.as_bytes());
    }
    assert!(sandbox.run(&format!("{command} 4")) != expected);
}

#[test]
fn impossible_sizes_are_wrong_usage() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox
            .fail("generate random --nodes 4 --edges 7", 2)
            .contains("from 1 to 6")
    );
    assert!(
        sandbox
            .fail("generate rmat --nodes 1e15 --edges 1", 2)
            .contains("--nodes")
    );
    assert!(
        sandbox
            .fail("generate communities --nodes 9 --edges 9 --mixing nan", 2)
            .contains("--mixing")
    );
}
