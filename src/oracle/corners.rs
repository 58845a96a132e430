//! Questions that seeded cases seldom ask, each of which leans on one bound.

use super::case::Case;
use super::dice::Dice;
use super::graph::{OracleEdge, OracleGraph};
use super::judge::Tally;
use crate::witness::Kind;
use crate::{Measure, Method, Query};

/// Judges a query on several stores of a graph. It must make claims of this kind.
fn judge(graph: &OracleGraph, query: &Query, state_bytes: usize, kind: Kind) {
    let tally = Tally::new();
    for seed in 0..8 {
        let mut case = Case::new(Dice::new(seed), graph, &tally);
        case.ask_this(query.clone(), &[state_bytes]);
    }
    assert!(tally.of(kind) > 0, "{tally}");
}

#[test]
fn a_seed_that_waits_to_be_pushed_may_be_larger_than_any_sink() {
    let mut graph = OracleGraph::plain_star(50);
    let first = graph.edges[0];
    graph.edges.extend((1..=40).map(|leaf| OracleEdge {
        ends: [leaf, 51],
        ..first
    }));
    let query = Query::weighted([("1", 1.0), ("51", 1e-3)])
        .measure(Measure::Ppr)
        .k(1);
    judge(
        &graph,
        &query.sink_degree(2).include_seeds(true),
        1 << 20,
        Kind::Unseen,
    );
}

#[test]
fn roundtrip_bounds_the_nodes_that_neither_factor_names() {
    let query = Query::default()
        .seeds(["1", "2"])
        .measure(Measure::Roundtrip)
        .k(1);
    judge(&OracleGraph::plain_star(50), &query, 3000, Kind::Roundtrip);
}

#[test]
fn a_mixture_can_raise_an_unseen_degree_above_the_headers() {
    let query = Query::new("1")
        .measure(Measure::Ppr)
        .layers([("0", 1e6), ("1", 1e6)]);
    judge(
        &OracleGraph::layered_star(50),
        &query.method(Method::Flos),
        1 << 20,
        Kind::Flos,
    );
}
