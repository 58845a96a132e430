//! The files of the RWDISK sweeps, against the recurrence worked on dense vectors.

use std::collections::{BTreeMap, BTreeSet};

use super::{pages_of, planted, text};
use crate::support::Sandbox;

const ALPHA: f64 = 0.2;
const SWEEPS: i32 = 6;

/// A kept file, by its first two columns.
fn kept(sandbox: &Sandbox, name: &str) -> BTreeMap<(usize, usize), f64> {
    let text = std::fs::read_to_string(sandbox.path("kept").join(name)).unwrap();
    let lines: Vec<_> = (text
        .lines()
        .map(|line| line.split('\t').collect::<Vec<_>>()))
    .map(|row| {
        (
            (row[0].parse().unwrap(), row[1].parse().unwrap()),
            row[2].parse().unwrap(),
        )
    })
    .collect();
    assert!(
        lines.is_sorted_by(|a, b| a.0 < b.0),
        "{name} is not sorted and summed"
    );
    lines.into_iter().collect()
}

/// Ans for one anchor, by its definition.
fn dense_ans(weights: &[Vec<f64>], anchor: usize, epsilon: f64, sink_degree: usize) -> Vec<f64> {
    let mut last = vec![0.0; weights.len()];
    last[anchor] = 1.0;
    let mut ans: Vec<f64> = last.iter().map(|value| ALPHA * value).collect();
    for sweep in 1..=SWEEPS {
        let mut newt = vec![0.0; weights.len()];
        for (row, value) in weights.iter().zip(&last) {
            let degree = row.iter().sum::<f64>();
            let count = row.iter().filter(|&&w| w > 0.0).count();
            if (1..=sink_degree).contains(&count) {
                newt.iter_mut()
                    .zip(row)
                    .for_each(|(sum, weight)| *sum += value * weight / degree);
            }
        }
        let least = epsilon / (1.0 - ALPHA).sqrt().powi(sweep);
        last = newt
            .into_iter()
            .map(|value| if value < least { 0.0 } else { value })
            .collect();
        let share = ALPHA * (1.0 - ALPHA).powi(sweep);
        ans.iter_mut()
            .zip(&last)
            .for_each(|(sum, value)| *sum += share * value);
    }
    ans
}

#[test]
fn ans_is_the_recurrence_with_and_without_rounding_and_sinks() {
    let (edges, groups) = planted(6, 15, 2);
    let nodes = groups.len();
    let sandbox = Sandbox::new();
    for (directed, weighted) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut weights = vec![vec![0.0; nodes]; nodes];
        let mut lines = String::new();
        for &(a, b) in &edges {
            let weight = if weighted {
                0.25 + ((a * b) % 7) as f64
            } else {
                1.0
            };
            weights[a][b] = weight;
            if !directed {
                weights[b][a] = weight;
            }
            lines += &if weighted {
                format!("{a} {b} {weight}\n")
            } else {
                format!("{a} {b}\n")
            };
        }
        sandbox.write("graph.tsv", lines);
        for (epsilon, sink_degree) in [(0.0, 1000), (0.013, 1000), (0.0, 5), (0.013, 5)] {
            let direction = if directed {
                "--directed"
            } else {
                "--undirected"
            };
            sandbox.run(&format!(
                "build graph.tsv -o graph.rwd --force {direction} --layout rwdisk --anchors 3 \
                 --alpha {ALPHA} --iterations {SWEEPS} --epsilon {epsilon} \
                 --sink-degree {sink_degree} --keep-sweep-files kept"
            ));
            let ans = kept(&sandbox, "Ans");
            let anchors: BTreeSet<_> = ans.keys().map(|key| key.1).collect();
            let reached: BTreeSet<_> = ans.keys().map(|key| key.0).collect();
            assert_eq!(reached.len(), nodes, "further rounds must reach every node");
            assert!((3..nodes).contains(&anchors.len()));
            for anchor in anchors {
                let expected = dense_ans(&weights, anchor, epsilon, sink_degree);
                for (node, expected) in expected.into_iter().enumerate() {
                    let found = ans.get(&(node, anchor)).copied().unwrap_or(0.0);
                    assert!((found - expected).abs() < 1e-12, "{found}, not {expected}");
                }
            }
        }
    }
}

#[test]
fn the_kept_newt_is_the_product_of_the_kept_edges_and_last() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.tsv", text(planted(6, 15, 2).0));
    pages_of(
        &sandbox,
        "--layout rwdisk --anchors 4 --keep-sweep-files kept",
    );
    let edges = kept(&sandbox, "Edges");
    let mut product = BTreeMap::new();
    for ((node, anchor), value) in kept(&sandbox, "Last") {
        for (&(_, target), probability) in edges.range((node, 0)..(node + 1, 0)) {
            *product.entry((target, anchor)).or_insert(0.0) += value * probability;
        }
    }
    let newt = kept(&sandbox, "Newt");
    assert!(!newt.is_empty() && newt.keys().eq(product.keys()));
    assert!(
        newt.values()
            .zip(product.values())
            .all(|(a, b)| (a - b).abs() < 1e-12)
    );
}

#[test]
fn nodes_with_the_same_best_anchor_share_a_page_but_for_a_few_that_do_not_fit() {
    let sandbox = Sandbox::new();
    sandbox.write("graph.tsv", text(planted(60, 30, 3).0));
    let pages = pages_of(
        &sandbox,
        "--layout rwdisk --page-size 1024 --anchors 200 --iterations 5 --keep-sweep-files kept",
    );
    let ans = kept(&sandbox, "Ans");
    let mut pages_of_anchor = BTreeMap::<_, BTreeSet<_>>::new();
    for (node, page) in pages.iter().enumerate() {
        let mut scores: Vec<_> = ans.range((node, 0)..(node + 1, 0)).collect();
        scores.sort_by(|a, b| b.1.total_cmp(a.1));
        if scores
            .get(1)
            .is_none_or(|second| second.1 * 1.000_001 < *scores[0].1)
        {
            pages_of_anchor
                .entry(scores[0].0.1)
                .or_default()
                .insert(page);
        }
    }
    let split = pages_of_anchor
        .values()
        .filter(|pages| pages.len() > 1)
        .count();
    assert!(
        split <= pages_of_anchor.len() / 20,
        "{split} clusters are split"
    );
    assert!(super::distinct(&pages) > 3);
}
