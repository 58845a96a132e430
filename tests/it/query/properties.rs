//! `auto` and `global` against the dense solve.

use rwdisk::{Measure, Method, OpenOptions, Store};

use super::cases::{Dice, MEASURES, builder, query_for};
use super::dense::{Ask, Dense};
use crate::support::Sandbox;

/// Set RWDISK_CASES to try more graphs than a quick run does.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("RWDISK_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

fn assert_certified(graph: &Dense, store: &mut Store, ask: &Ask) {
    for method in [Method::Auto, Method::Global] {
        let query = query_for(store, ask).method(method);
        let answer = store.query(&query).unwrap();
        graph.check(ask, &answer);
        // Seeds that no walk returns to tie at a `katz` of 0, where no tolerance can rank them.
        let is_zero = ask.measure == Measure::Katz && answer.rest_bound < 1e-190;
        assert!(
            answer.certified || is_zero,
            "{ask:?}\n{answer:#?}\n{:?}",
            graph.edges().collect::<Vec<_>>()
        );
    }
}

fn certifies_every_measure(directed: bool, weights: &[f64]) {
    let sandbox = Sandbox::new();
    for seed in seeds(20) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(1 + seed as usize % 7, directed, weights);
        let mut store = dice.store(&graph, &sandbox);
        for &measure in &MEASURES[..if directed { 5 } else { 8 }] {
            (0..3).for_each(|_| assert_certified(&graph, &mut store, &dice.ask(&graph, measure)));
        }
    }
}

#[test]
fn unweighted_graphs_are_certified_and_true() {
    certifies_every_measure(false, &[1.0]);
}

#[test]
fn weighted_graphs_are_certified_and_true() {
    certifies_every_measure(false, &[0.01, 0.3, 1.0, 1.0, 2.5, 40.0]);
}

#[test]
fn directed_graphs_are_certified_and_true() {
    certifies_every_measure(true, &[1.0]);
}

#[test]
fn weighted_directed_graphs_are_certified_and_true() {
    certifies_every_measure(true, &[0.01, 0.3, 1.0, 1.0, 2.5, 40.0]);
}

#[test]
fn weights_sixty_orders_apart_give_true_bounds() {
    let sandbox = Sandbox::new();
    for seed in seeds(20) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(3, seed % 2 == 0, &[1e-30, 1e-9, 1.0, 1e12, 1e30]);
        let mut store = dice.store(&graph, &sandbox);
        for &measure in &MEASURES[..if graph.directed { 5 } else { 7 }] {
            let ask = dice.ask(&graph, measure);
            let query =
                query_for(&mut store, &ask).method(dice.pick(&[Method::Auto, Method::Global]));
            graph.check(&ask, &store.query(&query).unwrap());
        }
    }
}

#[test]
fn a_fault_limit_is_kept_and_leaves_true_bounds() {
    let sandbox = Sandbox::new();
    let mut stopped = 0;
    for seed in seeds(16) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(9, seed % 2 == 0, &[1.0, 1.0, 0.5][..1 + seed as usize % 3]);
        let mut store = dice.store(&graph, &sandbox);
        for &measure in &MEASURES[..if graph.directed { 5 } else { 8 }] {
            let ask = dice.ask(&graph, measure);
            let limit = dice.pick(&[0, 1, 2, 3, 6, 20]);
            let query = query_for(&mut store, &ask).max_faults(limit).cold(true);
            let answer = store
                .query(&query.method(dice.pick(&[Method::Auto, Method::Global])))
                .unwrap();
            graph.check(&ask, &answer);
            assert!(answer.audit.page_faults <= limit, "{ask:?}\n{answer:#?}");
            stopped += usize::from(!answer.certified);
        }
    }
    assert!(stopped > 20, "only {stopped} queries met their limit");
}

#[test]
fn a_hub_larger_than_a_page_is_searched_through_a_buffer_of_two() {
    let sandbox = Sandbox::new();
    let mut dice = Dice::new(7);
    for directed in [false, true] {
        let spokes =
            (1..130).flat_map(|leaf| [(0, leaf, 1.0 + leaf as f64 / 64.0), (leaf, 0, 2.5)]);
        let rim: Vec<_> = (0..60)
            .map(|_| (1 + dice.below(129), 1 + dice.below(129), 0.7))
            .collect();
        let mut edges: Vec<_> = spokes.chain(rim).collect();
        edges.reverse();
        let graph = Dense::new(130, &edges, directed);
        builder(&graph).write(sandbox.path("hub.rwd")).unwrap();
        let mut store = OpenOptions::new()
            .buffer_pages(2)
            .open(sandbox.path("hub.rwd"))
            .unwrap();
        for (&measure, seed) in MEASURES[..5].iter().zip([0, 5, 0, 9, 77]) {
            assert_certified(&graph, &mut store, &Ask::new(seed, measure));
        }
    }
}

#[test]
fn twins_end_an_exact_search_at_once() {
    // A clique of eight, with a long tail that a naive search would read to its end.
    let clique = (0..8).flat_map(|a| (0..a).map(move |b| (a, b, 1.0)));
    let edges: Vec<_> = clique
        .chain((8..100).map(|node| (node - 1, node, 1.0)))
        .collect();
    let graph = Dense::new(100, &edges, false);
    let sandbox = Sandbox::new();
    builder(&graph).write(sandbox.path("clique.rwd")).unwrap();
    let ask = Ask {
        k: 3,
        tolerance: 0.0,
        ..Ask::new(0, Measure::Ei)
    };
    let answer = Store::open(sandbox.path("clique.rwd"))
        .unwrap()
        .query(&ask.query())
        .unwrap();
    graph.check(&ask, &answer);
    assert!(answer.certified);
    assert_eq!(answer.ties.len(), 3);
    assert!(answer.audit.nodes_visited < 20, "{answer:#?}");
}

#[test]
fn twins_are_proved_however_many_they_are_and_however_long_their_lists() {
    // One hub with 400 leaves, asked from a leaf; then five that share them, whose lists span pages.
    // A tail keeps the bounds from closing of themselves.
    for (hubs, ties) in [(1, 397), (5, 2)] {
        let spokes = (0..hubs).flat_map(|hub| (hubs..hubs + 400).map(move |leaf| (hub, leaf)));
        let root = (0..hubs).map(|hub| (hub, hubs + 400));
        let tail = (hubs + 401..hubs + 450).map(|node| (node - 1, node));
        let edges: Vec<_> = spokes
            .chain(root)
            .chain(tail)
            .map(|(a, b)| (a, b, 1.0))
            .collect();
        let graph = Dense::new(hubs + 450, &edges, false);
        let sandbox = Sandbox::new();
        builder(&graph).write(sandbox.path("hubs.rwd")).unwrap();
        let mut store = Store::open(sandbox.path("hubs.rwd")).unwrap();
        for method in [Method::Auto, Method::Global] {
            let ask = Ask {
                k: 3,
                tolerance: 0.0,
                ..Ask::new(hubs + 7, Measure::Ei)
            };
            let answer = store.query(&ask.query().method(method)).unwrap();
            graph.check(&ask, &answer);
            assert!(answer.certified);
            assert_eq!(answer.ties.len(), ties, "{hubs} hubs by {method}");
        }
    }
}

#[test]
fn the_same_in_links_prove_a_tie_whatever_the_out_links() {
    // Nodes 1 to 4 hear from the seed alone, and each has its own number of links onward.
    let onward = (1..5).flat_map(|from| (0..from).map(move |to| (from, 10 * from + to, 1.0)));
    let back = (1..5).flat_map(|from| (0..from).map(move |to| (10 * from + to, 0, 1.0)));
    let edges: Vec<_> = (1..5)
        .map(|to| (0, to, 1.0))
        .chain(onward)
        .chain(back)
        .collect();
    let graph = Dense::new(50, &edges, true);
    let sandbox = Sandbox::new();
    builder(&graph).write(sandbox.path("fan.rwd")).unwrap();
    let mut store = Store::open(sandbox.path("fan.rwd")).unwrap();
    for measure in [Measure::Ppr, Measure::Katz] {
        let ask = Ask {
            k: 2,
            tolerance: 0.0,
            ..Ask::new(0, measure)
        };
        let answer = store.query(&ask.query()).unwrap();
        graph.check(&ask, &answer);
        assert!(answer.certified);
        assert_eq!(answer.ties.len(), 2, "{answer:#?}");
    }
}

#[test]
fn a_buffer_that_gathers_the_store_reads_each_page_once_and_answers_truly() {
    let ring = (0..300).flat_map(|node| [1, 2, 7].map(|step| (node, (node + step) % 300, 1.0)));
    let edges: Vec<_> = ring.collect();
    for directed in [false, true] {
        let graph = Dense::new(300, &edges, directed);
        let sandbox = Sandbox::new();
        builder(&graph).write(sandbox.path("ring.rwd")).unwrap();
        let mut store = Store::open(sandbox.path("ring.rwd")).unwrap();
        let mut faults = 0;
        for seed in (0..300).step_by(30) {
            let ask = Ask::new(seed, Measure::Ppr);
            let answer = store.query(&ask.query()).unwrap();
            graph.check(&ask, &answer);
            assert!(answer.certified);
            faults += answer.audit.page_faults;
        }
        let pages = store.info().pages;
        assert!(pages / 3 < faults && faults <= pages, "{faults} of {pages}");
    }
}

#[test]
fn sweeps_settle_directed_chains_on_which_over_relaxation_would_grow() {
    // One ring, and one with a short cut every few nodes. Both are long beside a walk.
    for stride in [400, 3] {
        let ring = (0..400).map(|node| (node, (node + 1) % 400, 1.0));
        let cuts = (0..400)
            .step_by(stride)
            .map(|node| (node, (node + 5) % 400, 1.0));
        let graph = Dense::new(400, &Vec::from_iter(ring.chain(cuts)), true);
        let sandbox = Sandbox::new();
        builder(&graph).write(sandbox.path("ring.rwd")).unwrap();
        let mut store = Store::open(sandbox.path("ring.rwd")).unwrap();
        for (alpha, k) in [(0.15, 300), (0.002, 10)] {
            let ask = Ask {
                alpha,
                k,
                tolerance: 0.0,
                ..Ask::new(7, Measure::Ppr)
            };
            assert_certified(&graph, &mut store, &ask);
        }
    }
}

#[test]
fn more_faults_never_cost_the_bounds_of_a_first_run_that_tiny_scores_drowned() {
    let ring = (0..200).flat_map(|node| [(node, (node + 1) % 200, 1.0), (node, node / 2, 1.0)]);
    let graph = Dense::new(200, &Vec::from_iter(ring), true);
    let sandbox = Sandbox::new();
    builder(&graph).write(sandbox.path("ring.rwd")).unwrap();
    let mut store = OpenOptions::new()
        .buffer_pages(1)
        .open(sandbox.path("ring.rwd"))
        .unwrap();
    let ask = Ask {
        k: 50,
        ..Ask::new(7, Measure::Ppr)
    };
    let query = ask.query().method(Method::Global).cold(true);
    let faults = store.query(&query).unwrap().audit.page_faults;
    let mut was_tight = false;
    for limit in (1..=12).map(|step| faults * step / 12) {
        let answer = store.query(&query.clone().max_faults(limit)).unwrap();
        graph.check(&ask, &answer);
        let is_tight = answer
            .results
            .first()
            .is_some_and(|best| best.upper < 1.001 * best.lower);
        assert!(is_tight || !was_tight, "{limit} of {faults} faults");
        was_tight = is_tight;
    }
    assert!(was_tight);
}
