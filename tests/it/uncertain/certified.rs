//! `most-probable-path` and `uncertain-walk`, whose bounds must be true.

use rwdisk::{Answer, Measure, Method, Query, Store};

use super::worlds::{Edge, Graph, name, number};
use crate::support::Sandbox;

/// Checks the bounds on the results and on all other nodes but the `barred`.
fn assert_true(answer: &Answer, truth: &[f64], barred: &[usize]) {
    // The reference has its own rounding.
    const ROOM: f64 = 1.0 + 1e-14;
    let mut rest = truth.to_vec();
    for result in &answer.results {
        let score = std::mem::take(&mut rest[number(&result.node)]);
        assert!(
            score > 0.0 && !barred.contains(&number(&result.node)),
            "{result:?}"
        );
        assert!(
            result.lower <= score * ROOM && score <= result.upper * ROOM,
            "{result:?} {score}"
        );
    }
    barred.iter().for_each(|&node| rest[node] = 0.0);
    assert!(
        rest.iter().all(|&score| score <= answer.rest_bound * ROOM),
        "{answer:?} {rest:?}"
    );
}

#[test]
fn most_probable_paths_are_exact_and_keep_their_ties() {
    let sandbox = Sandbox::new();
    for seed in 0..4 {
        let graph = Graph::random(seed, 200, 600);
        let mut store = graph.store(&sandbox, "");
        for (node, k) in [(0, 1), (1, 3), (2, 10), (3, 500)] {
            let truth = graph.most_probable_paths(node);
            let query = Query::new(name(node))
                .measure(Measure::MostProbablePath)
                .k(k)
                .tolerance(0.0);
            let answer = store.query(&query).unwrap();
            assert_true(&answer, &truth, &[node]);
            let last = answer.results.last().map_or(1.0, |last| last.score) * (1.0 - 1e-12);
            let as_close = truth.iter().filter(|&&score| score >= last).count();
            assert!(
                answer.certified && answer.results.len() == as_close - 1,
                "{answer:?}"
            );
            let whole = store.query(&query.clone().method(Method::Global)).unwrap();
            assert_eq!(answer.results, whole.results);
            assert_true(
                &store.query(&query.cold(true).max_faults(4)).unwrap(),
                &truth,
                &[node],
            );
        }
    }
}

#[test]
fn the_walk_is_certified_against_every_world_of_every_step() {
    let sandbox = Sandbox::new();
    for seed in 0..12 {
        let graph = Graph::random(seed, 25, 25 + 3 * seed as usize);
        let mut store = graph.store(&sandbox, "");
        let alpha = [0.15, 0.5, 0.05][seed as usize % 3];
        let truth = graph.walk(&[(0, 0.75), (1, 0.25)], alpha, &[]);
        let query = Query::weighted([("n0", 3.0), ("n1", 1.0)])
            .measure(Measure::UncertainWalk)
            .alpha(alpha);
        for (k, tolerance, method) in [
            (3, 0.01, Method::Auto),
            (5, 0.0, Method::Global),
            (30, 0.0, Method::Auto),
        ] {
            let answer = store
                .query(&query.clone().k(k).tolerance(tolerance).method(method))
                .unwrap();
            assert!(answer.certified, "{answer:?}");
            assert_true(&answer, &truth, &[0, 1]);
        }
        for limit in 0..3 {
            let answer = store
                .query(&query.clone().cold(true).max_faults(limit))
                .unwrap();
            assert!(answer.audit.page_faults <= limit);
            assert_true(&answer, &truth, &[0, 1]);
        }
        for (node, &score) in truth.iter().enumerate() {
            let pair = store.query(&query.clone().to(name(node))).unwrap();
            let [found] = &pair.results[..] else {
                panic!("{pair:?}")
            };
            assert!(
                pair.certified && (found.score - score).abs() <= 0.01 * score,
                "{pair:?} {score}"
            );
        }

        let sinks: Vec<usize> = (2..25).filter(|&node| graph.neighbours(node) > 4).collect();
        let answer = store
            .query(&query.include_seeds(true).sink_degree(4))
            .unwrap();
        assert!(answer.certified);
        assert_true(
            &answer,
            &graph.walk(&[(0, 0.75), (1, 0.25)], alpha, &sinks),
            &sinks,
        );
    }
}

/// With d arcs alike, each is taken with probability (1 − (1 − p)ᵈ) / d.
#[test]
fn a_hub_of_many_pages_shares_its_step_evenly() {
    let sandbox = Sandbox::new();
    let arcs = 2000;
    let probability = 0.001;
    let edges = (1..=arcs)
        .map(|leaf| Edge {
            ends: (0, leaf),
            probability,
            tenths: 10.0,
        })
        .collect();
    let mut store = Graph {
        nodes: arcs + 1,
        edges,
        directed: true,
        weighted: false,
    }
    .store(&sandbox, "");
    let query = Query::new("n0")
        .measure(Measure::UncertainWalk)
        .alpha(0.5)
        .tolerance(0.0);
    let answer = store.query(&query).unwrap();
    let stay = (arcs as f64 * (-probability).ln_1p()).exp();
    let leaf = (1.0 - 0.5 / (1.0 - 0.5 * stay)) / arcs as f64;
    assert!(answer.certified && answer.results.len() == 10, "{answer:?}");
    assert_true(&answer, &vec![leaf; arcs + 1], &[0]);
}

/// A fault limit, however high, keeps a query to pushes.
#[test]
fn sweeps_of_the_walk_agree_with_pushes_and_keep_their_rows() {
    let sandbox = Sandbox::new();
    let mut lines = String::from("source target probability layer\n");
    for node in 1..1500 {
        let probability = f64::from(node % 9) / 10.0;
        lines += &format!(
            "{} {node} 0.3 a\n{node} 0 {probability} a\n",
            node * 7 % 1499
        );
        lines += &format!(
            "{node} {} 0.6 b\n",
            if node % 3 == 0 { 0 } else { node / 2 }
        );
    }
    sandbox.write("edges", lines);
    for flags in ["--undirected", "--directed"] {
        let flags =
            format!("--columns probability=3,layer=4 --duplicates max --page-size 512 {flags}");
        sandbox.run(&format!("build edges -o g.rwd --force {flags}"));
        let mut store = Store::open(sandbox.path("g.rwd")).unwrap();
        for (seed, sinks) in [("5", false), ("700", false), ("9", true), ("0", true)] {
            let query = Query::new(seed)
                .measure(Measure::UncertainWalk)
                .k(5)
                .trace(true);
            let query = if sinks { query.sink_degree(100) } else { query };
            let swept = store.query(&query.clone().method(Method::Global)).unwrap();
            assert!(
                swept.certified && swept.trace.len() <= 5,
                "{flags}: {swept:?}"
            );
            assert!(!["700", "0"].contains(&seed) || swept.audit.page_faults == 0);
            let exact = query.k(50).tolerance(1e-6).max_faults(u64::MAX - 1);
            let pushed = store.query(&exact).unwrap();
            for result in &swept.results {
                let truth = pushed
                    .results
                    .iter()
                    .find(|it| it.node == result.node)
                    .unwrap();
                assert!(
                    result.lower <= truth.upper && truth.lower <= result.upper,
                    "{result:?}"
                );
            }
        }
    }
}

#[test]
fn weights_far_apart_keep_their_precision() {
    let sandbox = Sandbox::new();
    let edge = |leaf, probability, tenths| Edge {
        ends: (0, leaf),
        probability,
        tenths,
    };
    let edges = vec![
        edge(1, 1.0, 1e9),
        edge(2, 0.999, 1.0),
        edge(3, 1e-9, 70.0),
        edge(4, 1.0, 3.0),
    ];
    let graph = Graph {
        nodes: 5,
        edges,
        directed: false,
        weighted: true,
    };
    let query = Query::new("n0")
        .measure(Measure::UncertainWalk)
        .tolerance(0.0);
    let answer = graph.store(&sandbox, "").query(&query).unwrap();
    assert_true(&answer, &graph.walk(&[(0, 1.0)], 0.15, &[]), &[0]);
    assert!(
        answer.results[..3]
            .iter()
            .all(|at| at.upper - at.lower < 1e-6 * at.lower),
        "{answer:?}"
    );
}

#[test]
fn weights_sixty_orders_apart_give_true_walks_and_distances() {
    let sandbox = Sandbox::new();
    for seed in [2, 3, 6, 7, 10, 11] {
        let mut graph = Graph::random(seed, 12, 20);
        let tenths = [1e-29, 1e31, 1e-8, 10.0, 1e13, 1e31, 1e-29]
            .into_iter()
            .cycle();
        graph
            .edges
            .iter_mut()
            .zip(tenths)
            .for_each(|(edge, tenths)| edge.tenths = tenths);
        let query = Query::new("n0").measure(Measure::UncertainWalk).k(3);
        let answer = graph.store(&sandbox, "").query(&query).unwrap();
        assert_true(&answer, &graph.walk(&[(0, 1.0)], 0.15, &[]), &[0]);

        // With certain edges there is one world, so the median is the shortest path.
        graph
            .edges
            .iter_mut()
            .for_each(|edge| edge.probability = 1.0);
        let tenths = graph.shortest(&graph.edges, &[0], |edge| edge.tenths);
        let answer = graph
            .store(&sandbox, "")
            .query(&query.measure(Measure::Median).k(11))
            .unwrap();
        assert_eq!(
            answer.results.len() + 1,
            tenths.iter().filter(|it| it.is_finite()).count()
        );
        for result in &answer.results {
            let truth = tenths[number(&result.node)] / 10.0;
            assert!(
                (result.score / truth - 1.0).abs() < 1e-6,
                "{result:?} {truth}"
            );
        }
    }
}
