//! Simulated walks against the dense solve.

use rwdisk::{Measure, Method, OpenOptions, Query, Store};

use crate::query::cases::{Dice, builder};
use crate::query::dense::{Ask, Dense};
use crate::support::Sandbox;

/// How many results there are, and how many of their intervals miss the true score.
fn misses(graph: &Dense, store: &mut Store, ask: &Ask, walks: u32, length: u32) -> [usize; 2] {
    let query = ask
        .query()
        .method(Method::Walks)
        .walks(walks)
        .walk_length(length);
    let answer = store.query(&query).unwrap();
    assert!(answer.sampled && !answer.certified && answer.rest_bound.is_nan());
    let truth = graph.closeness(ask);
    let eligible = graph.eligible(ask);
    let missed = answer.results.iter().filter(|result| {
        let node: usize = result.node.parse().unwrap();
        assert!(eligible[node] && result.lower <= result.score && result.score <= result.upper);
        !(result.lower..=result.upper).contains(&truth[node])
    });
    [answer.results.len(), missed.count()]
}

#[test]
fn nineteen_intervals_in_twenty_hold_the_true_score() {
    let sandbox = Sandbox::new();
    for (walks, length) in [(50, 20), (1000, 60)] {
        let mut results = 0;
        let mut missed = 0;
        for seed in 0..30 {
            let mut dice = Dice::new(seed);
            let graph = dice.graph(
                4,
                seed % 3 == 0,
                &[1.0, 0.2, 6.0][..1 + seed as usize % 2 * 2],
            );
            let mut store = dice.store(&graph, &sandbox);
            for measure in [
                Measure::Ppr,
                if graph.directed {
                    Measure::Ppr
                } else {
                    Measure::Ei
                },
            ] {
                let ask = dice.ask(&graph, measure);
                let ask = Ask {
                    reverse: ask.reverse && !graph.directed,
                    only: None,
                    ..ask
                };
                let found = misses(&graph, &mut store, &ask, walks, length);
                results += found[0];
                missed += found[1];
            }
        }
        assert!(
            results > 150 && 20 * missed <= results,
            "{missed} of {results} missed"
        );
    }
}

#[test]
fn a_step_from_a_hub_follows_the_weights_across_its_pages() {
    let edges: Vec<_> = (1..200)
        .map(|leaf| (0, leaf, 0.1 + (leaf * leaf) as f64 / 7.0))
        .collect();
    let graph = Dense::new(200, &edges, false);
    let sandbox = Sandbox::new();
    builder(&graph).write(sandbox.path("hub.rwd")).unwrap();
    let mut store = Store::open(sandbox.path("hub.rwd")).unwrap();
    let ask = Ask {
        k: 200,
        alpha: 0.5,
        ..Ask::new(0, Measure::Ppr)
    };
    let [results, missed] = misses(&graph, &mut store, &ask, 20_000, 20);
    assert!(results > 170 && missed < 10, "{missed} of {results} missed");
}

#[test]
fn walks_repeat_under_one_seed_and_keep_a_fault_limit() {
    // Few distinct weights would be coded into a single page.
    let weights: Vec<f64> = (1..100).map(|step| 1.0 + f64::from(step) / 97.0).collect();
    let sandbox = Sandbox::new();
    let graph = Dice::new(1).graph(12, false, &weights);
    builder(&graph).write(sandbox.path("g.rwd")).unwrap();
    let mut store = OpenOptions::new()
        .buffer_pages(1)
        .open(sandbox.path("g.rwd"))
        .unwrap();
    let query = Query::default()
        .seeds(["0", "30", "60"])
        .method(Method::Walks)
        .cold(true);
    let [first, again, other] =
        [1, 1, 2].map(|seed| store.query(&query.clone().seed(seed)).unwrap());
    assert_eq!(first.results, again.results);
    assert_ne!(first.results, other.results);
    assert!(first.audit.page_faults > 5);
    assert_eq!(
        store.query(&query.max_faults(5)).unwrap().audit.page_faults,
        5
    );
}
