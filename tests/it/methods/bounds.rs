//! `ppv-bounds`, `flos` and `ei-push` against the dense solve.

use rwdisk::{Measure, Method, OpenOptions, Store};

use crate::query::cases::{Dice, MEASURES, builder, query_for};
use crate::query::dense::{Ask, Dense};
use crate::support::Sandbox;

const METHODS: [Method; 3] = [Method::PpvBounds, Method::Flos, Method::EiPush];

/// Each method with each measure that it computes.
fn pairs() -> impl Iterator<Item = (Method, Measure)> {
    let all = METHODS
        .into_iter()
        .flat_map(|method| MEASURES.map(|measure| (method, measure)));
    all.filter(|pair| matches!(pair, (Method::Flos, _) | (_, Measure::Ei | Measure::Ppr)))
}

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("RWDISK_CASES").map_or(usual, |cases| cases.parse().unwrap())
}

fn assert_certified(graph: &Dense, store: &mut Store, ask: &Ask, method: Method) {
    let query = query_for(store, ask).method(method);
    let answer = store.query(&query).unwrap();
    graph.check(ask, &answer);
    assert!(
        answer.certified,
        "{ask:?}\n{answer:#?}\n{:?}",
        graph.edges().collect::<Vec<_>>()
    );
}

fn certifies_every_pair(weights: &[f64]) {
    let sandbox = Sandbox::new();
    for seed in seeds(14) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(1 + seed as usize % 7, false, weights);
        let mut store = dice.store(&graph, &sandbox);
        for (method, measure) in pairs() {
            assert_certified(&graph, &mut store, &dice.ask(&graph, measure), method);
        }
    }
}

#[test]
fn unweighted_graphs_are_certified_and_true() {
    certifies_every_pair(&[1.0]);
}

#[test]
fn weighted_graphs_are_certified_and_true() {
    certifies_every_pair(&[0.01, 0.3, 1.0, 1.0, 2.5, 40.0]);
}

#[test]
fn weights_sixty_orders_apart_give_true_bounds() {
    let sandbox = Sandbox::new();
    for seed in seeds(10) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(3, false, &[1e-30, 1e-9, 1.0, 1e12, 1e30]);
        let mut store = dice.store(&graph, &sandbox);
        for (method, measure) in pairs().filter(|pair| pair.1 != Measure::Absorption) {
            let ask = dice.ask(&graph, measure);
            let query = query_for(&mut store, &ask).method(method);
            graph.check(&ask, &store.query(&query).unwrap());
        }
    }
}

#[test]
fn a_fault_limit_is_kept_and_leaves_true_bounds() {
    let sandbox = Sandbox::new();
    let mut stopped = 0;
    for seed in seeds(6) {
        let mut dice = Dice::new(seed);
        let graph = dice.graph(9, false, &[1.0, 1.0, 0.5][..1 + seed as usize % 3]);
        let mut store = dice.store(&graph, &sandbox);
        for (method, measure) in pairs() {
            let ask = dice.ask(&graph, measure);
            let limit = dice.pick(&[0, 1, 2, 3, 6, 20]);
            let query = query_for(&mut store, &ask)
                .method(method)
                .max_faults(limit)
                .cold(true);
            let answer = store.query(&query).unwrap();
            graph.check(&ask, &answer);
            assert!(answer.audit.page_faults <= limit, "{ask:?}\n{answer:#?}");
            stopped += usize::from(!answer.certified);
        }
    }
    assert!(stopped > 10, "only {stopped} queries met their limit");
}

#[test]
fn a_hub_larger_than_a_page_is_searched_through_a_buffer_of_two() {
    let sandbox = Sandbox::new();
    let mut dice = Dice::new(7);
    let mut edges: Vec<_> = (1..70)
        .map(|leaf| (0, leaf, 1.0 + leaf as f64 / 64.0))
        .collect();
    edges.extend((0..30).map(|_| (1 + dice.below(69), 1 + dice.below(69), 0.7)));
    let graph = Dense::new(70, &edges, false);
    builder(&graph).write(sandbox.path("hub.rwd")).unwrap();
    let mut store = OpenOptions::new()
        .buffer_pages(2)
        .open(sandbox.path("hub.rwd"))
        .unwrap();
    for ((method, measure), seed) in pairs().zip([0, 5, 47].into_iter().cycle()) {
        assert_certified(&graph, &mut store, &Ask::new(seed, measure), method);
    }
}

#[test]
fn a_mixture_of_layers_is_searched_as_its_weighted_sum() {
    let sandbox = Sandbox::new();
    let mut dice = Dice::new(3);
    let mut lines = String::new();
    let mut weights = vec![vec![0.0; 60]; 60];
    for (layer, weight) in [("x", 0.75), ("y", 0.25), ("z", 0.0)] {
        for (a, b) in (0..60).map(|a| (a, (a + 1 + dice.below(20)) % 60)) {
            lines += &format!("{a} {b} {layer}\n");
            [(a, b), (b, a)]
                .into_iter()
                .for_each(|(from, to)| weights[from][to] += weight);
        }
    }
    sandbox.write("layers.txt", lines);
    sandbox.run("build layers.txt -o g.rwd --undirected --columns layer=3 --page-size 256");
    let graph = Dense {
        weights,
        directed: false,
    };
    let mut store = Store::open(sandbox.path("g.rwd")).unwrap();
    for (method, measure) in pairs() {
        let ask = Ask {
            k: 4,
            ..Ask::new(dice.below(60), measure)
        };
        let query = ask
            .query()
            .method(method)
            .layers([("x", 0.75), ("y", 0.25)]);
        let answer = store.query(&query).unwrap();
        graph.check(&ask, &answer);
        assert!(answer.certified, "{answer:#?}");
    }
}

/// A clique of eight, with a long tail that a naive exact search would read to its end.
fn lollipop(sandbox: &Sandbox) -> Store {
    let clique = (0..8).flat_map(|a| (0..a).map(move |b| (a, b, 1.0)));
    let edges: Vec<_> = clique
        .chain((8..200).map(|node| (node - 1, node, 1.0)))
        .collect();
    let graph = Dense::new(200, &edges, false);
    builder(&graph).write(sandbox.path("lollipop.rwd")).unwrap();
    Store::open(sandbox.path("lollipop.rwd")).unwrap()
}

#[test]
fn twins_end_an_exact_search_early_and_so_does_room_for_extra_results() {
    let mut store = lollipop(&Sandbox::new());
    for method in METHODS {
        for (extra, results, ties) in [(0, 3, 3), (3, 6, 0)] {
            let ask = Ask {
                k: 3,
                extra,
                tolerance: 0.0,
                ..Ask::new(0, Measure::Ei)
            };
            let answer = store.query(&ask.query().method(method)).unwrap();
            // Node 7 leaks into the tail, and the six others are alike.
            let named = answer
                .results
                .iter()
                .map(|result| &result.node)
                .chain(&answer.ties);
            assert!(
                named
                    .map(|name| name.parse().unwrap())
                    .all(|node: u8| (1..7).contains(&node))
            );
            let found = (answer.certified, answer.results.len(), answer.ties.len());
            assert_eq!(found, (true, results, ties), "{answer:#?}");
            assert!(answer.audit.nodes_visited < 150, "{answer:#?}");
        }
    }
}

#[test]
fn a_trace_shows_the_bounds_close_and_names_every_page_read() {
    let mut store = lollipop(&Sandbox::new());
    for method in METHODS {
        let query = Ask::new(100, Measure::Ei)
            .query()
            .k(60)
            .method(method)
            .trace(true)
            .cold(true);
        let answer = store.query(&query).unwrap();
        let trace = &answer.trace;
        let last = answer.trace.last().unwrap();
        assert!(
            trace.len() > 1 && trace.is_sorted_by(|a, b| a.lower <= b.lower),
            "{trace:#?}"
        );
        assert!(trace[0].lower < trace[0].rest_bound && last.lower >= 0.99 * last.rest_bound);
        let pages = trace.iter().map(|round| round.pages.len() as u64);
        assert_eq!(pages.sum::<u64>(), answer.audit.page_faults);
    }
}
