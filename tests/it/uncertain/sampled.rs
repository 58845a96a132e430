//! The measures over sampled worlds.

use rwdisk::{Measure, Method, OpenOptions, Query, Scored, Store};

use super::worlds::{Edge, Graph, mean, mode, name, number, quantile, reliability};
use crate::support::Sandbox;

const MEASURES: [Measure; 4] = [
    Measure::Median,
    Measure::Majority,
    Measure::ExpectedReliable,
    Measure::Reliability,
];

fn value(measure: Measure, masses: &[(f64, f64)], least_reliability: f64) -> f64 {
    match measure {
        Measure::Median => quantile(masses, 0.5),
        Measure::Majority => mode(masses),
        Measure::Reliability => reliability(masses),
        _ if reliability(masses) < (least_reliability - 1e-9).max(1e-9) => f64::INFINITY,
        _ => mean(masses),
    }
}

fn sampled_masses(store: &mut Store, query: &Query, node: usize) -> Vec<(f64, f64)> {
    let answer = store.query(&query.clone().to(name(node))).unwrap();
    answer
        .distribution
        .iter()
        .map(|chance| (chance.distance, chance.probability))
        .collect()
}

fn scores(results: &[Scored]) -> Vec<(&str, f64)> {
    results
        .iter()
        .map(|result| (result.node.as_str(), result.score))
        .collect()
}

#[test]
fn sampled_distributions_are_those_of_all_worlds() {
    const WORLDS: u32 = 20_000;
    let sandbox = Sandbox::new();
    for seed in 0..8 {
        let graph = Graph::random(seed, 7, 11);
        let mut store = graph.store(&sandbox, "");
        let seeds = if seed < 4 { vec![0] } else { vec![0, 3] };
        let query = Query::default()
            .seeds(seeds.iter().map(|&seed| name(seed)))
            .worlds(WORLDS);
        for (node, exact) in graph.distributions(&seeds).iter().enumerate() {
            let found = sampled_masses(&mut store, &query, node);
            assert!(
                found
                    .iter()
                    .all(|mass| exact.iter().any(|known| known.0 == mass.0)),
                "{found:?}"
            );
            for &(distance, chance) in exact {
                let share = found
                    .iter()
                    .find(|mass| mass.0 == distance)
                    .map_or(0.0, |mass| mass.1);
                let allowed = 4.5 * (chance / f64::from(WORLDS)).sqrt() + 2.0 / f64::from(WORLDS);
                assert!(
                    (share - chance).abs() <= allowed,
                    "{graph:?} {node}: {found:?} {exact:?}"
                );
            }
        }
    }
}

#[test]
fn intervals_hold_the_true_value_nineteen_times_in_twenty() {
    let sandbox = Sandbox::new();
    let mut counts = [(0, 0); 4];
    for seed in 0..8 {
        let graph = Graph::random(seed, 7, 11);
        let mut store = graph.store(&sandbox, "");
        let exact = graph.distributions(&[0]);
        for (measure, (held, asked)) in MEASURES.into_iter().zip(&mut counts) {
            for sample in 0..40 {
                let query = Query::new("n0")
                    .measure(measure)
                    .min_reliability(0.0)
                    .seed(sample);
                for Scored {
                    node,
                    score,
                    lower,
                    upper,
                    ..
                } in store.query(&query).unwrap().results
                {
                    let truth = value(measure, &exact[number(&node)], 0.0);
                    assert!(
                        lower <= score && score <= upper,
                        "{measure}: {lower} {score} {upper}"
                    );
                    *held += u32::from(lower - 1e-9 <= truth && truth <= upper + 1e-9);
                    *asked += 1;
                }
            }
        }
    }
    for (measure, (held, asked)) in MEASURES.into_iter().zip(counts) {
        assert!(
            asked > 500 && f64::from(held) >= 0.94 * f64::from(asked),
            "{measure} {held}/{asked}"
        );
    }
}

#[test]
fn a_ranking_is_the_best_of_the_pairs_with_all_ties() {
    let sandbox = Sandbox::new();
    for seed in 0..8 {
        let graph = Graph::random(seed, 30, 75);
        let mut store = graph.store(&sandbox, "");
        let query = Query::new("n0")
            .worlds([1, 2, 65, 200][seed as usize / 2])
            .seed(seed);
        let pairs: Vec<_> = (1..30)
            .map(|node| (node, sampled_masses(&mut store, &query, node)))
            .collect();
        for (measure, k) in MEASURES
            .into_iter()
            .flat_map(|measure| [1, 4, 99].map(|k| (measure, k)))
        {
            let rounded = |value: f64| (value * 1e9).round();
            let rank = |masses: &[(f64, f64)]| match (measure, value(measure, masses, 0.5)) {
                (Measure::Reliability, 0.0) => f64::INFINITY,
                (Measure::Reliability, share) => -rounded(share),
                (_, distance) => rounded(distance),
            };
            let mut ranks: Vec<f64> = pairs.iter().map(|pair| rank(&pair.1)).collect();
            ranks.retain(|rank| rank.is_finite());
            ranks.sort_by(f64::total_cmp);
            let last = ranks.get(k - 1).copied().unwrap_or(f64::MAX);

            let results = store
                .query(&query.clone().measure(measure).k(k))
                .unwrap()
                .results;
            let found: Vec<f64> = results
                .iter()
                .map(|at| rank(&pairs[number(&at.node) - 1].1))
                .collect();
            assert_eq!(found, ranks[..found.len()], "{measure}, seed {seed}");
            let with_ties = ranks.partition_point(|&rank| rank <= last);
            // Equal reliabilities are told apart by their mean hops.
            let least = if measure == Measure::Reliability {
                with_ties.min(k)
            } else {
                with_ties
            };
            assert!(
                (least..=with_ties).contains(&found.len()),
                "{measure}, seed {seed}"
            );
            for result in results {
                let expected = value(measure, &pairs[number(&result.node) - 1].1, 0.5);
                assert!(
                    (result.score - expected).abs() < 1e-9,
                    "{measure}, seed {seed}"
                );
            }
        }
    }
}

#[test]
fn neither_pruning_nor_the_layout_changes_an_answer() {
    let sandbox = Sandbox::new();
    let mut pruned_arcs = 0;
    let mut all_arcs = 0;
    for seed in 0..4 {
        let graph = Graph::random(seed, 300, 750);
        let mut store = graph.store(&sandbox, "");
        let mut shuffled = graph.store(&sandbox, "--layout random");
        for (node, measure) in (0..8).flat_map(|node| MEASURES.map(|measure| (node, measure))) {
            let mut query = Query::new(name(node))
                .measure(measure)
                .k(1 + node)
                .worlds(70);
            query = query
                .reverse(node % 2 == 1)
                .exclude_neighbors(node == 2)
                .include_seeds(node == 3);
            query = if node == 4 {
                query.sink_degree(6)
            } else {
                query
            };
            let pruned = store.query(&query).unwrap();
            let whole = shuffled.query(&query.method(Method::Global)).unwrap();
            assert_eq!(
                pruned.results, whole.results,
                "{measure} from {node}, seed {seed}"
            );
            if measure == Measure::Median {
                pruned_arcs += pruned.audit.edges_visited;
                all_arcs += whole.audit.edges_visited;
            }
        }
    }
    assert!(2 * pruned_arcs < all_arcs, "{pruned_arcs} of {all_arcs}");
}

#[test]
fn an_edge_has_the_same_coin_from_both_ends() {
    let sandbox = Sandbox::new();
    for seed in 0..4 {
        let mut store = Graph::random(seed, 40, 90).store(&sandbox, "");
        for node in 1..10 {
            let there = sampled_masses(&mut store, &Query::new("n0"), node);
            assert_eq!(
                there,
                sampled_masses(&mut store, &Query::new(name(node)).reverse(true), 0)
            );
        }
    }
}

#[test]
fn filters_choose_among_the_same_scores() {
    let sandbox = Sandbox::new();
    let mut store = Graph::random(0, 300, 900).store(&sandbox, "");
    let chosen = store.node_set((2..300).step_by(40).map(name)).unwrap();
    for measure in MEASURES {
        let query = Query::new("n0").measure(measure).k(300);
        let all = store.query(&query).unwrap().results;
        let (inside, outside): (Vec<_>, _) = scores(&all)
            .into_iter()
            .partition(|at| number(at.0) % 40 == 2);
        assert_eq!(
            scores(
                &store
                    .query(&query.clone().only(chosen.clone()))
                    .unwrap()
                    .results
            ),
            inside
        );
        assert_eq!(
            scores(&store.query(&query.exclude(chosen.clone())).unwrap().results),
            outside
        );
    }
}

#[test]
fn no_path_passes_a_sink() {
    let sandbox = Sandbox::new();
    for seed in 0..4 {
        let mut graph = Graph::random(seed, 60, 150);
        let sinks: Vec<usize> = (1..60).filter(|&node| graph.neighbours(node) > 6).collect();
        let mut whole = graph.store(&sandbox, "");
        graph
            .edges
            .retain(|edge| !sinks.contains(&edge.ends.0) && !sinks.contains(&edge.ends.1));
        let mut cut = graph.store(&sandbox, "");
        for measure in MEASURES.into_iter().chain([Measure::MostProbablePath]) {
            let query = Query::new("n0").measure(measure).k(60);
            let expected = cut.query(&query);
            let found = whole.query(&query.sink_degree(6));
            assert_eq!(
                scores(&found.unwrap().results),
                scores(&expected.unwrap().results)
            );
        }
    }
}

#[test]
fn a_fault_limit_leaves_only_what_is_settled() {
    let sandbox = Sandbox::new();
    for seed in [0, 2] {
        let mut store = Graph::random(seed, 300, 900).store(&sandbox, "");
        for (measure, limit) in MEASURES
            .into_iter()
            .flat_map(|measure| [0, 3, 25].map(|n| (measure, n)))
        {
            let query = Query::new("n0").measure(measure).k(300).cold(true);
            let whole = store.query(&query).unwrap();
            let part = store.query(&query.max_faults(limit)).unwrap();
            assert!(part.cut_short && !whole.cut_short && part.audit.page_faults <= limit);
            for result in part.results {
                let known = whole
                    .results
                    .iter()
                    .find(|known| known.node == result.node)
                    .unwrap();
                assert!(result.lower <= known.lower && known.upper <= result.upper);
                assert!(result.score == known.score || measure == Measure::Reliability);
            }
        }
    }
}

#[test]
fn a_search_larger_than_memory_gives_the_same_answer() {
    let sandbox = Sandbox::new();
    let mut roomy = Graph::random(2, 200, 400).store(&sandbox, "");
    let mut tight = OpenOptions::new()
        .memory(32 << 20)
        .open(roomy.path())
        .unwrap();
    // A word a world for each node is 8 MB, and 32M leaves the table less than 6.
    let query = Query::new("n1")
        .worlds(5000)
        .to("n7")
        .method(Method::Global);
    assert_eq!(
        tight.query(&query).unwrap().distribution,
        roomy.query(&query).unwrap().distribution
    );
}

#[test]
fn a_node_that_most_worlds_shut_off_is_ruled_out_without_flooding_the_rest() {
    // The seed has a leaf at 0.4, and at 0.3 a way into a long and certain ladder.
    let sandbox = Sandbox::new();
    for kind in 0..4 {
        let edge = |ends, probability| Edge {
            ends,
            probability,
            tenths: 10.0,
        };
        let ladder = (2..4000).flat_map(|node| [1, 2].map(|step| edge((node, node + step), 1.0)));
        let edges = [edge((0, 1), 0.4), edge((0, 2), 0.3)]
            .into_iter()
            .chain(ladder)
            .collect();
        let graph = Graph {
            nodes: 4002,
            edges,
            directed: kind & 1 > 0,
            weighted: kind & 2 > 0,
        };
        let mut store = graph.store(&sandbox, "");
        let median = Query::new("n0").measure(Measure::Median);
        for query in [median.clone(), median.to("n1")] {
            let pruned = store.query(&query).unwrap();
            let whole = store.query(&query.method(Method::Global)).unwrap();
            assert_eq!(
                (pruned.results, pruned.distribution),
                (whole.results, whole.distribution)
            );
            let few = pruned.audit.nodes_visited;
            let all = whole.audit.nodes_visited;
            assert!(4 * few < all, "{few} of {all} nodes, kind {kind}");
        }
    }
}
